"""Put forecasts that saw the same data in one round, whatever dates their files give."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .._common.errors import InputError, unknown
from .hub import Hub
from .matching import some
from .submitted import DAY, STEP_DAYS, Account, Batch, days

EVERY_MODEL = "*"
FORECAST = ["model", "location", "target", "reference_date", "horizon"]


def data_lags(
    batches: list[Batch], hub: Hub, given: Mapping[str, int], account: Account
) -> dict[str, int]:
    """For each model, the steps by which its data ended before its horizon 0 did.

    A model that forecasts the week that ends on its reference date had not seen it. Nor had one
    that keeps to the horizons of a hub that asks for that week.
    """
    nowcasts: dict[str, bool] = {}
    conforms: dict[str, bool] = {}
    for each in batches:
        horizons = set(((each.ends - each.horizon_zero) // (STEP_DAYS[each.unit] * DAY)).tolist())
        asked = hub.horizons(each.target)
        on_the_day = bool((each.made_on == each.horizon_zero).all())
        nowcasts[each.model] = nowcasts.get(each.model, False) or bool(
            (each.ends == each.made_on).any()
        )
        conforms[each.model] = conforms.get(each.model, True) and (
            on_the_day and 0 in asked and horizons <= asked
        )
    for name in given.keys() - {EVERY_MODEL, *nowcasts}:
        raise unknown("model", name, nowcasts, "--data-lag")
    inferred = {model: int(nowcasts[model] or conforms[model]) for model in nowcasts}
    lags = {model: given.get(model, given.get(EVERY_MODEL, lag)) for model, lag in inferred.items()}

    unit, most = batches[0].unit, max(lags.values())
    if ahead := [model for model, lag in lags.items() if lag < most]:
        account.caveats.append(
            f"Forecasts are paired by the last data that they saw. {some(ahead)} saw later data "
            f"than the others at the same reference date, so their dates and horizons are given "
            "here as the others count them. If that is wrong, give --data-lag MODEL=STEPS."
        )
    if most:
        length = f"{most} {unit}{'s' * (most > 1)}"
        account.understood.append(f"Data ended {length} before the {unit} of horizon 0 did.")
    return lags


def by_data_seen(rows: pd.DataFrame, lags: Mapping[str, int], unit: str) -> pd.DataFrame:
    """With `reference_date`, `horizon` and `last_data`, as the models with the most lag count."""
    step, most = STEP_DAYS[unit] * DAY, max(lags.values())
    shift = (most - rows["model"].map(lags).to_numpy(int)) * step
    zero = days(rows["horizon_zero"]) + shift
    # A round takes the last date that any of its files gives: Monday, where some say Sunday.
    dates = pd.Series(days(rows["made_on"]) + shift).groupby(zero).max()
    if pd.MultiIndex.from_arrays([dates, dates.index.day_of_week]).has_duplicates:
        dates = dates.index.to_series()
    return rows.assign(
        reference_date=dates[zero].to_numpy(),
        horizon=(days(rows["ends"]) - zero) // step,
        last_data=zero - most * step,
    )


def by_date_written(rows: pd.DataFrame, unit: str) -> pd.DataFrame:
    """Each date is a round. The references see no week that anyone forecasts."""
    step, made_on, ends = STEP_DAYS[unit] * DAY, days(rows["made_on"]), days(rows["ends"])
    rows = rows.assign(reference_date=made_on, horizon=-((made_on - ends) // step))
    lag = np.maximum(1 - rows.groupby("location")["horizon"].transform("min").to_numpy(), 0)
    return rows.assign(last_data=ends - (rows["horizon"].to_numpy() + lag) * step)


def at_horizons(rows: pd.DataFrame, horizons: Sequence[int], account: Account) -> pd.DataFrame:
    """By default, all but those whose outcome had been reported already."""
    there = sorted(rows["horizon"].unique().tolist())
    if horizons:
        for horizon in sorted(set(horizons) - set(there)):
            listed = ", ".join(map(str, there))
            raise InputError(f"--horizons: no forecast has horizon {horizon}. They have {listed}.")
        return rows[rows["horizon"].isin(horizons)]
    seen = rows["ends"] <= rows["last_data"]
    if seen.all() or not seen.any():
        return rows
    listed = ", ".join(map(str, sorted(rows["horizon"][seen].unique())))
    account.understood.append(
        f"Horizon {listed} is not scored, since a first report of its outcome was already out. "
        "--horizons can include it."
    )
    return rows[~seen]


def leave_out_clashes(rows: pd.DataFrame, batches: list[Batch], account: Account) -> None:
    """Files whose weeks end on another weekday than the rest's, or that repeat a forecast."""

    def fault(row: pd.Series, cause: str) -> None:
        file = batches[row["batch"]].file
        account.leave_out(file, row["model"], f"{file}, line {row['lines']}: {cause}")

    if batches[0].unit == "week":
        weekday = rows["ends"].dt.day_of_week
        usual = weekday.groupby(rows["location"]).transform(lambda own: np.bincount(own).argmax())
        for _, row in rows[weekday != usual].drop_duplicates("batch").iterrows():
            fault(
                row,
                f"the week ends on a {row['ends']:%A}, unlike the others. Only forecasts whose "
                "weeks end on one weekday can be scored together.",
            )
    keys = ["model", "location", "target", "made_on", "ends"]
    twice = rows[rows.duplicated(keys, keep=False)]
    first = twice.groupby(keys)[["batch", "lines"]].transform("first")
    for index, row in twice[twice.duplicated(keys)].drop_duplicates("batch").iterrows():
        file, line = batches[first.loc[index, "batch"]].file, first.loc[index, "lines"]
        fault(row, f"the forecast for {row['ends']:%Y-%m-%d} is repeated from {file}, line {line}.")


def latest_in_round(rows: pd.DataFrame, account: Account) -> pd.DataFrame:
    earlier = rows.sort_values("made_on", kind="stable").duplicated(FORECAST, keep="last")
    if not earlier.any():
        return rows
    models = some(rows["model"][earlier.sort_index()])
    account.understood.append(f"Of two forecasts in one round, the later counts ({models}).")
    return rows[~earlier.sort_index()]
