"""A dot for each problem, at Dikin's time over that of the fastest peer that solves it."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.scoring.statistics import Suite
from benchmarks.solvers import DIKIN

TITLES = {
    "lp": "linear",
    "qp": "quadratic",
    "socp": "second-order",
    "exp": "exponential, power",
    "sdp": "semidefinite",
}
# The seconds of the fastest peer from which a problem gets a full dot.
LONG = 0.1


def _times(suite: Suite) -> np.ndarray:
    """Dikin's and the fastest peer's, where a peer solves. Our failure counts as the time limit."""
    pairs = [
        (suite.seconds(DIKIN, name), min(suite.seconds(peer, name) for peer in suite.peers))
        for name, records in suite.problems.items()
        if any(record.solved and record.solver != DIKIN for record in records)
    ]
    return np.reshape(pairs, (-1, 2)).T


def draw_ratios(suites: dict[str, Suite], path: Path) -> None:
    figure = Figure(figsize=(7.5, 1.1 + 0.4 * len(suites)), layout="constrained")
    axes, rng = figure.add_subplot(), np.random.default_rng(0)
    for row, suite in enumerate(suites.values()):
        ours, theirs = _times(suite)
        heights, long = row + rng.uniform(-0.3, 0.3, len(ours)), theirs >= LONG
        for kept, side, style in (
            (~long, "under", {"color": "C1", "marker": "x"}),
            (long, "over", {"color": "C0"}),
        ):
            label = None if row else f"the peer takes {side} {LONG:g} s"
            axes.scatter(
                (ours / theirs)[kept], heights[kept], s=14, alpha=0.8, label=label, **style
            )
    axes.axvline(1, color="black", linewidth=1)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_yticks(range(len(suites)), [TITLES.get(name, name) for name in suites])
    axes.invert_yaxis()
    axes.set_xlabel("Dikin's time over the fastest peer's: left of the line, Dikin wins")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, dpi=120)
