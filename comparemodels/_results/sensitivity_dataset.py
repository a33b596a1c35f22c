"""The Dataset of a sensitivity study: its indices, its design and its runs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._scenarios import Change, described
from .._sensitivity import METHODS, NOTES, Analysis, Design, Experiment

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

# A name, its dimensions, its values and its meaning.
Variable = tuple[str, Sequence[str], Any, str]


def sensitivity_result(design: Design, analyses: Sequence[Analysis]) -> xr.Dataset:
    indices = _stacked(analyses, lambda analysis: analysis.indices)
    convergence = _stacked(analyses, lambda analysis: analysis.convergence)
    paired, daily = indices["partner"] != "", indices["day"].notna()
    factors = [experiment.factors for experiment in design.experiments]
    names = [factor.name for each in factors for factor in each.varied]
    names += [each.dummy for each in factors] + [group for each in factors for group in each.groups]
    coords: dict[str, Any] = {
        "model": [experiment.name for experiment in design.experiments],
        # Not "method", which xarray's `sel` takes as an option.
        "analysis": list(design.sizes),
        "output": np.array([output.label for output in design.scalars], dtype=str),
        "parameter": list(dict.fromkeys(names)),
        "index": list(dict.fromkeys(indices["index"][~paired])),
    }
    if design.series:
        coords |= {"series": [output.label for output in design.series], "day": design.series_days}
    if paired.any():
        coords["partner"] = coords["parameter"]
    if len(convergence):
        coords["halvings"] = np.unique(convergence["halvings"])
    axes = {name: pd.Index(labels) for name, labels in coords.items()}
    variables = [
        *_index_variables(axes, "", indices[~paired & ~daily]),
        *_index_variables(axes, "pair_", indices[paired]),
        *_index_variables(axes, "series_", indices[daily].rename(columns={"output": "series"})),
        *_index_variables(axes, "convergence_", convergence),
        *_design_variables(design, coords["parameter"]),
        *_run_variables(design, analyses, axes["parameter"]),
    ]
    return xr.Dataset(
        {name: (dims, values, {"long_name": meaning}) for name, dims, values, meaning in variables},
        coords,
        {"title": design.title, "days": design.days, "cut": _cut_in_words(design)},
    )


def _cut_in_words(design: Design) -> str:
    starts = [(each.cut, each.model.start) for each in design.experiments if each.cut]
    cut, start = max(starts, key=lambda each: each[1] is not None, default=(None, None))
    return described(cut, Change(), start) if cut else ""


def _stacked(
    analyses: Sequence[Analysis], part: Callable[[Analysis], pd.DataFrame]
) -> pd.DataFrame:
    frames = [
        part(analysis).assign(model=analysis.experiment.name, analysis=analysis.method.name)
        for analysis in analyses
        if len(part(analysis))
    ]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _index_variables(
    axes: Mapping[str, pd.Index], prefix: str, rows: pd.DataFrame
) -> Iterator[Variable]:
    if rows.empty:
        return
    dimensions = DIMENSIONS[prefix]
    shape = [len(axes[name]) for name in dimensions]
    cells = tuple(axes[name].get_indexer(rows[name]) for name in dimensions)
    for name, meaning in MEANINGS.items():
        always = name in ("value", "low", "high")
        if always or (prefix != "convergence_" and rows[name].notna().any()):
            cube = np.full(shape, np.nan)
            cube[cells] = rows[name].to_numpy()
            yield prefix + name, dimensions, cube, meaning
    codes = np.full(shape, ABSENT, dtype=np.int8)
    codes[cells] = pd.Index(NOTES).get_indexer(rows["note"])
    legend = "; ".join(f"{code} {note or 'nothing to note'}" for code, note in enumerate(NOTES))
    yield f"{prefix}note", dimensions, codes, f"{ABSENT} no such index; {legend}"


def _design_variables(design: Design, parameters: list[str]) -> Iterator[Variable]:
    experiments = design.experiments
    details = [_described(experiment) for experiment in experiments]
    for name, meaning, absent in [
        ("range_low", "lower end of the range", np.nan),
        ("range_high", "upper end of the range", np.nan),
        ("centre", "value at which elasticities are taken", np.nan),
        ("distribution", "distribution over the range", ""),
        ("group", "what the parameter moves with, for Sobol and Morris", ""),
        ("role", "role in the epidemic", ""),
    ]:
        cells = [[rows.get(each, {}).get(name, absent) for each in parameters] for rows in details]
        yield name, ("model", "parameter"), cells, meaning
    units = np.array(
        [[output.unit(each.model) for output in design.scalars] for each in experiments], dtype=str
    )
    yield "output_unit", ("model", "output"), units, "unit of the output"
    yield (
        "dummy",
        "model",
        [each.factors.dummy for each in experiments],
        "name of the dummy parameter",
    )
    yield "about", "model", [each.about for each in experiments], "where the ranges come from"
    yield "caveats", "model", ["\n".join(each.caveats) for each in experiments], "one a line"
    yield "size_asked", "analysis", list(design.sizes.values()), "size before any rounding"


def _described(experiment: Experiment) -> dict[str, dict[str, Any]]:
    rows: dict[str, dict[str, Any]] = {}
    roles: dict[str, set[str]] = {}
    for factor in experiment.factors.varied:
        own = experiment.model.parameters.get(factor.name)  # a draw has other unknowns too
        role = (own.role if own else None) or NO_ROLE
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


def _run_variables(
    design: Design, analyses: Sequence[Analysis], parameters: pd.Index
) -> Iterator[Variable]:
    grid = [
        [each for each in analyses if each.experiment is experiment]
        for experiment in design.experiments
    ]
    counts: Mapping[str, tuple[str, Callable[[Analysis], Any]]] = {
        "size": ("samples, base samples or trajectories", lambda each: each.method.size),
        "runs": ("runs of the model", lambda each: each.method.runs),
        "failed": ("runs that left an output without a value", lambda each: each.runs.failed.sum()),
        "no_epidemic": ("share of runs", lambda each: each.runs.share_without_epidemic),
        "peak_at_end": ("share of runs", lambda each: each.runs.peak_at_end.mean(axis=0)),
    }
    for name, (meaning, read) in counts.items():
        cells = np.array([[read(each) for each in row] for row in grid])
        yield name, ("model", "analysis", "output")[: cells.ndim], cells, meaning
    yield "no_epidemic_rule", "model", [row[0].epidemic_rule for row in grid], "what counts as none"
    for method, column in zip(design.sizes, zip(*grid, strict=True), strict=True):
        for name, dimensions, arrays in [
            ("samples", ("parameter",), [_spread(each, parameters) for each in column]),
            ("outputs", ("output",), [each.runs.scalars for each in column]),
            ("series", ("series", "day"), [each.runs.series for each in column]),
        ]:
            if arrays[0].size:
                meaning = f"{name} of the {METHODS[method].title} runs"
                yield (
                    f"{method}_{name}",
                    ("model", f"{method}_run", *dimensions),
                    _padded(arrays),
                    meaning,
                )


def _spread(analysis: Analysis, parameters: pd.Index) -> np.ndarray:
    """The sample, with a column for every parameter in the study."""
    names = analysis.experiment.factors.names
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
