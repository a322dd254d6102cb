"""Solves everyday models, and judges the answers by closed forms and by other solvers.

The models are in `support/everyday.py`, and the words for the answers in `support/trials.py`. The
exit code is 1 if any verdict is false, or any solve raises.
"""

import argparse
import json
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from support.everyday import KINDS
from support.trials import BY_NAME, record

import dikin

LINE = "{word}: {kind} {seed} ({truth}, {route}, {options}) is {status}; {reason}"


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", help="the number of draws")
    parser.add_argument("kinds", nargs="*", metavar="kind", help=", ".join(BY_NAME))
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--processes", type=int, help="by default one for each core")
    parser.add_argument("--record", type=Path, help="write a line of JSON for each draw")
    parser.add_argument("--again", type=Path, help="run the draws that a record has as not right")
    given = parser.parse_intermixed_args()
    if (given.count is None) == (given.again is None):
        parser.error("give either a count or --again")
    for name in set(given.kinds) - set(BY_NAME):
        parser.error(f"there is no kind {name!r}; the kinds are {', '.join(BY_NAME)}")
    return given


def chosen(given):
    """The kind and the seed of each draw."""
    if given.again:
        lines = map(json.loads, given.again.read_text().splitlines())
        return [(line["kind"], line["seed"]) for line in lines if line["word"] != "right"]
    names = given.kinds or [kind.__name__ for kind in KINDS]
    seeds = range(given.first, given.first + given.count)
    return [(names[seed % len(names)], seed) for seed in seeds]


def main():
    given, tally = arguments(), Counter()
    draws = chosen(given)
    print(f"Dikin {dikin.__version__} in {Path(dikin.__file__).parent}", flush=True)
    with ProcessPoolExecutor(given.processes) as pool, open(given.record or os.devnull, "w") as out:
        each = map if given.processes == 1 else partial(pool.map, chunksize=10)
        for line in each(record, [name for name, _ in draws], [seed for _, seed in draws]):
            print(json.dumps(line), file=out, flush=True)
            tally[line["options"].get("method", line["kind"]), line["word"]] += 1
            if line["word"] not in ("right", "refused"):
                print(LINE.format(**line), flush=True)
    # The other methods have rows of their own, since less is expected of them.
    for (name, word), number in sorted(tally.items()):
        print(f"{name:16}{word:12}{number:6}")
    return any(word in ("false", "raised") for _, word in tally)


if __name__ == "__main__":
    sys.exit(main())
