"""Pick rows out of a sensitivity result, for its plots and its page."""

import numpy as np
import pandas as pd
import xarray as xr

from .._common.errors import InputError
from .._results.sensitivity import index_table
from .._sensitivity import METHODS, Method
from .select import names_along, pick

INDEX_NAMES = {
    "prcc": "PRCC",
    "S1": "First-order index",
    "ST": "Total index",
    "mu_star": "Morris μ*",
    "mu": "Morris μ",
    "sigma": "Morris σ",
    "elasticity": "Elasticity",
}
# The order of trust, where one index must speak for an output.
PREFERRED = ("sobol", "prcc", "morris", "elasticity")
SIGNIFICANCE = 0.05


def labels(result: xr.Dataset, dimension: str) -> list[str]:
    return names_along(result, dimension) if dimension in result.coords else []


def chosen(result: xr.Dataset, dimension: str, label: str | None) -> str:
    """The label asked for, or the first one."""
    if "dummy" not in result:
        raise InputError("This plot needs a result of sensitivity.")
    if not labels(result, dimension):
        raise InputError(f"This result has no {dimension} for this plot.")
    return pick(result, dimension, label)


def in_words(output: str) -> str:
    statistic, _, name = output.partition(":")
    lead = {"peak": "the peak of ", "peak_day": "the peak day of ", "final": "final "}
    return lead.get(statistic, "") + (name or statistic)


def with_unit(result: xr.Dataset, model: str, output: str) -> str:
    unit = str(result["output_unit"].loc[model, output].item())
    return f"{in_words(output)} ({unit})" if unit else in_words(output)


def methods_of(result: xr.Dataset) -> list[type[Method]]:
    return [METHODS[name] for name in labels(result, "analysis")]


def best_method(result: xr.Dataset) -> type[Method]:
    return METHODS[min(labels(result, "analysis"), key=PREFERRED.index)]


def dummy_of(result: xr.Dataset, model: str) -> str:
    return str(result["dummy"].sel(model=model).item())


def ranked(result: xr.Dataset, model: str | None, output: str | None, index: str) -> pd.DataFrame:
    """One index by parameter, strongest first. `clear` marks those that stand out from 0."""
    model, output = chosen(result, "model", model), chosen(result, "output", output)
    index = chosen(result, "index", index)
    rows = index_table(result, model=model, output=output, index=index).set_index("parameter")
    apart = (rows["low"] > 0) | (rows["high"] < 0)
    rows["clear"] = apart & ~(rows["p_adjusted"] >= SIGNIFICANCE)
    return rows.sort_values("value", key=np.abs, ascending=False, kind="stable")


def has_indices(rows: pd.DataFrame) -> bool:
    """False for a constant output, and where the indices are withheld or undefined."""
    return bool((rows["value"].notna() & (rows["note"] != "constant")).any())


def members_of(result: xr.Dataset, model: str, name: str) -> list[str]:
    """The parameters in a group; a parameter stands for itself."""
    groups = result["group"].sel(model=model).to_series()
    return list(groups.index[groups == name]) or [name]
