"""Faults in a table of quantiles, each named with its file and line."""

import numpy as np
import pandas as pd

from .._common.errors import InputError
from .._data.words import quoted

FORECAST = ["model_id", "location", "target", "reference_date", "target_end_date"]
LEVEL = "output_type_id"
# Levels are rounded, so that 0.15000000000000002 is 0.15.
LEVEL_DECIMALS = 6
# A fall this small, relative to the value, is rounding.
ROUNDING = 1e-9


def check_quantiles(rows: pd.DataFrame) -> None:
    numbered = rows.assign(forecast=rows.groupby(FORECAST, sort=False).ngroup())
    ordered = numbered.sort_values(["forecast", LEVEL], kind="stable")
    follows = np.diff(ordered["forecast"]) == 0
    levels, values = ordered[LEVEL].to_numpy(), ordered["value"].to_numpy()

    for index in np.flatnonzero(follows & (np.diff(levels) == 0)):
        first, row = ordered.iloc[index], ordered.iloc[index + 1]
        raise fault(
            row,
            f"quantile {row[LEVEL]:g} of {_forecast(row)} is repeated from {_place(first, row)}. "
            "Keep one row for each level; with scenarios or age groups, one of them.",
        )
    for index in np.flatnonzero(follows & (np.diff(values) < -ROUNDING * np.abs(values[1:]))):
        lower, row = ordered.iloc[index], ordered.iloc[index + 1]
        raise fault(
            row,
            f"quantiles cross in {_forecast(row)}: level {row[LEVEL]:g} is {row['value']:,.10g}, "
            f"below the {lower['value']:,.10g} of level {lower[LEVEL]:g} on {_place(lower, row)}.",
        )
    for _, own in ordered.groupby(["model_id", "target"], sort=False):
        _check_complete(own)


def _check_complete(rows: pd.DataFrame) -> None:
    """One model's forecasts of a target need the same levels: a median, and pairs around it."""
    given = rows[LEVEL].unique()
    needed = np.unique(np.concatenate([given, 1 - given, [0.5]]).round(LEVEL_DECIMALS))
    sizes = rows.groupby("forecast")[LEVEL].transform("size")
    if (sizes == len(needed)).all():
        return
    # An unpaired level that few forecasts have is a slip there, not a gap in all the others.
    rare = rows[LEVEL].map(rows[LEVEL].value_counts()) < rows["forecast"].nunique() / 2
    for _, row in rows[rare & ~(1 - rows[LEVEL]).round(LEVEL_DECIMALS).isin(given)].iterrows():
        raise fault(
            row,
            f"quantile {row[LEVEL]:g} of {_forecast(row)} is missing from this model's other "
            "forecasts. Give every forecast the same levels.",
        )
    short = rows[rows["forecast"] == rows["forecast"][sizes < len(needed)].iloc[0]]
    missing = np.setdiff1d(needed, short[LEVEL])
    nearest = short.iloc[min(np.searchsorted(short[LEVEL], missing[0]), len(short) - 1)]
    raise fault(
        nearest,
        f"quantile {', '.join(f'{level:g}' for level in missing[:23])} is missing from "
        f"{_forecast(nearest)} (lines {short['line'].min()} to {short['line'].max()}). Every "
        "forecast needs the same levels: the median, and both ends of each interval.",
    )


def fault(row: pd.Series, cause: str) -> InputError:
    return InputError(f"{row['file']}, line {row['line']}: {cause}")


def _forecast(row: pd.Series) -> str:
    place = f" in {quoted(row['location'])}" if row["location"] else ""
    return f"{quoted(row['target'])}{place} for {row['target_end_date']:%Y-%m-%d}"


def _place(row: pd.Series, beside: pd.Series) -> str:
    return f"{'' if row['file'] == beside['file'] else row['file'] + ', '}line {row['line']}"
