"""Hashes of a task and of the code that runs it, the same in every process.

A pickle will not serve: its bytes depend on which objects happen to be shared, on the order of
sets, and on what has been cached.
"""

import copyreg
import dataclasses
import hashlib
import types
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from .._common.files import shipped

NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "lmfit", "SALib", "pandas")


@cache
def code_fingerprint() -> str:
    """Changes with any line of the package, or of the models that it ships."""
    package = Path(__file__).resolve().parent.parent
    files = [*package.rglob("*.py"), *shipped("models").glob("*.toml")]
    # Sorted by content and without carriage returns, so that every kind of install agrees.
    return _hash(sorted(_hash([file.read_bytes().replace(b"\r", b"")]) for file in files)).hex()


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in NUMERICAL_LIBRARIES}


class Fingerprints:
    """Hashes by content. A model or series that many tasks share is walked once."""

    def __init__(self) -> None:
        # Each object is kept beside its hash, so that its id cannot pass to another.
        self._known: dict[int, tuple[Any, bytes]] = {}

    def of(self, value: Any) -> bytes:
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return ascii(value).encode()
        if id(value) not in self._known:
            kind = type(value).__qualname__.encode()
            self._known[id(value)] = value, _hash([kind, *self._parts(value)])
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> Iterable[bytes]:
        if isinstance(value, np.ndarray | np.generic):
            content = self.of(value.tolist()) if value.dtype.hasobject else value.tobytes()
            return [f"{value.dtype}{value.shape}".encode(), content]
        if isinstance(value, type | types.FunctionType):
            return [f"{value.__module__}.{value.__qualname__}".encode()]
        if isinstance(value, list | tuple):
            return map(self.of, value)
        if isinstance(value, set | frozenset):
            return sorted(map(self.of, value))
        if isinstance(value, Mapping):
            return (self.of(part) for item in value.items() for part in item)
        if dataclasses.is_dataclass(value):
            given = (field.name for field in dataclasses.fields(value) if field.init)  # no caches
            return (self.of(getattr(value, name)) for name in given)
        reducer = copyreg.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        return (self.of(list(part) if isinstance(part, Iterator) else part) for part in recipe)


def _hash(parts: Iterable[bytes]) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(len(part).to_bytes(8))
        digest.update(part)
    return digest.digest()
