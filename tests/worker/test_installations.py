"""The solver where it cannot write its cache, and where the system is not Linux."""

import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "hs71.json"
KERNEL = """
from solver.jit import cache, kernel

@kernel
def double(x):
    return 2 * x

assert double(2) == 4
print(cache.folder())
"""
WITHOUT_UNIX = """
import os, select, signal, sys

sys.modules.update(dict.fromkeys(["fcntl", "grp", "pwd", "resource", "termios", "service", "worker"]))
for module, names in {os: "fork sched_getaffinity", select: "poll", signal: "SIGHUP SIGPIPE SIGUSR1"}.items():
    for name in names.split():
        delattr(module, name)

from auglag.cli import main

sys.exit(main(["solve", sys.argv[1]]))
"""


@pytest.mark.parametrize("squatted", [False, True])
def test_a_read_only_install_caches_in_a_private_folder(tmp_path, squatted):
    (tmp_path / "program.py").write_text(KERNEL)
    package = tmp_path / "solver"
    shutil.copytree(ROOT / "solver", package, ignore=shutil.ignore_patterns("__pycache__"))
    blocked = package / "jit" / "__pycache__"
    blocked.touch()  # unlike a folder's mode, a file in its place also stops root
    usual = tmp_path / f"auglag-kernels-{os.getuid()}"
    if squatted:
        usual.mkdir()
        usual.chmod(0o777)
    environment = {"HOME": str(blocked), "TMPDIR": str(tmp_path)}
    run = subprocess.run([sys.executable, "program.py"], cwd=tmp_path, env=environment, capture_output=True)
    assert run.returncode == 0, run.stderr
    folder = Path(run.stdout.decode().strip()).parents[1]
    if squatted:
        assert (folder.parent, folder.exists(), list(usual.iterdir())) == (tmp_path, False, [])
    else:
        assert (folder, stat.S_IMODE(folder.stat().st_mode)) == (usual, 0o700)
        assert list(folder.rglob("*.double.*"))


def test_solving_needs_nothing_that_only_unix_has():
    run = subprocess.run([sys.executable, "-c", WITHOUT_UNIX, EXAMPLE], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "17.014" in run.stdout
