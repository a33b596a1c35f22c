"""A scenario on a fit's draws, each against its own baseline: intervals, chances and spread."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .measures import DAYS, measure
from .plan import Change
from .runs import Floats, Run

LEVELS = (0.025, 0.5, 0.975)
LEAST_SHARE = 0.5  # of the draws, below which those that have a value describe something else
NOISE_PERCENT = 0.1  # a change in the peak below this is no rise


@dataclass(frozen=True)
class Drawn:
    """`measures` are by draw, with NaN where one failed. `bands` are (level, day), at LEVELS."""

    measures: dict[str, Floats]
    bands: dict[str, Floats]
    solved: np.ndarray
    failure: str

    @classmethod
    def of(cls, run: Run, reference: Run, change: Change, since: int) -> "Drawn":
        """`since` is the day of the study's first change, before which no scenario can help."""
        solved = np.ones(len(run.r0), dtype=bool)
        for each in (run, reference):
            solved &= np.isfinite(each.curves[change.output]).all(axis=1)
        measures = measure(run, reference, change)
        later_peak = run.curves[change.output][:, since:].max(axis=1)
        measures["over_capacity"] = later_peak - (change.capacity or np.nan)
        blank = np.full((len(LEVELS), run.curves[change.output].shape[1]), np.nan)
        bands = {
            name: np.quantile(curves[solved], LEVELS, axis=0) if _enough(solved) else blank
            for name, curves in run.curves.items()
        }
        measures = {name: np.where(solved, values, np.nan) for name, values in measures.items()}
        return cls(measures, bands, solved, run.failure or reference.failure)

    def interval(self, name: str) -> Floats:
        """A measure at LEVELS. A capacity that is never passed is passed last of all, as NaN."""
        values = self.measures[name]
        if name == "capacity_day":
            values = np.where(self.solved & np.isnan(values), np.inf, values)
        known = ~np.isnan(values)
        if not _enough(known):
            return np.full(len(LEVELS), np.nan)
        ends = np.quantile(values[known], LEVELS, method="nearest" if name in DAYS else "linear")
        return np.where(np.isfinite(ends), ends, np.nan)

    def chance(self, name: str, above: float) -> float:
        known = ~np.isnan(self.measures[name])
        return float(np.mean(self.measures[name][known] > above)) if _enough(known) else np.nan


def spread(by_model: Sequence[Floats]) -> dict[str, float]:
    """One measure over models of equal weight, split by the law of total variance."""
    kept = [values[~np.isnan(values)] for values in by_model if _enough(~np.isnan(values))]
    if len(kept) < 2:
        return {}
    weights = np.concatenate([np.full(len(values), 1 / len(values)) for values in kept])
    pooled = np.concatenate(kept)
    order = np.argsort(pooled)
    below = (np.cumsum(weights[order]) - weights[order] / 2) / len(kept)
    low, median, high = np.interp(LEVELS, below, pooled[order])
    between = float(np.var([values.mean() for values in kept]))
    within = float(np.mean([values.var() for values in kept]))
    return {
        "models": len(kept),
        "median": median,
        "low": low,
        "high": high,
        "between_sd": between**0.5,
        "within_sd": within**0.5,
        "between_share": between / (between + within) if between + within else np.nan,
    }


def _enough(known: np.ndarray) -> bool:
    return bool(known.mean() >= LEAST_SHARE)
