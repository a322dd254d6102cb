"""Time Dikin with one thread and with two, on the files given or else on generated problems."""

from argparse import Namespace
from pathlib import Path
from statistics import geometric_mean

import dikin
from benchmarks.command import execute, new_parser
from benchmarks.problems.families import FAMILIES

GENERATED = ("sparse_lp", 1000), ("max_cut", 100), ("dense_lmi", 300), ("max_cut", 2000)


def main(options: Namespace) -> None:
    files = ((file.name, dikin.read(file, relax_integers=True)) for file in options.files)
    made = ((f"{name} {size}", FAMILIES[name].case(size).problem) for name, size in GENERATED)
    print("| Problem | One thread, s | Two threads, s | Speed-up |\n| --- | ---: | ---: | ---: |")
    gains = []
    for name, problem in files if options.files else made:
        times = [
            [dikin.solve(problem, threads=k).seconds for k in (1, 2)]
            for _ in range(options.repeats)
        ]
        one, two = map(min, zip(*times, strict=True))
        gains.append(one / two)
        print(f"| {name} | {one:.3g} | {two:.3g} | {one / two:.2f} |", flush=True)
    print(f"| Geometric mean | | | {geometric_mean(gains):.2f} |")


if __name__ == "__main__":
    parser = new_parser("benchmarks.threads", __doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE")
    parser.add_argument("--repeats", type=int, default=3, help="the least time of so many counts")
    execute(parser, main)
