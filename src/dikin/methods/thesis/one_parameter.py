"""The algorithm of Appendix B in the thesis, whose path is y = Φ′(u) with τ as its parameter.

Its points are those of Q_DD with μ = τ, for which Ω of (6.1) is that of (B.2).
"""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from dikin.arrays import as_scalar, largest
from dikin.errors import InputError
from dikin.ipm.point import Iterate
from dikin.methods.thesis.cycles import PredictorCorrector
from dikin.methods.thesis.lifted import Lifted
from dikin.methods.thesis.newton import NewtonSystem, RegularizationSchedule
from dikin.methods.thesis.point import Change, Direction, PathPoint
from dikin.methods.thesis.searches import Curve
from dikin.model.stacked import Stacked

# Certificates are looked for once Δτ/τ is this small.
STANDSTILL = 1e-3
# Towards an infimum that is not attained the steps shrink without end. The path is given up when
# τ is this large and Δτ/τ still this small.
LATE, CREEPING = 1e9, 0.01


@dataclass(frozen=True, kw_only=True)
class OneParameter(PredictorCorrector):
    """The algorithm of Appendix B in M. Karimi's thesis (Waterloo, 2017).

    A predictor raises τ until the proximity Ω reaches `delta2`, and correctors bring Ω back to
    `delta1`. It is for study and comparison, and needs several times the factorizations of the
    default.

    Parameters
    ----------
    delta1, delta2 : float, optional
        The two neighbourhoods of the path, with 0 < delta1 < delta2.
    start : mapping, optional
        From every constraint of the problem, in order, to a point inside its set, or to None for
        the usual one.
    epsilon : float, optional
        The path ends when a stopping rule of §B.2 holds at it, unless an answer was verified
        before.
    corrector : {"combined", "damped"}, optional
        (B.12) with a line search, or the damped Newton steps (B.6) to (B.9). Those take a
        factorization each, and no quadratic objective.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> disc = dikin.constraints.norm(np.eye(2), h=1)
    >>> method = dikin.methods.OneParameter(delta2=10)
    >>> round(dikin.solve(dikin.Problem([3, 4], [disc]), method=method).objective, 6)
    -5.0
    """

    epsilon: float = 1e-14
    corrector: Literal["combined", "damped"] = "combined"

    # This path cannot rescale itself, and creeps if the start is smaller than the solution.
    _magnitude = 30.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < as_scalar(self.epsilon, "epsilon") < 1:
            raise InputError(f"epsilon must be between 0 and 1, not {self.epsilon}")
        if self.corrector not in ("combined", "damped"):
            raise InputError(f"corrector must be 'combined' or 'damped', not {self.corrector!r}")

    def check(self, problem: Stacked) -> None:
        super().check(problem)
        if self.corrector == "damped" and problem.P is not None:
            raise InputError("the damped corrector moves x and y apart, which P does not allow")

    def _predictor(self, system: NewtonSystem) -> Curve:
        """(B.3). Its −c is written as −r_d − Aᵀv, so that nothing cancels as τ grows."""
        point = system.point
        system.factor(point.slack, point.nu)
        feasibility = system.refined(system.solve(p=-point.primal_residual), 1, 0)
        descent = system.refined(system.solve(f=-point.dual_residual, rho=-point.v), 0, 1)
        if point.domain.problem.P is not None:
            # τPx enters the dual equation, which then holds only along the tangent of (B.3).
            return partial(point.along, Direction(feasibility.plus(1, descent), 1.0, 1.0))

        def curve(delta: float) -> PathPoint | None:
            change = feasibility.times(delta / (1 + delta)).plus(delta, descent)
            change = change._replace(v=change.v / (1 + delta))
            return point.moved(change, (1 + delta) * point.tau, (1 + delta) * point.mu)

        return curve

    def _corrector(self, system: NewtonSystem) -> Curve:
        """(B.12)."""
        point = system.point
        system.factor(point.slack, point.nu)
        change = system.solve(rho=-point.nu * point.slack.gradient - point.v)
        return partial(point.along, Direction(system.refined(change, 0, 0), 0.0, 0.0))

    def _nearer(self, schedule: RegularizationSchedule, point: PathPoint) -> PathPoint:
        if self.corrector == "combined":
            return super()._nearer(schedule, point)
        return schedule.accurately(damped_steps, point)(1.0) or point

    def _iterate(self, lifted: Lifted, point: PathPoint) -> Iterate:
        """This path has no κ. What stands for it is the amount by which the gap is negative."""
        problem, x = point.domain.problem, point.x
        support = point.domain.support(-point.v)
        gap = float(x @ (problem.c + point.curving(x)) + problem.b @ point.v) + support
        size = max(1.0, -gap, largest(x), largest(point.u), largest(point.v))
        return lifted.iterate(point, support + max(-gap, point.nu), 1 / size)

    def _finished(self, first: PathPoint, point: PathPoint, step: float) -> bool:
        if is_solved(first, point, self.epsilon) or (point.tau > LATE and step < CREEPING):
            return True
        return step <= STANDSTILL and (
            is_infeasible(first, point, self.epsilon) or has_ray(point, self.epsilon)
        )


def damped_steps(system: NewtonSystem) -> Curve:
    """(B.6) for x, and (B.7) for y by the first system of (B.9), whose right side changes sign."""
    point = system.point
    system.factor(point.slack, point.nu)
    primal = system.refined(system.solve(rho=-point.nu * point.slack.gradient - point.v), 0, 0)
    primal = primal.times(1 / (1 + point.slack.norm(primal.u)))
    # The inverse of Φ*″(y) is Φ″ at the shadow.
    system.factor(point.shadow, point.nu)
    dual = system.solve(p=point.shadow.u - point.u)
    change = Change(primal.x, primal.u, dual.v / (1 + point.shadow.norm(dual.u)))
    return partial(point.along, Direction(change, 0.0, 0.0))


def _gap(point: PathPoint) -> float:
    """(B.15), with the support function itself for its estimate."""
    return point.domain.support(-point.v) + float(point.v @ (point.u + point.primal_residual))


def is_solved(first: PathPoint, point: PathPoint, epsilon: float) -> bool:
    """(B.20)."""
    problem, norm = point.domain.problem, np.linalg.norm
    errors = (
        abs(_gap(point)) / (1 + abs(_gap(first))),
        norm(point.primal_residual) / (1 + norm(point.u - problem.b)),
        norm(point.dual_residual) / (1 + norm(problem.c)),
        1 / point.tau,
    )
    return all(error <= epsilon for error in errors)


def is_infeasible(first: PathPoint, point: PathPoint, epsilon: float) -> bool:
    """(B.24), for the certificate (B.22)."""
    problem, y = point.domain.problem, -point.v / point.nu
    bound = epsilon * point.slack.norm(first.u - point.u)
    support = point.domain.support(y) - float(problem.b @ y)
    return bool(np.linalg.norm(point.domain.A.transposed_times(y)) <= bound and support + bound < 0)


def has_ray(point: PathPoint, epsilon: float) -> bool:
    """(B.27), with cᵀx < −1/ε. It shows that the dual is infeasible, and no more."""
    problem, norm = point.domain.problem, np.linalg.norm
    length = norm(point.u - problem.b) / (1 + norm(point.primal_residual))
    return bool(problem.c @ point.x < -1 / epsilon and length >= 1 / epsilon)
