"""Pick rows out of a sensitivity result, for its plots and its page."""

import numpy as np
import pandas as pd
import xarray as xr

from .._common.errors import InputError
from .._results.sensitivity import index_table
from .._sensitivity import CONSTANT, METHODS, Method
from .select import names_along, pick

INDEX_NAMES = {index: name for kind in METHODS.values() for index, name in kind.indices.items()}
SIGNED = {index for kind in METHODS.values() for index in kind.signed}
SIGNIFICANCE = 0.05
HEADLINE_P = 0.001  # at 0.05, one headline in twenty could name a parameter with no effect
# To lead, a parameter needs this share of the output's variance, and this of the strongest's.
LEAST_SHARE = 0.01
LEAST_OF_THE_STRONGEST = 0.05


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
    return lead.get(statistic, "") + (name or statistic) + " averted" * ("averted" in statistic)


def with_unit(result: xr.Dataset, model: str, output: str) -> str:
    unit = str(result["output_unit"].loc[model, output].item())
    return f"{in_words(output)} ({unit})" if unit else in_words(output)


def methods_of(result: xr.Dataset) -> list[type[Method]]:
    return [METHODS[name] for name in labels(result, "analysis")]


def best_method(result: xr.Dataset) -> type[Method]:
    return METHODS[min(labels(result, "analysis"), key=list(METHODS).index)]


def dummy_of(result: xr.Dataset, model: str) -> str:
    return str(result.variables["dummy"].values[labels(result, "model").index(model)])


def ranked(result: xr.Dataset, model: str | None, output: str | None, index: str) -> pd.DataFrame:
    """One index by parameter, strongest first. `clear` marks those that stand out from 0.

    For a series it is that of the day on which its size is the median.
    """
    model, index = chosen(result, "model", model), chosen(result, "index", index)
    if output in labels(result, "series"):
        rows = _median_day(index_table(result, "series_", model=model, series=output, index=index))
    else:
        output = chosen(result, "output", output)
        rows = _judged(index_table(result, model=model, output=output, index=index))
    return rows.sort_values("value", key=np.abs, ascending=False, kind="stable")


def _judged(rows: pd.DataFrame) -> pd.DataFrame:
    low, high, p_value = (rows[name].to_numpy() for name in ("low", "high", "p_adjusted"))
    return rows.assign(clear=((low > 0) | (high < 0)) & ~(p_value >= SIGNIFICANCE)).set_index(
        "parameter"
    )


def _median_day(daily: pd.DataFrame) -> pd.DataFrame:
    moving = daily[daily["note"] != CONSTANT]
    days = _judged(moving if len(moving) else daily)
    numbers = days[["value", "p_adjusted", "rank_r2", "clear"]].astype(float).abs()
    rows = numbers.groupby("parameter").median()
    by_size = days["value"].dropna().sort_values(key=np.abs).groupby("parameter")
    rows["value"] = by_size.agg(lambda values: values.iloc[len(values) // 2])
    note = days["note"].iloc[-1] if rows["value"].isna().all() or moving.empty else ""
    return rows.assign(clear=rows["clear"] > 0.5, note=note)


def leaders(result: xr.Dataset, model: str, output: str, kind: type[Method]) -> pd.DataFrame:
    """The rows of the main index that are beyond doubt, and large enough to matter."""
    rows = ranked(result, model, output, kind.main_index).drop(dummy_of(result, model))
    if kind.on_draws:  # one that only restates another, as a mean time does a rate
        rows = rows[~rows["value"].round(4).duplicated()]
    shares = kind.variance_shares(rows)
    large = shares >= max(LEAST_SHARE, LEAST_OF_THE_STRONGEST * shares.max())
    # None may lead past a stronger one that is in doubt.
    return rows[(large & rows["clear"] & ~(rows["p_adjusted"] >= HEADLINE_P)).cummin()]


def has_indices(rows: pd.DataFrame) -> bool:
    """False for a constant output, and where the indices are withheld or undefined."""
    return bool((rows["value"].notna() & (rows["note"] != CONSTANT)).any())


def speaking_for(result: xr.Dataset, model: str, output: str) -> type[Method] | None:
    """The most trusted method that has indices of this output."""
    kinds = (kind for name, kind in METHODS.items() if name in labels(result, "analysis"))
    return next(
        (k for k in kinds if has_indices(ranked(result, model, output, k.main_index))), None
    )


def members_of(result: xr.Dataset, model: str, name: str) -> list[str]:
    """The parameters in a group; a parameter stands for itself."""
    groups = result.variables["group"].values[labels(result, "model").index(model)]
    return result.variables["parameter"].values[groups == name].tolist() or [name]
