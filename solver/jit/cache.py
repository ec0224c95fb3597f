"""Compiled kernels on disk, each under a key of the content of all the source that it can depend on.

Numba's own cache looks at a kernel's own file only, and so misses a change to a callee or a constant.
"""

import atexit
import hashlib
import os
import pickle
import platform
import re
import shutil
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar, cast

import llvmlite
import numba
import numpy as np
from llvmlite.binding import get_host_cpu_features, get_process_triple
from numba.core.caching import FunctionCache
from numba.core.registry import cpu_target

Entry = TypeVar("Entry")

_PACKAGE = Path(__file__).parents[1]
_X86_V3 = ("avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")
# Parsing the files would take a hundred times as long. A test holds these patterns to the true imports.
_FROM_IMPORT = re.compile(rb"from (solver[\w.]*) import (\([^)]*|.*)")
_PLAIN_IMPORT = re.compile(rb"import (solver[\w.]*)")


def entry_name(key: str, function: str, signature: object) -> str:
    return f"{key}.{function}.{_digest([str(signature)])}"


def fetch(name: str, build: Callable[[], Entry]) -> Entry:
    """The entry of this name, which is built and stored if it is missing or cut short."""
    for each in _readable_folders():
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return cast(Entry, pickle.loads((each / name).read_bytes()))
    entry = build()
    _store(name, pickle.dumps(entry))
    return entry


def is_complete() -> bool:
    """Whether `mark_complete` was called with the package's source as it is now."""
    return any(os.access(each / _package_key(), os.R_OK) for each in _readable_folders())


def mark_complete() -> None:
    _store(_package_key(), b"")


def _store(name: str, content: bytes) -> None:
    """Also removes what other versions of the source left."""
    folder().mkdir(parents=True, exist_ok=True)
    current = {name.partition(".")[0], _package_key(), *map(key_of, _modules().values())}
    for path in folder().iterdir():
        if path.name.partition(".")[0] not in current:
            path.unlink(missing_ok=True)
    draft = folder() / f"{name}.{uuid.uuid4().hex}"
    draft.write_bytes(content)
    with suppress(FileNotFoundError):  # a process of another version has removed it
        draft.replace(folder() / name)


# Keys


@cache
def key_of(file: str) -> str:
    return _key(dependencies(file))


@cache
def _package_key() -> str:
    return _key(_modules().values())


def _key(files: Iterable[str]) -> str:
    return _digest([_versions(), *sorted(map(_content_digest, files))])


def dependencies(file: str) -> set[str]:
    """This file, and those of the package that it imports, directly or not."""
    found, fresh = set[str](), {file}
    while fresh:
        found |= fresh
        fresh = set().union(*map(_imports, fresh)) - found
    return found


@cache
def _imports(file: str) -> set[str]:
    names = _PLAIN_IMPORT.findall(_source(file))
    for module, imported in _FROM_IMPORT.findall(_source(file)):
        names += [module, *(module + b"." + name for name in re.findall(rb"\w+", imported))]
    return {found for name in names if (found := _modules().get(name.decode()))}


@cache
def _modules() -> dict[str, str]:
    """The file of each module in the package. `pathlib` would take three times as long."""
    found = {}
    for parent, folders, files in os.walk(_PACKAGE):
        folders[:] = set(folders) - {"__pycache__"}
        package = _PACKAGE.name + parent.removeprefix(str(_PACKAGE)).replace(os.sep, ".")
        for file in files:
            if file.endswith(".py"):
                found[f"{package}.{file[:-3]}".removesuffix(".__init__")] = parent + os.sep + file
    return found


@cache
def _source(file: str) -> bytes:
    with open(file, "rb", buffering=0) as stream:  # noqa: PTH123
        return stream.read()


@cache
def _content_digest(file: str) -> str:
    return hashlib.sha256(_source(file)).hexdigest()


@cache
def _versions() -> str:
    """SymPy's is read from its file, since importing SymPy takes longer than a small solve."""
    sympy = find_spec("sympy")
    assert sympy and sympy.origin
    release = Path(sympy.origin).with_name("release.py").read_text()
    return f"{sys.version} {numba.__version__} {llvmlite.__version__} {np.__version__} {release}"


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]


# Folders


@cache
def folder() -> Path:
    """Each kind of CPU and Python has its own, so that those which share a disk do not evict each other."""
    try:
        parent = Path(FunctionCache(fetch).cache_path)
    except RuntimeError:  # Numba can write neither beside the source nor in the home folder
        parent = _private_folder() / _digest([str(_PACKAGE)])
    return parent / _folder_name(*cpu_target.target_context.codegen().magic_tuple()[1:])


def _folder_name(cpu: str, features: str) -> str:
    return f"kernels-{sys.implementation.cache_tag}-{_digest([get_process_triple(), cpu, features])}"


def portable_cpus() -> list[str]:
    """The families of CPU that this one belongs to, the fastest first."""
    features = get_host_cpu_features() if platform.machine().lower() in ("x86_64", "amd64") else {}
    return ["x86-64-v3"] * all(map(features.get, _X86_V3)) + ["generic"]


def _readable_folders() -> Iterator[Path]:
    """Then those that `solver.jit.portable` left beside the source, for every user and many CPUs."""
    yield folder()
    if "NUMBA_CPU_NAME" not in os.environ:
        yield from (
            Path(__file__).with_name("__pycache__") / _folder_name(cpu, "") for cpu in portable_cpus()
        )


def _private_folder() -> Path:
    """What is found in the cache is run, so nobody else may be able to write there.

    The user's processes share one folder. If its name is taken by another, each makes its own.
    """
    if hasattr(os, "getuid"):
        shared = Path(tempfile.gettempdir()) / f"auglag-kernels-{os.getuid()}"
        with suppress(OSError):
            shared.mkdir(mode=0o700, exist_ok=True)
            found = shared.lstat()
            if found.st_uid == os.getuid() and stat.S_ISDIR(found.st_mode) and not found.st_mode & 0o077:
                return shared
    own = tempfile.mkdtemp(prefix="auglag-kernels-")
    atexit.register(shutil.rmtree, own, ignore_errors=True)
    return Path(own)
