"""The page of `score`: the verdict on a set of forecasts, and the scores behind it."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from ..._forecast import ADDED, BASELINE, REFERENCES, REFERENCES_METHOD
from ..._results.forecast import usable
from ..._results.score import files_left_out, in_order, ranking_of
from ..._scoring import BLOCK_WEEKS, LEAST_SHARE_MADE, RESAMPLES, Rules, by_wave, summarise
from ..page import Block, Figure, Page, Section, Table
from ..panels import plot_grid
from ..plots.backtest import MOST_LINES, MOST_ROWS, shown, skill, skill_by_horizon, wis_parts
from ..plots.forecast import fan
from ..words import cell_text, counted, listed
from .forecast_parts import (
    failure_caveats,
    failure_labels,
    failure_sections,
    places,
    undrawn,
)
from .score_caveats import caveats
from .verdict import SCALES_IN_ORDER, verdict

MOST_LOCATIONS_DRAWN = 2
# Inches: more would push the main figure off the first screen.
TALLEST = 4.5

WIS = (
    "Forecasts were scored by the weighted interval score (WIS), on the natural scale and after "
    "log(x + 1), or log(x + 0.001) for rates."
)
ON_COMMON = (
    "Relative WIS is a model's mean WIS over the baseline's, on the forecasts that all ranked "
    "models share; across locations it is the geometric mean."
)
IN_PAIRS = (
    "In each location, each pair of models was compared by the ratio of their mean WIS on the "
    "forecasts that both made. Relative WIS is the geometric mean of a model's ratios, over the "
    "baseline's; across locations it is the geometric mean. For resampling, the log ratios were "
    "linearised in the weights of the origins."
)
UNCERTAINTY = (
    f"Its uncertainty comes from {RESAMPLES:,} paired resamples of origins, in circular blocks of "
    f"{BLOCK_WEEKS} weeks, and of locations where there are several, as a Student's t interval on "
    "the log ratio. Intervals between two models were widened for the number of pairs (Bonferroni)."
)


def page(result: xr.Dataset) -> Page:
    kept, rules = usable(result), Rules.of(result)
    means, ranking = summarise(kept), ranking_of(result)
    main, *detail = _skill(kept)
    return Page(
        title=f"Forecast scores for {places(kept)}",
        answer=[*verdict(ranking), _scope(kept)],
        figure=main,
        summary=_summary(means, ranking),
        sections=[
            Section("By horizon, and the parts of WIS", [*detail]),
            Section("Forecasts against what happened", _fans(kept, ranking)),
            _by_location(kept) if kept.sizes["location"] > 1 else _by_wave(kept),
            *failure_sections(result),
            _reading(result),
        ],
        caveats=[*failure_caveats(result), *caveats(kept, means)],
        methods=" ".join(
            [REFERENCES_METHOD, WIS, IN_PAIRS if rules.pairwise else ON_COMMON, UNCERTAINTY]
        ),
        cite=["bracher2021", "bosse2023", "cramer2022", "kunsch1989"],
        labels=failure_labels(result),
    )


def _scope(result: xr.Dataset) -> str:
    used = result["common"].any(["location", "model", "target"])
    origins = result["reference_date"].values[used.any("horizon").values]
    if not len(origins):
        return "No forecast could be scored."
    horizons = result["horizon"].values[used.any("reference_date").values]
    unbroken = len(horizons) > 2 and (np.diff(horizons) == 1).all()
    ahead = f"{horizons[0]} to {horizons[-1]}" if unbroken else listed(horizons)
    outcomes = " Outcomes are as published." * (result.attrs.get("outcomes") == "published")
    dates = " to ".join(dict.fromkeys(map(cell_text, origins[[0, -1]])))
    return (
        f"Forecasts for {places(result)} from {counted(len(origins), 'origin')} ({dates}), at "
        f"horizon {ahead} in {Rules.of(result).unit}s, were ranked by the weighted interval score "
        f"(WIS), for which lower is better.{outcomes}"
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
    caption = (
        f"WIS relative to {_baseline(ranking)}; the share of resamples in which a model is first "
        "on the log scale; the share of outcomes inside each interval; and bias, from −1 (too low) "
        "to 1."
    )
    if "share_made" in ranking:
        columns["Share made"] = ranking["share_made"].sel(scale="log", drop=True)
        caption += f" Models that made under {LEAST_SHARE_MADE:.0%} of the forecasts come last."
    if means["failed"].any():
        columns["Failed"] = means["failed"].sum("location")
    frame = xr.Dataset(columns).to_dataframe(["target", "model"])[list(columns)]
    frame = frame.dropna(subset="Bias")
    too_few = frame.get("Share made", 1) < LEAST_SHARE_MADE
    target = pd.factorize(frame.index.get_level_values("target"))[0]
    order = np.lexsort((frame["Rel. WIS, log"], too_few | np.zeros(len(frame), bool), target))
    frame = frame.iloc[order].dropna(axis=1, how="all")
    if "share_made" in ranking and ranking.sizes["target"] == 1:  # to leave room for long names
        frame, caption = frame.droplevel("target"), f"{ranking['target'].item()}: {caption}"
    return Table("forecast-scores", caption, _headed(frame))


def _baseline(result: xr.Dataset) -> str:
    return "the baseline" if (name := Rules.of(result).baseline) == BASELINE else name


def _skill(result: xr.Dataset) -> list[Figure]:
    """The main figure, which has as many targets as fit the first screen, and then the rest."""
    targets = [{"target": name} for name in result["target"].values.tolist()]
    scales = [{"scale": name} for name in SCALES_IN_ORDER]
    rows = max(len(shown(result, each["target"], None, MOST_ROWS)) for each in targets)
    row_height = 0.75 + 0.17 * rows
    fitting = max(int(TALLEST / row_height), 1)
    leaders = " Only the leaders on the log scale are drawn." * (rows < result.sizes["model"])
    dots = [
        Figure(
            name,
            f"WIS relative to {_baseline(result)} (dashed), with 95% intervals; an open dot has "
            "too few origins for one. Models err together, so a gap between two may be surer than "
            f"these suggest.{leaders}",
            "A dot and an interval for each model's relative WIS, by target and scale.",
            plot_grid(skill, result, own, scales),
            row_height * len(own),
        )
        for name, own in (
            ("relative-wis", targets[:fitting]),
            ("relative-wis-2", targets[fitting:]),
        )
        if own
    ]
    return [
        *dots,
        Figure(
            "skill-by-horizon",
            f"Relative WIS by horizon.{leaders}",
            "A line for each model's relative WIS against the horizon, by target and scale.",
            plot_grid(skill_by_horizon, result, targets, scales, key=False),
            0.7 + 2.0 * len(targets),
        ),
        Figure(
            "wis-parts",
            "The parts of WIS: outcomes above the intervals, their width, and outcomes below them.",
            "A stacked bar for each model, split into the parts of its WIS.",
            plot_grid(wis_parts, result, targets, scales),
            0.4 + row_height * len(targets),
        ),
    ]


def _fans(result: xr.Dataset, ranking: xr.Dataset) -> list[Block]:
    models = result["model"].values.tolist()
    ours = [name for name in ADDED if name in models and name not in REFERENCES]
    leaders = in_order(ranking.sel(scale="log").isel(target=0))
    model = [*ours[-1:], *leaders, *models][0]
    made = result["wis"].sel(model=model).notnull().any(["reference_date", "horizon", "scale"])
    figures: list[Block] = []
    for location in result["location"].values[made.any("target").values][:MOST_LOCATIONS_DRAWN]:
        names = result["target"].values[made.sel(location=location).values].tolist()
        targets = [{"target": name} for name in names]
        figures.append(
            Figure(
                f"forecasts-{len(figures) + 1}",
                f"Forecasts by {model} for {location}. Overlapping ones are not drawn.",
                f"The series of {location}, with a fan of intervals from each origin.",
                plot_grid(fan, result, targets, [{}], model=model, location=location, key=False),
                0.4 + 2.2 * len(targets),
            )
        )
    return figures + undrawn(result, len(figures))


def _reading(result: xr.Dataset) -> Section:
    faults = files_left_out(result)[["model", "fault"]].set_axis(["Model", "Fault"], axis=1)
    told = json.loads(result.attrs.get("understood", "[]"))
    return Section(
        "How the files were read", [*told, Table("bad-files", "Files left out.", faults)]
    )


def _by_wave(result: xr.Dataset) -> Section:
    waves = by_wave(result).isel(location=0, drop=True)
    frame = _model_columns(result, waves["relative_wis"].sel(scale="log"), ["target", "wave"])
    for position, name in ((2, "first_origin"), (3, "last_origin")):
        dates = waves[name].to_series()[frame.iloc[:, 1]].to_numpy()
        frame.insert(position, name.replace("_", " ").capitalize(), dates, allow_duplicates=True)
    caption = (
        "Relative WIS on the log scale, by the wave in which the origin lies. Waves run from "
        f"trough to trough of {result['target'].values[0]}, and were found in hindsight."
    )
    return Section("By wave", [Table("skill-by-wave", caption, frame)])


def _by_location(result: xr.Dataset) -> Section:
    frame = _model_columns(result, result["relative_wis"], ["location", "target", "scale"])
    caption = "Relative WIS. forecast_scores.csv has every model."
    return Section("By location", [Table("skill-by-location", caption, frame)])


def _model_columns(result: xr.Dataset, relative: xr.DataArray, rows: list[str]) -> pd.DataFrame:
    models = [
        name for each in result["target"].values for name in shown(result, each, None, MOST_LINES)
    ]
    models = [name for name in dict.fromkeys(models) if name != Rules.of(result).baseline]
    stacked = relative.sel(model=models).stack(row=rows).transpose("row", "model")
    return _headed(pd.DataFrame(stacked.to_pandas()).dropna(how="all"))


def _headed(frame: pd.DataFrame) -> pd.DataFrame:
    names = [str(name).capitalize() for name in frame.index.names]
    return frame.reset_index(names=names, allow_duplicates=True).rename_axis(columns=None)
