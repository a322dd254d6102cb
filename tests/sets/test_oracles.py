"""Every oracle of every set, against the derivatives of its barrier in high precision.

Errors are measured in the barrier's own norm, in which rounding costs about ε/distance.
"""

from itertools import product

import mpmath as mp
import numpy as np
import pytest
from support.catalog import BARRIERS, inner_point, recession, way_out
from support.runs import conjugate

from dikin import InputError, sets
from dikin.sets.base import BarrierSet
from dikin.sets.conic_hull import ConicHull

every_set = pytest.mark.parametrize("set", [set for set, _ in BARRIERS], ids=repr)


@pytest.fixture(autouse=True)
def _arithmetic():
    with np.errstate(all="ignore"), mp.workdps(100):
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def derivative(f, u, *directions):
    """Central differences, with a step at which they are exact in double precision."""
    h, total = mp.mpf(10) ** -20, 0
    for signs in product((1, -1), repeat=len(directions)):
        point = [mp.mpf(entry) for entry in u]
        for sign, direction in zip(signs, directions, strict=True):
            point = [x + sign * h * float(d) for x, d in zip(point, direction, strict=True)]
        total += int(np.prod(signs)) * f(*point)
    return total / (2 * h) ** len(directions)


def local_frame(f, u):
    """B and its inverse, where the columns of B are orthonormal under the Hessian."""
    n, basis = len(u), np.eye(len(u))
    H = mp.matrix(n)
    for i in range(n):
        for j in range(i + 1):
            H[i, j] = H[j, i] = derivative(f, u, basis[i], basis[j])
    root = mp.cholesky(H).T
    return (np.array(M.tolist(), dtype=float) for M in (root**-1, root))


def check_derivatives(set, f, u, rng, tol):
    barrier, (B, root) = set.barrier(u), local_frame(f, u[0])
    a, b = (v / np.linalg.norm(v) for v in rng.standard_normal((2, set.size)))
    along_a, along_b = (B @ a)[None], (B @ b)[None]

    def exact(*directions):
        return np.array([float(derivative(f, u[0], *directions, column)) for column in B.T])

    def close(expected):
        return pytest.approx(expected, abs=tol)

    gradient, third = exact(), exact(along_a[0], along_b[0])
    assert barrier.value[0] == close(float(derivative(f, u[0])))
    assert barrier.gradient[0] @ B == close(gradient)
    assert barrier.hessian(along_a)[0] @ B == close(a)
    assert root @ barrier.solve((a @ root)[None])[0] == close(a)
    assert barrier.third(along_a, along_b)[0] @ B == close(third)
    assert gradient @ gradient <= set.parameter + tol
    assert np.linalg.norm(third) <= 2 + tol
    if getattr(set, "structure", "small") == "small" and not has_closed_scaling(set):
        whitened = barrier.root[0] @ B
        assert whitened.T @ whitened == close(np.eye(set.size))
    return root


def has_closed_scaling(set):
    """These never need a root of the Hessian, and take it from the explicit one."""
    closed = sets.SecondOrder, sets.RotatedSecondOrder, sets.PSD, sets.Quadratic
    return isinstance(getattr(set, "set", set), closed)


def test_the_catalog_has_every_set():
    exported = [getattr(sets, name) for name in sets.__all__]
    families = [each for each in exported if issubclass(each, BarrierSet)]
    assert [each for each in families if not any(isinstance(s, each) for s, _ in BARRIERS)] == []
    assert {*exported} - {*families} == {
        sets.Set,
        sets.Product,
        sets.Zero,
        sets.Box,
        sets.LogSumExp,
    }


@pytest.mark.parametrize("distance", [1, 1e-6])
@pytest.mark.parametrize(("set", "f"), BARRIERS, ids=[repr(set) for set, _ in BARRIERS])
def test_barrier_and_conjugate(set, f, distance, rng):
    u, tol = inner_point(set, rng), 1e-11 / distance
    u = u + (1 - distance) * way_out(set, u, rng)
    if isinstance(set, sets.Custom):
        # Its Hessian is given as a matrix, which squares the loss.
        tol /= distance**0.5
    root = check_derivatives(set, f, u, rng, tol)
    y = set.barrier(u).gradient
    if set.has_conjugate:
        assert np.linalg.norm(root @ (set.conjugate_point(y) - u)[0]) < 10 * tol
        assert conjugate(set, y)[0] + set.barrier(u).value[0] == pytest.approx(y[0] @ u[0], abs=tol)
    if set.is_cone:
        assert y[0] @ u[0] == pytest.approx(-set.parameter, abs=tol)
        return

    def lifted(*point):
        tau = point[-1]
        return f(*(z / tau for z in point[:-1])) - set.lifted_parameter * mp.log(tau)

    hull, point = ConicHull(set), 0.75 * np.append(u, 1)[None]
    root = check_derivatives(hull, lifted, point, rng, 10 * tol)
    shadow = hull.conjugate_point(hull.barrier(point).gradient)
    assert np.linalg.norm(root @ (shadow - point)[0]) < 0.02


@every_set
def test_support_is_the_limit_of_the_central_path(set, rng):
    u = inner_point(set, rng)
    y = set.barrier(u).gradient
    if set.is_cone:
        assert set.support(y)[0] == 0
    else:
        reached = y[0] @ set.conjugate_point(1e8 * y)[0]
        assert set.support(y)[0] == pytest.approx(reached, abs=2e-8 * set.parameter, rel=1e-12)
    assert set.support(0 * y)[0] == 0
    assert set.support(-y)[0] == np.inf


@every_set
def test_restoring_moves_a_point_about_as_far_as_it_is_outside(set, rng):
    u, units = inner_point(set, rng), np.ones((1, set.size))
    step = way_out(set, u, rng)
    assert set.nearby_point(u, units).tolist() == u.tolist()
    for excess in 1e-9, 0.5:
        outside = u + (1 + excess) * step
        restored = set.nearby_point(outside, units)
        assert set.contains(restored + 1e-12 * (u - restored))[0]
        assert 0 < np.abs(restored - outside).max() < 300 * excess


@every_set
def test_a_restored_dual_has_a_finite_support(set, rng):
    u, units = inner_point(set, rng), np.ones((1, set.size))
    inside = set.barrier(u).gradient
    assert set.nearby_dual(inside, units) == pytest.approx(inside, rel=1e-9)
    for y in -inside, *rng.standard_normal((3, 1, set.size)):
        restored = set.nearby_dual(y, units)
        assert set.support(restored + 1e-9 * inside)[0] < np.inf
    edge = set.barrier(u + (1 - 1e-9) * way_out(set, u, rng)).gradient
    nudged = edge / np.abs(edge).max() - 1e-8 * inside
    assert set.nearby_dual(nudged, units) == pytest.approx(nudged, abs=1e-5)


@every_set
def test_only_a_ray_is_left_as_it_is(set, rng):
    u, units = inner_point(set, rng), np.ones((1, set.size))
    ray = recession(set, u)
    assert set.contains(u + 1e6 * ray)[0]
    assert set.nearby_direction(ray, units, np.abs(ray)) == pytest.approx(ray, abs=1e-12)
    moved = np.nan_to_num(set.nearby_direction(-ray, units, np.abs(ray)), nan=np.inf)
    assert np.abs(moved + ray).max() > 0.01 * np.abs(ray).max()


@pytest.mark.parametrize(
    "family", [sets.AbsPowerEpigraph, sets.NegPowerEpigraph, sets.InversePowerEpigraph]
)
def test_copies_with_their_own_exponents_and_scales(family, rng):
    singles = [set for set, _ in BARRIERS if isinstance(set, family)]
    batch = singles[0].join(singles[1:])
    u = np.vstack([inner_point(set, rng) for set in singles])
    y = np.vstack([set.barrier(u[[k]]).gradient for k, set in enumerate(singles)])
    for _ in range(20):
        scales = np.exp(batch.balance(rng.uniform(-25, 25, u.shape), np.ones_like(u)))
        assert batch.barrier(u * scales).gradient * scales == pytest.approx(y, rel=1e-9)
        assert batch.conjugate_point(y / scales) / scales == pytest.approx(u, rel=1e-8)
        assert batch.support(y / scales) == pytest.approx(batch.support(y), rel=1e-9)
        start = batch.interior_point(np.ones_like(u))
        assert batch.interior_point(scales) / scales == pytest.approx(start, abs=1e-9)


@pytest.mark.parametrize(
    ("family", "p"),
    [(sets.AbsPowerEpigraph, 0.9), (sets.NegPowerEpigraph, 1.1), (sets.InversePowerEpigraph, 0.0)],
)
def test_a_wrong_exponent_is_named(family, p):
    with pytest.raises(InputError, match=f"{family.__name__} needs .* not {p}"):
        family(p)


def test_the_sets_without_a_barrier():
    box, ones = sets.Box([0, -np.inf, 1], [2, 3, np.inf]), np.ones((3, 1))
    assert box.support(ones).tolist() == [2, 3, np.inf]
    assert box.support(-ones).tolist() == [0, np.inf, -1]
    assert box.nearby_point(-ones, ones).ravel().tolist() == [0, -1, 1]
    assert box.nearby_dual(ones, ones).ravel().tolist() == [1, 1, 0]
    assert box.nearby_direction(-ones, ones, ones).ravel().tolist() == [0, -1, 0]
    assert not sets.Zero(3).support(ones).any()
    assert not sets.Zero(3).nearby_point(ones, ones).any()


def test_a_second_order_cone_tells_nearly_equal_entries_apart():
    cone, units, t = sets.SecondOrder(3), np.ones((1, 3)), 3e14
    for z in np.sqrt(4 * t) * np.linspace(0.99, 1 - 1e-12, 20):
        point = np.array([[1 + t, 1 - t, z]])
        assert cone.nearby_point(point, units).tolist() == point.tolist()
