"""The `score` command."""

import datetime as dt
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from .._common.arguments import as_list, whole_number
from .._common.dates import as_date
from .._common.errors import InputError, unknown
from .._data.reading import as_reading
from .._forecast import REFERENCES
from .._options.score import ScoreOptions
from .._results.score import hub_result
from .._results.settings import THE_RESULT
from .._scoring import (
    EVERY_MODEL,
    Account,
    Choices,
    Data,
    Hub,
    Rules,
    collect,
    find_hub,
    needs_pairs,
)
from .calling import command
from .writing import write_result

MOST_STEPS = 728


@command(ScoreOptions)
def score(given: ScoreOptions) -> xr.Dataset:
    """The forecasts, a score for each, and the ranking, as `backtest` gives them. `baseline` and
    `trend` are added unless the files have models of those names. `attrs["left_out"]` lists the
    files that had faults.
    """
    source = given.folder
    if not isinstance(source, pd.DataFrame | xr.Dataset):
        source = Path(source).expanduser()
    hub = find_hub(source) if isinstance(source, Path) else Hub()
    data = Data(given.data, hub, given.selection(), as_reading(given.reading))
    choices, account = _choices(given), Account()
    found = collect(source, data, choices, account)

    models = list(dict.fromkeys(name for each in found.forecasts for name in each.models))
    if given.baseline not in models:
        raise unknown("model with forecasts", given.baseline, models, "--baseline")
    pairwise = given.comparison == "pairwise" or (
        given.comparison is None and needs_pairs(found.forecasts, given.baseline)
    )
    rules = Rules(given.baseline, pairwise, found.unit)
    resolved = {
        "folder": THE_RESULT,
        "data": found.series,
        "comparison": rules.attributes["comparison"],
        "data_lag": found.lag,
        "horizons": sorted({int(h) for each in found.forecasts for h in each.horizons}),
    }
    result = hub_result(found, account, given.seed, rules).assign_attrs(outcomes=given.outcomes)
    return write_result(result, given, resolved, reads=[source] if isinstance(source, Path) else [])


def _choices(given: ScoreOptions) -> Choices:
    models = as_list(given.models)
    if models and given.baseline not in (*models, *REFERENCES):
        models.append(given.baseline)
    lags: Any = {} if given.data_lag is None else given.data_lag
    lags = lags if isinstance(lags, Mapping) else {EVERY_MODEL: lags}
    return Choices(
        models=models,
        targets=target_pairs(given.targets),
        horizons=[_steps(each, "--horizons", -MOST_STEPS) for each in as_list(given.horizons)],
        rounds=_window(given.rounds),
        data_lag={model: _steps(lag, "--data-lag", 0) for model, lag in lags.items()},
        by_date=given.pair_by == "date",
        repaired=given.outcomes == "repaired",
        seed=given.seed,
    )


def target_pairs(targets: str | Sequence[str] | Mapping[str, str] | None) -> dict[str, str]:
    """A target that is named alone stands for itself."""
    if isinstance(targets, Mapping):
        return dict(targets)
    parts = [str(each).rpartition("=") for each in as_list(targets)]
    return {(name or column).strip(): column.strip() for name, _, column in parts}


def _steps(given: Any, flag: str, least: int) -> int:
    with suppress(TypeError, ValueError):
        given = float(given)
    return whole_number(given, flag, least, MOST_STEPS)


def _window(given: Any) -> tuple[dt.date | None, dt.date | None]:
    ends = given if isinstance(given, tuple | list) else str(given or ":").split(":")
    if not 1 <= len(ends) <= 2:
        raise InputError(f"--rounds {given}: write it as FIRST:LAST, or give one date.")
    first, last = (as_date(each, "--rounds") if each else None for each in (ends[0], ends[-1]))
    return first, last
