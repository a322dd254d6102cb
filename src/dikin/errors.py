"""The errors and warnings that Dikin raises about its input."""

from numpy.linalg import LinAlgError

# What NumPy and Python raise where floating point has run out. It ends a step, and not the solve.
BREAKDOWNS = LinAlgError, OverflowError, ZeroDivisionError


class InputError(ValueError):
    """The problem, a file or an option is malformed; the message names the cause.

    It is a ValueError. Nothing of yours has been changed when it is raised.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> try:
    ...     dikin.Problem([1, np.nan], [])
    ... except dikin.InputError as error:
    ...     print(error)
    c holds nan at [1]
    """


class TooLargeError(MemoryError):
    """The work would not fit in memory; the message gives the estimate and the limit.

    It is raised before the memory is taken, so the process can go on.

    Examples
    --------
    >>> import dikin
    >>> issubclass(dikin.TooLargeError, MemoryError)
    True
    """


class DikinWarning(UserWarning):
    """The input was accepted, with a doubt that the user should know of.

    It is given for a P that is semidefinite only to its printed digits, for a file that is read on
    an assumption, for an inaccurate derivative, and for an answer that violates a row which was
    taken for rounding noise.

    Examples
    --------
    >>> import dikin
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     problem = dikin.Problem([0, 0], [], P=[[1, 1.00001], [1.00001, 1]])
    >>> caught[0].category is dikin.DikinWarning
    True
    """
