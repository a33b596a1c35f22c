"""From what a user gives as `data` to a series for each location."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._common.dates import as_date
from .._common.errors import InputError, unknown
from .reports import Column, Reports
from .series import Series
from .synthetic import DEFAULT, MAKERS, synthetic_series


def load_series(data: Any = None, **choices: Any) -> list[Series]:
    found, refused = load_many(data, **choices)
    if refused:
        raise InputError(next(iter(refused.values())))
    return found


def load_many(
    data: Any = None,
    *,
    location: Any = None,
    population: float | None = None,
    start: Any = None,
    end: Any = None,
    reading: Any = None,
) -> tuple[list[Series], dict[str, str]]:
    data = DEFAULT if data is None else data
    if isinstance(data, Series | list):
        found = data if isinstance(data, list) else [data]
    elif data in MAKERS:
        found = [synthetic_series(data)]
    elif Path(data).is_dir():
        found = _jhu(Path(data), [location] if isinstance(location, str) else location)
    else:
        found = [_table(Path(data))]
    if end:
        found = [series.until(end) for series in found]
    if start:
        found = [replace(series, start=as_date(start, "--start")) for series in found]
    return [replace(each, population=population or each.population) for each in found], {}


def _table(path: Path) -> Series:
    if not path.is_file():
        raise InputError(f"{path}: no such file.")
    table = pd.read_csv(path, index_col="date", parse_dates=True).asfreq("D")
    table = table.rename(columns=lambda name: name.removeprefix("new_"))
    columns = {
        n: Column("count", table[n].to_numpy(float)) for n in ("cases", "deaths") if n in table
    }
    if "positive_rate" in table:
        columns["positivity"] = Column("rate", table["positive_rate"].to_numpy(float))
    reports = Reports(table.index.to_numpy("datetime64[D]"), 1, columns)
    return Series(path.stem, reports, str(path), hashlib.sha256(path.read_bytes()).hexdigest())


def _jhu(folder: Path, locations: list[str]) -> list[Series]:
    paths = {
        name: folder / f"time_series_covid19_{word}_global.csv"
        for name, word in (("cases", "confirmed"), ("deaths", "deaths"))
    }
    sha256 = hashlib.sha256(b"".join(path.read_bytes() for path in paths.values())).hexdigest()
    tables = {
        n: pd.read_csv(path, index_col=1).iloc[:, 3:].groupby(level=0).sum()
        for n, path in paths.items()
    }
    lookup = pd.read_csv(folder / "UID_ISO_FIPS_LookUp_Table.csv", index_col="Combined_Key")
    dates = np.asarray(pd.to_datetime(tables["cases"].columns, format="%m/%d/%y"), "datetime64[D]")
    known = {name.casefold(): name for name in tables["cases"].index}
    found = []
    for asked in known if locations == ["all"] else locations:
        if (place := known.get(asked.casefold())) is None:
            raise unknown("location", asked, known.values(), str(folder))
        columns = {
            n: Column("count", totals=t.loc[place].to_numpy(float)) for n, t in tables.items()
        }
        people = lookup["Population"].dropna().get(place)
        found.append(Series(place, Reports(dates, 1, columns), str(folder), sha256, people))
    return found
