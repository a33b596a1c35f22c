"""The publishers' files, downloaded once with pooch, checked, and kept in the cache."""

import csv
import os
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from .._common.errors import InputError
from .._common.files import cache_folder, replacing
from .publishers import (
    JHU_MEASURES,
    add_positivity,
    catalogue,
    read_jhu,
    read_lookup,
    read_owid_testing,
)
from .reading import Reading
from .source import Source
from .tables import read_table
from .tables.header import is_wide
from .tables.limits import MOST_BYTES

MIRROR = "COMPAREMODELS_DATA_URL"
LABEL = "JHU CSSE download"
SECONDS_OF_SILENCE = 15.0
SECONDS_FOR_A_FILE = 900.0
ATTEMPTS = 2


class _UnreachableError(InputError):
    """Another attempt would fare no better."""


def downloaded(reading: Reading) -> Source:
    """Cases, deaths and populations; and recoveries and positivity, if they can be had."""
    files = {
        "cases": fetch("jhu", "cases", _check_wide),
        "deaths": fetch("jhu", "deaths", _check_wide),
        "population": fetch("jhu", "population", lambda path: read_lookup(read_table(path))),
    }
    missed = []
    for publisher, key, check in (
        ("jhu", JHU_MEASURES[-1], _check_wide),
        ("owid", "positivity", read_owid_testing),
    ):
        try:
            files[key] = fetch(publisher, key, check)
        except InputError as failure:
            missed.append(f"There is no '{key}' column. {failure}")
    source = read_jhu(files, LABEL, reading)
    if "positivity" in files:
        add_positivity(source, read_owid_testing(files["positivity"]))
    source.said.note(*missed)
    return source


def fetch(publisher: str, key: str, check: Callable[[Path], object]) -> Path:
    """A file enters the cache only after `check` has read it, and its hash is kept beside it."""
    import pooch  # slow to import, and seldom needed

    entry = catalogue()[publisher]
    name = PurePosixPath(entry["files"][key]).name
    path = cache_folder("data") / name
    record = path.with_name(f"{name}.sha256")
    cached = path.is_file() and record.is_file()
    if cached and record.read_bytes() == pooch.file_hash(str(path)).encode():
        return path

    mirror = os.environ.get(MIRROR, "").strip()
    url = f"{mirror.rstrip('/')}/{name}" if mirror else entry["url"] + entry["files"][key]
    again = " again, as the cached copy is damaged" if path.exists() else ""
    credit = f" {entry['credit']}" if key == next(iter(entry["files"])) else ""
    print(f"Downloading {name}{again}.{credit}", file=sys.stderr)
    path.unlink(missing_ok=True)
    for _ in range(ATTEMPTS):
        try:
            with replacing(path) as temporary:
                _transfer(url, temporary)
                _check_whole(temporary, check)
                digest = pooch.file_hash(str(temporary))
            with replacing(record) as temporary:
                temporary.write_text(digest, encoding="ascii")
            return path
        except InputError as failure:
            cause = str(failure)
            if isinstance(failure, _UnreachableError):
                break
    raise InputError(
        f"Cannot download {_without_password(url)}: {cause} "
        f"Try again, set {MIRROR} to a mirror, or give --data a file."
    )


def _transfer(url: str, target: Path) -> None:
    import pooch

    downloader = pooch.HTTPDownloader(timeout=SECONDS_OF_SILENCE, chunk_size=8192)
    try:
        with target.open("wb") as file:
            downloader(url, _Bounded(file), None)
    except InputError:
        raise
    except (OSError, ValueError) as failure:  # requests' errors are among these
        status = getattr(getattr(failure, "response", None), "status_code", None)
        if status is not None:
            error = InputError if status >= 500 else _UnreachableError
            raise error(f"the server answered with status {status}.") from None
        if "timed out" in str(failure):
            raise _UnreachableError(
                f"timed out, with nothing from the server for {SECONDS_OF_SILENCE:g} seconds."
            ) from None
        if isinstance(failure, ValueError):
            raise _UnreachableError("that is not an http or https address.") from None
        raise InputError(failure.strerror or "the connection failed, or was cut.") from None


class _Bounded:
    """A file to write to that gives up on a transfer with no end."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._deadline = time.monotonic() + SECONDS_FOR_A_FILE
        self.flush = file.flush

    def write(self, chunk: bytes) -> None:
        if self._file.tell() + len(chunk) > MOST_BYTES:
            raise _UnreachableError(f"it is larger than the limit of {MOST_BYTES:,} bytes.")
        if time.monotonic() > self._deadline:
            raise _UnreachableError(f"it was not finished in {SECONDS_FOR_A_FILE:g} seconds.")
        self._file.write(chunk)


def _check_whole(path: Path, check: Callable[[Path], object]) -> None:
    try:
        check(path)
    except InputError as failure:
        cause = str(failure).removeprefix(str(path)).lstrip(":, ").split(". ")[0].rstrip(".")
        raise InputError(f"what arrived is not the expected table ({cause}).") from None
    # A server that states no length can stop early unnoticed; the last row then is short.
    rows = list(csv.reader(path.read_text("utf-8", errors="replace").strip().split("\n")))
    if len(rows[-1]) != len(rows[0]):
        raise InputError("the transfer was cut short.")


def _check_wide(path: Path) -> None:
    if not is_wide(read_table(path).header):
        raise InputError("it has no dates in its header.")


def _without_password(url: str) -> str:
    return re.sub(r"//[^/]*@", "//", url)
