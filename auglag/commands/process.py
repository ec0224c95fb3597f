"""A command's own process, in which loading the solver and taking it apart would outlast a small solve."""

import atexit
import gc
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import NoReturn


def run_and_exit(main: Callable[[], int]) -> NoReturn:
    """Ends the process without freeing its objects one by one."""
    code = main()
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(code)


@cache
def import_solver() -> None:
    """The imports make a million objects, none of them garbage, so the collector never looks at them."""
    gc.disable()
    try:
        import_module("solver.solve")
        gc.freeze()
    finally:
        gc.enable()


def seconds_running() -> float:
    """Since this process started. Only Linux tells; elsewhere it is the processor's time."""
    try:
        ticks = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[19])
        return max(0.0, time.clock_gettime(time.CLOCK_BOOTTIME) - ticks / os.sysconf("SC_CLK_TCK"))
    except (OSError, AttributeError):
        return time.process_time()
