"""The interior-point iteration, compiled.

It runs without the interpreter and the GIL on linear, second-order and three-dimensional blocks,
and calls every other block as a Python object. The parts are in the files that it includes.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.ref cimport PyObject
from cpython.time cimport perf_counter
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from dikin.ipm.progress cimport Estimates, Progress
from dikin.kernels.blocks cimport Factorization, Form, Scaling, address, writable
from dikin.kernels.sparse cimport Rows
from dikin.kernels.team cimport MOST_THREADS, parallel_for

from dikin.errors import BREAKDOWNS
from dikin.kernels.blocks import Interpreted
from dikin.linalg.kkt import Regularization

include "vectors.pxi"
include "equations.pxi"
include "point.pxi"
include "newton.pxi"
include "polish.pxi"
include "step.pxi"
