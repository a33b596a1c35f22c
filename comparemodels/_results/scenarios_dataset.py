"""Scenario runs as a Dataset."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._models import INFECTIONS, Jump
from .._scenarios import (
    COUNTS,
    NOISE_PERCENT,
    Outcome,
    days_of_inputs,
    described,
    source_of,
    spread,
    unit_of,
)

OUTPUT_UNIT = "of the output"
MEASURES = {
    "R0": ("reproduction number at the last day's parameter values", "1"),
    "peak": ("highest value of the output", OUTPUT_UNIT),
    "peak_day": ("day of the peak", ""),
    "peak_change_percent": ("change in the highest value from the scenario's first day on", "%"),
    "cases": ("cases over the run", "people"),
    "deaths": ("deaths over the run", "people"),
    "cases_averted": ("fewer cases than in the scenario compared against", "people"),
    "deaths_averted": ("fewer deaths than in the scenario compared against", "people"),
    "cases_averted_percent": ("share averted of the cases from the scenario's first day on", "%"),
    "deaths_averted_percent": ("share averted of the deaths from the scenario's first day on", "%"),
    "capacity_day": ("first day on which the output is over the capacity", ""),
    "days_over_capacity": ("number of days over the capacity", ""),
    "infections": ("infections over the run, reported or not", "people"),
    "infections_averted": ("fewer infections than in the scenario compared against", "people"),
    "infections_averted_percent": (
        "share averted of the infections from the scenario's first day on",
        "%",
    ),
    "infection_peak_change_percent": ("change in the later peak of daily infections", "%"),
    "output_averted": ("how much of the output is averted, if it is a running total", "people"),
    "output_averted_percent": ("share averted of the output from the first day on", "%"),
}
DATED = ("peak_day", "capacity_day")
ENDS = {
    "_low": "low end of the 95% interval of the ",
    "_high": "high end of the 95% interval of the ",
}
# Those whose every draw is kept, and whose spread is split between and within the models.
ANSWERS = [
    *(f"{count}_averted{form}" for count in COUNTS for form in ("", "_percent")),
    "peak",
    "peak_change_percent",
]
SPREAD = {
    "models": "number of models that give the measure",
    "median": "median over the draws of all models, each model with the same weight",
    "low": "low end of their 95% interval",
    "high": "high end of their 95% interval",
    "between_sd": "standard deviation of the models' means",
    "within_sd": "root of the mean of the models' variances",
    "between_share": "share of the variance that lies between the models",
}
_NOTES = {
    "failure": "why the solver failed, if it did",
    "counts_infections": "whether every infection counts as a case",
    "jumps": "whether the model's schedule jumps back to earlier states",
    "converged": "whether the fit converged",
    "not_identified": "fitted parameters that the data did not fix",
    "caveats": "what the fit assumes, one a line",
    "conflicts": "where the fit is at odds with other evidence, one a line",
}
POSTERIOR, APPROXIMATE = "posterior", "approximate"
_BOTH = ("model", "scenario")


def scenarios_result(outcomes: Sequence[Outcome], content: Mapping[str, Any]) -> xr.Dataset:
    first = outcomes[0]
    fits = [outcome.plan.fit for outcome in outcomes]
    models, plan = [fit.model for fit in fits], first.plan.changes
    changes = list(plan.values())
    curves = first.runs[changes[0].name].curves
    day = np.arange(first.offset + curves["cases"].shape[1])
    start = models[0].start
    result = xr.Dataset(
        {
            "failure": (_BOTH, [[run.failure for run in each.runs.values()] for each in outcomes]),
            "counts_infections": ("model", [source_of(m, "cases") == INFECTIONS for m in models]),
            "jumps": ("model", [any(isinstance(e, Jump) for e in m.events) for m in models]),
        },
        coords={
            "model": [model.name for model in models],
            "scenario": list(plan),
            "quantity": list(curves),
            "unit": (
                "quantity",
                [" or ".join(sorted({unit_of(m, name) for m in models})) for name in curves],
            ),
            "time": (np.datetime64(start) + day - first.offset).astype("M8[s]") if start else day,
            "day": ("time", day),
            "capacity": ("scenario", [change.capacity or np.nan for change in changes]),
            "first_day": ("scenario", [change.day + first.offset for change in changes]),
            "change": ("scenario", [described(c, plan[c.against], start) for c in changes]),
            **{
                key: ("scenario", [getattr(change, key) for change in changes])
                for key in ("group", "against", "output", "about")
            },
        },
        attrs={key: content.get(key, "") for key in ("title", "about")},
    )
    if any(day[-1] >= days_of_inputs(each.plan) + each.offset for each in outcomes):
        result.attrs["inputs_end"] = 1
    _add_answers(result, outcomes)
    if fits[0].fitted:
        result["converged"] = ("model", [fit.converged for fit in fits])
        result["not_identified"] = ("model", [", ".join(fit.unidentified) for fit in fits])
        result["caveats"] = ("model", ["\n".join(fit.caveats) for fit in fits])
        result["conflicts"] = ("model", ["\n".join(fit.conflicts) for fit in fits])
        end = str(fits[0].last_date or f"day {fits[0].days:,}")
        days = first.offset + fits[0].days
        result.attrs |= {"location": fits[0].location, "data_end": end, "data_days": days}
        result.attrs["targets"] = json.dumps(list(fits[0].scales))
    for name in _NOTES.keys() & result.data_vars.keys():
        result[name].attrs["long_name"] = _NOTES[name]
    if any(outcome.drawn for outcome in outcomes):
        result = _with_draws(result, outcomes)
    return _with_grids(result, outcomes) if first.grids else result


def _add_answers(result: xr.Dataset, outcomes: Sequence[Outcome]) -> None:
    """The trajectory and the measures, each with its interval if there are draws."""
    suffixes = {"": 1, "_low": 0, "_high": 2} if any(o.drawn for o in outcomes) else {"": 1}
    sizes = [result.sizes[dim] for dim in (*_BOTH, "quantity", "time")]
    curves = np.full((len(suffixes), *sizes), np.nan)
    measures = np.full((len(suffixes), len(MEASURES), *sizes[:2]), np.nan)
    levels = list(suffixes.values())
    for row, outcome in enumerate(outcomes):
        exact = bool(outcome.plan.fit.draws and outcome.plan.fit.draws.exact)
        for column, (scenario, run) in enumerate(outcome.runs.items()):
            drawn = outcome.drawn.get(scenario)
            for place, (name, best) in enumerate(run.curves.items()):
                ends = _estimate(best[0], drawn and drawn.bands[name], exact)
                curves[:, row, column, place, outcome.offset :] = ends[levels]
            for place, name in enumerate(MEASURES):
                best = outcome.measures[scenario][name][0]
                ends = _estimate(best, drawn and drawn.interval(name), exact)
                if name == "capacity_day" and not exact and np.isnan(best):
                    ends[2] = np.nan  # the best fit never passes it
                measures[:, place, row, column] = ends[levels] + outcome.offset * (name in DATED)
    for position, suffix in enumerate(suffixes):
        lead = ENDS.get(suffix, "")
        meaning = {"long_name": lead + "output by day; counts are those new on that day"}
        result[f"trajectory{suffix}"] = ((*_BOTH, "quantity", "time"), curves[position], meaning)
        for values, (name, (text, units)) in zip(measures[position], MEASURES.items(), strict=True):
            result[name + suffix] = (_BOTH, values, {"long_name": lead + text, "units": units})


def _estimate(best: Any, levels: Any, exact: bool) -> np.ndarray:
    """Low, value and high. The value is a posterior's median, or else the best fit's."""
    if levels is None:
        return np.array([best * np.nan, best, best * np.nan])
    if exact:
        return levels
    low, _, high = levels
    return np.array([np.where(best < low, best, low), best, np.where(best > high, best, high)])


def _with_draws(result: xr.Dataset, outcomes: Sequence[Outcome]) -> xr.Dataset:
    draws = [outcome.plan.fit.draws for outcome in outcomes]
    counts = [len(each) if each else 0 for each in draws]
    kinds = ["" if not each else POSTERIOR if each.exact else APPROXIMATE for each in draws]
    shape = result.sizes["model"], result.sizes["scenario"]
    answers = np.full((len(ANSWERS), *shape, max(counts)), np.nan)
    over, rise = np.full((2, *shape), np.nan)
    failed, causes = np.zeros(shape, dtype=int), np.full(shape, "", dtype=object)
    for row, outcome in enumerate(outcomes):
        for column, drawn in enumerate(outcome.drawn.values()):
            at = row, column
            answers[:, row, column, : counts[row]] = [drawn.measures[name] for name in ANSWERS]
            over[at] = drawn.chance("over_capacity", 0)
            rise[at] = drawn.chance("peak_change_percent", NOISE_PERCENT)
            failed[at], causes[at] = (~drawn.solved).sum(), drawn.failure
    variables: dict[str, tuple[Any, Any, str]] = {
        "intervals": ("model", kinds, "whether the draws are the posterior's, or approximate"),
        "draws": ("model", counts, "number of draws that were run"),
        "failed_draws": (_BOTH, failed, "draws that failed, and are left out"),
        "draw_failure": (_BOTH, causes.astype(str), "why the first of them failed"),
        "capacity_probability": (_BOTH, over, "chance of passing it, from the first change on"),
        "peak_rise_probability": (_BOTH, rise, "chance that the later peak is higher"),
    }
    for name, values in zip(ANSWERS, answers, strict=True):
        variables[f"draw_{name}"] = ((*_BOTH, "draw"), values, f"{MEASURES[name][0]}, by draw")
    if np.count_nonzero(counts) > 1:
        result = result.assign_coords(measure=ANSWERS)
        found = [
            [
                spread([each[row, column, :n] for row, n in enumerate(counts) if n])
                for each in answers
            ]
            for column in range(shape[1])
        ]
        for name, meaning in SPREAD.items():
            cells = [[each.get(name, np.nan) for each in row] for row in found]
            variables[f"spread_{name}"] = (("scenario", "measure"), cells, meaning)
    return result.assign(
        {
            name: (dims, cells, {"long_name": text})
            for name, (dims, cells, text) in variables.items()
        }
    )


def _with_grids(result: xr.Dataset, outcomes: Sequence[Outcome]) -> xr.Dataset:
    """Grids differ in shape, so their points stand end to end."""
    grids, points = outcomes[0].plan.grids, outcomes[0].grids
    result = result.assign_coords(
        grid=[grid.base.name for grid in grids],
        x_label=("grid", [grid.x.label for grid in grids]),
        y_label=("grid", [grid.y.label for grid in grids]),
        shows=("grid", [grid.show for grid in grids]),
        grid_output=("grid", [grid.base.output for grid in grids]),
        point_grid=("point", np.repeat(range(len(grids)), [len(each["x"]) for each in points])),
        x=("point", np.concatenate([each["x"] for each in points])),
        y=("point", np.concatenate([each["y"] for each in points])),
    )
    for name, (long_name, units) in MEASURES.items():
        values = [
            np.concatenate([part[name] for part in each.grids]) + each.offset * (name in DATED)
            for each in outcomes
        ]
        meaning = {"long_name": long_name, "units": units}
        result[f"grid_{name}"] = (("model", "point"), values, meaning)
    return result
