"""The tables of a sensitivity study, from its Dataset."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._sensitivity import METHODS, NOTES
from .sensitivity_dataset import ABSENT, DIMENSIONS, MEANINGS, NO_ROLE

INDEX_COLUMNS = ["model", "output", "parameter", "index", "value", "low", "high", "note"]


def index_table(result: xr.Dataset, prefix: str = "", **labels: str) -> pd.DataFrame:
    """One kind of index as rows (see DIMENSIONS), perhaps only at some labels."""
    dimensions = DIMENSIONS[prefix]
    if f"{prefix}note" not in result:
        return pd.DataFrame(columns=[*dimensions, *MEANINGS, "note"])
    # A report asks hundreds of times, and xarray's selection would be most of its cost.
    axes = {dim: result.variables[dim].values for dim in dimensions}
    kept = [
        np.flatnonzero(axis == labels[dim]) if dim in labels else np.arange(len(axis))
        for dim, axis in axes.items()
    ]
    notes = result.variables[f"{prefix}note"].transpose(*dimensions).values
    found = np.nonzero(notes[np.ix_(*kept)] != ABSENT)
    cells = tuple(positions[at] for positions, at in zip(kept, found, strict=True))
    columns: dict[str, Any] = {dim: axes[dim][at] for dim, at in zip(axes, cells, strict=True)}
    for name in MEANINGS:
        stored = result.variables.get(prefix + name)
        columns[name] = np.nan if stored is None else stored.transpose(*dimensions).values[cells]
    rows = pd.DataFrame(columns | {"note": np.array(NOTES)[notes[cells]]})
    return _signs_by_member(result, rows) if "mu" in columns.get("index", ()) else rows


def _signs_by_member(result: xr.Dataset, rows: pd.DataFrame) -> pd.DataFrame:
    """Morris gives a group of one a signed effect. That is its member's: a role has no sign."""
    signed, groups = rows["index"] == "mu", result["group"].to_series()
    member = {(model, group): name for (model, name), group in groups.items()}
    keys = zip(rows.loc[signed, "model"], rows.loc[signed, "parameter"], strict=True)
    rows.loc[signed, "parameter"] = [member.get(key, key[1]) for key in keys]
    return rows


def role_table(result: xr.Dataset) -> pd.DataFrame:
    """For each role, its group's index, or else that of its strongest parameter.

    The sign of `value` is that parameter's. A role has none, and its size is `strength`.
    """
    rows = index_table(result)
    rows = rows[rows["index"].isin([kind.main_index for kind in METHODS.values()])]
    roles = result["role"].to_series().reset_index()
    rows = rows.merge(roles[roles["role"] != ""], on=["model", "parameter"])
    strongest_first = rows.sort_values("value", key=np.abs, ascending=False, kind="stable")
    leaders = strongest_first.drop_duplicates(["model", "output", "index", "role"]).sort_index()
    table = leaders[["model", "output", "role", *INDEX_COLUMNS[2:]]].reset_index(drop=True)
    return table.assign(strength=table["value"].abs())


def range_table(result: xr.Dataset) -> pd.DataFrame:
    names = ["range_low", "range_high", "distribution", "centre", "group", "role"]
    rows = result[names].to_dataframe(["model", "parameter"]).reset_index()
    return rows[rows["range_low"].notna()].reset_index(drop=True)


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    parts = [
        index_table(result),
        index_table(result, "pair_").assign(index="S2"),
        index_table(result, "series_").rename(columns={"series": "output"}),
    ]
    indices = pd.concat([part for part in parts if len(part)], ignore_index=True)
    indices = indices.reindex(columns=[*INDEX_COLUMNS, "day", "partner", *list(MEANINGS)[3:]])
    found = {"indices.csv": indices.astype({"day": "Int64"}), "ranges.csv": range_table(result)}
    drawn = any(METHODS[name].on_draws for name in result["analysis"].values)
    if not drawn and len(roles := role_table(result)) and set(roles["role"]) != {NO_ROLE}:
        found["roles.csv"] = roles
    return found
