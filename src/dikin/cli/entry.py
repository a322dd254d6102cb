"""Running a command, and ending every foreseeable failure with one line and an exit code."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from dikin.cli.arguments import build_parser
from dikin.cli.exits import Exit
from dikin.cli.terminal import complain, describe
from dikin.errors import DikinWarning, InputError


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = build_parser().parse_args(arguments)
        with warnings.catch_warnings():
            warnings.simplefilter("always", DikinWarning)
            warnings.showwarning = lambda message, *_, **__: complain("warning", message)
            return int(options.run(options))
    except BrokenPipeError:
        # Python flushes standard output at exit, which would fail again, and loudly.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.BROKEN_PIPE
    except KeyboardInterrupt:
        complain("error", "interrupted")
        return Exit.INTERRUPTED
    except (InputError, MemoryError, OSError) as error:
        complain("error", describe(error))
        return Exit.BAD_INPUT
