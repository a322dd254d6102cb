# One thread's share of each step of a factorization and a solve.

cdef int assemble_share(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Task* task = <Task*>data
    (<Factor>task.factor).assemble(task.values, begin, end)
    return 0


cdef int begin_share(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Task* task = <Task*>data
    (<Factor>task.factor).begin_columns(task.vector, begin, end)
    return 0


cdef int factor_lanes(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Task* task = <Task*>data
    cdef int lane
    for lane in range(begin, end):
        (<Factor>task.factor).factor_lane(part, lane)
    return 0


cdef int add_copies(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Task* task = <Task*>data
    (<Factor>task.factor).add_copies(begin, end)
    return 0


cdef int update_share(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Task* task = <Task*>data
    (<Factor>task.factor).update_rows(&(<Factor>task.factor).rooms[part], task.node, begin, end)
    return 0


cdef int divide_share(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Task* task = <Task*>data
    (<Factor>task.factor).divide_rows(task.node, begin, end)
    return 0


cdef int forward_lanes(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Task* task = <Task*>data
    cdef int lane
    for lane in range(begin, end):
        (<Factor>task.factor).forward_lane(task, part, lane)
    return 0


cdef int backward_lanes(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Task* task = <Task*>data
    cdef int lane
    for lane in range(begin, end):
        (<Factor>task.factor).backward_lane(task, part, lane)
    return 0


cdef int forward_share(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Task* task = <Task*>data
    (<Factor>task.factor).forward_rows(task.node, part, begin, end, task.x)
    if task.y != NULL:
        (<Factor>task.factor).forward_rows(task.node, part, begin, end, task.y)
    return 0


cdef int backward_share(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Task* task = <Task*>data
    (<Factor>task.factor).backward_columns(task.node, part, begin, end, task.x)
    if task.y != NULL:
        (<Factor>task.factor).backward_columns(task.node, part, begin, end, task.y)
    return 0
