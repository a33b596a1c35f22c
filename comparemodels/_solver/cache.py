"""Compile with Numba, keeping the result in the user's cache rather than beside the source.

Names here are short, since Numba adds some 100 characters and Windows allows 260 in all.
"""

import hashlib
import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from .._common.errors import InputError
from .._common.files import cache_folder, replacing
from .._execution import notify
from . import lanes

TESTED_NUMBA = "0.68"
_COMPILED = ("lanes", "layout", "tableau", "history", "step", "integrate")
_LOCK = threading.RLock()
_SETTINGS: Any = numba.config


@cache
def compiled_folder() -> Path:
    """One folder for each version of the solver: Numba notices changes in the outer file only."""
    digest = hashlib.sha256(numba.__version__.encode())
    for name in _COMPILED:
        digest.update(Path(__file__).with_name(f"{name}.py").read_bytes())
    return cache_folder(f"jit/{digest.hexdigest()[:10]}")


def compile_cached(compile_with: Callable[[bool], Any], name: str, notice: str = "") -> Any:
    """`compile_with(cache)`, with its cache in a folder of its own. `notice` explains a wait."""
    if _SETTINGS.DISABLE_JIT:
        raise InputError("The solver must be compiled. Unset NUMBA_DISABLE_JIT.")
    folder = compiled_folder() / name
    with _LOCK, event.install_listener("numba:compile", _Notice(notice)):
        try:
            return _through_cache(compile_with, folder)
        except Exception:
            # A full disk can raise anything. A real fault will raise again.
            shutil.rmtree(folder, ignore_errors=True)
            _check_numba()
            return compile_with(False)


def _through_cache(compile_with: Callable[[bool], Any], folder: Path) -> Any:
    # Damaged machine code would not raise an error, but crash, so every file has a checksum.
    for path in folder.glob("*/*.nb[ic]"):
        if not _is_whole(path):
            path.unlink(missing_ok=True)
    # Numba reads this setting when a function is decorated, and has no argument for it.
    previous, _SETTINGS.CACHE_DIR = _SETTINGS.CACHE_DIR, str(folder)
    try:
        compiled = compile_with(True)
    finally:
        _SETTINGS.CACHE_DIR = previous
    for path in folder.glob("*/*.nb[ic]"):
        if not _is_whole(path):
            with suppress(OSError), replacing(path.with_name(f"{path.name}.sum")) as temporary:
                temporary.write_bytes(_checksum(path))
    return compiled


def _checksum(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def _is_whole(path: Path) -> bool:
    try:
        return path.with_name(f"{path.name}.sum").read_bytes() == _checksum(path)
    except OSError:
        return False


def _check_numba() -> None:
    """Lanes use options and types that Numba does not promise to keep."""

    def probe(rows: Any, results: Any) -> None:
        results[0] = doubled(rows[0])

    try:
        doubled = lanes.inlined(lambda row: lanes.exp(2.0 * row))
        numba.cfunc(lanes.KERNEL)(probe)
    except Exception as failure:
        raise InputError(
            f"The solver cannot be compiled with Numba {numba.__version__} "
            f"({type(failure).__name__}). Install the version that it was tested with: "
            f"pip install 'numba=={TESTED_NUMBA}.*'"
        ) from failure


class _Notice(event.Listener):
    def __init__(self, text: str) -> None:
        self.text = text

    def on_start(self, _: Any) -> None:
        if self.text:
            notify(self.text)
            self.text = ""

    def on_end(self, _: Any) -> None:
        pass
