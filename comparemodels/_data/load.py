"""From what a user gives as `data` to a series for each location."""

import numbers
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._common.dates import DateLike, as_date
from .._common.errors import InputError, suggest
from .download import LABEL as DOWNLOAD
from .download import downloaded
from .located import Time, for_targets, in_window, series_at
from .places import country_code, country_names, find_place, unknown_place
from .populations import read_populations
from .publishers import columns_to_keep, jhu_files, join_jhu, read_file, read_jhu_tables, understand
from .reading import Reading, as_reading
from .series import Series
from .source import Source
from .synthetic import DEFAULT, MAKERS, synthetic_series
from .tables import Table, table_from_bytes
from .words import quoted

ALL = "all"
EVERY_COUNTRY = "jhu"
MOST_PEOPLE = 1e12

Locations = str | Iterable[str] | None


def load_series(data: Any = None, **choices: Any) -> list[Series]:
    """As `load_many`, but a location that cannot be read is an error."""
    found, refused = load_many(data, **choices)
    if refused:
        raise InputError(next(iter(refused.values())))
    return found


def load_many(
    data: Any = None,
    *,
    location: Locations = None,
    population: float | None = None,
    start: DateLike | float | None = None,
    end: DateLike | float | None = None,
    reading: Reading | Mapping[str, Any] | None = None,
    wanted: Collection[str] = (),
) -> tuple[list[Series], dict[str, str]]:
    """The series that can be read, and the reason for each location that cannot.

    `wanted` names the targets that the caller could use. A table's groups, such as deaths_0_19,
    or its one column of counts, are then given those names.
    """
    first, last = _as_time(start, "--start"), _as_time(end, "--end")
    if first is not None and type(first) is type(last) and first > last:  # type: ignore[operator]
        raise InputError(f"--start {first} is after --end {last}, so the window has no data.")
    _check_population(population)
    asked = [] if location is None else list(map(str, _several(location)))
    reading = as_reading(reading)
    listed = None if reading.populations is None else read_populations(reading.populations)

    found, refused = [], {}
    for name, make in _makers(data, asked, reading, (first, last), wanted).items():
        try:
            series = in_window(for_targets(make(), wanted), first, last)
        except InputError as reason:
            refused[name] = str(reason)
            continue
        if listed and not population and (size := listed.of(series.location, *series.codes)):
            note = f"Populations are from {listed.label}."
            series = replace(series, population=size, understood=(*series.understood, note))
        found.append(replace(series, population=float(population)) if population else series)
    if not found:
        raise InputError(next(iter(refused.values())))
    if population and len(found) > 1 and not isinstance(data, list):
        note = f"--population {population:,.0f} is used for every location."
        found = [replace(each, understood=(*each.understood, note)) for each in found]
    return found, refused


def _as_time(time: Any, flag: str) -> Time:
    if isinstance(time, numbers.Real) and abs(float(time)) < 1e7:  # 20210314 is a date
        return float(time)
    return None if time is None else as_date(time, flag)


def _several(location: Any) -> Iterable[Any]:
    return [location] if isinstance(location, str) or not np.iterable(location) else location


def _check_population(population: Any) -> None:
    if population is not None and not (
        isinstance(population, numbers.Real) and 1 <= float(population) <= MOST_PEOPLE
    ):
        raise InputError(f"--population must be from 1 to {MOST_PEOPLE:,.0f}, not {population!r}.")


def _makers(
    data: Any,
    asked: list[str],
    reading: Reading,
    window: tuple[Time, Time],
    wanted: Collection[str],
) -> dict[str, Callable[[], Series]]:
    if ready := _ready_made(DEFAULT if data is None else data):
        by_name = {series.location: series for series in ready}
        names = _choose(asked or [ALL], {s.location: s.codes for s in ready}, ready[0].source)
        return {name: partial(by_name.__getitem__, name) for name in names}

    source, own_name = _open(data, asked, reading, wanted)
    if "" in source.places:
        names = [name.strip() for name in asked if name.strip().casefold() not in ("", ALL)]
        if len(names) > 1:
            raise InputError(
                f"{source.label}: no column names locations, so it cannot hold several. "
                "Name that column with --column location=HEADER."
            )
        if names:
            source.said.note(f"No column names locations; the series is called '{names[0]}'.")
        source.places = {names[0] if names else own_name: source.places[""]}
        asked = [ALL]
    elif not asked and len(source.places) == 1:
        asked = [ALL]
    elif not asked and source.label == DOWNLOAD and own_name:
        asked = [own_name]
    return {
        name: partial(series_at, source, name, reading, *window)
        for name in _choose(asked, source.codes, source.label, source.personal)
    }


def _ready_made(data: Any) -> list[Series]:
    if isinstance(data, str) and data.casefold() in MAKERS:
        return [synthetic_series(data.casefold())]
    if isinstance(data, Series):
        return [data]
    if isinstance(data, list | tuple) and all(isinstance(each, Series) for each in data):
        return list(data)
    if type(data).__name__ == "Dataset":  # without importing xarray for every file
        from .dataset import from_dataset

        return from_dataset(data)
    return []


def _open(
    data: Any, asked: list[str], reading: Reading, wanted: Collection[str]
) -> tuple[Source, str]:
    """The source, and the name of its location if nothing else gives one."""
    if isinstance(data, pd.DataFrame | pd.Series):
        return understand(table_of_frame(data, reading), "cases", asked, wanted), "data"
    if not isinstance(data, str | os.PathLike):
        raise InputError(
            "data must be a file, a country, a pandas DataFrame, or what comparemodels.data() "
            f"returns, not {type(data).__name__}."
        )
    text = os.fspath(data)
    path = Path(os.path.expanduser(text))  # noqa: PTH111  Path's raises on an unknown user
    is_folder = os.path.isdir(path)  # noqa: PTH112  Path's raises on a name that is too long
    if is_folder and (files := jhu_files(path)):
        return join_jhu(read_jhu_tables(files, reading), text), ""
    if not is_folder and os.path.exists(path):  # noqa: PTH110
        return read_file(path, reading, asked, wanted), Path(path.name.removesuffix(".gz")).stem
    is_name = isinstance(data, str) and not re.search(r"[/\\]|\.\w{2,}$", text)
    if is_name and (text.casefold() == EVERY_COUNTRY or country_code(text)):
        return downloaded(reading), text if country_code(text) else ""
    if is_folder:
        raise InputError(f"{text}: this folder holds no JHU time series. Name one file in it.")
    if "://" in text:
        raise InputError(f"{text}: an address is not read. Download the file, and give its path.")
    if is_name:
        hint = suggest(text, [*MAKERS, *country_names()])
        raise InputError(f"{text}: no such file, country or synthetic series. {hint}")
    raise InputError(f"{text}: no such file.")


def table_of_frame(data: pd.DataFrame | pd.Series, reading: Reading) -> Table:
    frame = data.to_frame(data.name or "cases") if isinstance(data, pd.Series) else data
    index = frame.index
    if isinstance(index, pd.PeriodIndex):
        edges = [index.start_time.normalize(), index.end_time.normalize()]
        frame = frame.set_axis(pd.MultiIndex.from_arrays(edges, names=["start", "end"]))
    numbered = index.names == [None] and pd.api.types.is_integer_dtype(index)
    unnamed = "date" if isinstance(index, pd.DatetimeIndex) and index.name is None else None
    text = frame.to_csv(index=not numbered, index_label=unnamed)
    if reading.decimal is None and any(dtype.kind == "f" for dtype in frame.dtypes):
        reading = reading.model_copy(update={"decimal": "."})
    keep = partial(columns_to_keep, reading)
    return table_from_bytes(text.encode(errors="replace"), "the DataFrame", reading, keep)


def _choose(
    asked: list[str], places: Mapping[str, Sequence[str]], label: str, personal: bool = False
) -> list[str]:
    if personal and not asked:
        raise InputError(f"{label}: choose a location with --location NAME, or --location all.")
    if not asked:
        some = ", ".join(map(quoted, list(places)[:5])) + (", ..." if len(places) > 5 else "")
        raise InputError(
            f"{label}: it holds {len(places):,} locations ({some}). "
            "Choose with --location NAME, or --location all."
        )
    chosen: list[str] = []
    for text in asked:
        # A comma may separate names, or be part of one, as in "Korea, South".
        for name in [text] if find_place(text, places) else map(str.strip, text.split(",")):
            if name.casefold() == ALL:
                chosen += places
            elif found := find_place(name, places):
                chosen.append(found)
            elif personal:
                raise InputError(f"{label}: no row has the location {quoted(name)}.")
            else:
                raise unknown_place(name, places, label)
    return list(dict.fromkeys(chosen))
