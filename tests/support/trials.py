"""Solves an everyday model with options that its seed chooses, and judges the answer.

| Word | Means |
| --- | --- |
| right | the status that the model was built to have, and the value to 100 `tol` |
| inaccurate | `optimal` within 1000 `tol`, or `near_optimal` within 1e-3 |
| false | another verdict, a value further off, or a point that violates the model |
| raised | an exception |
| undecided | no verdict, where the peer has the right one |
| hard | no verdict, and no right one from the peer |
| disputed | no closed form, and a peer that neither confirms the value nor refutes it |
| refused | CVXPY, or the method that was asked for, does not take the problem |
"""

import inspect
import warnings
import zlib
from contextlib import suppress
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from support.everyday import KINDS, NEVER_UNBOUNDED

import dikin
from dikin.cvxpy import DIKIN

BY_NAME = {kind.__name__: kind for kind in KINDS}
SOLVED = ("optimal", "near_optimal")
PEER_OPTIONS = {"CLARABEL": {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-9}}
# Each with its fraction of the draws. The limit keeps a draw short.
OPTIONS = (
    (0.61, {}),
    (0.12, {"presolve": False}),
    (0.06, {"tol": 1e-5}),
    (0.06, {"tol": 1e-10}),
    (0.12, {"warm_start": True}),
    (0.01, {"method": "splitting", "tol": 1e-5, "max_iterations": 1000}),
    (0.01, {"method": "thesis"}),
    (0.01, {"method": "one-parameter"}),
)


class Answer(NamedTuple):
    """`violation` is NaN where a function of the model is not defined at the point."""

    status: str
    value: float = np.nan
    violation: float = np.nan
    iterations: int | None = None


def drawn(name, seed):
    """The model, the status that it has, the route to Dikin, and the options."""
    kind, rng = BY_NAME[name], np.random.default_rng([seed, zlib.crc32(name.encode())])
    status = str(rng.choice(["optimal", "infeasible", "unbounded"], p=[0.65, 0.23, 0.12]))
    if status == "unbounded" and kind in NEVER_UNBOUNDED:
        status = "optimal"
    options = OPTIONS[rng.choice(len(OPTIONS), p=[fraction for fraction, _ in OPTIONS])][1]
    direct, route = rng.random() < 0.6, str(rng.choice(["solver", "method"]))
    draw = kind(rng, status)
    return draw, status, "native" if direct and draw.native else route, options


def _violation(draw):
    """The largest of any constraint at the variables' values, relative to 1 plus its sides."""
    return np.max(
        [0.0]
        + [
            np.max(rule.violation() / (1 + sum(np.abs(side.value) for side in rule.args)))
            for rule in draw.rules + draw.x.domain
        ]
    )


def _answer(draw, status, reported, iterations=None):
    if status not in SOLVED:
        return Answer(status, iterations=iterations)
    value = float(draw.objective.value)
    if not np.isfinite(value):
        return Answer(status, reported, np.nan, iterations)
    return Answer(status, value, _violation(draw), iterations)


def _natively(draw, warm_start=False, **options):
    if warm_start:
        options["warm_start"] = dikin.solve(draw.native(0.01), **options)
    result = dikin.solve(draw.native(0.0), **options)
    if result.status in SOLVED:
        draw.x.save_value(result.x)
    return _answer(draw, str(result.status), result.objective, result.iterations)


def _through_cvxpy(draw, route, warm_start=False, **options):
    if "method" in options:
        options["dikin_method"] = options.pop("method")
    options |= {"solver": DIKIN()} if route == "solver" else {"method": "dikin"}
    cost = cp.Parameter(value=0.01)
    objective = draw.objective + cost * cp.sum(draw.x) if warm_start else draw.objective
    model = cp.Problem(cp.Minimize(objective), draw.rules)
    if warm_start:
        with suppress(cp.SolverError):
            model.solve(**options)
        cost.value = 0.0
    try:
        model.solve(**options)
        result = model.solver_stats.extra_stats
    except cp.SolverError as error:
        if isinstance(error, dikin.InputError):
            raise
        result = getattr(error, "result", None)
        if result is None:
            return Answer("solver_error")
    return _answer(draw, str(result.status), result.objective, result.iterations)


def ours(draw, route, options):
    """Dikin's answer, without the options that this release lacks."""
    known = inspect.signature(dikin.solve).parameters
    options = {name: value for name, value in options.items() if name in known} | {"threads": 1}
    if route == "native":
        return _natively(draw, **options)
    return _through_cvxpy(draw, route, **options)


def peers(draw):
    model = cp.Problem(cp.Minimize(draw.objective), draw.rules)
    try:
        model.solve(solver=draw.peer, **PEER_OPTIONS.get(draw.peer, {}))
    except cp.SolverError:
        return Answer("solver_error")
    status = "near_optimal" if model.status == "optimal_inaccurate" else model.status
    return _answer(draw, status, model.solution.opt_val)


def _compiles(draw):
    """CVXPY fails on a few models whatever the solver."""
    try:
        cp.Problem(cp.Minimize(draw.objective), draw.rules).get_problem_data(draw.peer)
    except ValueError:
        return False
    return True


def _error(draw, value, truth):
    return (value - truth) / max(abs(truth), draw.floor)


def judged(draw, status, answer, tol=1e-8):
    """The word for an answer, and the reason for it."""
    if answer.status not in (*SOLVED, "infeasible", "unbounded"):
        peer = peers(draw)
        off = draw.value is not None and abs(_error(draw, peer.value, draw.value)) > 1e-6
        right = peer.status == status and not off
        return "undecided" if right else "hard", f"the peer says {peer.status}"
    if status != ("optimal" if answer.status in SOLVED else answer.status):
        return "false", f"the model is {status}"
    if status != "optimal":
        return "right", ""
    # No peer is good for more digits than the default tolerance asks.
    close = 100 * max(tol, 1e-8)
    far = 10 * close if answer.status == "optimal" else max(10 * close, 1e-3)
    if answer.violation > far:
        return "false", f"the point violates the model by {answer.violation:.1e}"
    if draw.value is not None:
        error, proved = _error(draw, answer.value, draw.value), True
    else:
        peer = peers(draw)
        error = _error(draw, answer.value, peer.value)
        # Only a feasible point with a better value refutes ours.
        proved = error > 0 and peer.violation <= 1e-9 and draw.peer != "HIGHS"
    reason = f"the value is off by {error:.1e}"
    if abs(error) <= close and answer.status == "optimal":
        return "right", ""
    if abs(error) <= far and (proved or answer.status != "optimal"):
        return "inaccurate", reason
    return "false" if proved else "disputed", reason


def record(name, seed):
    """All that is known of one draw, as plain data."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        draw, status, route, options = drawn(name, seed)
        try:
            answer = ours(draw, route, options)
        except Exception as error:
            refused = isinstance(error, dikin.InputError) and "method" in options
            refused = refused or not _compiles(draw)
            answer, word, reason = Answer("none"), "refused" if refused else "raised", repr(error)
        else:
            word, reason = judged(draw, status, answer, options.get("tol", 1e-8))
    return {
        "kind": name,
        "seed": seed,
        "route": route,
        "options": options,
        "truth": status,
        "word": word,
        "status": answer.status,
        "iterations": answer.iterations,
        "reason": reason,
    }
