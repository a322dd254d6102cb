"""The predictor-corrector algorithm of §6.1 in the thesis."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

from dikin.arrays import as_scalar
from dikin.errors import InputError
from dikin.ipm.point import Iterate
from dikin.methods.thesis.cycles import PredictorCorrector
from dikin.methods.thesis.directions import (
    Anchor,
    dual_anchor,
    least_norm_direction,
    newton_direction,
    primal_anchor,
)
from dikin.methods.thesis.lifted import Lifted
from dikin.methods.thesis.newton import NewtonSystem
from dikin.methods.thesis.point import PathPoint
from dikin.methods.thesis.searches import Curve


@dataclass(frozen=True, kw_only=True)
class Thesis(PredictorCorrector):
    """The algorithm of §6.1 in M. Karimi's thesis (Waterloo, 2017), with line searches.

    A predictor raises μ until the proximity Ω reaches `delta2`, and correctors bring Ω back to
    `delta1`. It is for study and comparison, and needs several times the factorizations of the
    default.

    Parameters
    ----------
    delta1, delta2 : float, optional
        The two neighbourhoods of the path, with 0 < delta1 < delta2.
    start : mapping, optional
        From every constraint of the problem, in order, to a point inside its set, or to None for
        the usual one.
    xi : float, optional
        The weight ξ > 1 of the path.
    hessian : {"primal", "dual"}, optional
        The predictor's Ĥ: Choice 1 or Choice 2.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> disc = dikin.constraints.norm(np.eye(2), h=1)
    >>> method = dikin.methods.Thesis(hessian="dual")
    >>> round(dikin.solve(dikin.Problem([3, 4], [disc]), method=method).objective, 6)
    -5.0
    """

    xi: float = 2.0
    hessian: Literal["primal", "dual"] = "primal"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not as_scalar(self.xi, "xi") > 1:
            raise InputError(f"xi must be greater than 1, not {self.xi}")
        if self.hessian not in ("primal", "dual"):
            raise InputError(f"hessian must be 'primal' or 'dual', not {self.hessian!r}")

    def _theta(self, point: PathPoint) -> float:
        return self.xi * point.domain.parameter

    def _predictor(self, system: NewtonSystem) -> Curve:
        point, dual = system.point, self.hessian == "dual"
        anchor = dual_anchor(point, self._theta(point)) if dual else primal_anchor(point)
        return self._line(system, anchor, predict=True)

    def _corrector(self, system: NewtonSystem) -> Curve:
        return self._line(system, primal_anchor(system.point), predict=False)

    def _line(self, system: NewtonSystem, anchor: Anchor, *, predict: bool) -> Curve:
        point = system.point
        find = least_norm_direction if point.domain.problem.P is None else newton_direction
        return partial(point.along, find(system, anchor, self._theta(point), predict=predict))

    def _iterate(self, lifted: Lifted, point: PathPoint) -> Iterate:
        kappa = self._theta(point) * point.nu - float(point.u @ point.v)
        return lifted.iterate(point, kappa, point.tau / point.mu)
