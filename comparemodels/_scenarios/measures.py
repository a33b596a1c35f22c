"""What is measured of a run, against the run that it is compared with."""

import numpy as np

from .plan import Change
from .quantities import COUNTS
from .runs import Floats, Run

DAYS = ("peak_day", "capacity_day", "days_over_capacity")
_NEGLIGIBLE = 1e-5  # of a whole run: some thirty times the solver's tolerance


def measure(run: Run, reference: Run, change: Change) -> dict[str, Floats]:
    """Each measure for each sample, against one reference or against each sample's own.

    Shares count only the days from the change on.
    """
    watched, since = run.curves[change.output], int(change.day)
    solved = np.where(np.isnan(watched).any(axis=1), np.nan, 1.0)
    over = watched > (change.capacity or np.inf)

    def peak_change(name: str) -> Floats:
        without = reference.curves[name]
        later = without[:, since:].max(axis=1)
        rise = run.curves[name][:, since:].max(axis=1) - later
        return percent_of(rise, later, without.max(axis=1))

    measures = {
        "R0": np.where(np.isfinite(run.r0), run.r0, np.nan),
        "peak": watched.max(axis=1),
        "peak_day": watched.argmax(axis=1) * solved,
        "peak_change_percent": peak_change(change.output),
        "infection_peak_change_percent": peak_change("infections"),
        "capacity_day": np.where(over.any(axis=1), over.argmax(axis=1), np.nan),
        "days_over_capacity": over.sum(axis=1) * (solved if change.capacity else np.nan),
    }
    for name, count in {**dict(zip(COUNTS, COUNTS, strict=True)), "output": change.output}.items():
        without = reference.curves[count]
        whole, later = without.sum(axis=1), without[:, since + 1 :].sum(axis=1)
        total = run.curves[count].sum(axis=1) * (1 if count in run.counts else np.nan)
        measures[name] = total
        measures[f"{name}_averted"] = whole - total
        measures[f"{name}_averted_percent"] = percent_of(whole - total, later, whole)
    return measures


def percent_of(difference: Floats, later: Floats, whole: Floats) -> Floats:
    """Undefined once the epidemic is over, when it would be a ratio of the solver's errors."""
    return 100 * difference / np.where(later > _NEGLIGIBLE * np.abs(whole), later, np.nan)
