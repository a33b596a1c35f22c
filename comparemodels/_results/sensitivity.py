"""The Dataset and tables of a sensitivity study."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._sensitivity import METHODS, NOTES, Analysis, Design, Subject

ABSENT = -1
NO_ROLE = "no role"
MEANINGS = {
    "value": "sensitivity index",
    "low": "lower end of the 95% interval",
    "high": "upper end of the 95% interval",
    "p_value": "two-sided p-value of a PRCC",
    "p_adjusted": "p-value after Holm's correction for the number of parameters",
    "rank_r2": "share of the variance of the output's ranks that the rank regression explains",
}
# Each kind of index table: the prefix of its variables, and their dimensions.
DIMENSIONS = {
    "": ("model", "output", "index", "parameter"),
    "pair_": ("model", "output", "parameter", "partner"),
    "series_": ("model", "series", "index", "parameter", "day"),
    "convergence_": ("model", "analysis", "output", "parameter", "halvings"),
}
INDEX_COLUMNS = ["model", "output", "parameter", "index", "value", "low", "high", "note"]


def sensitivity_result(design: Design, analyses: Sequence[Analysis]) -> xr.Dataset:
    subjects = design.subjects
    parameters = [factor.name for subject in subjects for factor in subject.factors.varied]
    dummies = [subject.factors.dummy for subject in subjects]
    groups = [group for subject in subjects for group in subject.factors.groups]
    indices = _stacked(analyses, lambda analysis: analysis.indices)
    paired, daily = indices["partner"] != "", indices["day"].notna()
    result = xr.Dataset(
        coords={
            "model": [subject.name for subject in subjects],
            # Not "method", which xarray's `sel` takes as an option.
            "analysis": list(design.sizes),
            "output": np.array([output.label for output in design.scalars], dtype=str),
            "parameter": list(dict.fromkeys([*parameters, *dummies, *groups])),
            "index": list(dict.fromkeys(indices.loc[~paired, "index"])),
        },
        attrs={"title": design.title, "days": design.days},
    )
    if design.series:
        result.coords["series"] = [output.label for output in design.series]
        result.coords["day"] = ("day", design.series_days, {"long_name": "days since the start"})
    if paired.any():
        result.coords["partner"] = result["parameter"].values
    convergence = _stacked(analyses, lambda analysis: analysis.convergence)
    if len(convergence):
        result.coords["halvings"] = np.unique(convergence["halvings"].astype(int))
        result["halvings"].attrs["long_name"] = "times that the sample was halved"
    _add_indices(result, "", indices[~paired & ~daily])
    _add_indices(result, "pair_", indices[paired])
    _add_indices(result, "series_", indices[daily].rename(columns={"output": "series"}))
    _add_indices(result, "convergence_", convergence)
    _add_design(result, design)
    _add_runs(result, design, analyses)
    return result


def index_table(result: xr.Dataset, prefix: str = "") -> pd.DataFrame:
    """One kind of index as rows; see DIMENSIONS."""
    dimensions = DIMENSIONS[prefix]
    if f"{prefix}note" not in result:
        return pd.DataFrame(columns=[*dimensions, *MEANINGS, "note"])
    codes = result[f"{prefix}note"].transpose(*dimensions).values
    cells = np.nonzero(codes != ABSENT)
    columns: dict[str, Any] = {
        name: result[name].values[at] for name, at in zip(dimensions, cells, strict=True)
    }
    for name in MEANINGS:
        stored = result.get(prefix + name)
        columns[name] = np.nan if stored is None else stored.transpose(*dimensions).values[cells]
    return pd.DataFrame(columns | {"note": np.array(NOTES)[codes[cells]]})


def role_table(result: xr.Dataset) -> pd.DataFrame:
    """For each role, its group's index, or else that of its strongest parameter."""
    rows = index_table(result)
    rows = rows[rows["index"].isin([kind.main_index for kind in METHODS.values()])]
    roles = result["role"].to_series().reset_index()
    rows = rows.merge(roles[roles["role"] != ""], on=["model", "parameter"])
    strongest_first = rows.sort_values("value", key=np.abs, ascending=False, kind="stable")
    leaders = strongest_first.drop_duplicates(["model", "output", "index", "role"]).sort_index()
    return leaders[["model", "output", "role", *INDEX_COLUMNS[2:]]].reset_index(drop=True)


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
    if len(roles := role_table(result)) and set(roles["role"]) != {NO_ROLE}:
        found["roles.csv"] = roles
    return found


def _stacked(
    analyses: Sequence[Analysis], part: Callable[[Analysis], pd.DataFrame]
) -> pd.DataFrame:
    frames = [
        part(analysis).assign(model=analysis.subject.name, analysis=analysis.method.name)
        for analysis in analyses
        if len(part(analysis))
    ]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _add_indices(result: xr.Dataset, prefix: str, rows: pd.DataFrame) -> None:
    if rows.empty:
        return
    dimensions = DIMENSIONS[prefix]
    shape = [result.sizes[name] for name in dimensions]
    cells = tuple(result.indexes[name].get_indexer(rows[name]) for name in dimensions)
    for name, meaning in MEANINGS.items():
        if name in INDEX_COLUMNS or (prefix != "convergence_" and rows[name].notna().any()):
            cube = np.full(shape, np.nan)
            cube[cells] = rows[name]
            result[prefix + name] = dimensions, cube, {"long_name": meaning}
    codes = np.full(shape, ABSENT, dtype=np.int8)
    codes[cells] = pd.Index(NOTES).get_indexer(rows["note"])
    legend = "; ".join(f"{code} {note or 'nothing to note'}" for code, note in enumerate(NOTES))
    result[f"{prefix}note"] = dimensions, codes, {"long_name": f"{ABSENT} no such index; {legend}"}


def _add_design(result: xr.Dataset, design: Design) -> None:
    parameters = result["parameter"].values.tolist()
    described = [_described(subject) for subject in design.subjects]
    for name, (meaning, absent) in {
        "range_low": ("lower end of the range", np.nan),
        "range_high": ("upper end of the range", np.nan),
        "centre": ("value at which elasticities are taken", np.nan),
        "distribution": ("distribution over the range", ""),
        "group": ("what the parameter moves with, for Sobol and Morris", ""),
        "role": ("role in the epidemic", ""),
    }.items():
        cells = [
            [rows.get(each, {}).get(name, absent) for each in parameters] for rows in described
        ]
        result[name] = ("model", "parameter"), np.array(cells), {"long_name": meaning}
    for name, meaning, texts in [
        ("dummy", "name of the dummy parameter", [s.factors.dummy for s in design.subjects]),
        ("about", "where the ranges come from", [s.about for s in design.subjects]),
        ("caveats", "warnings, one a line", ["\n".join(s.caveats) for s in design.subjects]),
    ]:
        result[name] = "model", np.array(texts, dtype=str), {"long_name": meaning}
    result["size_asked"] = (
        "analysis",
        list(design.sizes.values()),
        {"long_name": "samples asked for"},
    )


def _described(subject: Subject) -> dict[str, dict[str, Any]]:
    rows: dict[str, dict[str, Any]] = {}
    roles: dict[str, set[str]] = {}
    for factor in subject.factors.varied:
        role = subject.model.parameters[factor.name].role or NO_ROLE
        roles.setdefault(factor.group, set()).add(role)
        rows[factor.name] = {
            "range_low": float(factor.distribution.low),
            "range_high": float(factor.distribution.high),
            "centre": float(factor.value),
            "distribution": str(factor.distribution),
            "group": factor.group,
            "role": role,
        }
    groups = {group: {"role": min(found)} for group, found in roles.items() if len(found) == 1}
    return groups | rows


def _add_runs(result: xr.Dataset, design: Design, analyses: Sequence[Analysis]) -> None:
    grid = [[each for each in analyses if each.subject is subject] for subject in design.subjects]
    counts: Mapping[str, tuple[str, Callable[[Analysis], Any]]] = {
        "size": ("samples, base samples or trajectories", lambda each: each.method.size),
        "runs": ("runs of the model", lambda each: each.method.runs),
        "failed": ("runs that left an output without a value", lambda each: each.runs.failed.sum()),
        "no_epidemic": ("share of runs without one", lambda each: each.runs.share_without_epidemic),
        "peak_at_end": ("share of runs", lambda each: each.runs.peak_at_end.mean(axis=0)),
    }
    result["no_epidemic_rule"] = "model", [row[0].epidemic_rule for row in grid]
    for name, (meaning, read) in counts.items():
        cells = np.array([[read(each) for each in row] for row in grid])
        result[name] = ("model", "analysis", "output")[: cells.ndim], cells, {"long_name": meaning}
    parameters = result.indexes["parameter"]
    for method, column in zip(design.sizes, zip(*grid, strict=True), strict=True):
        run = ("model", f"{method}_run")
        samples = [_spread(each, parameters) for each in column]
        stored = {
            "samples": (("parameter",), "parameter values", samples),
            "outputs": (("output",), "outputs", [each.runs.scalars for each in column]),
            "series": (("series", "day"), "series", [each.runs.series for each in column]),
        }
        for name, (dimensions, meaning, arrays) in stored.items():
            if arrays[0].size:
                attributes = {"long_name": f"{meaning} of each {METHODS[method].title} run"}
                result[f"{method}_{name}"] = (*run, *dimensions), _padded(arrays), attributes


def _spread(analysis: Analysis, parameters: pd.Index) -> np.ndarray:
    """The sample, with a column for every parameter in the study."""
    names = analysis.subject.factors.names
    if names == list(parameters):
        return analysis.samples
    wide = np.full((len(analysis.samples), len(parameters)), np.nan)
    wide[:, parameters.get_indexer(names)] = analysis.samples
    return wide


def _padded(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """One array for all models. A single model's is not copied."""
    if len(arrays) == 1:
        return arrays[0][None]
    padded = np.full((len(arrays), max(map(len, arrays)), *arrays[0].shape[1:]), np.nan)
    for target, array in zip(padded, arrays, strict=True):
        target[: len(array)] = array
    return padded
