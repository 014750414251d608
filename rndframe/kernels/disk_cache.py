"""Compiled code on disk, under a hash of all that went into it. It builds on numba's private cache."""

from __future__ import annotations

import itertools
import os
import pickle
import secrets
import sys
from contextlib import suppress
from functools import cached_property, lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
import numpy as np

from rndframe.files import replacing
from rndframe.kernels.freshness import Dependencies, dependencies_of
from rndframe.kernels.hashing import short_hash


class DiskCache:
    """One file a signature, written atomically. Whatever goes wrong here, numba compiles again."""

    cache_path = None

    def __init__(self, function: Any, variant: str = "") -> None:
        self._function, self._variant, self._source = function, variant, ""
        with suppress(OSError):  # now, while the file is what was imported
            self._source = short_hash(Path(function.py_func.__code__.co_filename).read_bytes())

    @cached_property
    def _store(self) -> Any:
        return numba.core.caching.CompileResultCacheImpl(self._function.py_func)

    def path(self, signature: Any) -> Path | None:
        """None where the code cannot be told from other code. RuntimeError where no folder is writable."""
        dependencies = dependencies_of(self._function)
        arguments = [_hash_of_type(kind) for kind in getattr(signature, "args", signature)]
        if not dependencies.complete or None in arguments:
            return None
        version = [sys.version, numba.__version__, np.__version__, _KERNELS, self._source]
        target = self._function.targetctx.codegen().magic_tuple(), numba.config.BOUNDSCHECK  # type: ignore[attr-defined]
        variant = [arguments, target, self._variant]
        # The closures of one function are in use side by side, so none is an old version of another.
        (variant if self._function.py_func.__closure__ else version).append(dependencies.key)
        name = f"{self._store.filename_base}.{short_hash(version)}.{short_hash(variant)}.nbc"
        return Path(self._store.locator.get_cache_path(), name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            # These two define the symbols that machine code calls. The rest of numba is slow to import.
            import_module("numba.core.runtime").rtsys.initialize(context)
            import_module("numba.cpython.hashing")
            if path := self.path(signature):
                return self._store.rebuild(context, pickle.loads(path.read_bytes()))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            if (path := self.path(signature)) and self._store.check_cachable(compiled):
                with replacing(path) as draft:
                    draft.write_bytes(numba.core.serialize.dumps(self._store.reduce(compiled)))
                for other in path.parent.glob(f"{self._store.filename_base}.*.nbc"):
                    if path.suffixes[-3] not in other.name:
                        other.unlink()

    def flush(self) -> None:
        """numba calls this to be rid of old code, which is never loaded here."""


@lru_cache
def _hash_of_type(kind: Any) -> str | None:
    """None for a type that means something else in another process. Most functions share a few types."""
    if any(mark in repr(kind) for mark in (" at 0x", "#", "Module(")):
        return None
    return Dependencies(kind).key


def _number_symbols_afresh() -> None:
    """numba tells two versions of a function apart by a counter that starts at 1 in every process.

    So an old version from the disk and the new one could share a symbol, and a caller get the wrong one.
    """
    with suppress(AttributeError):
        numba.core.bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))


_KERNELS = short_hash(b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))))
_number_symbols_afresh()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_number_symbols_afresh)
