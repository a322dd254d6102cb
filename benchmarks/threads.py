"""Time Dikin with one thread and with two, on the files given or else on generated problems.

The last column is what the machine allows: how much more two processes get done than one, when
each solves the whole problem with one thread.
"""

from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import geometric_mean, mean

import dikin
from benchmarks.command import execute, new_parser
from benchmarks.problems.families import FAMILIES

GENERATED = ("sparse_lp", 1000), ("max_cut", 100), ("dense_lmi", 300), ("max_cut", 2000)


def _seconds(problem: dikin.Problem, threads: int) -> float:
    return dikin.solve(problem, threads=threads).seconds


def _times(problem: dikin.Problem, pool: ProcessPoolExecutor) -> tuple[float, float, float]:
    one, two = _seconds(problem, 1), _seconds(problem, 2)
    return one, two, mean(pool.map(_seconds, [problem] * 2, [1] * 2))


def main(options: Namespace) -> None:
    files = ((file.name, dikin.read(file, relax_integers=True)) for file in options.files)
    made = ((f"{name} {size}", FAMILIES[name].case(size).problem) for name, size in GENERATED)
    print("| Problem | One thread, s | Two threads, s | Speed-up | Of two processes |")
    print("| --- | ---: | ---: | ---: | ---: |")
    gains = []
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for name, problem in files if options.files else made:
            times = [_times(problem, pool) for _ in range(options.repeats)]
            one, two, both = map(min, zip(*times, strict=True))
            gains.append((one / two, 2 * one / both))
            print(
                "| {} | {:.3g} | {:.3g} | {:.2f} | {:.2f} |".format(name, one, two, *gains[-1]),
                flush=True,
            )
    print(
        "| Geometric mean | | | {:.2f} | {:.2f} |".format(
            *map(geometric_mean, zip(*gains, strict=True))
        )
    )


if __name__ == "__main__":
    parser = new_parser("benchmarks.threads", __doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE")
    parser.add_argument("--repeats", type=int, default=3, help="the least time of so many counts")
    execute(parser, main)
