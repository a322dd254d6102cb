"""Print the report of a run again, from the results that its --output saved."""

from argparse import Namespace
from pathlib import Path

from benchmarks.command import add_picture_options, execute, new_parser, report
from benchmarks.reporting.results import Results


def main(options: Namespace) -> None:
    report(Results.load(options.results), options)


if __name__ == "__main__":
    parser = new_parser("benchmarks.report", __doc__)
    parser.add_argument("results", type=Path, metavar="JSON", help="the saved results")
    add_picture_options(parser)
    execute(parser, main)
