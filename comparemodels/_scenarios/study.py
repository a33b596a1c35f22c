"""Every scenario and grid of a file, on every subject, over one calendar."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._common.documents import Document
from .._execution import check_memory
from .._solver import LANES
from .plan import Grid, Plan, make_plan
from .runs import Floats, Run, measure, run_change
from .subject import Subject

PUBLISHED_DAYS = 730
DAYS_AHEAD = 180
DAYS_TO_SHOW = 28  # the least time in which a change shows in reported counts
_VALUES_AT_A_TIME = 1_000_000


@dataclass(frozen=True)
class Outcome:
    """One subject's results. Its day 0 is `offset` days into the common calendar."""

    plan: Plan
    offset: int
    runs: dict[str, Run]
    measures: dict[str, dict[str, Floats]]
    grids: list[dict[str, Floats]]


def run_scenarios(document: Document, subjects: Sequence[Subject], workers: int) -> list[Outcome]:
    plans, days = plan_all(document, subjects)
    outputs = {change.output for change in plans[0].changes.values()}
    values = len(plans) * len(plans[0].changes) * (len(outputs) + 2) * days
    check_memory(64 * values, f"{len(plans[0].changes):,} scenarios of {days:,} days")
    return [
        _outcome(plan, offset, days - offset, workers)
        for plan, offset in zip(plans, offsets(subjects), strict=True)
    ]


def plan_all(document: Document, subjects: Sequence[Subject]) -> tuple[list[Plan], int]:
    """Each subject's plan, and the length of the run, inside which every change must fall."""
    plans = [make_plan(document, subject) for subject in subjects]
    moments = [
        (day + offset, place)
        for plan, offset in zip(plans, offsets(subjects), strict=True)
        for day, place in plan.moments
    ]
    days = document.content.get("days") or usual_days(subjects, [day for day, _ in moments])
    if days <= max(offsets(subjects)):
        raise document.error(["days"], f"a run of {days:,} days ends before one model starts.")
    start = first_date(subjects)
    for day, place in moments:
        if day >= days:
            end = start + dt.timedelta(days) if start else f"day {days:,}"
            raise document.error(
                place, f"this is outside the run, which ends on {end}.", "Lengthen it with --days."
            )
    return plans, days


def first_date(subjects: Sequence[Subject]) -> dt.date | None:
    return min((each.model.start for each in subjects if each.model.start), default=None)


def offsets(subjects: Sequence[Subject]) -> list[int]:
    first = first_date(subjects)
    return [(s.model.start - first).days if first and s.model.start else 0 for s in subjects]


def usual_days(subjects: Sequence[Subject], changes: Sequence[float] = ()) -> int:
    """A fit stops with its data, unless a change comes too late to show in them."""
    first, last = first_date(subjects), subjects[0].last_date
    if first and last:
        fitted = (last - first).days + 1
        return fitted + DAYS_AHEAD * any(day > fitted - DAYS_TO_SHOW for day in changes)
    scheduled = max((event.day for s in subjects for event in s.model.events), default=0)
    return max(offsets(subjects)) + max(PUBLISHED_DAYS, int(scheduled) + DAYS_AHEAD)


def _outcome(plan: Plan, offset: int, days: int, workers: int) -> Outcome:
    watching = [*plan.changes.values(), *(grid.base for grid in plan.grids)]
    outputs = list(dict.fromkeys(change.output for change in watching))
    # One solve each: runs in a batch share their steps, and would nudge each other's last digits.
    runs = {
        name: run_change(plan.subject, change, days, outputs)
        for name, change in plan.changes.items()
    }
    measures = {
        name: measure(runs[name], runs[change.against], change)
        for name, change in plan.changes.items()
    }
    grids = [_grid(plan.subject, g, runs[g.base.against], days, workers) for g in plan.grids]
    return Outcome(plan, offset, runs, measures, grids)


def _grid(subject: Subject, grid: Grid, base: Run, days: int, workers: int) -> dict[str, Floats]:
    xs, ys = (mesh.ravel() for mesh in np.meshgrid(grid.x.values, grid.y.values))
    size = max(_VALUES_AT_A_TIME // (days * LANES), 1) * LANES
    parts = []
    for first in range(0, len(xs), size):
        x, y = xs[first : first + size], ys[first : first + size]
        change = grid.base.along(grid.x, x, subject.model).along(grid.y, y, subject.model)
        change = replace(change, day=min(grid.x.day or 0, grid.y.day or 0))
        run = run_change(subject, change, days, [change.output], workers)
        parts.append(measure(run, base, change))
    return {"x": xs, "y": ys} | {
        name: np.concatenate([p[name] for p in parts]) for name in parts[0]
    }
