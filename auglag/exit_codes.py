"""How a command tells a script what happened."""

from enum import IntEnum


class ExitCode(IntEnum):
    OK = 0
    ERROR = 1
    BAD_INPUT = 2
    DOUBTFUL = 3
    INFEASIBLE = 4
    UNBOUNDED = 5
    STOPPED_EARLY = 6
    UNDEFINED = 7
    NOT_ENDED = 8
    CANCELLED = 130


BY_STATUS = {
    "optimal": ExitCode.OK,
    "near_optimal": ExitCode.DOUBTFUL,
    "degenerate": ExitCode.DOUBTFUL,
    "feasible": ExitCode.DOUBTFUL,
    "infeasible": ExitCode.INFEASIBLE,
    "unbounded": ExitCode.UNBOUNDED,
    "iteration_limit": ExitCode.STOPPED_EARLY,
    "time_limit": ExitCode.STOPPED_EARLY,
    "stalled": ExitCode.STOPPED_EARLY,
    "evaluation_error": ExitCode.UNDEFINED,
    "cancelled": ExitCode.CANCELLED,
}

HELP = """exit codes:
  0 optimal          3 near_optimal, degenerate, feasible  6 stopped early       130 cancelled
  1 service error    4 infeasible                          7 evaluation_error
  2 bad input        5 unbounded                           8 not ended yet"""
