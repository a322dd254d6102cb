"""`dikin convert`."""

import sys
from argparse import Namespace
from pathlib import Path

from dikin.cli.exits import Exit
from dikin.cli.inputs import STANDARD_STREAM, check_target, read_problem
from dikin.errors import InputError
from dikin.formats.files import encode, format_of, naming, write


def run(options: Namespace) -> Exit:
    check_target(options.target, [options.source])
    written = options.to or format_of(Path(options.target))
    if written is None and options.format != "qics":
        # Then --format can only be meant for the target, and the source speaks for itself.
        written, options.format = options.format, None
    if written is None and options.target == STANDARD_STREAM:
        raise InputError("name the format of the output with --to")
    problem, _ = read_problem(options.source, options)
    if options.target == STANDARD_STREAM:
        with naming(Path("standard output")):
            content = encode(problem, written)
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    else:
        write(problem, options.target, format=written)
    return Exit.SUCCESS
