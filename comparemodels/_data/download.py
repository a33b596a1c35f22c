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
    join_jhu,
    places_listed,
    read_jhu_tables,
    read_lookup,
    read_owid_testing,
)
from .reading import Reading
from .source import Source
from .tables import Table, read_table
from .tables.header import is_wide
from .tables.limits import MOST_BYTES

MIRROR = "COMPAREMODELS_DATA_URL"
LABEL = "JHU CSSE download"
SECONDS_OF_SILENCE = 15.0
SECONDS_FOR_A_FILE = 900.0
ATTEMPTS = 2
OPTIONAL = ("recovered", "positivity")
_ADVICE = f"Try again, set {MIRROR} to a mirror, or give --data a file."


class _UnreachableError(InputError):
    """Another attempt would fare no better."""


def downloaded(reading: Reading) -> Source:
    """Cases, deaths and populations; and recoveries and positivity, if they can be had."""
    missed: list[str] = []

    def get(key: str) -> Path | None:
        try:
            return fetch("owid" if key == "positivity" else "jhu", key, _CHECKS[key])
        except InputError as failure:
            if key not in OPTIONAL:
                raise
            missed.append(f"There is no '{key}' column. {failure}")
        return None

    files = {key: path for key in _CHECKS if (path := get(key))}
    tables = _jhu_tables(files, reading)
    # A transfer with no stated length can stop at the end of a row, and look whole.
    if short := _cut_short(tables):
        for key in short:
            _forget(files.pop(key))
            files |= {key: path} if (path := get(key)) else {}
        tables = _jhu_tables(files, reading)
    for key in _cut_short(tables):
        _forget(files[key])
        cause = f"{files[key].name} lacks places that JHU's other files list, so it was cut short."
        if key in OPTIONAL:
            del tables[key]
            missed.append(f"There is no '{key}' column: {cause}")
        elif key == "population":
            missed.append(f"{cause} Check the population, or give --population.")
        else:
            raise InputError(f"Cannot download the series: {cause} {_ADVICE}")
    source = join_jhu(tables, LABEL)
    if "positivity" in files:
        add_positivity(source, read_owid_testing(files["positivity"]))
    source.said.note(*missed)
    return source


def _jhu_tables(files: dict[str, Path], reading: Reading) -> dict[str, Table]:
    return read_jhu_tables({k: path for k, path in files.items() if k != "positivity"}, reading)


def _cut_short(tables: dict[str, Table]) -> list[str]:
    places = {key: places_listed(tables[key]) for key in JHU_MEASURES if key in tables}
    countries = {key: {country for country, _ in each} for key, each in places.items()}
    every = set().union(*countries.values())
    short = [key for key, each in countries.items() if each != every]
    # The lookup table has always lacked a few countries, and lists the provinces after them.
    lookup = read_lookup(tables["population"])
    lacking = [(country, "") not in lookup for country in every]
    provinces = [place not in lookup for place in places["cases"] if place[1]]
    if sum(lacking) > 0.03 * len(every) or sum(provinces) > max(5, 0.1 * len(provinces)):
        short.append("population")
    return short


def _forget(path: Path) -> None:
    path.unlink(missing_ok=True)
    path.with_name(f"{path.name}.sha256").unlink(missing_ok=True)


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
    raise InputError(f"Cannot download {_without_password(url)}: {cause} {_ADVICE}")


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


_CHECKS: dict[str, Callable[[Path], object]] = {
    "cases": _check_wide,
    "deaths": _check_wide,
    "population": lambda path: read_lookup(read_table(path)),
    "recovered": _check_wide,
    "positivity": read_owid_testing,
}
