"""The oracles of the matrix sets, against mpmath and against each other."""

import mpmath
import numpy as np
import pytest
import scipy.sparse as sp

from dikin import check_set, sets
from dikin.sets.directions import Directions, congruence
from dikin.sets.matrix.logarithm import Logarithm, SecondDerivative
from dikin.sets.symmetric.space import MatrixSpace

SPECTRA = {
    "repeated": [2, 2, 2, 0.5],
    "close": [1, 1 + 1e-12, 1 + 9e-4, 1 + 2e-3],
    "tiny": [1e-14, 1.0000001e-14, 1e-6, 3],
}
KINDS = [sets.QuantumEntropy, sets.LogDetEpigraph, sets.QuantumRelativeEntropy]


def hermitian(random, *shape):
    M = random.normal(size=shape) + 1j * random.normal(size=shape)
    return M + M.swapaxes(-1, -2).conj()


def divided_difference(points):
    if len(points) == 1:
        return mpmath.log(points[0])
    step = divided_difference(points[1:]) - divided_difference(points[:-1])
    return step / (points[-1] - points[0])


def table(values, axes):
    """Equal points are moved apart by far less than a rounding error."""
    result = np.empty((len(values),) * axes)
    with mpmath.workdps(150):
        for index in np.ndindex(result.shape):
            points = [values[i] * (1 + k * mpmath.mpf(10) ** -30) for k, i in enumerate(index)]
            result[index] = divided_difference(points)
    return result


@pytest.mark.parametrize("name", SPECTRA)
def test_derivatives_of_the_logarithm(name):
    values = SPECTRA[name]
    logarithm, second, third = (
        Logarithm(np.array([values], float)),
        table(values, 3),
        table(values, 4),
    )
    assert logarithm.first_differences[0] == pytest.approx(table(values, 2), rel=1e-14, abs=0)
    assert logarithm.second_differences()[0] == pytest.approx(second, rel=1e-13, abs=0)

    A, B = hermitian(np.random.default_rng(0), 2, 1, 4, 4)
    half = np.einsum("ikj,ik,kj->ij", second, A[0], B[0])
    error = logarithm.second(A, B)[0] - half - half.conj().T
    assert np.all(np.abs(error) <= 1e-11 * np.abs(second).sum(axis=1))
    error = logarithm.third(A, A, A)[0] - 6 * np.einsum("iklj,ik,kl,lj->ij", third, *[A[0]] * 3)
    assert np.all(np.abs(error) <= 1e-11 * np.abs(third).sum(axis=(1, 2)))


def test_both_ways_to_the_second_derivative_agree():
    random = np.random.default_rng(1)
    values = np.exp(
        random.normal(size=(2, 20)).repeat(2, axis=1) + 1e-4 * random.normal(size=(2, 40))
    )
    derivative = SecondDerivative(Logarithm(values), hermitian(random, 2, 40, 40))
    B = hermitian(random, 2, 12, 40, 40)
    assert derivative(B[:, :1]) == pytest.approx(derivative(B)[:, :1], abs=1e-8)


def test_the_layout_of_a_hermitian_matrix():
    M = np.array([[1, 2 - 3j], [2 + 3j, 4]])
    space = MatrixSpace(2, hermitian=True)
    assert space.pack(M) == pytest.approx([1, 2 * 2**0.5, 4, 3 * 2**0.5])
    assert space.unpack(space.pack(M)) == pytest.approx(M)


def wandered(set, random, steps=6):
    u = set.interior_point(np.ones((set.count, set.size)))
    for _ in range(steps):
        barrier, a = set.barrier(u), random.normal(size=u.shape)
        u = u + 0.9 * a / np.sqrt((a * barrier.hessian(a)).sum(axis=1, keepdims=True))
    return u


def test_the_relative_entropy_barrier_against_mpmath():
    set, random = sets.QuantumRelativeEntropy(2, hermitian=True), np.random.default_rng(2)
    u = wandered(set, random)
    a = random.normal(size=u.shape)

    def logarithm(M):
        values, vectors = mpmath.eighe(M)
        return vectors * mpmath.diag(values.apply(mpmath.log)) * vectors.H

    def along(step):
        X, Y = (
            mpmath.matrix(set.space.unpack(u[0, rows]))
            + step * mpmath.matrix(set.space.unpack(a[0, rows]))
            for rows in (slice(1, 5), slice(5, 9))
        )
        product = X * (logarithm(X) - logarithm(Y))
        slack = u[0, 0] + step * a[0, 0] - product[0, 0] - product[1, 1]
        return -mpmath.log(slack * mpmath.det(X) * mpmath.det(Y)).real

    with mpmath.workdps(50):
        expected = [float(mpmath.diff(along, 0, k, h=mpmath.mpf(10) ** -9)) for k in range(4)]
    barrier = set.barrier(u)
    derivatives = barrier.gradient, barrier.hessian(a), barrier.third(a, a)
    assert [barrier.value[0], *((a * v).sum() for v in derivatives)] == pytest.approx(
        expected, 1e-10
    )


@pytest.mark.parametrize("complex_entries", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_oracles_agree(kind, complex_entries):
    assert check_set(kind(3, complex_entries, count=2), points=3) is None


@pytest.mark.parametrize("density", [0.01, 0.05, 1])
@pytest.mark.parametrize(
    "set",
    [
        *(kind(8, True, count=2) for kind in KINDS),
        sets.QuantumRelativeEntropy(8),
        sets.HermitianPSD(8),
    ],
    ids=repr,
)
def test_the_congruence_matches_hessian_products(set, density):
    random = np.random.default_rng(3)
    A = sp.random_array((set.rows, 80), density=density, random_state=random, format="csr")
    directions, barrier = Directions(A, set.count), set.barrier(wandered(set, random))
    products = np.stack(
        [barrier.hessian(a.copy()) for a in directions.dense.swapaxes(0, 1)], axis=2
    )
    assert congruence(barrier, directions) == pytest.approx(directions.dense @ products, abs=1e-9)


def test_conjugate_gradients_invert_the_hessian():
    set, random = sets.QuantumRelativeEntropy(16, hermitian=True), np.random.default_rng(4)
    X, Y = (M @ M for M in hermitian(random, 2, 16, 16))
    logarithms = [(V * np.log(w)) @ V.conj().T for w, V in map(np.linalg.eigh, (X, Y))]
    t = np.trace(X @ (logarithms[0] - logarithms[1])).real + 1e-2
    barrier = set.barrier(np.concatenate([[t], set.space.pack(X), set.space.pack(Y)])[None])
    a = barrier.solve(random.normal(size=(1, set.size)))
    miss = barrier.solve(barrier.hessian(a)) - a
    assert (miss * barrier.hessian(miss)).sum() <= 1e-2 * (a * barrier.hessian(a)).sum()


@pytest.mark.parametrize("excess", [-1e-6, 1e-6])
def test_the_polar_cone_of_the_relative_entropy(excess):
    """For diagonal V and W it is that of the classical one: W ≤ −exp(V − 1)."""
    set, V = sets.QuantumRelativeEntropy(3), np.array([0.3, -1, 2])
    W = -np.exp(V - 1) + [excess, -1, 0]
    y = np.concatenate([[-1], set.space.pack(np.diag(V)), set.space.pack(np.diag(W - 1e-7))])[None]
    assert set.support(y) == [np.inf if excess > 0 else 0]
    assert set.nearby_dual(y, np.ones_like(y)) == pytest.approx(y, abs=1e-5)
