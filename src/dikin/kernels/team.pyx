"""A team of threads that run the compiled loops of one solve, without the GIL.

Each loop is cut the same way for a given number of threads, so results can be repeated.
"""

import os
import threading

from cpython.exc cimport PyErr_CheckSignals
from cpython.pythread cimport (
    NOWAIT_LOCK, WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock,
    PyThread_release_lock, PyThread_type_lock,
)
from cpython.ref cimport PyObject

cdef extern from *:
    """
    #ifdef _MSC_VER
    static __declspec(thread) void* current_team;
    #else
    static _Thread_local void* current_team;
    #endif
    """
    void* current_team

cdef enum:
    # A thread tries a lock so often, for about 0.1 ms, before it sleeps. Waking costs as much.
    TRIES = 5000


cdef void wait_for(PyThread_type_lock lock) noexcept nogil:
    cdef int turn
    for turn in range(TRIES):
        if PyThread_acquire_lock(lock, NOWAIT_LOCK):
            return
    PyThread_acquire_lock(lock, WAIT_LOCK)


cdef class Team:
    """Inside `with`, this thread's loops run on the team. Its threads start when first needed."""

    cdef int size, parts, started
    cdef bint busy
    cdef PyThread_type_lock go[MOST_THREADS]
    cdef PyThread_type_lock done[MOST_THREADS]
    cdef Job job
    cdef void* data
    cdef void* outer
    cdef Py_ssize_t count
    cdef list helpers

    def __init__(self, size):
        self.size, self.started, self.helpers = min(size, MOST_THREADS), 1, []

    def __enter__(self):
        global current_team
        self.outer, current_team = current_team, <PyObject*>self

    def __exit__(self, *error):
        global current_team
        current_team, self.job = self.outer, NULL
        for part in range(1, self.started):
            PyThread_release_lock(self.go[part])
        for helper in self.helpers:
            helper.join()

    def __dealloc__(self):
        for part in range(MOST_THREADS):
            if self.go[part] != NULL:
                PyThread_free_lock(self.go[part])
            if self.done[part] != NULL:
                PyThread_free_lock(self.done[part])

    cdef int start(self) except -1:
        for part in range(self.started, self.size):
            self.go[part], self.done[part] = PyThread_allocate_lock(), PyThread_allocate_lock()
            if self.go[part] == NULL or self.done[part] == NULL:
                raise MemoryError
            PyThread_acquire_lock(self.go[part], WAIT_LOCK)
            PyThread_acquire_lock(self.done[part], WAIT_LOCK)
            # Counted first, so that a helper whose start was interrupted is still told to end.
            self.started += 1
            helper = threading.Thread(target=self.serve, args=(part,), name="dikin", daemon=True)
            try:
                helper.start()
            except RuntimeError as error:
                raise MemoryError("there is no room for another thread") from error
            self.helpers.append(helper)
        return 0

    def serve(self, int part):
        with nogil:
            wait_for(self.go[part])
            while self.job != NULL:
                self.work(part)
                PyThread_release_lock(self.done[part])
                wait_for(self.go[part])

    cdef inline int work(self, int part) except -1 nogil:
        cdef long long count = self.count
        cdef Py_ssize_t begin = count * part // self.parts, end = count * (part + 1) // self.parts
        return self.job(self.data, part, begin, end)

    cdef int run(self, Job job, void* data, Py_ssize_t count, int parts) except -1 nogil:
        cdef int part
        if self.started < self.size:
            with gil:
                self.start()
        self.job, self.data, self.count, self.parts, self.busy = job, data, count, parts, True
        for part in range(1, parts):
            PyThread_release_lock(self.go[part])
        try:
            self.work(0)
        finally:
            for part in range(1, min(parts, self.started)):
                wait_for(self.done[part])
            self.busy = False
        if self.started < parts:
            raise RuntimeError("this process was forked in the middle of a threaded loop")
        return parts


def forget_helpers():
    """A forked child has only the thread that forked. Its teams start new helpers when needed."""
    cdef void* each = current_team
    while each != NULL:
        team = <Team>each
        team.started, team.helpers, each = 1, [], team.outer
        # A lock that a lost thread was using may be in any state, so it is not even freed.
        for part in range(MOST_THREADS):
            team.go[part] = team.done[part] = NULL


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=forget_helpers)


cdef int call_poll(poll, bint* abandoned) except -1:
    """For part 0 of a job. If a signal or the poll raises, the flag tells the others to stop."""
    try:
        PyErr_CheckSignals()
        poll()
    except BaseException:
        abandoned[0] = True
        raise


cdef int team_size() noexcept nogil:
    return 1 if current_team == NULL or (<Team>current_team).busy else (<Team>current_team).size


cdef int parallel_for_raising(Job job, void* data, Py_ssize_t count,
                              Py_ssize_t least) except -1 nogil:
    """Runs the job on [0, count), in chunks of at least `least`. Returns how many there were."""
    cdef int parts = 1 if count < 2 * least else min(team_size(), count // least)
    if parts > 1:
        return (<Team>current_team).run(job, data, count, parts)
    job(data, 0, 0, count)
    return 1


cdef int parallel_for(Job job, void* data, Py_ssize_t count, Py_ssize_t least) noexcept nogil:
    """The same for a job that never raises. Starting threads can fail, so this starts none."""
    if current_team != NULL and (<Team>current_team).started == (<Team>current_team).size:
        return parallel_for_raising(job, data, count, least)
    job(data, 0, 0, count)
    return 1


def size():
    return team_size()
