"""Scenario runs as a Dataset, and its tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._models import Jump
from .._scenarios import COUNTS, Outcome

OUTPUT_UNIT = "of the output"
MEASURES = {
    "R0": ("reproduction number at the last day's parameter values", "1"),
    "peak": ("highest value of the output", OUTPUT_UNIT),
    "peak_day": ("day of the peak", ""),
    "peak_change_percent": ("change in the highest value from the scenario's first day on", "%"),
    "cases": ("cases over the run", "people"),
    "deaths": ("deaths over the run", "people"),
    "cases_averted": ("fewer cases than in the scenario compared against", "people"),
    "deaths_averted": ("fewer deaths than in the scenario compared against", "people"),
    "cases_averted_percent": ("share averted of the cases from the scenario's first day on", "%"),
    "deaths_averted_percent": ("share averted of the deaths from the scenario's first day on", "%"),
    "capacity_day": ("first day on which the output is over the capacity", ""),
    "days_over_capacity": ("number of days over the capacity", ""),
}
_DAYS = ("peak_day", "capacity_day")


def scenarios_result(outcomes: Sequence[Outcome], content: Mapping[str, Any]) -> xr.Dataset:
    subjects = [outcome.plan.subject for outcome in outcomes]
    changes = list(outcomes[0].plan.changes.values())
    curves = outcomes[0].runs[changes[0].name].curves
    length = outcomes[0].offset + curves["cases"].shape[1]
    trajectory = np.full((len(outcomes), len(changes), len(curves), length), np.nan)
    for row, outcome in enumerate(outcomes):
        for column, run in enumerate(outcome.runs.values()):
            trajectory[row, column, :, outcome.offset :] = [run.curves[name][0] for name in curves]

    day = np.arange(length)
    start = subjects[0].model.start
    time = np.datetime64(start) + day - outcomes[0].offset if start else day
    both = ("model", "scenario")
    result = xr.Dataset(
        {
            "trajectory": (
                (*both, "quantity", "time"),
                trajectory,
                {"long_name": "each output by day; counts are those new on that day"},
            ),
            "failure": (both, [[run.failure for run in each.runs.values()] for each in outcomes]),
            "counts_infections": ("model", [each.counts_infections for each in subjects]),
            "jumps": (
                "model",
                [any(isinstance(e, Jump) for e in each.model.events) for each in subjects],
            ),
        },
        coords={
            "model": [each.model.name for each in subjects],
            "scenario": [change.name for change in changes],
            "quantity": list(curves),
            "unit": (
                "quantity",
                [" or ".join(sorted({s.unit(name) for s in subjects})) for name in curves],
            ),
            "time": time.astype("datetime64[ns]") if start else time,
            "day": ("time", day),
            "capacity": ("scenario", [change.capacity or np.nan for change in changes]),
            "first_day": ("scenario", [change.day + outcomes[0].offset for change in changes]),
            **{
                key: ("scenario", [getattr(change, key) for change in changes])
                for key in ("group", "against", "output", "about")
            },
        },
        attrs={key: content.get(key, "") for key in ("title", "about")},
    )
    _add_measures(result, "", "scenario", outcomes, [[*o.measures.values()] for o in outcomes])
    if subjects[0].fitted:
        result["converged"] = ("model", [each.converged for each in subjects])
        result["not_identified"] = ("model", [", ".join(s.not_identified) for s in subjects])
        result.attrs |= {"location": subjects[0].location, "data_end": str(subjects[0].last_date)}
    return _with_grids(result, outcomes) if outcomes[0].grids else result


def _add_measures(
    result: xr.Dataset,
    prefix: str,
    dim: str,
    outcomes: Sequence[Outcome],
    measured: Sequence[Sequence[Mapping[str, Any]]],
) -> None:
    for name, (long_name, units) in MEASURES.items():
        values = [
            np.concatenate([part[name] for part in parts]) + outcome.offset * (name in _DAYS)
            for outcome, parts in zip(outcomes, measured, strict=True)
        ]
        result[prefix + name] = (("model", dim), values, {"long_name": long_name, "units": units})


def _with_grids(result: xr.Dataset, outcomes: Sequence[Outcome]) -> xr.Dataset:
    """Grids differ in shape, so their points stand end to end."""
    grids, points = outcomes[0].plan.grids, outcomes[0].grids
    result = result.assign_coords(
        grid=[grid.base.name for grid in grids],
        x_label=("grid", [grid.x.label for grid in grids]),
        y_label=("grid", [grid.y.label for grid in grids]),
        shows=("grid", [grid.show for grid in grids]),
        grid_output=("grid", [grid.base.output for grid in grids]),
        point_grid=("point", np.repeat(range(len(grids)), [len(each["x"]) for each in points])),
        x=("point", np.concatenate([each["x"] for each in points])),
        y=("point", np.concatenate([each["y"] for each in points])),
    )
    _add_measures(result, "grid_", "point", outcomes, [outcome.grids for outcome in outcomes])
    return result


def scenario_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each model and scenario."""
    labels = ["model", "scenario", "group", "against", "output", "capacity"]
    kept = [*MEASURES, *(["converged"] if "converged" in result else []), "failure"]
    table = result[kept].to_dataframe(["model", "scenario"]).reset_index()[[*labels, *kept]]
    for name in _DAYS if is_dated(result) else ():
        dates = result["time"].values[0] + pd.to_timedelta(table[name], unit="D")
        table.insert(list(table).index(name) + 1, name.replace("_day", "_date"), dates.dt.date)
    return table.astype(dict.fromkeys([*_DAYS, "days_over_capacity"], "Int64"))


def is_dated(result: xr.Dataset) -> bool:
    return result["time"].dtype.kind == "M"


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    found = {"scenarios.csv": scenario_table(result), "trajectories.csv": _trajectories(result)}
    if "grid" in result.dims:
        found["grids.csv"] = _grids(result)
    if "converged" in result:
        converged = result["converged"].to_series()
        found = {
            name: table.assign(converged=table["model"].map(converged))
            for name, table in found.items()
        }
    return found


def _trajectories(result: xr.Dataset) -> pd.DataFrame:
    curves = result["trajectory"].reset_coords(drop=True)
    own = curves.sel(quantity=result["output"].reset_coords(drop=True), drop=True)
    columns = {count: curves.sel(quantity=count, drop=True) for count in COUNTS}
    frame = xr.Dataset({"day": result["day"].variable, "value": own, **columns})
    table = frame.to_dataframe(["model", "scenario", "time"]).reset_index()
    table["output"] = table["scenario"].map(result["output"].to_series())
    dates = {"date": table["time"].dt.date} if is_dated(result) else {}
    return table.assign(**dates)[["model", "scenario", *dates, "day", "output", "value", *COUNTS]]


def _grids(result: xr.Dataset) -> pd.DataFrame:
    names = {f"grid_{name}": name for name in MEASURES}
    table = result[list(names)].to_dataframe(["model", "point"]).reset_index()
    for key in ("grid", "x_label", "y_label", "grid_output"):
        table[key] = result[key].values[table["point_grid"]]
    table = table[["model", "grid", "x_label", "x", "y_label", "y", "grid_output", *names]]
    return table.rename(columns=names | {"grid_output": "output"})
