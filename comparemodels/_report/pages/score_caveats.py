"""What a reader must know about scored forecasts, each thing once."""

import json

import xarray as xr

from ..._forecast import BASELINE, REFERENCES, TREND
from ..._results.score import files_left_out, ranking_of
from ..._scoring import LEAST_SHARE_MADE, Rules
from ..words import counted, listed

# 95% intervals that cover less than this mislead.
LEAST_COVERAGE = 0.85
# With fewer forecasts than this, one miss would be enough.
FEWEST_FOR_COVERAGE = 10
MOST_NAMED = 4


def caveats(result: xr.Dataset, means: xr.Dataset) -> list[str]:
    """The gravest first."""
    unshared = _in_pairs(result) if Rules.of(result).pairwise else _uncommon(result)
    return [
        *_bad_files(result),
        *json.loads(result.attrs.get("notes", "[]")),
        *unshared,
        *_overconfident(means),
        *_hindsight(result),
    ]


def _bad_files(result: xr.Dataset) -> list[str]:
    faults = files_left_out(result)
    if len(faults) <= 2:
        return [f"A file of {model} is left out. {fault}" for model, _, fault in faults.to_numpy()]
    each = [f"{count:,} of {model}" for model, count in faults["model"].value_counts().items()]
    return [
        f"{len(faults):,} files have faults, and are left out: {listed(each)}. "
        "files_left_out.csv gives each file, line and cause."
    ]


def _in_pairs(result: xr.Dataset) -> list[str]:
    share = ranking_of(result)["share_made"].isel(scale=0)
    few = int(((share > 0) & (share < LEAST_SHARE_MADE)).any("target").sum())
    text = (
        "The models made different forecasts, so each pair is compared on those that both made. "
        "Coverage, bias and mean WIS are over each model's own."
    )
    if few:
        text += (
            f" {counted(few, 'model')} made under {LEAST_SHARE_MADE:.0%} of the forecasts, and "
            "cannot lead."
        )
    return [text]


def _uncommon(result: xr.Dataset) -> list[str]:
    scored = result["wis"].isel(scale=0).notnull()
    own = scored.drop_sel(model=[name for name in REFERENCES if name in scored["model"]])
    dropped = (own & ~result["common"]).sum(["location", "target", "reference_date", "horizon"])
    each = [f"{count:,} by {name}" for name, count in dropped.to_series().items() if count]
    found = [f"Forecasts that not every model made are left out of the means: {listed(each)}."]
    found *= bool(each)

    ranked = result["common"].any(["reference_date", "horizon"])
    lacking = (ranked.any("location") & ~ranked).any("model") & ranked.any("model")
    if len(places := result["location"].values[lacking.any("target").values]):
        found.append(
            f"The ranking across locations leaves out {listed(places, MOST_NAMED)}, where not "
            "every model is ranked."
        )
    advice = ["Name fewer --models, or give --comparison pairwise, to compare over more."]
    return [" ".join(found + advice * (result.attrs["command"] == "score"))] if found else []


def _overconfident(means: xr.Dataset) -> list[str]:
    enough = means["forecasts"].sum("location") >= FEWEST_FOR_COVERAGE
    coverage = means["coverage_95"].mean("location").where(enough).drop_sel(model=BASELINE)
    shares = coverage.to_series().dropna()
    low = shares[shares < LEAST_COVERAGE]
    if len(low) > MOST_NAMED:
        models, every = (each.index.get_level_values("model").nunique() for each in (low, shares))
        return [
            f"95% intervals held under {LEAST_COVERAGE:.0%} of outcomes "
            f"for {models} of {every} models."
        ]
    each = [f"{model} on {target} ({share:.0%})" for (model, target), share in low.items()]
    return [f"95% intervals held too few outcomes for {listed(each)}."] if each else []


def _hindsight(result: xr.Dataset) -> list[str]:
    if "submitted" not in result or result.attrs["synthetic"]:
        return []
    added = [name for name in REFERENCES if not result["submitted"].sel(model=name).any()]
    if not added:
        return []
    text = f"Our {listed(added)} saw the data as last revised, and the teams saw first reports."
    if Rules.of(result).baseline in added:
        text += " --baseline can name one of the hub's own models."
    if Rules.of(result).unit == "day" and TREND in added:
        text += " On daily data, trend follows the weekday rhythm, and is easy to beat."
    return [text]
