"""The result of `simulate`."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._models import Model
from .._solver import Solution, Status


def simulate_result(
    model: Model, start: dt.date, solution: Solution, varied: Mapping[str, NDArray[np.float64]]
) -> xr.Dataset:
    """With parameters that vary there is a `sample` dimension, on which they are coordinates."""
    people = "share of the population" if model.fractions else "people"
    variables = {}
    for name, values in solution.values.items():
        described = model.outputs.get(name) or model.parameters.get(name)
        attrs = {"units": people if name not in model.parameters else "", "long_name": name}
        if described:
            attrs = {
                "units": described.unit or attrs["units"],
                "long_name": described.about or name,
            }
        if column := getattr(described, "column", None):
            attrs["column"] = column
        # xarray would read a variable with these units back as a span of time.
        attrs["units"] = {"days": "d"}.get(attrs["units"], attrs["units"])
        variables[name] = xr.Variable(("sample", "time"), values, attrs)
    variables["status"] = xr.Variable(
        "sample",
        solution.status,
        {
            "long_name": "how the run ended",
            "flag_values": [int(status) for status in Status],
            "flag_meanings": " ".join(status.name.lower() for status in Status),
        },
    )
    days = solution.times.astype(int)
    coords = {"time": (np.datetime64(start) + days).astype("datetime64[s]"), "day": ("time", days)}
    if not varied:
        return xr.Dataset(variables, coords).isel(sample=0)
    coords |= {name: ("sample", values) for name, values in varied.items() if name not in variables}
    return xr.Dataset(variables, coords | {"sample": np.arange(len(solution.status))})


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    dims = [dim for dim in ("sample", "time") if dim in result.dims]
    frame = result.to_dataframe(dims).reset_index().rename(columns={"time": "date"})
    names = [str(name) for name in result.data_vars if name != "status"]
    batch = [name for name in frame if name not in ("date", "day", *names)] if dims[1:] else []
    headings = {name: result.variables[name].attrs.get("column", name) for name in names}
    headings = {name: heading for name, heading in headings.items() if heading not in batch}
    return {"trajectory.csv": frame[["date", *names, *batch]].rename(columns=headings)}
