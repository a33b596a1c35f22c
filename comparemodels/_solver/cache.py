"""Compile with Numba, keeping the result in the user's cache rather than beside the source."""

import hashlib
import shutil
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

from .._common.files import cache_folder

_COMPILED = ("lanes", "layout", "tableau", "history", "step", "integrate")
_LOCK = threading.RLock()


@cache
def compiled_folder() -> Path:
    """One folder for each version of the solver: Numba notices changes in the outer file only."""
    digest = hashlib.sha256(numba.__version__.encode())
    for name in _COMPILED:
        digest.update(Path(__file__).with_name(f"{name}.py").read_bytes())
    return cache_folder(f"compiled/{digest.hexdigest()[:16]}")


def compile_cached(compile_with: Callable[[bool], Any], name: str) -> Any:
    """`compile_with(cache)`, with its cache in a folder of its own."""
    folder = compiled_folder() / name
    with _LOCK:
        # Numba reads this setting when a function is decorated, and has no argument for it.
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)  # type: ignore[attr-defined]
        try:
            return compile_with(True)
        except Exception:
            # A damaged entry or a full disk can raise anything. A real fault will raise again.
            shutil.rmtree(folder, ignore_errors=True)
            return compile_with(False)
        finally:
            numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]
