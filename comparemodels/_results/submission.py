"""A forecast's files as one hub takes them, by the plan that its result holds."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

FOLDER = "submission"


def plan_of(result: xr.Dataset) -> dict[str, Any]:
    return json.loads(result.attrs.get("submission", "{}"))


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    if not (plan := plan_of(result)):
        return {}
    latest = result["predicted"].sel(reference_date=plan["origin"])
    files = {}
    for model, name in plan["models"].items():
        parts = [_rows(latest.sel(model=model), plan, target) for target in plan["targets"]]
        if len(rows := pd.concat(parts, ignore_index=True)):
            path = f"{FOLDER}/model-output/{name}/{plan['round']}-{name}.{plan['format']}"
            files[path] = rows
    return files


def _rows(predicted: xr.DataArray, plan: dict[str, Any], target: dict[str, Any]) -> pd.DataFrame:
    ours, theirs = np.array(target["horizons"]).T
    positions, levels = zip(*target["levels"], strict=True)
    chosen = predicted.sel(
        target=target["target"], location=list(target["locations"]), horizon=ours
    )
    values = chosen.isel(level=list(positions)).transpose("location", "horizon", "level").values
    place, horizon, level = where = np.nonzero(np.isfinite(values))
    low, high = target["range"]
    values = np.clip(values[where], -np.inf if low is None else low, high)
    ends = np.datetime64(plan["origin"]) + 7 * ours[horizon]
    columns = {
        "location": np.array(list(target["locations"].values()), dtype=object)[place],
        "horizon": theirs[horizon].astype(np.int32),
        target["end_column"]: ends.astype(object),
        # Parquet keeps a column's type, so a date must be one.
        **{
            name: np.datetime64(value).item() if value == plan["round"] else value
            for name, value in target["fixed"].items()
        },
    }
    ids = np.array(levels)[level]
    return pd.DataFrame(
        {
            **{name: columns.get(name) for name in plan["columns"]},
            "output_type": "quantile",
            "output_type_id": ids.astype(str) if plan["text_ids"] else ids,
            "value": _typed(values, target, plan),
        }
    )


def _typed(values: np.ndarray, target: dict[str, Any], plan: dict[str, Any]) -> np.ndarray:
    if not target["whole"]:
        return values
    as_integers = plan["format"] == "csv" or plan["integers"]
    return values.round().astype(
        np.int32 if as_integers and values.max(initial=0) < 2**31 else float
    )


def submission_notes(result: xr.Dataset) -> list[str]:
    if not (plan := plan_of(result)):
        return []
    return [
        f"The files for the hub's round of {plan['round']} are in {FOLDER}/model-output. The hub "
        "also wants your model-metadata file, once, for each model that you submit.",
        *plan["notes"],
    ]
