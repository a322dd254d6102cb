"""One constraint, Ax + b ∈ set."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from dikin.arrays import Array, Checked, MatrixLike, Sparse, as_sparse, as_vector, largest
from dikin.errors import InputError
from dikin.sets import Box, Set


class Constraint:
    """The constraint Ax + b ∈ set.

    Use it for any set of `dikin.sets`; `dikin.constraints` writes the common ones for you. The data
    is copied.

    Parameters
    ----------
    set : Set
        The convex set.
    A : array_like or sparse matrix
        One row for each row of the set, and one column for each variable.
    b : array_like
        The constants; a scalar is repeated.
    name : str, optional
        For messages and output files, and to look up the dual by `Result.dual`.
    row_names : sequence of str, optional
        For explanations and output files.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.SecondOrder(3), np.eye(3, 2, -1), [1, 0, 0])
    >>> # The least of 3x + 4y on the unit disc.
    >>> round(dikin.solve(dikin.Problem([3, 4], [rule])).objective, 6)
    -5.0
    """

    def __init__(
        self,
        set: Set,
        A: MatrixLike,
        b: ArrayLike,
        name: str | None = None,
        *,
        row_names: Sequence[str] | None = None,
    ) -> None:
        if not isinstance(set, Set):
            raise InputError(f"a constraint needs a set from dikin.sets, not {set!r}")
        label = f"the {set!r} constraint" if name is None else f"constraint {name!r}"
        self.set = set
        self.name = name
        self.A: Sparse = as_sparse(A, f"A of {label}")
        if self.A.shape[0] != set.rows:
            raise InputError(
                f"A of {label} has {self.A.shape[0]} rows, but {set!r} needs {set.rows}"
            )
        self.b: Array = as_vector(b, f"b of {label}", set.rows, infinite=True)
        if (
            not largest(self.b) < np.inf
            and (void := np.isinf(self.b) & ~set.admits_offset(self.b)).any()
        ):
            row = np.argmax(void)
            raise InputError(f"b of {label} holds {self.b[row]} at [{row}]")
        if row_names is not None and len(row_names) != set.rows:
            raise InputError(f"{label} has {set.rows} rows, but {len(row_names)} row names")
        self.row_names = None if row_names is None else tuple(row_names)

    def __repr__(self) -> str:
        name = "" if self.name is None else f", name={self.name!r}"
        return f"Constraint({self.set!r}, {self.A.nnz} nonzeros{name})"


def updated(
    old: Constraint,
    index: int,
    A: "MatrixLike | None",
    b: ArrayLike | None,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
) -> Constraint:
    """The constraint with those of its data that are not None."""
    set = old.set
    if lower is not None or upper is not None:
        if not isinstance(set, Box):
            raise InputError(f"constraint {index} has no lower or upper limits, but is {set!r}")
        sides = (lower, set.lower, "lower"), (upper, set.upper, "upper")
        set = Box(
            *(
                kept
                if new is None
                else as_vector(new, f"{what} of constraint {index}", set.rows, infinite=True)
                for new, kept, what in sides
            )
        )
    new = Constraint(set, Checked(old.A) if A is None else A, old.b if b is None else b, old.name)
    if new.A.shape != old.A.shape:
        raise InputError(f"A of constraint {index} must keep its shape, {old.A.shape}")
    new.row_names = old.row_names
    return new


def row_in_words(constraint: Constraint, index: int, row: int) -> str:
    """One row in words. Names go through `repr`, so that none acts on a terminal."""
    owner = f"constraint {index}" if constraint.name is None else repr(constraint.name)
    if constraint.row_names is not None:
        return f"{constraint.row_names[row]!r} in {owner}"
    whole = sum(piece.count for piece, _ in constraint.set.pieces()) == 1
    return owner if whole else f"row {row} of {owner}"
