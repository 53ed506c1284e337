"""The disk cache of compiled kernels. Whatever state it is in, it can only cost time.

Each entry is one file, named by a hash of everything that decides its machine code. It is written whole or not at
all, and holds a checksum. An entry that can't be loaded is a miss, and one that can't be saved is dropped.
An entry for this processor is preferred to a portable one.

Numba's own cache can't promise this. It misses a changed callee in another file, it writes its index before the data
that the index names, and it raises if either is damaged.
"""

import contextlib
import functools
import hashlib
import importlib.util
import itertools
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba import types
from numba.core import caching, compiler, config, serialize, sigutils
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

_IMPORT = re.compile(r"^[ \t]*(?:from +(\S+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
PORTABLE = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}  # then Numba compiles for any processor
_ANY_PROCESSOR = tuple(PORTABLE.values())
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:32]


@functools.cache
def _read_module(name: str) -> tuple[str, tuple[str, ...]]:
    """A hash of a module's source, and the modules of the same top package that it imports."""
    spec: Any = importlib.util.find_spec(name)
    source = spec.loader.get_data(spec.origin)
    imported = _imported_modules(source.decode(), spec.parent)
    return hashlib.sha256(source).hexdigest(), tuple(imported)


def _imported_modules(source: str, package: str) -> Iterator[str]:
    top = package.partition(".")[0]
    for origin, listed in _IMPORT.findall(source):
        names = re.findall(r"[\w.]+", listed)
        if origin:  # each name may be a module of that package
            origin = importlib.util.resolve_name(origin, package)
            names = [origin, *(f"{origin}.{name}" for name in names)]
        yield from (name for name in names if name.partition(".")[0] == top and _is_module(name))


def _is_module(name: str) -> bool:
    parent = name.rpartition(".")[0]
    if parent and not hasattr(importlib.import_module(parent), "__path__"):
        return False
    return importlib.util.find_spec(name) is not None


@functools.cache
def _hash_sources(module: str) -> str:
    """A hash of a module and of all that it imports from its top package, directly or not."""
    hashes: dict[str, str] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in hashes:
            hashes[name], imported = _read_module(name)
            waiting += imported
    return _hash(sorted(hashes.items()))


def _describe(kind: Any) -> object:
    """An argument's type in full. Numba's name for a record leaves out its module and its fields' names."""
    if isinstance(kind, types.BaseNamedTuple):
        record = kind.instance_class
        return record.__module__, record.__qualname__, record._fields, [_describe(field) for field in kind]
    return [_describe(item) for item in kind] if isinstance(kind, types.BaseTuple) else str(kind)


def _checksum(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(name.encode() + payload).digest()


def _write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{os.urandom(8).hex()}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class KernelCache(caching.NullCache):
    """One kernel's entries, with the interface that Numba's dispatcher calls."""

    lookups = 0  # by all kernels. While one is loaded or compiled, other threads that call it wait
    has_dropped = False  # whether some kernel was compiled and could not be saved

    def __init__(self, function: Callable[..., Any]) -> None:
        self._kernel = f"{function.__module__}.{function.__name__}"
        self._source_file = function.__code__.co_filename
        self._sources = _hash_sources(function.__module__)  # now, because they may be edited before it compiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        KernelCache.lookups += 1
        rtsys.initialize(context)  # not `context.refresh()`, which imports all that compiling needs, SciPy included
        system, *_ = machine = context.codegen().magic_tuple()
        names = [self._entry_name(signature, each) for each in (machine, (system, *_ANY_PROCESSOR))]
        for name, folder in itertools.product(names, self._folders()):
            with contextlib.suppress(Exception):
                content = (folder / name).read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if checksum == _checksum(name, payload):
                    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # its code holds addresses in this process
            return
        name = self._entry_name(signature, compiled.codegen.magic_tuple())
        for folder in self._folders():
            with contextlib.suppress(Exception):
                payload = serialize.dumps(compiled._reduce())
                _write_whole(folder / name, _checksum(name, payload) + payload)
                self._remove_outdated()
                return
        KernelCache.has_dropped = True

    def _entry_name(self, signature: Any, machine: tuple[str, ...]) -> str:
        arguments, _ = sigutils.normalize_signature(signature)
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        settings = [str(getattr(config, setting, None)) for setting in _SETTINGS]
        build = _hash(([_describe(kind) for kind in arguments], machine, versions, settings))
        return f"{self._kernel}-{self._sources}-{build}.kernel"

    @property
    def _own_folder(self) -> Path:
        return Path(self._source_file).absolute().with_name("__pycache__")

    def _folders(self) -> Iterator[Path]:
        """Entries are read from either, even if it is read-only, and saved in the first that takes them."""
        yield Path(config.CACHE_DIR, "pdflow") if config.CACHE_DIR else self._own_folder
        yield Path(AppDirs("numba", appauthor=False).user_cache_dir, "pdflow")

    def _remove_outdated(self) -> None:
        """Only beside the source: the other folders may serve several installations."""
        for path in self._own_folder.glob(f"{self._kernel}-*.kernel"):
            if self._sources not in path.name:
                with contextlib.suppress(OSError):
                    path.unlink()
