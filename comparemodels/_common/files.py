"""Where shipped and cached files are, and how a file is replaced without being damaged."""

import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import platformdirs

from .errors import InputError, unknown

PathLike = str | os.PathLike[str]


def shipped(folder: str) -> Path:
    """One of the folders that users read and copy: `models`, `calibration`, `data` and so on."""
    package = Path(__file__).resolve().parent.parent
    in_wheel = package / "_shipped" / folder
    return in_wheel if in_wheel.is_dir() else package.parent / folder


def read_at_most(path: Path, most_bytes: int, kind: str) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(most_bytes + 1)
    except OSError as failure:
        raise InputError(f"{path}: cannot be read: {failure.strerror}.") from None
    if len(raw) > most_bytes:
        raise InputError(f"{path}: larger than the limit of {most_bytes:,} bytes for {kind}.")
    return raw


def shipped_names(folder: str) -> list[str]:
    return sorted(path.stem for path in shipped(folder).glob("*.toml"))


def find_toml(name: PathLike, folder: str, what: str, beside: Path | None = None) -> Path:
    """A shipped file by its bare name, or else the user's file at that path."""
    text = os.fspath(name)
    if isinstance(name, str) and name in shipped_names(folder):
        return shipped(folder) / f"{name}.toml"
    path = (beside or Path()) / Path(text).expanduser()
    if os.path.isfile(path):  # noqa: PTH113  Path.is_file raises on a name that is too long
        return path
    if path.suffix or os.sep in text or "/" in text:
        raise InputError(f"{path}: no such {what} file.")
    raise unknown(what, text, shipped_names(folder))


def cache_folder(name: str) -> Path:
    """A writable folder that outlives the process, if the machine has one."""
    root = os.environ.get("COMPAREMODELS_CACHE") or platformdirs.user_cache_dir("comparemodels")
    folder = Path(root) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(_fallback_cache().name) / name
        folder.mkdir(parents=True, exist_ok=True)
    return folder


@cache
def _fallback_cache() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="comparemodels-", ignore_cleanup_errors=True)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name to write to, which becomes `path` only if the block succeeds."""
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
