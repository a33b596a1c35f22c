"""One Runge-Kutta step for a block of lanes: its stages, its error and its interpolant."""

from typing import Any

from .history import fill_arrivals
from .lanes import call_kernel, inlined, larger, magnitude, numbers, rows_from, spread
from .layout import first_moving, state_size
from .tableau import ERROR_WEIGHTS, INTERPOLANT, NODES, WEIGHTS

NUDGE = 1e-10  # days


@inlined
def load_inputs(block: Any, plan: Any, newest: int, t: float, nudge: float) -> None:
    """Complete the workspace around the trial state."""
    block.workspace[0] = spread(plan.clock + t)
    for index in range(plan.moving):
        row = int(numbers(block.moving_rows)[index])
        block.workspace[row] = block.trial[first_moving(plan) + index]
    if plan.prepare_always:
        call_kernel(plan.prepare, block.workspace, block.workspace)
    if plan.delays:
        fill_arrivals(block, plan, newest, t, nudge)


@inlined
def find_slopes(block: Any, plan: Any, stage: int, newest: int, t: float) -> None:
    size = state_size(plan)
    slopes = rows_from(block.slopes, stage * size)
    load_inputs(block, plan, newest, t, NUDGE if stage == 0 else -NUDGE)
    call_kernel(plan.derive, block.workspace, slopes)
    # A ramp is one more equation, which spares an exponential in every lane at every stage.
    for row in range(first_moving(plan), size):
        slopes[row] = (block.ramp[row] + block.drift[row]) * block.trial[row] + block.glide[row]
    if plan.holds:
        for row in range(plan.compartments):
            slopes[row] = slopes[row] * block.released[row]


@inlined
def _advance(block: Any, plan: Any, stage: int, h: float, first: int, stop: int) -> None:
    size = state_size(plan)
    for row in range(first, stop):
        change = WEIGHTS[stage, 0] * block.slopes[row]
        for earlier in range(1, stage):
            change += WEIGHTS[stage, earlier] * block.slopes[earlier * size + row]
        block.trial[row] = block.state[row] + h * change


@inlined
def _take_stage(block: Any, plan: Any, stage: int, newest: int, t: float, h: float) -> None:
    # No rate depends on a running total, so only the last stage needs those rows.
    _advance(block, plan, stage, h, 0, plan.transit if stage == 6 else plan.compartments)
    _advance(block, plan, stage, h, plan.transit + (plan.delays == 0), state_size(plan))
    find_slopes(block, plan, stage, newest, t + NODES[stage] * h)


@inlined
def take_stages(block: Any, plan: Any, newest: int, t: float, h: float) -> None:
    """Leaves the new state in `block.trial`. Written out, so that each sum has constant weights."""
    _take_stage(block, plan, 1, newest, t, h)
    _take_stage(block, plan, 2, newest, t, h)
    _take_stage(block, plan, 3, newest, t, h)
    _take_stage(block, plan, 4, newest, t, h)
    _take_stage(block, plan, 5, newest, t, h)
    _take_stage(block, plan, 6, newest, t, h)


@inlined
def squared_error(block: Any, plan: Any, h: float, floor: Any) -> Any:
    """Relative to each row's own size, since a trough sets the height of the next wave."""
    size = state_size(plan)
    total = spread(0.0)
    for row in range(size):
        # The rows of delayed flows only add up what the others already control.
        if plan.transit <= row < first_moving(plan):
            continue
        error = ERROR_WEIGHTS[0] * block.slopes[row]
        for stage in range(1, 7):
            error += ERROR_WEIGHTS[stage] * block.slopes[stage * size + row]
        error = error / (floor + larger(magnitude(block.state[row]), magnitude(block.trial[row])))
        total += error * error
    return total * (h / plan.rtol) ** 2


@inlined
def fit_curve(block: Any, plan: Any, row: int, h: float) -> None:
    size = state_size(plan)
    block.curve[4 * row] = h * block.slopes[row]
    for order in range(1, 4):
        value = INTERPOLANT[order, 0] * block.slopes[row]
        for stage in range(1, 7):
            value += INTERPOLANT[order, stage] * block.slopes[stage * size + row]
        block.curve[4 * row + order] = h * value


@inlined
def on_curve(block: Any, row: int, x: float) -> Any:
    c = rows_from(block.curve, 4 * row)
    return block.state[row] + x * (c[0] + x * (c[1] + x * (c[2] + x * c[3])))
