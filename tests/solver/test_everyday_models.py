"""A sample of the differential campaign, and its judge on answers that are known to be wrong."""

import pytest

pytest.importorskip("cvxpy")

from support.trials import BY_NAME, Answer, drawn, judged, peers, record


@pytest.mark.parametrize("kind", BY_NAME)
def test_no_everyday_model_gets_a_false_verdict(kind):
    lines = [record(kind, seed) for seed in range(12 if kind == "atoms" else 4)]
    assert [line for line in lines if line["word"] in ("false", "raised")] == []
    assert sum(line["word"] == "right" for line in lines) >= len(lines) - 1


def first(kind, status):
    return next(each[0] for seed in range(99) if (each := drawn(kind, seed))[1] == status)


@pytest.mark.parametrize("kind", ["logistic", "flow", "rates"])
def test_the_judge_tells_wrong_answers_from_right_ones(kind):
    draw = first(kind, "optimal")
    value = peers(draw).value
    worse = value + 0.01 * max(abs(value), 1)
    for answer, word in [
        (Answer("optimal", value, 0), "right"),
        (Answer("near_optimal", value, 0), "inaccurate"),
        (Answer("near_optimal", worse, 0), "false"),
        (Answer("optimal", value, 0.01), "false"),
        (Answer("infeasible"), "false"),
        (Answer("numerical_error"), "undecided"),
    ]:
        assert judged(draw, "optimal", answer)[0] == word


def test_a_worse_value_from_the_peer_refutes_nothing():
    draw = first("logistic", "optimal")
    assert judged(draw, "optimal", Answer("optimal", peers(draw).value - 1, 0))[0] == "disputed"


def test_a_model_without_an_optimum_has_no_near_one():
    draw = first("rates", "unbounded")
    assert judged(draw, "unbounded", Answer("near_optimal", 0, 0))[0] == "false"
