"""From anyone's files to each location's forecasts, beside what happened."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from .._common.errors import InputError
from .._data import Series
from .._data.words import folded
from .._forecast import REFERENCES, Forecasts, on_dates
from . import rounds
from .aligning import as_forecasts
from .checks import leave_out_sparse
from .hubverse import Wanted
from .matching import asked_for, is_asked, places_meant, some, without_horizon
from .model_output import Source, Window, read_model_output
from .submitted import Account, Batch, as_rows, days
from .truth import Data, Truth
from .truth_sources import truth_for

# Typical forecasts this many times off are of something else: a total, or a rate for a count.
ANOTHER_MEASURE = 20


@dataclass(frozen=True)
class Choices:
    models: Sequence[str]
    targets: Mapping[str, str]
    horizons: Sequence[int]
    rounds: Window
    data_lag: Mapping[str, int]
    by_date: bool
    repaired: bool
    seed: int


@dataclass(frozen=True)
class Collected:
    forecasts: list[Forecasts]
    refused: dict[str, str]
    series: list[Series]
    submitted: pd.DataFrame  # each location, model and target that the files have
    unit: str
    lag: int


def collect(source: Source, data: Data, choices: Choices, account: Account) -> Collected:
    batches, chosen = _read(source, data, choices, account)
    truth = truth_for(batches, chosen, bool(choices.targets), data, account)
    batches = [each for each in batches if (each.target, each.group) in truth.columns]
    lags = rounds.data_lags(
        batches, data.hub, choices.data_lag, Account() if choices.by_date else account
    )
    rows = _located(batches, truth, bool(data.location), account)

    if choices.by_date:
        rows = rounds.by_date_written(rows, batches[0].unit)
    elif not isinstance(source, xr.Dataset):  # a result has no files to leave out
        for target, own in rows.groupby("target")["batch"].unique().items():
            leave_out_sparse([batches[index] for index in own], str(target), data.hub, account)
    rounds.leave_out_clashes(rows, batches, account)
    sound = set(account.sound([batches[index] for index in rows["batch"].unique()]))
    rows = rows[np.array([each in sound for each in batches])[rows["batch"]]]
    if not choices.by_date:
        rows = rounds.by_data_seen(rows, lags, batches[0].unit)
    rows = rounds.at_horizons(_in_window(rows, choices.rounds), choices.horizons, account)
    rows = rounds.latest_in_round(rows, account)

    by_location = rows.groupby("location").indices
    series = [each for each in truth.locations if each.location in by_location]
    written = {place for each in batches for place in set(each.locations)}
    written |= {truth.names[place] for place in written & truth.names.keys()}
    refused = {
        place: why for place, why in truth.refused.items() if data.location or place in written
    }
    forecasts = []
    for each in series:
        own = rows.iloc[by_location[each.location]]
        try:
            forecasts.append(as_forecasts(own, batches, each, choices.repaired, choices.seed))
        except InputError as reason:
            refused[each.location] = str(reason)
    if not forecasts:
        raise InputError(refused[series[0].location])
    if given := [name for name in REFERENCES if (rows["model"] == name).any()]:
        account.understood.append(f"The files' own {' and '.join(given)} served for reference.")
    account.caveats += _far_off(forecasts)
    submitted = rows[["location", "model", "target"]].drop_duplicates()
    return Collected(forecasts, refused, series, submitted, batches[0].unit, max(lags.values()))


def _read(
    source: Source, data: Data, choices: Choices, account: Account
) -> tuple[list[Batch], dict[str, str | None]]:
    """The batches of the chosen targets, and the column that the user gave each, if any."""
    asked, tasks = choices.targets, set(map(folded, data.hub.task_columns))
    wanted = Wanted(
        data.hub,
        lambda target: is_asked(target, asked),
        lambda column: folded(column) in tasks or data.has_column(column),
        dict(data.where),
    )
    batches, others = read_model_output(
        source, choices.models, choices.rounds, wanted, data.spelling, account
    )
    chosen = asked_for(list(dict.fromkeys(each.target for each in batches)), asked, others)
    # Our own files, set beside a hub's, call the target by the data's name for it.
    has_it = {(each.model, chosen[each.target]) for each in batches if each.target in chosen}
    own_names = {name: name for name in chosen.values() if name}
    batches = [
        each
        for each in batches
        if each.target in chosen
        or (each.target in own_names and (each.model, each.target) not in has_it)
    ]
    daily = [without_horizon(each.target) for each in batches if each.unit == "day"]
    if 0 < len(daily) < len(batches):
        problem = (
            f"Daily and weekly targets are scored apart: give --targets {some(daily[:1])} alone"
        )
        if asked:
            raise InputError(f"{problem}.")
        account.understood.append(f"{problem} for the daily one.")
        batches = [each for each in batches if each.unit == "week"]
    return batches, {each.target: (own_names | chosen)[each.target] for each in batches}


def _located(batches: list[Batch], truth: Truth, by_user: bool, account: Account) -> pd.DataFrame:
    """The rows that the data can score, under the data's names for locations and targets."""
    rows = as_rows(batches)
    written = rows["location"].unique().tolist()
    places = places_meant(written, truth.locations, truth.names, account)
    if not by_user and (others := [name for name in written if name not in places]):
        account.caveats.append(
            f"Forecasts for locations outside the data are not scored: {some(others)}."
        )
    columns = np.array([truth.columns[each.target, each.group] for each in batches], dtype=object)
    rows = rows.assign(location=rows["location"].map(places), target=columns[rows["batch"]])
    return rows.dropna(subset="location")


def _in_window(rows: pd.DataFrame, window: Window) -> pd.DataFrame:
    dates = days(rows["reference_date"])
    first, last = (
        np.datetime64(given or end)
        for given, end in zip(window, (dates.min(), dates.max()), strict=True)
    )
    if not (inside := (dates >= first) & (dates <= last)).any():
        raise InputError(
            f"No round lies in --rounds. They run from {dates.min()} to {dates.max()}."
        )
    return rows[inside]


def _far_off(forecasts: list[Forecasts]) -> list[str]:
    ratios: dict[str, list[np.ndarray]] = {}
    for each in forecasts:
        outcomes = on_dates(each.weeks, each.observed, each.ends)
        medians = each.quantiles[: -len(REFERENCES), ..., len(each.levels) // 2]
        for index, target in enumerate(each.kinds):
            both = (medians[:, index] > 0) & (outcomes[index] > 0)
            outcome = np.broadcast_to(outcomes[index], both.shape)
            ratios.setdefault(target, []).append(medians[:, index][both] / outcome[both])
    typical = {
        name: np.median(both) for name, own in ratios.items() if len(both := np.concatenate(own))
    }
    return [
        f"Forecasts of {name} are typically {ratio:,.3g} times the outcome. Check that --targets "
        "pairs them with the same measure."
        for name, ratio in typical.items()
        if max(ratio, 1 / ratio) > ANOTHER_MEASURE
    ]
