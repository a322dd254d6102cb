"""A folder of problem files, listed with their trusted answers in reference.csv."""

import csv
from dataclasses import dataclass
from pathlib import Path

from benchmarks.problems.case import Case, plain_case, sedumi_case
from benchmarks.scoring.judge import Reference
from dikin.formats import read

COLUMNS = ("suite", "name", "file", "status", "objective", "rel_tol", "basis")


@dataclass(frozen=True)
class Entry:
    suite: str
    name: str
    path: Path
    reference: Reference

    def load(self) -> Case:
        problem = read(self.path, relax_integers=True)
        return sedumi_case(problem) if ".mat" in self.path.suffixes else plain_case(problem)


def read_library(folder: Path) -> list[Entry]:
    path = folder / "reference.csv"
    with path.open(newline="", encoding="utf-8") as file:
        rows = csv.DictReader(file, restval="")
        if missing := [column for column in COLUMNS if column not in (rows.fieldnames or ())]:
            raise ValueError(f"{path} lacks the columns {', '.join(missing)}")
        return [
            Entry(row["suite"], row["name"], folder / row["file"], _reference(row)) for row in rows
        ]


def _reference(row: dict[str, str]) -> Reference:
    if not row["status"]:
        return Reference("", None, disputed=True)
    objective = float(row["objective"]) if row["status"] == "optimal" and row["objective"] else None
    return Reference(
        row["status"], objective, float(row["rel_tol"] or 1e-6), row["basis"] == "disputed"
    )
