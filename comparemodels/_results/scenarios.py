"""The tables of a scenarios result. One of format 1 has no infections and no intervals."""

import numpy as np
import pandas as pd
import xarray as xr

from .._scenarios import BASELINE, COUNTS, DAYS
from .scenarios_dataset import DATED, ENDS, MEASURES, SPREAD

_OF_DRAWS = ("capacity_probability", "peak_rise_probability", "intervals", "draws", "failed_draws")


def scenario_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each model and scenario."""
    labels = ["model", "scenario", "group", "against", "output", "capacity"]
    intervals = [name + end for name in MEASURES for end in ENDS]
    wanted = [*MEASURES, "converged", "failure", *intervals, *_OF_DRAWS]
    kept = [name for name in wanted if name in result]
    table = result[kept].to_dataframe(["model", "scenario"]).reset_index()[[*labels, *kept]]
    for name in kept if is_dated(result) else ():
        if name.startswith(DATED):
            dates = date_of(result, table[name].to_numpy())
            table.insert(list(table).index(name) + 1, name.replace("_day", "_date"), dates)
    return table.astype({name: "Int64" for name in kept if name.startswith(DAYS)})


def is_dated(result: xr.Dataset) -> bool:
    return result["time"].dtype.kind == "M"


def date_of(result: xr.Dataset, days: np.ndarray) -> np.ndarray:
    """As dates of the standard library, which reach further back than pandas's. NaN gives None."""
    first = result["time"].values[0].astype("M8[D]")
    dates = (first + np.nan_to_num(days).astype(int)).astype(object)
    dates[np.isnan(days)] = None
    return dates


def data_days(result: xr.Dataset) -> int | None:
    """The day on which the fit's data end."""
    if "data_days" in result.attrs or "data_end" not in result.attrs:
        return result.attrs.get("data_days")
    last = np.datetime64(result.attrs["data_end"]) - result["time"].values[0].astype("M8[D]")
    return int(last.astype(int)) + 1 + int(result["day"][0])


def spread_table(result: xr.Dataset) -> pd.DataFrame:
    names = {f"spread_{name}": name for name in SPREAD}
    table = result[list(names)].to_dataframe(["scenario", "measure"])[list(names)].reset_index()
    table = table[(table["scenario"] != BASELINE) & table["spread_models"].notna()]
    return table.rename(columns=names).astype({"models": int})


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
    if "intervals" in result:
        kinds, daily = result["intervals"].to_series(), found["trajectories.csv"]
        daily["intervals"] = daily["model"].map(kinds)
        if "measure" in result.dims:
            found["spread.csv"] = spread_table(result).assign(
                intervals=" and ".join(sorted(set(kinds) - {""})),
                converged=bool(result["converged"].all()),
            )
    return found


def _trajectories(result: xr.Dataset) -> pd.DataFrame:
    columns = {}
    for end in ("", *ENDS) if "trajectory_low" in result else ("",):
        curves = result[f"trajectory{end}"].reset_coords(drop=True)
        watched = result["output"].reset_coords(drop=True)
        columns[f"value{end}"] = curves.sel(quantity=watched, drop=True)
        for count in (*COUNTS[1:], COUNTS[0]):
            if count in curves["quantity"]:
                columns[count + end] = curves.sel(quantity=count, drop=True)
    frame = xr.Dataset({"day": result["day"].variable, **columns})
    table = frame.to_dataframe(["model", "scenario", "time"]).reset_index()
    table["output"] = table["scenario"].map(result["output"].to_series())
    dates = {"date": date_of(result, table["day"].to_numpy())} if is_dated(result) else {}
    return table.assign(**dates)[["model", "scenario", *dates, "day", "output", *columns]]


def _grids(result: xr.Dataset) -> pd.DataFrame:
    names = {f"grid_{name}": name for name in MEASURES if f"grid_{name}" in result}
    table = result[list(names)].to_dataframe(["model", "point"]).reset_index()
    for key in ("grid", "x_label", "y_label", "grid_output"):
        table[key] = result[key].values[table["point_grid"]]
    table = table[["model", "grid", "x_label", "x", "y_label", "y", "grid_output", *names]]
    return table.rename(columns=names | {"grid_output": "output"})
