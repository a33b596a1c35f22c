"""What the pages of `forecast`, `backtest` and `score` share."""

import pandas as pd
import xarray as xr

from ..._forecast import ENSEMBLE, method_of
from ..._results import settings_of
from ..page import Block, Section, Table
from ..words import cell_text, counted, listed

MOST_LOCATIONS_TOLD = 3


def method(result: xr.Dataset) -> str:
    return method_of(result["model"].values.tolist(), settings_of(result))


def is_steered(result: xr.Dataset) -> bool:
    return ENSEMBLE in result["model"] and settings_of(result)["future"] != "own"


def undrawn(result: xr.Dataset, drawn: int) -> list[Block]:
    more = result.sizes["location"] - drawn
    if more <= 0:
        return []
    return [f"comparemodels.plot.fan draws the {counted(more, 'other location')} from results.nc."]


def places(result: xr.Dataset) -> str:
    names = result["location"].values.tolist()
    return listed(names) if len(names) <= MOST_LOCATIONS_TOLD else counted(len(names), "location")


def _failed_fits(result: xr.Dataset) -> pd.DataFrame:
    reasons = result["fit_failure"].to_series()
    frame = reasons[reasons != ""].reset_index()
    return frame.set_axis(["Location", "Model", "Origin", "Reason"], axis=1)


def _left_out(result: xr.Dataset) -> pd.DataFrame:
    reasons = result["failure"].to_series()
    return reasons[reasons != ""].reset_index().set_axis(["Location", "Reason"], axis=1)


def failure_labels(result: xr.Dataset) -> list[str]:
    models = _failed_fits(result)["Model"].unique()
    return [f"Some forecasts failed: {listed(models, most=4)}"] if len(models) else []


def failure_caveats(result: xr.Dataset) -> list[str]:
    caveats = [_failures_of(rows) for _, rows in _failed_fits(result).groupby("Model", sort=False)]
    refused = _left_out(result)
    if len(refused) > MOST_LOCATIONS_TOLD:
        return [*caveats, f"Left out: {listed(refused['Location'])}. The report gives each reason."]
    return caveats + [f"{place} is left out. {reason}" for place, reason in refused.to_numpy()]


def _failures_of(rows: pd.DataFrame) -> str:
    place, name, origin, reason = rows.sort_values("Origin", kind="stable").iloc[0]
    when = f"at {counted(len(rows), 'origin')}, first" if len(rows) > 1 else "at the origin"
    return f"{name} gave no forecast {when} {cell_text(origin)} in {place}: {reason.rstrip('.')}."


def failure_sections(result: xr.Dataset) -> list[Section]:
    tables: list[Block] = [
        Table(name, caption, frame)
        for name, caption, frame in (
            ("failed-fits", "Origins that gave no forecast.", _failed_fits(result)),
            ("left-out", "Locations that were left out.", _left_out(result)),
        )
        if len(frame)
    ]
    return [Section("What failed", tables)] if tables else []
