"""The page of `score`: the verdict on a set of forecasts, and the scores behind it."""

import json

import pandas as pd
import xarray as xr

from ..._forecast import BASELINE, ENSEMBLE, REFERENCES, REFERENCES_METHOD
from ..._results.forecast import usable
from ..._results.score import ranking_of
from ..._scoring import BLOCK_WEEKS, RESAMPLES, by_wave, contenders_among, summarise
from ..page import Block, Figure, Page, Section, Table
from ..panels import plot_grid
from ..plots.backtest import skill, skill_by_horizon, wis_parts
from ..plots.forecast import fan
from ..words import cell_text, counted, listed
from .forecast_parts import (
    failure_caveats,
    failure_labels,
    failure_sections,
    places,
    undrawn,
)
from .verdict import SCALES_IN_ORDER, verdict

MOST_LOCATIONS_DRAWN = 2
# 95% intervals that cover less than this mislead.
LEAST_COVERAGE = 0.85

SCORING_METHOD = (
    "Forecasts were scored by the weighted interval score (WIS), on the natural scale and after "
    "log(x + 1), or log(x + 0.001) for rates. Relative WIS is a model's mean WIS over the "
    "baseline's, on the forecasts that all ranked models share; across locations it is the "
    f"geometric mean. Its uncertainty comes from {RESAMPLES:,} paired resamples of origins, in "
    f"circular blocks of {BLOCK_WEEKS} weeks, and of locations where there are several, as a "
    "Student's t interval on the log ratio. Intervals between two models were widened for the "
    "number of pairs (Bonferroni)."
)


def page(result: xr.Dataset) -> Page:
    kept = usable(result)
    means, ranking = summarise(kept), ranking_of(result)
    return Page(
        title=f"Forecast scores for {places(kept)}",
        answer=[*verdict(ranking), _scope(kept)],
        summary=_summary(means, ranking),
        sections=[
            Section("Skill", _skill(kept)),
            Section("Forecasts against what happened", _fans(kept)),
            _by_location(kept) if kept.sizes["location"] > 1 else _by_wave(kept),
            *failure_sections(result),
        ],
        caveats=[
            *failure_caveats(result),
            *_uncommon(kept),
            *_overconfident(means),
            *json.loads(result.attrs.get("notes", "[]")),
        ],
        methods=f"{REFERENCES_METHOD} {SCORING_METHOD}",
        cite=["bracher2021", "bosse2023", "cramer2022", "kunsch1989"],
        labels=failure_labels(result),
    )


def _scope(result: xr.Dataset) -> str:
    used = result["common"].any(["location", "model", "target", "horizon"])
    origins = result["reference_date"].values[used.values]
    if not len(origins):
        return "No forecast could be scored."
    return (
        f"Forecasts for {places(result)} from {counted(len(origins), 'origin')}, "
        f"{cell_text(origins[0])} to {cell_text(origins[-1])}, were ranked by the weighted "
        "interval score (WIS), for which lower is better."
    )


def _summary(means: xr.Dataset, ranking: xr.Dataset) -> Table:
    relative = ranking["relative_wis"]
    calibration = means[["coverage_50", "coverage_95", "bias"]].mean("location")
    columns = {
        "Rel. WIS, natural": relative.sel(scale="natural", drop=True),
        "Rel. WIS, log": relative.sel(scale="log", drop=True),
        "Share first": ranking["share_first"].sel(scale="log", drop=True),
        "Cover 50%": calibration["coverage_50"],
        "Cover 95%": calibration["coverage_95"],
        "Bias": calibration["bias"],
    }
    if means["failed"].any():
        columns["Failed"] = means["failed"].sum("location")
    frame = xr.Dataset(columns).to_dataframe(["target", "model"])[list(columns)]
    frame = frame.dropna(subset="Bias").dropna(axis=1, how="all")
    caption = (
        "WIS relative to the baseline; the share of resamples in which a model is first on the "
        "log scale; the share of outcomes inside each interval; and bias, from −1 (too low) to 1."
    )
    return Table("forecast-scores", caption, _headed(frame))


def _skill(result: xr.Dataset) -> list[Block]:
    targets = [{"target": name} for name in result["target"].values.tolist()]
    scales = [{"scale": name} for name in SCALES_IN_ORDER]
    row_height = 0.6 + 0.19 * result.sizes["model"]
    return [
        Figure(
            "relative-wis",
            "WIS relative to the baseline (dashed), with 95% intervals where the origins are "
            "enough. The models err together, so a gap between two is surer than these suggest.",
            "A dot and an interval for each model's relative WIS, by target and scale.",
            plot_grid(skill, result, targets, scales),
            row_height * len(targets),
        ),
        Figure(
            "skill-by-horizon",
            "Relative WIS by weeks ahead.",
            "A line for each model's relative WIS against the horizon, by target and scale.",
            plot_grid(skill_by_horizon, result, targets, scales, key=False),
            0.4 + 2.0 * len(targets),
        ),
        Figure(
            "wis-parts",
            "The parts of WIS: outcomes above the intervals, their width, and outcomes below them.",
            "A stacked bar for each model, split into the parts of its WIS.",
            plot_grid(wis_parts, result, targets, scales),
            0.4 + row_height * len(targets),
        ),
    ]


def _fans(result: xr.Dataset) -> list[Block]:
    models = result["model"].values.tolist()
    model = ENSEMBLE if ENSEMBLE in models else [*contenders_among(models), BASELINE][0]
    targets = [{"target": name} for name in result["target"].values.tolist()]
    return [
        Figure(
            f"forecasts-{number}",
            f"Forecasts by {model} for {location}. Overlapping ones are not drawn.",
            f"The weekly series of {location}, with a fan of intervals from each origin.",
            plot_grid(fan, result, targets, [{}], model=model, location=location, key=False),
            0.4 + 2.2 * len(targets),
        )
        for number, location in enumerate(result["location"].values[:MOST_LOCATIONS_DRAWN], 1)
    ] + undrawn(result, MOST_LOCATIONS_DRAWN)


def _by_wave(result: xr.Dataset) -> Section:
    waves = by_wave(result).isel(location=0, drop=True)
    frame = _model_columns(waves["relative_wis"].sel(scale="log"), ["target", "wave"])
    for position, name in ((2, "first_origin"), (3, "last_origin")):
        dates = waves[name].to_series()[frame.iloc[:, 1]].to_numpy()
        frame.insert(position, name.replace("_", " ").capitalize(), dates, allow_duplicates=True)
    caption = (
        "Relative WIS on the log scale, by the wave in which the origin lies. Waves run from "
        f"trough to trough of {result['target'].values[0]}, and were found in hindsight."
    )
    return Section("By wave", [Table("skill-by-wave", caption, frame)])


def _by_location(result: xr.Dataset) -> Section:
    frame = _model_columns(result["relative_wis"], ["location", "target", "scale"])
    return Section("By location", [Table("skill-by-location", "Relative WIS.", frame)])


def _model_columns(relative: xr.DataArray, rows: list[str]) -> pd.DataFrame:
    stacked = relative.drop_sel(model=BASELINE).stack(row=rows).transpose("row", "model")
    return _headed(pd.DataFrame(stacked.to_pandas()).dropna(how="all"))


def _headed(frame: pd.DataFrame) -> pd.DataFrame:
    names = [str(name).capitalize() for name in frame.index.names]
    return frame.reset_index(names=names, allow_duplicates=True).rename_axis(columns=None)


def _uncommon(result: xr.Dataset) -> list[str]:
    scored = result["wis"].isel(scale=0).notnull()
    own = scored.drop_sel(model=[name for name in REFERENCES if name in scored["model"]])
    dropped = (own & ~result["common"]).sum(["location", "target", "reference_date", "horizon"])
    each = [f"{count:,} by {name}" for name, count in dropped.to_series().items() if count]
    if not each:
        return []
    return [
        f"Forecasts that not every model made are left out of the means: {listed(each)}. "
        "Name fewer --models to compare over more."
    ]


def _overconfident(means: xr.Dataset) -> list[str]:
    coverage = means["coverage_95"].mean("location").drop_sel(model=BASELINE).to_series()
    each = [
        f"{model} on {target} ({share:.0%})"
        for (model, target), share in coverage.items()
        if share < LEAST_COVERAGE
    ]
    return [f"95% intervals held too few outcomes for {listed(each)}."] if each else []
