"""`dikin classify`."""

from argparse import Namespace
from typing import Any

from dikin.cli.exits import Exit
from dikin.cli.inputs import read_problem, settings
from dikin.cli.records import to_json
from dikin.cli.terminal import complain, say
from dikin.errors import InputError
from dikin.feasibility import Repair, classify, repair
from dikin.model.result import Status

FIELDS = ("category", "sigma_p", "sigma_d", "t_p", "t_d")


def run(options: Namespace) -> Exit:
    problem, doubts = read_problem(options.file, options)
    found, mended = classify(problem, **settings(options)), None
    if found.result.status == Status.INFEASIBLE:
        try:
            mended = repair(problem, **settings(options))
        except InputError as error:
            complain("warning", str(error))
    if options.json:
        facts = {"file": options.file} | {name: getattr(found, name) for name in FIELDS}
        say(to_json(facts | {"repair": mended and _record(mended), "warnings": doubts}))
    else:
        say(*repr(found).splitlines(), *(repr(mended).splitlines() if mended else ()))
    return Exit.NO_VERDICT if found.category == "undecided" else Exit.SUCCESS


def _record(mended: Repair) -> dict[str, Any]:
    changes = []
    for change in mended.changes:
        constraint = mended.problem.constraints[change.constraint]
        row_name = None if constraint.row_names is None else constraint.row_names[change.row]
        changes.append(change._asdict() | {"name": constraint.name, "row_name": row_name})
    return {"total": mended.total, "changes": changes}
