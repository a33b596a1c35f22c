import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from .._common.arguments import as_list
from .._common.errors import InputError
from .._data import Reading, load_many
from .._data.reading import as_reading
from .._forecast import REFERENCES
from .._options.score import ScoreOptions
from .._results.score import scored_result
from .._scoring import as_forecasts, matched, read_model_output
from .calling import command
from .writing import write_result


@command(ScoreOptions)
def score(given: ScoreOptions) -> xr.Dataset:
    """The forecasts, a score for each, and the ranking, as `backtest` gives them. `baseline` and
    `trend` are added unless the files have models of those names.
    """
    source = (
        given.folder if isinstance(given.folder, pd.DataFrame) else Path(given.folder).expanduser()
    )
    spelling = as_reading(given.reading).model_dump(include={"date_order", "decimal", "encoding"})
    rows, notes = read_model_output(source, as_list(given.models), Reading(**spelling))
    locations, refused = load_many(given.data, **given.selection())
    rows = matched(rows, locations, _pairs(given.targets), notes)
    theirs = [name for name in REFERENCES if (rows["model_id"] == name).any()]
    notes += [f"The files' own {' and '.join(theirs)} served for reference."] if theirs else []

    by_location = dict(list(rows.groupby("location")))
    locations = [series for series in locations if series.location in by_location]
    forecasts = []
    for series in locations:
        try:
            forecasts.append(as_forecasts(by_location[series.location], series, given.seed))
        except InputError as reason:
            refused[series.location] = str(reason)
    if not forecasts:
        raise InputError([*refused.values(), "No forecast matches both a place and a target."][0])

    result = scored_result(forecasts, refused, given.seed).assign_attrs(notes=json.dumps(notes))
    table = rows.drop(columns=["file", "line"]).assign(output_type="quantile")
    settings = {"folder": table, "data": locations}
    reads = [source] if isinstance(source, Path) else []
    return write_result(result, given, settings, reads=reads)


def _pairs(targets: str | Sequence[str] | Mapping[str, str] | None) -> dict[str, str]:
    if isinstance(targets, Mapping):
        return dict(targets)
    parts = [str(each).rpartition("=") for each in as_list(targets)]
    return {(name or column).strip(): column.strip() for name, _, column in parts}
