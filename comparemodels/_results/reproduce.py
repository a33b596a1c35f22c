"""The check of the papers as a Dataset, and its tables."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._papers import PERIODS, FirstWave, Review

CLAIM_COLUMNS = (
    "paper",
    "place",
    "claim",
    "relation",
    "published",
    "computed",
    "tolerance",
    "low",
    "high",
    "verdict",
    "cause",
    "note",
    "otherwise",
)
_ESTIMATED = {
    "gamma": "recovery rate",
    "beta": "transmission rate",
    "R0": "reproduction number",
    "objective": "sum of the RMSEs of S, I, R and D",
}
_WHERE = {
    "period": "at the estimator's minimum",
    "valley": "along the floor of the objective's valley",
    "rings": "at the mean of the nodes within a ring",
}
_LONG_NAMES = {
    "paper": "the paper that makes the claim",
    "place": "where in the paper",
    "claim": "what is claimed",
    "relation": "about, over or under",
    "published": "the figure that the paper prints",
    "computed": "the same figure from our own run",
    "tolerance": "how far the two may differ, in the claim's unit",
    "low": "the least value that bears the claim out",
    "high": "the greatest value that bears the claim out",
    "verdict": "reproduced, differs or needs data",
    "cause": "why it is not reproduced",
    "note": "what we had to choose",
    "otherwise": "the value under a second reading",
    "measure": "how the claim is computed",
    "quantity": "what the measure is of",
    "curve": "each line of the papers' figures, from our own runs",
    "line_paper": "the paper whose figure has the line",
    "line_figure": "that figure's number in the paper",
    "line_caption": "our caption for the figure",
    "line_panel": "the panel that has the line, from 0",
    "line_title": "the panel's title",
    "line_axis": "the label of its vertical axis",
    "line_log": "whether that axis is logarithmic",
    "line_label": "the line's name in the legend",
    "line_observed": "whether the line is reported data",
    "paper_title": "the paper's authors, year and subject",
    "paper_model": "the shipped model of the paper",
    "paper_cite": "the paper's key in references.bib",
    **{f"{at}_{key}": f"{what}, {_WHERE[at]}" for at in _WHERE for key, what in _ESTIMATED.items()},
    "rings_percent": "the ring's radius, as a percentage of the largest objective",
    "period_end": "last day of the period",
    "period_tested": "N, which cases are divided by",
    "period_delta": "death rate, which is not estimated",
    "period_growth": "growth rate: beta - gamma - delta",
    "period_R0_low": "least R0 among values that fit nearly as well",
    "period_R0_high": "greatest R0 among values that fit nearly as well",
    "period_identified": "whether the data fix gamma and R0",
    "intervention_best": "percent change in transmission that fits best",
    "intervention_mean": "its mean within the envelope",
    "intervention_low": "its least value within the envelope",
    "intervention_high": "its greatest value within the envelope",
    "intervention_converged": "whether the search converged",
    "sweep_name": "the sweep that the run belongs to",
    "sweep_c": "its ramp multiplies transmission by 1 - c",
    "sweep_beta": "transmission rate after the ramp",
    "sweep_Re": "reproduction number after the ramp",
    "sweep_peak_percent": "highest percent infected",
    "sweep_peak_day": "day of that peak",
    "sweep_percent_at_period_end": "percent infected at the end of the period",
    "sweep_curve": "percent infected",
    "envelope": "infected share",
}


def reproduce_result(review: Review) -> xr.Dataset:
    papers = review.papers
    lines = [{k: v for k, v in vars(each).items() if k != "values"} for each in review.curves]
    curves = pd.concat([each.values for each in review.curves], axis=1, sort=True)
    result = xr.Dataset(
        {
            **_columns([asdict(finding) for finding in review.findings], "row"),
            **_columns(lines, "line", "line_"),
            "curve": (("line", "time"), curves.to_numpy().T),
            "paper_title": ("source", [paper.title for paper in papers.values()]),
            "paper_model": ("source", [paper.model for paper in papers.values()]),
            "paper_cite": ("source", [paper.cite for paper in papers.values()]),
        },
        coords={"time": curves.index.to_numpy("datetime64[ns]"), "source": list(papers)},
        attrs={"not_kenya": review.not_kenya, "first_wave_not_run": review.not_run},
    )
    if review.first_wave:
        result = result.merge(_first_wave(review.first_wave), combine_attrs="no_conflicts")
    for name in _LONG_NAMES.keys() & result.keys():
        result[name].attrs["long_name"] = _LONG_NAMES[name]
    return result


def _columns(rows: list[dict[str, Any]], dim: str, prefix: str = "") -> dict[str, Any]:
    return {prefix + name: (dim, [row[name] for row in rows]) for name in rows[0]}


def _first_wave(study: FirstWave) -> xr.Dataset:
    setup, envelope, estimates = study.setup, study.envelope, study.estimates
    periods = [
        {
            "end": np.datetime64(end, "ns"),
            "tested": float(period.tested),
            "delta": each.delta,
            "gamma": each.gamma,
            "beta": each.beta,
            "growth": each.growth,
            "R0": each.r0,
            "R0_low": each.r0_range[0],
            "R0_high": each.r0_range[1],
            "objective": each.objective,
            "identified": each.identified,
        }
        for end, period, each in zip(setup.ends, setup.periods, estimates, strict=True)
    ]
    sizes = [size | {"converged": envelope.converged} for size in envelope.sizes.values()]
    paths = {
        f"{path}_{name}": (("period", "step"), [getattr(each, path)[name] for each in estimates])
        for path in ("valley", "rings")
        for name in getattr(estimates[0], path)
    }
    start = np.datetime64(setup.start, "ns")
    day = np.timedelta64(1, "D")
    return xr.Dataset(
        {
            **_columns(periods, "period", "period_"),
            **_columns(sizes, "intervention", "intervention_"),
            **_columns(study.sweeps, "sweep", "sweep_"),
            **paths,
            "sweep_curve": (("sweep", "sweep_time"), study.sweep_curves),
            "envelope": (("envelope_part", "envelope_time"), list(envelope.curves.values())),
        },
        coords={
            "period": list(PERIODS),
            "intervention": list(envelope.sizes),
            "envelope_part": list(envelope.curves),
            "sweep_time": start + day * np.arange(study.sweep_curves.shape[1]),
            "envelope_time": start + day * np.arange(len(envelope.curves["best"])),
        },
        attrs={
            "first_wave_location": study.location,
            "first_wave_target": study.target,
            "first_wave_r2": envelope.r2,
            "first_wave_notes": "\n".join(setup.notes),
            **{
                f"first_wave_{name}": study.model.values[name]
                for name in ("beta", "gamma", "delta")
            },
        },
    )


def claim_table(result: xr.Dataset) -> pd.DataFrame:
    """Format 1 has no `note` or `otherwise`."""
    columns = {name: result[name].values for name in CLAIM_COLUMNS if name in result}
    return pd.DataFrame(columns).reindex(columns=CLAIM_COLUMNS, fill_value="")


def table_along(result: xr.Dataset, dim: str) -> pd.DataFrame:
    """The variables that have only this dimension, and are named after it."""
    names = [name for name, variable in result.data_vars.items() if variable.dims == (dim,)]
    table = result[names].to_dataframe().rename(columns=lambda name: name.removeprefix(f"{dim}_"))
    return table.reset_index(drop=dim not in result.coords)


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    found = {"claims.csv": claim_table(result)}
    if "period" not in result.dims:
        return found
    rings = result[[name for name in map(str, result) if name.startswith("rings_")]].to_dataframe()
    envelope = result["envelope"].to_pandas().T.rename_axis(index="date", columns=None)
    return found | {
        "estimates.csv": table_along(result, "period"),
        "rings.csv": rings.rename(columns=lambda name: name.removeprefix("rings_")).reset_index(),
        "sweeps.csv": table_along(result, "sweep"),
        "interventions.csv": table_along(result, "intervention"),
        "envelope.csv": envelope.reset_index(),
    }
