"""Delayed flows: what arrives now is what left one delay ago.

Each step leaves a cubic for the rate of departure, in a ring. The step in progress has one too, at
first a guess, which is how a delay can be shorter than the step, or zero.
"""

from typing import Any

from .lanes import LANES, inlined, larger, magnitude, numbers, piece, rows_from, spread
from .layout import state_size
from .tableau import INTERPOLANT

_LONG_AGO = -1e300


@inlined
def _cubic(block: Any, plan: Any, entry: int, flow: int) -> Any:
    return rows_from(block.departures, 4 * ((entry & (plan.history - 1)) * plan.delays + flow))


@inlined
def _span(plan: Any, entry: int) -> int:
    return 2 * (entry & (plan.history - 1))


@piece
def hold_steady(block: Any, plan: Any, entry: int, start: float) -> None:
    """Record that departures stay at their present rate from `start` on."""
    spans = numbers(block.spans)
    spans[_span(plan, entry)] = start
    spans[_span(plan, entry) + 1] = 0.0
    for flow in range(plan.delays):
        cubic = _cubic(block, plan, entry, flow)
        cubic[0] = block.slopes[plan.transit + 1 + flow]
        for order in range(1, 4):
            cubic[order] = spread(0.0)


@piece
def begin_history(block: Any, plan: Any) -> None:
    """Before day 0, people left at the rate of day 0."""
    hold_steady(block, plan, 0, _LONG_AGO)
    for flow in range(plan.delays):
        block.cursor[flow] = spread(0.0)


@piece
def guess_departures(block: Any, plan: Any, entry: int, t: float, h: float, smooth: bool) -> None:
    """Carry the last step's cubic on through this step, if that is not too far a reach."""
    spans = numbers(block.spans)
    hold_steady(block, plan, entry, t)
    spans[_span(plan, entry) + 1] = 1.0 / h
    reach = h * spans[_span(plan, entry - 1) + 1]
    if smooth and reach < 4.0:
        for flow in range(plan.delays):
            last, cubic = _cubic(block, plan, entry - 1, flow), _cubic(block, plan, entry, flow)
            cubic[1] = (last[1] + 2.0 * last[2] + 3.0 * last[3]) * reach
            cubic[2] = (last[2] + 3.0 * last[3]) * (reach * reach)
            cubic[3] = last[3] * (reach * reach * reach)


@piece
def record_departures(block: Any, plan: Any, entry: int, floor: Any) -> Any:
    """Replace the guess by what the stages gave. Returns the relative size of the correction."""
    size = state_size(plan)
    correction = spread(0.0)
    for flow in range(plan.delays):
        cubic = _cubic(block, plan, entry, flow)
        at_end = at_middle = spread(0.0)
        for order in range(1, 4):
            value = spread(0.0)
            for stage in range(7):
                slope = block.slopes[stage * size + plan.transit + 1 + flow]
                value += ((order + 1) * INTERPOLANT[order, stage]) * slope
            at_end += value - cubic[order]
            at_middle += (value - cubic[order]) * (1.0 / (1 << order))
            cubic[order] = value
        scale = floor + magnitude(cubic[0]) + magnitude(cubic[0] + cubic[1] + cubic[2] + cubic[3])
        correction = larger(correction, larger(magnitude(at_end), magnitude(at_middle)) / scale)
    return correction


@inlined
def _find(spans: Any, plan: Any, entry: int, newest: int, when: float) -> int:
    while entry < newest and spans[_span(plan, entry + 1)] <= when:
        entry += 1
    while entry > max(0, newest - plan.history + 1) and spans[_span(plan, entry)] > when:
        entry -= 1
    return entry


@piece
def fill_arrivals(block: Any, plan: Any, newest: int, t: float, nudge: float) -> None:
    """`nudge` picks the side of a break in the history that falls exactly one delay before t."""
    spans, delays, cursors = numbers(block.spans), numbers(block.delay), numbers(block.cursor)
    arrivals = rows_from(block.workspace, plan.first_arrival)
    alike = numbers(block.spare)[0] != 0.0
    for flow in range(plan.delays):
        for lane in range(1 if alike else LANES):
            at = flow * LANES + lane
            when = t - delays[at]
            entry = _find(spans, plan, int(cursors[at]), newest, when + nudge)
            cursors[at] = entry
            x = (when - spans[_span(plan, entry)]) * spans[_span(plan, entry) + 1]
            cubic = _cubic(block, plan, entry, flow)
            if alike:
                arrivals[flow] = cubic[0] + x * (cubic[1] + x * (cubic[2] + x * cubic[3]))
            else:
                c = numbers(cubic)
                tail = c[lane + 2 * LANES] + x * c[lane + 3 * LANES]
                numbers(arrivals)[at] = c[lane] + x * (c[lane + LANES] + x * tail)


@piece
def is_forgotten(block: Any, plan: Any, newest: int, when: float) -> bool:
    """Whether the next step would overwrite the entry that holds `when`."""
    oldest = newest - plan.history + 2
    return oldest > 0 and numbers(block.spans)[_span(plan, oldest)] > when
