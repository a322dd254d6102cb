"""`dikin solve`."""

import math
from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from dikin.api.solve import solve
from dikin.atomic import atomic_write
from dikin.cli.exits import BY_STATUS, Exit
from dikin.cli.inputs import STANDARD_STREAM, check_target, read_problem, settings
from dikin.cli.records import (
    EXPLAINED,
    SUMMARY_FIELDS,
    Row,
    solution_record,
    solution_rows,
    to_csv,
    to_json,
)
from dikin.cli.terminal import complain, describe, say
from dikin.errors import InputError
from dikin.model.result import Result
from dikin.reporting import plot


class _Answers:
    """What `--output` will hold, as records of JSON or as rows of a table."""

    def __init__(self, target: str | None) -> None:
        self._target = target
        self._records: list[dict[str, Any]] = []
        self._rows: list[Row] = []
        self._found = False

    def add(self, summary: dict[str, Any], result: Result | None = None) -> None:
        if self._target is None:
            return
        self._found |= result is not None
        if not self._target.lower().endswith(".csv"):
            self._records.append(summary | (solution_record(result) if result is not None else {}))
        elif result is None:
            self._rows.append((summary["file"], "status", "", "error", math.nan, math.nan))
        else:
            self._rows += solution_rows(summary["file"], result)

    def save(self) -> None:
        if self._target == STANDARD_STREAM:
            for record in self._records:
                say(to_json(record))
        elif self._target is not None and self._found:
            with atomic_write(self._target) as stream:
                stream.writelines(f"{to_json(record)}\n".encode() for record in self._records)
                if self._rows:
                    stream.write(to_csv(self._rows))


def run(options: Namespace) -> Exit:
    _check_targets(options)
    codes: list[Exit] = []
    saved = _Answers(options.output)
    try:
        with _client(options.scheduler) as options.executor:
            for file in options.files:
                codes.append(_solve_file(file, options, saved))
                if codes[-1] == Exit.INTERRUPTED:
                    return Exit.INTERRUPTED
    finally:
        # Whatever ends the command, answers already found are kept.
        saved.save()
    if Exit.BAD_INPUT in codes:
        return Exit.BAD_INPUT
    return next(filter(None, codes), Exit.SUCCESS)


def _client(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    if find_spec("distributed") is None:
        raise InputError("--scheduler needs Dask: install dikin with the extra [dask]")
    distributed: Any = import_module("distributed")
    try:
        client: AbstractContextManager[Any] = distributed.Client(address)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from None
    return client


def _check_targets(options: Namespace) -> None:
    if options.output is not None:
        check_target(options.output, options.files)
    if options.plot is not None:
        if len(options.files) > 1:
            raise InputError("--plot draws one solve, but several files were given")
        check_target(options.plot, filter(None, [*options.files, options.output]))
        try:
            plot.picture_format(options.plot)
        except ImportError as error:
            raise InputError(str(error)) from None


def _solve_file(file: str, options: Namespace, saved: _Answers) -> Exit:
    given = settings(options) | {"executor": options.executor}
    # Standard output then carries the answers and nothing else.
    silent = options.output == STANDARD_STREAM
    try:
        problem, doubts = read_problem(file, options)
        result = solve(problem, verbose=not (options.json or options.quiet or silent), **given)
    except (InputError, MemoryError) as error:
        refusal = {"file": file, "status": "error", "message": describe(error)}
        saved.add(refusal)
        complain("error", refusal["message"])
        if options.json and not silent:
            say(to_json(refusal))
        return Exit.BAD_INPUT
    fields = {name: getattr(result, name) for name in SUMMARY_FIELDS}
    summary = {"file": file, **fields, "explanation": None, "warnings": doubts}
    try:
        summary["explanation"] = _explanation(result, options)
    finally:
        saved.add(summary, result)
    if options.plot is not None:
        plot.save(result.plot(), options.plot)
    if not silent:
        _report(result, summary, options)
    return BY_STATUS.get(result.status, Exit.NO_VERDICT)


def _explanation(result: Result, options: Namespace) -> str | None:
    """It is sought only if it will be seen, and within what is left of the time limit."""
    unseen = options.quiet and not options.json and options.output is None
    if unseen or result.status not in EXPLAINED:
        return None
    limited = options.time_limit is not None and math.isfinite(options.time_limit)
    return str(result.explain(options.time_limit - result.seconds if limited else None))


def _report(result: Result, summary: dict[str, Any], options: Namespace) -> None:
    if options.json:
        say(to_json(summary))
    elif options.quiet:
        say(f"{summary['file']}: {result.status.value}, objective {result.objective:.10g}")
    elif summary["explanation"]:
        say(*summary["explanation"].splitlines())
