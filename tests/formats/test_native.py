import json

import numpy as np
import pytest
from support.files import NATIVE, numbers_of

import dikin
from dikin import InputError, constraints, sets, terms

RNG = np.random.default_rng(0)
SETS = [
    *(sets.Zero(2), sets.Nonnegative(0), sets.Box([-np.inf, 0.1], [1e30, np.inf])),
    *(sets.SecondOrder(3, 2), sets.RotatedSecondOrder(4), sets.Quadratic(2, 2)),
    *(sets.PSD(2, 2), sets.HermitianPSD(2), sets.MatrixNorm(2, 3), sets.RelativeEntropy(2, 2)),
    *(sets.Exponential(2), sets.DualExponential(), sets.Power([0.1, 0.3]), sets.DualPower(1 / 3)),
    *(sets.NegLogEpigraph(), sets.ExpEpigraph(2), sets.EntropyEpigraph()),
    *(sets.AbsPowerEpigraph(1.5), sets.NegPowerEpigraph([0.5, 0.7]), sets.InversePowerEpigraph()),
    sets.LogSumExp(3, 2),
    sets.GeneralizedPower([0.25, 0.25, 0.5], 2, 2),
    *(
        sets.QuantumEntropy(2, True),
        sets.QuantumRelativeEntropy(2),
        sets.LogDetEpigraph(2, count=2),
    ),
    sets.Hyperbolic.from_monomials([[2, 0], [0, 2]], [1, -1], [1, 0]),
    sets.Hyperbolic.from_program([(1, 1, 2, "*")], [1, 1], 2),
    sets.Hyperbolic.from_determinant([np.eye(2), [[0, 1], [1, 0]]], [-1, 0]),
    sets.Product([sets.Zero(), sets.Product([sets.PSD(2), sets.Box(0, 1)])]),
]


def saved(problem, tmp_path):
    dikin.write(problem, tmp_path / "problem.dikin.gz")
    return dikin.read(tmp_path / "problem.dikin.gz")


def test_every_public_set_is_sampled():
    classes = [getattr(sets, name) for name in sets.__all__]
    assert [each for each in classes if not any(isinstance(s, each) for s in SETS)] == [sets.Custom]


@pytest.mark.parametrize("shape", SETS, ids=repr)
def test_sets_and_numbers_keep_every_bit(tmp_path, shape):
    A, b = RNG.normal(size=(shape.rows, 3)), RNG.normal(size=shape.rows)
    problem = dikin.Problem(
        RNG.normal(size=3), [dikin.Constraint(shape, A, b)], -np.eye(3), 0.1, True
    )
    again = saved(problem, tmp_path)
    assert numbers_of(again) == numbers_of(problem)
    if isinstance(shape, sets.Hyperbolic):
        points = RNG.normal(size=(50, shape.size))
        assert (again.constraints[0].set.contains(points) == shape.contains(points)).all()


def test_a_model_keeps_its_names_terms_and_duals(tmp_path):
    names = ['a "b"\n', "größe"]
    rules = [
        dikin.Constraint(sets.Nonnegative(2), np.eye(2), [1, np.inf], "signs", row_names=names),
        constraints.at_most(
            terms.exp(np.eye(2)) + terms.abs_power([[1, -1]], p=1.5), 4, name="sum"
        ),
        constraints.norm(np.eye(2), [0, 0], h=1, name="ball"),
        constraints.spectral_norm(
            np.zeros((2, 3)), [np.eye(2, 3), np.eye(2, 3, 1)], h=0.7, name="gain"
        ),
    ]
    objective = terms.xlogx(np.eye(2))
    problem = dikin.Problem([-3, -2], rules, terms=objective, name="plan", variable_names=names)
    again = saved(problem, tmp_path)
    assert (again.name, again.variable_names) == ("plan", tuple(names))
    assert again.constraints[0].row_names == tuple(names)
    first, second = dikin.solve(problem), dikin.solve(again)
    assert first.status == "optimal"
    assert repr(second.duals) == repr(first.duals)
    assert second.x.tolist() == first.x.tolist()


def test_version_1_is_read(load):
    result = dikin.solve(load(NATIVE, "dikin"))
    assert result.objective == pytest.approx(1.5 + 2.5)


def test_a_custom_set_is_refused(tmp_path):
    ray = sets.Custom(
        lambda u: -np.log(u[0]),
        lambda u: -1 / u,
        lambda u: np.diag(u**-2),
        parameter=1,
        interior_point=[1],
    )
    with pytest.raises(InputError, match="functions of a Custom set"):
        saved(dikin.Problem([1], [dikin.Constraint(ray, [[1]], 0)]), tmp_path)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version '2', but this Dikin reads 1"),
        ('"dikin"', '"other"', "not a problem of Dikin's"),
        ('"PSD"', '"eval"', "the set 'eval' is unknown"),
        ('"order": 1', '"order": 1e9', "exceeds"),
        ('"columns": [0, 0]', '"columns": [0, 7]', "whole numbers from 0 to 0"),
        ('"offset"', '"c"', "'c' is given twice"),
        ('"offset"', '"off"', "'offset' is missing"),
    ],
)
def test_faults_are_named(load, old, new, message):
    assert json.loads(NATIVE.replace(old, new))
    with pytest.raises(InputError, match=message):
        load(NATIVE.replace(old, new), "dikin")
