"""The cache of compiled kernels, on a small package that has the real `solver.jit`."""

import ast
import json
import os
import shutil
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
import pytest

from solver import clock
from solver.jit import before_compiling, cache, kernel, machine_code

PACKAGE = Path(__file__).parents[2] / "solver"
MODULES = {
    "__init__": "",
    "constants": "OFFSET = 1",
    "callee": """
from solver.constants import OFFSET
from solver.jit import kernel

@kernel
def shift(x):
    return x + OFFSET
""",
    "caller": """
from solver import callee
from solver.jit import kernel

@kernel
def twice(x):
    return 2 * callee.shift(x)
""",
    "apart": """
import numpy as np
from solver.jit import kernel

@kernel
def ones(n):
    return np.ones(n)
""",
}
PROGRAM = """
import json
from solver.jit import cache, machine_code
from solver.apart import ones
from solver.caller import twice

built, build, complete = [], machine_code.build, cache.is_complete()
machine_code.build = lambda function, *rest: built.append(function.__name__) or build(function, *rest)
print(json.dumps({"values": [twice(10), ones(2).tolist()], "built": built, "complete": complete}))
cache.mark_complete()
"""


def run(root, prelude="", **environment):
    command = [sys.executable, "-c", prelude + PROGRAM]
    done = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def entries(root):
    return sorted(root.glob("solver/jit/__pycache__/kernels-*/*"))


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    root = tmp_path_factory.mktemp("compiled")
    shutil.copytree(PACKAGE / "jit", root / "solver" / "jit", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(PACKAGE / "clock.py", root / "solver")
    for name, text in MODULES.items():
        (root / "solver" / f"{name}.py").write_text(text)
    assert run(root) == {"values": [22, [1, 1]], "built": ["twice", "ones"], "complete": False}
    return root


@pytest.fixture
def root(compiled, tmp_path):
    """A copy in another place, whose files have other times."""
    shutil.copytree(compiled, tmp_path, dirs_exist_ok=True)
    for path in tmp_path.rglob("*.py"):
        os.utime(path, (1e9, 1e9))
    return tmp_path


def test_an_unchanged_copy_is_not_compiled_again(root):
    assert run(root) == {"values": [22, [1, 1]], "built": [], "complete": True}


@pytest.mark.parametrize(
    ("module", "old", "new", "value"),
    [("callee", "x + OFFSET", "x - OFFSET", 18), ("constants", "1", "5", 30)],
)
def test_a_change_in_another_file_renews_the_kernels_that_depend_on_it(root, module, old, new, value):
    before = entries(root)
    (root / "solver" / f"{module}.py").write_text(MODULES[module].replace(old, new))
    assert run(root) == {"values": [value, [1, 1]], "built": ["twice"], "complete": False}
    assert len(entries(root)) == len(before)


def test_another_release_of_sympy_renews_every_kernel(root):
    (root / "sympy").mkdir()
    (root / "sympy" / "__init__.py").touch()
    (root / "sympy" / "release.py").write_text('__version__ = "99"')
    assert run(root)["built"] == ["twice", "ones"]


def test_two_kinds_of_cpu_keep_their_own_kernels(root):
    assert run(root, NUMBA_CPU_NAME="generic")["built"] == ["twice", "ones"]
    assert run(root)["built"] == []


def test_an_entry_that_was_cut_short_is_compiled_again(root):
    (entry,) = (path for path in entries(root) if ".twice." in path.name)
    entry.write_bytes(entry.read_bytes()[:100])
    assert run(root) == {"values": [22, [1, 1]], "built": ["twice"], "complete": True}


def imported_files(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parent.parts)
    for node in ast.walk(ast.parse(path.read_bytes())):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [module, *(f"{module}.{alias.name}" for alias in node.names)]
        for stem in (PACKAGE.parent.joinpath(*name.split(".")) for name in names):
            yield from (
                str(file) for file in (stem.with_suffix(".py"), stem / "__init__.py") if file.exists()
            )


def test_the_keys_miss_no_import_of_the_package():
    for path in PACKAGE.rglob("*.py"):
        assert set(imported_files(path)) <= cache.dependencies(str(path)), path


def test_compiling_is_announced_once_and_stops_the_clock(monkeypatch, tmp_path):
    wall, build, announced = [100.0], machine_code.build, []

    def slowly(*arguments):
        before = clock.now()
        wall[0] += 30
        assert clock.now() == before  # as a thread that watches the time limit sees it
        return build(*arguments)

    monkeypatch.setattr(clock, "_state", (0.0, np.inf))
    monkeypatch.setattr(clock, "perf_counter", lambda: wall[0])
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    monkeypatch.setattr(machine_code, "build", slowly)
    with before_compiling(lambda: announced.append(wall[0])):
        double = kernel(lambda x: 2 * x)
        assert (double(2), double(0.25)) == (4, 0.5)
    wall[0] += 1
    assert (announced, wall[0], clock.now()) == ([100], 161, 101)


def test_a_kernel_that_holds_an_address_is_refused():
    table = np.zeros(1_000_000)
    with pytest.raises(TypeError, match="huge constant"):
        kernel(lambda k: table[k])(0)


def test_a_program_can_use_numba_for_itself_after_compiling_a_kernel(root):
    shutil.rmtree(entries(root)[0].parent)
    own = """
import numba, numpy as np
from solver.apart import ones
ones(1)
assert numba.njit(lambda n: np.ones(n), error_model="numpy", nogil=True)(3).sum() == 3
"""
    assert run(root, own)["values"] == [22, [1, 1]]


def test_portable_kernels_serve_any_cpu_and_any_cache_folder(root, tmp_path):
    shutil.rmtree(root / "solver/jit/__pycache__")
    command = [sys.executable, "-c", f"from solver.jit.portable import build; build({PROGRAM!r})"]
    subprocess.run(command, cwd=root, env={}, check=True, capture_output=True)
    warm = {"values": [22, [1, 1]], "built": [], "complete": True}
    assert run(root, NUMBA_CACHE_DIR=str(tmp_path / "of another user")) == warm
    older_cpu = "import solver.jit.cache; solver.jit.cache.get_host_cpu_features = dict"
    assert run(root, older_cpu) == warm
