"""Solves planted problems of the kinds in `support/troubles.py`.

The exit code is 1 if any verdict is false.
"""

import argparse
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count, islice

from support.planted import STATUSES
from support.troubles import KINDS, outcome

import dikin


def judged(case, **options):
    kind, seed, status = case
    with warnings.catch_warnings(action="error"):
        trial = kind(seed, status)
        try:
            result, word = outcome(trial, **options)
        except dikin.InputError:
            if options["method"] == "default":
                raise
            return kind.__name__, "refused"
    if word == "false" or (word != "right" and trial.max_iterations is None):
        print(f"{word}: {kind.__name__}({seed}, {status!r}) is {result.status}", flush=True)
    return kind.__name__, word


if __name__ == "__main__":
    names = [kind.__name__ for kind in KINDS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, help="the number of problems")
    parser.add_argument("kinds", nargs="*", metavar="kind", help=", ".join(names))
    parser.add_argument("--method", default="default", choices=dikin.methods.BY_NAME)
    parser.add_argument("--no-presolve", dest="presolve", action="store_false")
    given = parser.parse_intermixed_args()
    for name in set(given.kinds) - set(names):
        parser.error(f"there is no kind {name!r}; the kinds are {', '.join(names)}")
    kinds = [kind for kind in KINDS if kind.__name__ in (given.kinds or names)]
    cases = ((kind, seed, status) for seed in count() for kind in kinds for status in STATUSES)
    judge = partial(judged, method=given.method, presolve=given.presolve)
    with ProcessPoolExecutor() as pool:
        tally = Counter(pool.map(judge, islice(cases, given.count), chunksize=10))
    for (name, word), number in sorted(tally.items()):
        print(f"{name:26}{word:10}{number:6}")
    sys.exit(any(word == "false" for _, word in tally))
