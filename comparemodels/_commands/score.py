import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from .._common.arguments import as_list, whole_number
from .._common.dates import DateLike
from .._common.errors import InputError
from .._common.files import PathLike
from .._data import Reading, load_many
from .._data.reading import as_reading
from .._execution import worker_count
from .._forecast import REFERENCES
from .._results.score import scored_result
from .._scoring import as_forecasts, matched, read_model_output
from .deliver import check_out, deliver


def score(
    folder: PathLike | pd.DataFrame,
    *,
    data: Any = None,
    location: str | Sequence[str] | None = None,
    population: float | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    reading: Mapping[str, Any] | None = None,
    models: str | Sequence[str] | None = None,
    targets: str | Sequence[str] | Mapping[str, str] | None = None,
    out: PathLike | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> xr.Dataset:
    """Score anyone's weekly quantile forecasts, in hubverse form, against a series.

    Args:
        folder: A hub, its `model-output` folder, one model's folder, one file, or a DataFrame
            with the same columns and a `model_id`.
        data: What happened: a file, a country or a DataFrame. By default a synthetic series.
        location: A place in the data, several, or "all".
        population: Not used in scoring.
        start: The first day of data to use.
        end: The last day of data to use.
        reading: How to read a table that is ambiguous.
        models: The models to score. By default all.
        targets: The targets to score. "wk inc flu hosp=admissions", or a mapping, pairs a target
            of the files with a column of the data.
        out: A folder for the tables, the report and `results.nc`.
        seed: Seeds the baseline and the bootstrap.
        workers: Accepted as by every command; scoring needs one core.

    Returns:
        The forecasts, a score for each, and the ranking, as `backtest` gives them. `baseline` and
        `trend` are added unless the files have models of those names.
    """
    check_out(out)
    worker_count(workers)
    seed = whole_number(seed, "The seed")
    source = folder if isinstance(folder, pd.DataFrame) else Path(folder).expanduser()
    spelling = as_reading(reading).model_dump(include={"date_order", "decimal", "encoding"})
    rows, notes = read_model_output(source, as_list(models), Reading(**spelling))
    locations, refused = load_many(
        data, location=location, population=population, start=start, end=end, reading=reading
    )
    rows = matched(rows, locations, _pairs(targets), notes)
    given = [name for name in REFERENCES if (rows["model_id"] == name).any()]
    notes += [f"The files' own {' and '.join(given)} served for reference."] if given else []

    by_location = dict(list(rows.groupby("location")))
    locations = [series for series in locations if series.location in by_location]
    forecasts = []
    for series in locations:
        try:
            forecasts.append(as_forecasts(by_location[series.location], series, seed))
        except InputError as reason:
            refused[series.location] = str(reason)
    if not forecasts:
        raise InputError([*refused.values(), "No forecast matches both a place and a target."][0])

    result = scored_result(forecasts, refused, seed).assign_attrs(notes=json.dumps(notes))
    table = rows.drop(columns=["file", "line"]).assign(output_type="quantile")
    settings = {"folder": table, "data": locations, "seed": seed}
    reads = [source] if isinstance(source, Path) else []
    return deliver(result, "score", settings, out, reads=reads)


def _pairs(targets: str | Sequence[str] | Mapping[str, str] | None) -> dict[str, str]:
    if isinstance(targets, Mapping):
        return dict(targets)
    parts = [str(each).rpartition("=") for each in as_list(targets)]
    return {(name or column).strip(): column.strip() for name, _, column in parts}
