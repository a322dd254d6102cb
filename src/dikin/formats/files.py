"""Choosing the format of a file, and naming the file in every message."""

import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from dikin.atomic import atomic_write
from dikin.errors import DikinWarning, InputError, TooLargeError
from dikin.formats.cbf.reader import read_cbf
from dikin.formats.cbf.writer import cbf_lines
from dikin.formats.compression import PACKERS, opener
from dikin.formats.lp.reader import read_lp
from dikin.formats.lp.tokens import KEYWORD
from dikin.formats.lp.writer import lp_lines
from dikin.formats.matlab.matfile import HEADER_SIZE
from dikin.formats.matlab.reader import read_mat
from dikin.formats.mps.layout import HEADERS
from dikin.formats.mps.reader import read_mps
from dikin.formats.mps.writer import mps_lines
from dikin.formats.native.reader import read_native
from dikin.formats.native.writer import native_lines
from dikin.formats.sdpa.reader import read_sdpa
from dikin.formats.sdpa.writer import sdpa_lines
from dikin.formats.source import LineError, Source
from dikin.formats.text import Decoded
from dikin.model.problem import Problem


class Format(NamedTuple):
    read: Callable[[Source], Problem]
    lines: Callable[[Problem], list[str]] | None
    # The peak memory of reading, for each byte of the unpacked file.
    overhead: int = 16


FORMATS = {
    # This reader holds only a piece of the file at a time.
    "mps": Format(read_mps, mps_lines, overhead=2),
    "lp": Format(read_lp, lp_lines),
    "sdpa": Format(read_sdpa, sdpa_lines),
    "sdpa-dense": Format(partial(read_sdpa, dense=True), None, overhead=64),
    "dat": Format(partial(read_sdpa, dense=None), None, overhead=64),
    "cbf": Format(read_cbf, cbf_lines),
    "qics": Format(partial(read_cbf, by_qics=True), None),
    "mat": Format(read_mat, None, overhead=10),
    "dikin": Format(read_native, native_lines),
}
# The format that each suffix stands for. Files of many kinds end in .dat, so that tells nothing.
SUFFIXES = {
    **{name: name for name in ("mps", "lp", "sdpa", "cbf", "mat", "dikin")},
    **{"qps": "mps", "dat-s": "sdpa", "dat-c": "sdpa"},
}
# The first line that is not a comment in any format.
_FIRST_DATA = re.compile(r"^[^\S\n]*([^\s*#%\"\\].*)", re.MULTILINE)


def read(
    path: str | os.PathLike[str], *, relax_integers: bool = False, format: str | None = None
) -> Problem:
    """Read the problem in an MPS, LP, SDPA, CBF, MATLAB or Dikin file.

    Parameters
    ----------
    path : str or path
        Its suffix chooses the format, or else its content. It may be compressed.
    relax_integers : bool, optional
        Whether to take the continuous relaxation of a file with integer variables, which is
        otherwise refused.
    format : str, optional
        One of "mps", "lp", "sdpa", "sdpa-dense", "cbf", "mat" and "dikin", or "qics" for a CBF file
        that QICS wrote, whose constants have the opposite sign.

    Returns
    -------
    Problem
        The file's own problem, with its variables, sense and constant.

    Raises
    ------
    InputError
        If the file is missing or malformed; the message names the line and the cause.
    TooLargeError
        If it would not fit in memory.

    Examples
    --------
    >>> import dikin
    >>> import pathlib, tempfile
    >>> problem = dikin.Problem([1, 2], [dikin.constraints.bounds(2, [3, 4])])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plan.mps")
    ...     dikin.write(problem, path)
    ...     print(round(dikin.solve(dikin.read(path)).objective, 6))
    11.0
    """
    problem, doubts = load(Path(path), relax_integers, format)
    for doubt in doubts:
        warnings.warn(f"{label(Path(path))}: {doubt}", DikinWarning, stacklevel=2)
    return problem


def load(
    path: Path,
    relax_integers: bool,
    format: str | None,
    stream: BinaryIO | None = None,
    maximize: bool | None = None,
) -> tuple[Problem, list[str]]:
    """The problem and the reader's doubts. With a stream, the path only names it."""
    # A coefficient that overflows when it is scaled is refused by the problem's own checks.
    with naming(path), np.errstate(over="ignore", invalid="ignore"):
        source = Source(opener(stream or path), _unpacked(path).stem, relax_integers, maximize)
        if (name := format or format_of(path) or _detect(source)) is None:
            raise InputError(
                "neither the name nor the content tells the format; name it with format= or "
                f"--format, as one of {', '.join(FORMATS)}"
            )
        file_format = _named(name)
        source = replace(source, overhead=file_format.overhead)
        return _in_sense(file_format.read(source), maximize), source.doubts


def _in_sense(problem: Problem, maximize: bool | None) -> Problem:
    if maximize is None or maximize == problem.maximize:
        return problem
    data = problem.c, problem.constraints, problem.P, problem.offset, maximize
    return Problem(
        *data, terms=problem.terms, name=problem.name, variable_names=problem.variable_names
    )


def write(problem: Problem, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    """Save a problem as MPS, LP, SDPA sparse or CBF, or without any loss in Dikin's own format.

    Parameters
    ----------
    problem : Problem
        What to save.
    path : str or path
        Its suffix chooses the format, and may be followed by .gz, .bz2 or .xz.
    format : str, optional
        One of "mps", "lp", "sdpa", "cbf" and "dikin", whatever the suffix.

    Raises
    ------
    InputError
        If the format cannot hold the problem or the file cannot be written. An earlier file then
        stays as it was.

    Examples
    --------
    >>> import dikin
    >>> import pathlib, tempfile
    >>> problem = dikin.Problem([1, 2], [dikin.constraints.bounds(2, [3, 4])])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plan.cbf.gz")
    ...     dikin.write(problem, path)
    ...     print(round(dikin.solve(dikin.read(path)).objective, 6))
    11.0
    """
    if not isinstance(problem, Problem):
        raise InputError(f"write takes a Problem and then a path, not a {type(problem).__name__}")
    path = Path(path)
    with naming(path):
        content = encode(problem, format or format_of(path))
        pack = PACKERS.get(path.suffix.lower(), bytes)
        with atomic_write(path) as stream:
            stream.write(pack(content))


def encode(problem: Problem, format: str | None) -> bytes:
    suffixes = ".mps, .qps, .lp, .dat-s, .sdpa, .cbf or .dikin"
    if format is None:
        raise InputError(
            f"the name does not tell the format; it must end in {suffixes}, "
            f"which one of {', '.join(PACKERS)} may follow"
        )
    if (lines := _named(format).lines) is None:
        raise InputError(f"this format is only read; write {suffixes} instead")
    return "\n".join([*lines(problem), ""]).encode()


def format_of(path: Path) -> str | None:
    """The format that the suffix stands for."""
    return SUFFIXES.get(_unpacked(path).suffix.lower()[1:])


def _unpacked(path: Path) -> Path:
    return Path(path.stem) if path.suffix.lower() in PACKERS else path


def _named(name: str) -> Format:
    key = str(name).lower().removeprefix(".")
    if (key := SUFFIXES.get(key, key)) not in FORMATS:
        raise InputError(f"the format {name!r} is not one of {', '.join(FORMATS)}")
    return FORMATS[key]


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{label(path)}: {error}") from None
    except OSError as error:
        raise InputError(f"{label(path)}: {error.strerror or error}") from error
    except MemoryError as error:
        cause = error if isinstance(error, TooLargeError) else "memory ran out"
        raise TooLargeError(f"{label(path)}: {cause}") from None


def label(path: Path) -> str:
    return str(path) if str(path).isprintable() else repr(str(path))


def _detect(source: Source) -> str | None:
    """The format, from the first lines of the file."""
    start = b"".join(islice(source.chunks(), 1))
    # A MATLAB file has its version and its byte order at the end of a header of free text.
    version = start[HEADER_SIZE - 4 : HEADER_SIZE]
    if start.startswith(b"MATLAB") or version in (b"\0\1IM", b"\1\0MI"):
        return "mat"
    try:
        first = next(filter(None, map(_FIRST_DATA.search, Decoded(source))), None)
    except LineError:
        return None
    if first is None:
        raise InputError("the file is empty")
    line = first[1]
    word = line.split()[0].upper()
    if word.startswith("{"):
        return "dikin"
    if word.partition("#")[0] == "VER":
        return "cbf"
    if word in HEADERS:
        return "mps"
    if KEYWORD.match(line):
        return "lp"
    return "dat" if re.match(r"\+?\d", word) else None
