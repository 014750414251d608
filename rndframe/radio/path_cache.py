"""Keeps path losses on disk, so that the next build traces only what has changed.

A file is named by a hash of everything that its values depend on, including the code. So a file cannot
go out of date. It is only no longer asked for, and is deleted when the folder is past its limit.
"""

from __future__ import annotations

import hashlib
import os
import secrets
import sys
import time
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rndframe.errors import InputError

Values = NDArray[np.float64]
Numbers = NDArray[np.int64]

FOLDER, LIMIT = "RNDFRAME_PATH_CACHE", "RNDFRAME_PATH_CACHE_MB"  # variables of the environment
_USUAL_LIMIT = 1000
_SUFFIX = ".paths"
_IMPORTED = time.time()


@dataclass(frozen=True, eq=False)
class PathCache:
    """The cached paths of one build. `_shared` is the hash of all that they share."""

    _folder: Path
    _limit: float
    _shared: str
    _used: list[int] = field(default_factory=list)  # bytes; threads may append
    _sources: dict[str, str | None] = field(default_factory=dict)

    @classmethod
    def open(cls, caller: str) -> PathCache | None:
        """Returns None if the user wants no cache. `caller` names the package that traces."""
        try:
            limit = 1e6 * float(os.environ.get(LIMIT) or _USUAL_LIMIT)
        except ValueError:
            raise InputError(f"${LIMIT} must be a number of megabytes, or 0 for no cache.") from None
        sources = source_hash("rndframe.radio"), source_hash(caller)
        if not limit > 0 or None in sources:
            return None
        if not (folder := os.environ.get(FOLDER)):
            import pooch

            folder = str(Path(pooch.os_cache("rndframe")) / "paths")
        return cls(Path(folder).expanduser(), limit, _hash(sources))

    def over(self, ground: Iterable[Any]) -> PathCache:
        """Returns the part of the cache for the paths over this ground: arrays, and values with a `repr`."""
        return replace(self, _shared=_hash([self._shared, *ground]))

    def source_of(self, name: str) -> str | None:
        """Returns `source_hash(name)`, but looks at the files only once in a build."""
        if name not in self._sources:
            self._sources[name] = source_hash(name)
        return self._sources[name]

    def recall(
        self, inputs: Iterable[Any], count: int, wanted: Numbers, work_out: Callable[[Numbers], Values]
    ) -> Values:
        """A value for each of the `wanted` among `count` paths. NaN is not kept, but worked out again."""
        file = self._folder / (_hash([self._shared, *inputs]) + _SUFFIX)
        values = _read(file, count)
        self._used.append(values.nbytes)
        if len(missing := wanted[np.isnan(values[wanted])]):
            values[missing] = work_out(missing)
            # A build that is larger than the limit keeps its first part, and does not push that out.
            if sum(self._used) <= self._limit and not np.isnan(values[missing]).all():
                _write(file, values)
        return values[wanted]

    def trim(self) -> None:
        """Deletes the files that have lain unused the longest, down to the limit."""
        found = []
        with suppress(OSError):
            for entry in os.scandir(self._folder):
                if entry.name.endswith(_SUFFIX):
                    with suppress(OSError):
                        found.append((entry.stat().st_mtime, entry.stat().st_size, entry.path))
        kept = 0
        for _, size, path in sorted(found, reverse=True):
            if (kept := kept + size) > self._limit:
                with suppress(OSError):
                    os.unlink(path)


def source_hash(name: str) -> str | None:
    """Hashes a module's file, or all the files of a package.

    Returns None if there is no file, or if one has changed since the import and so is not the code that runs.
    """
    if not (file := getattr(sys.modules.get(name), "__file__", None)):
        return None
    files = sorted(Path(file).parent.rglob("*.py")) if Path(file).stem == "__init__" else [Path(file)]
    with suppress(OSError):
        if all(each.stat().st_mtime < _IMPORTED for each in files):
            return _hash_of_files(*files)
    return None


@cache
def _hash_of_files(*files: Path) -> str:
    return _hash(each.read_bytes() for each in files)


def _hash(parts: Iterable[Any]) -> str:
    sha = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            sha.update(repr((part.dtype, part.shape)).encode())
            sha.update(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
        else:
            sha.update(repr(part).encode() + b"\n")
    return sha.hexdigest()


def _read(file: Path, count: int) -> Values:
    """Returns the file's values, or all NaN if it is missing or damaged."""
    with suppress(OSError):
        content = file.read_bytes()
        if len(content) == 8 * count + 4 and content[-4:] == _checksum(content[:-4]):
            os.utime(file)
            return np.frombuffer(content, np.float64, count).copy()
    return np.full(count, np.nan)


def _write(file: Path, values: Values) -> None:
    """Errors are passed over, since a full or read-only disk only makes the next build slower.

    `files.replacing` would wait for the disk, which slows a build by a quarter. A torn file fails its
    checksum instead.
    """
    draft, content = file.with_name(secrets.token_hex(8) + _SUFFIX), values.tobytes()
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content + _checksum(content))
        draft.replace(file)


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)
