"""Compiles the kernels for whole families of CPU, beside the source, so that an image starts warm."""

import os
import subprocess
import sys

from solver.jit.cache import portable_cpus


def build(program: str = "from solver.solve import warm_up; warm_up()") -> None:
    """Numba fixes its target on import, so each family takes a process."""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    for cpu in portable_cpus():
        target = {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": ""}
        subprocess.run([sys.executable, "-c", program], env=environment | target, check=True)


if __name__ == "__main__":
    build()
