"""Iterative refinement by conjugate residuals."""

import numpy as np
import pytest

from dikin.linalg.refinement import refine

DIAGONAL = np.arange(1.0, 21.0)


def refined(inverse, **stopping):
    """Solves diag(DIAGONAL) x = 1 from x = 0, with a diagonal preconditioner."""
    solution, misfit, calls = np.zeros(20), -np.ones(20), []

    def correct(misfit):
        calls.append(None)
        return inverse * misfit, DIAGONAL * inverse * misfit

    error = refine(solution, misfit, correct, 1e-9, **stopping)
    assert misfit == pytest.approx(DIAGONAL * solution - 1, abs=1e-9)
    assert error == pytest.approx(np.linalg.norm(misfit))
    return error, len(calls)


def test_each_wrong_pivot_costs_one_correction():
    """Plain refinement would diverge on these two."""
    inverse = 1 / DIAGONAL
    inverse[:2] *= -3, 50
    error, corrections = refined(inverse, most=20)
    assert error <= 1e-9
    assert corrections == 3


def test_it_ends_after_the_most_corrections():
    assert refined(np.ones(20), most=4)[1] == 4


def test_a_stagnant_correction_is_not_applied():
    assert refined(np.ones(20), most=20, stagnant=0.1) == (pytest.approx(20**0.5), 1)


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_useless_correction_is_not_applied(value):
    assert refined(np.full(20, value), most=20) == (pytest.approx(20**0.5), 1)
