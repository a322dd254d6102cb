"""Exit codes."""

from enum import IntEnum

from dikin.model.result import Status


class Exit(IntEnum):
    SUCCESS = 0
    NO_VERDICT = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    UNBOUNDED = 4
    NEAR_OPTIMAL = 5
    # What a shell reports for a program that SIGINT or SIGPIPE ended.
    INTERRUPTED = 130
    BROKEN_PIPE = 141


BY_STATUS = {
    Status.OPTIMAL: Exit.SUCCESS,
    Status.NEAR_OPTIMAL: Exit.NEAR_OPTIMAL,
    Status.INFEASIBLE: Exit.INFEASIBLE,
    Status.UNBOUNDED: Exit.UNBOUNDED,
    Status.INTERRUPTED: Exit.INTERRUPTED,
}

LEGEND = """exit codes:
    0  optimal, or the command succeeded
    1  no verdict: a limit was reached, or the solve failed
    2  bad arguments, or a file that cannot be read or written
    3  infeasible
    4  unbounded
    5  near optimal
  130  interrupted
  141  the output pipe was closed"""
