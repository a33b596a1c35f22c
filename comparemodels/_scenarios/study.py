"""Every scenario and grid of a file, on every fit, over one calendar."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._calibration.fitted import Fit
from .._common.documents import Document
from .._execution import check_memory
from .._models import Shift
from .._solver import LANES
from .measures import measure
from .plan import Grid, Plan, make_plan
from .quantities import COUNTS
from .runs import Floats, Run, run_change
from .uncertainty import Drawn

PUBLISHED_DAYS = 730
DAYS_AHEAD = 180
DAYS_TO_SHOW = 28  # the least time in which a change shows in reported counts
_VALUES_AT_A_TIME = 1_000_000


@dataclass(frozen=True)
class Outcome:
    """One fit's results. Its day 0 is `offset` days into the common calendar."""

    plan: Plan
    offset: int
    runs: dict[str, Run]
    measures: dict[str, dict[str, Floats]]
    grids: list[dict[str, Floats]]
    drawn: dict[str, Drawn]  # empty if the fit has no draws


def run_scenarios(document: Document, fits: Sequence[Fit], workers: int) -> list[Outcome]:
    plans, days = plan_all(document, fits)
    changes = plans[0].changes
    draws = max(len(fit.draws) if fit.draws else 0 for fit in fits)
    # Of the draws, only the runs that others are compared against are kept.
    held = len({change.against for change in changes.values()}) + 4
    rows = 8 * len(plans) * len(changes) * (3 if draws else 1) + held * draws
    what = f"{len(changes):,} scenarios of {days:,} days" + f" on {draws:,} draws" * bool(draws)
    check_memory(8 * rows * len(_outputs(plans[0])) * days, what)
    return [
        _outcome(plan, offset, days - offset, workers)
        for plan, offset in zip(plans, offsets(fits), strict=True)
    ]


def plan_all(document: Document, fits: Sequence[Fit]) -> tuple[list[Plan], int]:
    """Each fit's plan, and the length of the run, inside which every change must fall."""
    plans = [make_plan(document, fit) for fit in fits]
    moments = [
        (day + offset, place)
        for plan, offset in zip(plans, offsets(fits), strict=True)
        for day, place in plan.moments
    ]
    covered = (days_of_inputs(p) + offset for p, offset in zip(plans, offsets(fits), strict=True))
    days = document.content.get("days") or min(usual_days(fits, [d for d, _ in moments]), *covered)
    if days <= max(offsets(fits)):
        raise document.error(["days"], f"a run of {days:,} days ends before one model starts.")
    start = first_date(fits)
    for day, place in moments:
        if day >= days:
            end = start + dt.timedelta(days) if start else f"day {days:,}"
            raise document.error(
                place, f"this is outside the run, which ends on {end}.", "Lengthen it with --days."
            )
    return plans, days


def days_of_inputs(plan: Plan) -> int:
    """How long the inputs last. One that comes sooner also runs out sooner."""
    model = plan.fit.model
    ending = [name for name, each in model.inputs.items() if each.after is None]
    shifts = [
        sum(e.days for e in change.events if isinstance(e, Shift) and e.parameter == name)
        for change in plan.changes.values()
        for name in ending
    ]
    return model.days_of_inputs + math.floor(min([0, *shifts]))


def on_one_calendar(fits: Sequence[Fit]) -> list[Fit]:
    """If any model has a start, those that have none take the earliest."""
    first = first_date(fits)
    return [replace(f, model=replace(f.model, start=f.model.start or first)) for f in fits]


def first_date(fits: Sequence[Fit]) -> dt.date | None:
    return min((each.model.start for each in fits if each.model.start), default=None)


def offsets(fits: Sequence[Fit]) -> list[int]:
    first = first_date(fits)
    return [(f.model.start - first).days if first and f.model.start else 0 for f in fits]


def usual_days(fits: Sequence[Fit], changes: Sequence[float] = ()) -> int:
    """A fit stops with its data, unless a change comes too late to show in them."""
    if fits[0].fitted:
        fitted = offsets(fits)[0] + fits[0].days
        return fitted + DAYS_AHEAD * any(day > fitted - DAYS_TO_SHOW for day in changes)
    scheduled = max((event.day for fit in fits for event in fit.model.events), default=0)
    return max(offsets(fits)) + max(PUBLISHED_DAYS, int(scheduled) + DAYS_AHEAD)


def _outputs(plan: Plan) -> list[str]:
    watching = [*plan.changes.values(), *(grid.base for grid in plan.grids)]
    return list(dict.fromkeys([*(change.output for change in watching), *COUNTS[1:], COUNTS[0]]))


def _outcome(plan: Plan, offset: int, days: int, workers: int) -> Outcome:
    # One solve each: runs in a batch share their steps, and would nudge each other's last digits.
    runs = {
        name: run_change(plan.fit, change, days, _outputs(plan))
        for name, change in plan.changes.items()
    }
    measures = {
        name: measure(runs[name], runs[change.against], change)
        for name, change in plan.changes.items()
    }
    grids = [_grid(plan.fit, g, runs[g.base.against], days, workers) for g in plan.grids]
    return Outcome(plan, offset, runs, measures, grids, _drawn(plan, days, workers))


def _drawn(plan: Plan, days: int, workers: int) -> dict[str, Drawn]:
    bases: dict[str, Run] = {}
    since = int(min((c.day for c in plan.changes.values() if c.group), default=0))
    needed, drawn = {change.against for change in plan.changes.values()}, {}
    for name, change in plan.changes.items() if plan.fit.draws else ():
        run = run_change(plan.fit, change, days, _outputs(plan), workers, plan.fit.draws)
        if name in needed:
            bases[name] = run
        drawn[name] = Drawn.of(run, bases[change.against], change, since)
    return drawn


def _grid(fit: Fit, grid: Grid, base: Run, days: int, workers: int) -> dict[str, Floats]:
    xs, ys = (mesh.ravel() for mesh in np.meshgrid(grid.x.values, grid.y.values))
    size = max(_VALUES_AT_A_TIME // (days * LANES), 1) * LANES
    parts = []
    for first in range(0, len(xs), size):
        x, y = xs[first : first + size], ys[first : first + size]
        change = grid.base.along(grid.x, x).along(grid.y, y)
        change = replace(change, day=min(grid.x.day or 0, grid.y.day or 0))
        run = run_change(fit, change, days, [change.output, *COUNTS], workers)
        parts.append(measure(run, base, change))
    return {"x": xs, "y": ys} | {
        name: np.concatenate([p[name] for p in parts]) for name in parts[0]
    }
