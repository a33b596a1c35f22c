"""Plans that differ from a given one by a single event."""

from collections.abc import Iterator

import numpy as np

from .plan import DAY, EXTENT, LEVEL, Kind, Plan
from .window import USUAL_RAMP, Window

DAYS_BACK = (6, 13, 22, 35, 56)  # from the horizon, where a new event is first tried
MOST_TARGETS = 5
SHIFTS = (-9, -3, -1, 1, 3, 9)

# Jumps and exponential phases exist to give susceptibles back. Until a tenth have gone, a ramp
# does the same work.
DEPLETED = 0.9


def additions(window: Window, plan: Plan) -> Iterator[Plan]:
    states = window.states(plan)
    days = [window.horizon - back for back in DAYS_BACK]
    for day in sorted({max(day, _earliest(window)) for day in days}):
        yield from _events_on(window, plan, states, day, every_target=False)
    # An exponential phase admits no ramps, so it has to replace all that follows it at once.
    if _may_reset(window, plan, states):
        for row in range(window.first + 1, len(plan.kinds)):
            day = _earliest(window) if row == window.first + 1 else round(plan.rows[row, DAY])
            yield from _tried(window, plan.before(row), states, Kind.EXPONENTIAL, day, 0)


def removals(window: Window, plan: Plan, rows: range) -> Iterator[Plan]:
    """Without a row. The row before keeps its own level, or takes over the lost one."""
    for row in rows:
        shorter = plan.without(row)
        if shorter.is_possible(window.horizon):
            yield shorter
            if plan.kinds[row] is plan.kinds[row - 1] is Kind.RAMP:
                merged = shorter.rows.copy()
                merged[row - 1, LEVEL] = plan.rows[row, LEVEL]
                end = plan.rows[row, DAY] + plan.rows[row, EXTENT]
                merged[row - 1, EXTENT] = end - merged[row - 1, DAY]
                yield shorter.with_rows(merged)


def replacements(window: Window, plan: Plan, row: int) -> Iterator[Plan]:
    """With another kind of event on a row's day, or a jump to another day."""
    day = round(plan.rows[row, DAY])
    yield from _events_on(window, plan.without(row), window.states(plan), day, every_target=True)


def shifts(window: Window, plan: Plan, row: int) -> Iterator[Plan]:
    """With a jump or an exponential phase some days earlier or later."""
    if plan.kinds[row] is Kind.RAMP:
        return
    for shift in SHIFTS:
        rows = plan.rows.copy()
        rows[row, [DAY, EXTENT]] += shift
        shifted = plan.with_rows(rows)
        earliest = max(_earliest(window), plan.kinds[row] is Kind.JUMP)
        if rows[row, DAY] >= earliest and shifted.is_possible(window.horizon):
            yield shifted


def _earliest(window: Window) -> int:
    return window.opens + (window.first > 0)


def _events_on(
    window: Window, plan: Plan, states: np.ndarray, day: int, every_target: bool
) -> Iterator[Plan]:
    yield from _tried(window, plan, states, Kind.RAMP, day, min(USUAL_RAMP, window.horizon - day))
    if _may_reset(window, plan, states):
        yield from _tried(window, plan, states, Kind.EXPONENTIAL, day, 0)
        infected = window.runner.infected(states)[: day + 1]
        targets = _jump_targets(infected, window.runner.susceptible(states))
        for target in targets[: MOST_TARGETS if every_target else 1]:
            yield from _tried(window, plan, states, Kind.JUMP, day, target)


def _may_reset(window: Window, plan: Plan, states: np.ndarray) -> bool:
    """Once susceptibles are depleted, or to end an exponential phase, which nothing else can."""
    susceptible = window.runner.susceptible(states)
    return Kind.EXPONENTIAL in plan.kinds or susceptible.min() < DEPLETED * susceptible[0]


def _tried(
    window: Window, plan: Plan, states: np.ndarray, kind: Kind, day: int, extent: int
) -> Iterator[Plan]:
    """The plan with this event at its best level, if the event can be there."""
    longer, row = plan.with_event(kind, day, extent)
    if longer.is_possible(window.horizon):
        if kind is not Kind.RAMP:
            # Start from the growth rate of the day before.
            before, after = window.runner.susceptible(states)[[max(day - 1, 0), extent]]
            longer.rows[row, LEVEL] += np.log(max(before / after, 1e-3))
        yield window.best_level(longer, row).plan


def _jump_targets(infected: np.ndarray, susceptible: np.ndarray) -> list[int]:
    """Earlier days with as many infected as the last, those with most susceptibles first."""
    if len(infected) < 2:
        return []
    above = infected[:-1] > infected[-1]
    crossings = [*np.flatnonzero(above[1:] != above[:-1]), len(infected) - 2]
    targets: list[int] = []
    for day in sorted(crossings, key=lambda day: -susceptible[day]):
        # Days with nearly the same susceptibles lead to the same wave.
        if not targets or 0 < susceptible[day] < 0.8 * susceptible[targets[-1]]:
            targets.append(int(day))
    return targets
