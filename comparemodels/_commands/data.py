"""`data`: a series as it is read and repaired."""

from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from .._common.dates import DateLike
from .._data import load_many
from .._data.dataset import to_dataset


def data(
    source: Any = None,
    *,
    location: str | Iterable[str] | None = None,
    population: float | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    reading: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Read a surveillance series, and repair its reporting faults.

    Args:
        source: A CSV, TSV or Excel file, a folder of JHU files, a country to download, a pandas
            DataFrame, or the name of a synthetic series. The default is "kenya-synthetic".
        location: A name or ISO code, several of them, or "all".
        population: The number of people, if the source does not give it.
        start: The first day to use. The default is that of the first reported case.
        end: The last day to use. Later reports have no part in any repair.
        reading: What cannot be inferred from the table, such as
            `{"columns": {"cases": "Positives"}, "date_order": "dmy"}`. See docs/data.md.

    Returns:
        A variable over (location, time) for each column, where `time` is the last day of each
        interval, counts are per interval, and NaN is missing. The attributes `understood`,
        `repairs`, `refused`, `credit` and `synthetic` say how it was read. Every command takes
        it as `data`.
    """
    return to_dataset(
        *load_many(
            source, location=location, population=population, start=start, end=end, reading=reading
        )
    )
