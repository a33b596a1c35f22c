"""Fitted waves as a Dataset, and its tables and schedules."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from .._common.csvfile import file_name

if TYPE_CHECKING:
    from .._waves import WaveFit

TARGET_UNIT = "of the target"
_ERRORS = {
    "r2": ("R²", "1"),
    "rmse": ("root mean square error", TARGET_UNIT),
    "nrmse": ("RMSE over the range of the data", "1"),
    "hh": ("Hanna-Heinold error, with no square root", "1"),
    "band": ("the 2025 paper's word for the NRMSE", ""),
}
# The long name and unit of each variable, by the dimension that it has beside location.
DAILY = {
    "observed": ("what the curve is fitted to", TARGET_UNIT),
    "predicted": ("the fitted curve", TARGET_UNIT),
    "transmission": ("transmission rate", "per day"),
    "susceptible": ("share susceptible", "1"),
    "re": ("effective reproduction number", "1"),
}
EVENT = {
    "wave": ("wave in which the event falls; 0 before the first", ""),
    "date": ("date of the event", ""),
    "kind": ("ramp, jump or exponential", ""),
    "c": ("a ramp multiplies the transmission rate by 1 - c", "1"),
    "m": ("days that a ramp takes", ""),
    "to_date": ("date that a jump goes back to", ""),
    "susceptible": ("share susceptible just after the event", "1"),
    "transmission_before": ("transmission rate before the event", "per day"),
    "transmission_after": ("transmission rate that the event leads to", "per day"),
    "log_transmission_se": ("standard error of the log of that rate", "1"),
    "date_se": ("standard error of a ramp's date, in days", ""),
    "identified": ("whether the data fix the event's size and date", ""),
}
WAVE = {
    "start": ("change point: the date on which the wave starts", ""),
    "peak_date": ("date of the fitted peak", ""),
    "end": ("last date of the wave", ""),
    "days": ("days from start to end", ""),
    "ended": ("whether the wave had fallen to half its peak when the data end", ""),
    "peak": ("fitted peak", TARGET_UNIT),
    "observed_peak": ("highest observed value", TARGET_UNIT),
    "transmission_mean": ("mean transmission rate", "per day"),
    "transmission_max": ("highest transmission rate up to the peak", "per day"),
    "re_mean": ("mean effective reproduction number", "1"),
    "re_max": ("highest effective reproduction number up to the peak", "1"),
    **_ERRORS,
}
WHOLE = {
    "events": ("number of events", ""),
    "waves": ("number of waves", ""),
    **_ERRORS,
    "converged": ("whether the last fit converged", ""),
    "criterion": ("misfit plus the price of the events", "1"),
    "price": ("what the criterion charges for a parameter", "1"),
    "capped": ("whether max_events raised that price above the BIC's", ""),
    "population": ("population", "people"),
    "population_assumed": ("whether the population was not given", ""),
    "observed_meaning": ("what `observed` holds", ""),
    "unit": ("unit of the target", ""),
    "schedule": ("the events, as a model file", ""),
}
_BLANKS = {"O": "", "U": "", "b": False, "i": 0, "M": np.datetime64("NaT"), "f": np.nan}


def waves_result(
    fits: Mapping[str, "WaveFit"], failures: Mapping[str, str], target: str, model: str
) -> xr.Dataset:
    """All locations on one calendar. One that failed is kept, empty, with its reason."""
    locations = [*fits, *failures]
    first = min(fit.daily.index[0] for fit in fits.values())
    last = max(fit.daily.index[-1] for fit in fits.values())
    result = xr.Dataset(
        coords={
            "location": np.array(locations, dtype=object),
            "target": target,
            "model": model,
            "time": pd.date_range(first, last),
            "event": 1 + np.arange(max(len(fit.events) for fit in fits.values())),
            "wave": 1 + np.arange(max(len(fit.waves) for fit in fits.values())),
        }
    )
    unit = str(next(iter(fits.values())).facts["unit"])

    def add(name: str, dims: tuple[str, ...], values: np.ndarray, about: tuple[str, str]) -> None:
        units = {"units": unit if about[1] == TARGET_UNIT else about[1]} if about[1] else {}
        result[name] = ("location", *dims), values, {"long_name": about[0], **units}

    for dim, prefix, variables, frames in [
        ("time", "", DAILY, [fit.daily for fit in fits.values()]),
        ("event", "event_", EVENT, [fit.events for fit in fits.values()]),
        ("wave", "wave_", WAVE, [fit.waves for fit in fits.values()]),
    ]:
        filled = [frame for frame in frames if len(frame)] or frames
        for name, about in variables.items():
            values = _blank(filled[0][name].to_numpy(), len(locations), result.sizes[dim])
            for row, frame in zip(values, frames, strict=False):
                row[result.indexes[dim].get_indexer(frame.index)] = frame[name]
            add(prefix + name, (dim,), values, about)
    facts = pd.DataFrame(
        {"events": len(fit.events), "waves": len(fit.waves), **fit.facts} for fit in fits.values()
    )
    for name, about in WHOLE.items():
        values = _blank(facts[name].to_numpy(), len(locations))
        values[: len(fits)] = facts[name]
        add(name, (), values, about)
    reasons = np.array([failures.get(name, "") for name in locations], dtype=object)
    add("failure", (), reasons, ("why the location was left out", ""))
    return result


def _blank(like: np.ndarray, *shape: int) -> np.ndarray:
    return np.full(shape, _BLANKS[like.dtype.kind], dtype=like.dtype)


def fitted_locations(result: xr.Dataset) -> list[str]:
    return result["location"].values[(result["failure"] == "").values].tolist()


def daily_of(place: xr.Dataset) -> pd.DataFrame:
    """`place` is a result at one location, as in the next two functions."""
    frame = pd.DataFrame({"date": place["time"].values} | {n: place[n].values for n in DAILY})
    return frame.dropna(subset="predicted")


def events_of(place: xr.Dataset) -> pd.DataFrame:
    return _numbered(place, "event", EVENT)


def waves_of(place: xr.Dataset) -> pd.DataFrame:
    return _numbered(place, "wave", WAVE)


def _numbered(place: xr.Dataset, dim: str, names: Mapping[str, Any]) -> pd.DataFrame:
    columns = {dim: place[dim].values} | {name: place[f"{dim}_{name}"].values for name in names}
    return pd.DataFrame(columns).iloc[: int(place[f"{dim}s"])]


def scores_of(result: xr.Dataset) -> pd.DataFrame:
    names = ["location", "waves", "events", *_ERRORS, "converged", "criterion", "failure"]
    return pd.DataFrame({name: result[name].values for name in names})


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame | str]:
    places = {name: result.sel(location=name) for name in fitted_locations(result)}
    found: dict[str, pd.DataFrame | str] = {"scores.csv": scores_of(result)}
    for path, table_of in (("fitted", daily_of), ("events", events_of), ("waves", waves_of)):
        parts = {name: table_of(place) for name, place in places.items()}
        parts = {name: part for name, part in parts.items() if len(part)} or parts
        found[f"{path}.csv"] = pd.concat(part.assign(location=name) for name, part in parts.items())
    for name, place in places.items():
        alone = result.sizes["location"] == 1
        path = "schedule.toml" if alone else f"schedules/{file_name(name)}.toml"
        found[path] = place["schedule"].item()
    return found
