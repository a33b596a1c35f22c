"""The compiled loop: blocks of LANES runs that share their steps, from event to event."""

import math
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import njit

from .cache import compile_cached
from .history import begin_history, guess_departures, hold_steady, is_forgotten, record_departures
from .lanes import LANES, call_kernel, inlined, larger, numbers, piece, rows_from, smaller, spread
from .layout import Operation, Plan, Status, first_moving, lay_out, state_size
from .step import NUDGE, find_slopes, fit_curve, load_inputs, on_curve, squared_error, take_stages

_NOTICE = "Compiling the solver for this machine. That takes about 10 seconds, the first time only."
_FIRST_STEP = 0.05
_SHORTEST_STEP = 1e-8
_FREE_STEPS, _STEPS_A_DAY = 20_000, 1000
_MOST_PASSES = 6
_ALIKE, _LOADED, _ERRORS, _BLAME = range(4)  # the spare rows


class Job(NamedTuple):
    """The arrays of one call. A table has a column for each sample, or one column for all."""

    parameters: Any  # (parameter, sample)
    initial: Any  # (compartment, sample)
    delays: Any  # (delayed flow, sample)
    in_transit: Any  # 1 for each delayed flow that has a source
    moving_rows: Any  # the workspace row of each parameter that events change
    days: Any  # of the operations, in order
    operations: Any
    rows: Any
    amounts: Any  # (operation, sample)
    breaks: Any  # days on which a rate can jump
    times: Any
    interpolated: Any  # the state rows that recording needs
    recorded: Any  # workspace rows
    least: Any  # 0 for each recorded row whose rounding errors must not show as negative
    values: Any  # (recorded, sample, time)
    status: Any


@piece
def _load(block: Any, table: Any, row: int, first: int) -> Any:
    """Spare lanes of the last block repeat its last sample, so they never change a step."""
    target = numbers(rows_from(block.spare, _LOADED))
    for lane in range(LANES):
        target[lane] = table[row, min(first + lane, table.shape[1] - 1)]
    return block.spare[_LOADED]


@piece
def _start(block: Any, plan: Any, job: Any, first: int) -> None:
    for row in range(len(job.parameters)):
        block.workspace[1 + row] = _load(block, job.parameters, row, first)
    for row in range(state_size(plan)):
        block.state[row] = block.ramp[row] = block.drift[row] = block.glide[row] = spread(0.0)
        block.released[row] = spread(1.0)
    for row in range(plan.compartments):
        block.state[row] = _load(block, job.initial, row, first)
    for index in range(plan.moving):
        numbers(block.moving_rows)[index] = job.moving_rows[index]
        block.state[first_moving(plan) + index] = block.workspace[job.moving_rows[index]]
    block.spare[_BLAME] = spread(0.0)
    if plan.delays:
        alike = 1.0
        for flow in range(plan.delays):
            block.delay[flow] = _load(block, job.delays, flow, first)
            block.slopes[plan.transit + 1 + flow] = spread(0.0)
            delays = numbers(rows_from(block.delay, flow))
            for lane in range(LANES):
                alike *= delays[lane] == delays[0]
        block.spare[_ALIKE] = spread(alike)
        begin_history(block, plan)
        _restart(block, plan, 1, 0.0)
        begin_history(block, plan)
        for flow in range(plan.delays):
            waiting = block.slopes[plan.transit + 1 + flow] * block.delay[flow]
            block.state[plan.transit] += job.in_transit[flow] * waiting


@piece
def _restart(block: Any, plan: Any, newest: int, t: float) -> None:
    """Work out the first stage afresh, since the last step's last stage no longer holds."""
    for row in range(state_size(plan)):
        block.trial[row] = block.state[row]
    for index in range(plan.moving):
        row = int(numbers(block.moving_rows)[index])
        block.workspace[row] = block.state[first_moving(plan) + index]
    call_kernel(plan.prepare, block.workspace, block.workspace)
    # With a delay of zero, the first pass finds the departures and the second lets them arrive.
    for _ in range(2 if plan.delays else 1):
        if plan.delays:
            hold_steady(block, plan, newest, t)
        find_slopes(block, plan, 0, newest, t)


@piece
def _apply(block: Any, plan: Any, operation: int, row: int, amount: Any) -> None:
    size = state_size(plan)
    if operation == Operation.SET:
        block.state[row] = amount
    elif operation == Operation.SCALE:
        block.state[row] = block.state[row] * amount
        block.glide[row] = block.glide[row] * amount
    elif operation == Operation.GROW:
        block.ramp[row], block.glide[row] = amount, spread(0.0)
    elif operation == Operation.DRIFT:
        block.drift[row] = amount
    elif operation == Operation.AIM:
        block.ramp[row], block.glide[row] = spread(0.0), amount - block.state[row]
    elif operation == Operation.PACE:
        block.glide[row] = block.glide[row] * amount
    elif operation == Operation.HOLD:
        block.state[row], block.released[row] = amount, spread(0.0)
    else:
        saved = rows_from(block.saved, row * size)
        for each in range(size):
            if operation == Operation.SAVE:
                saved[each] = block.state[each]
            elif each < plan.compartments or each >= first_moving(plan):
                block.state[each], block.released[each] = saved[each], spread(1.0)
                block.ramp[each] = block.glide[each] = spread(0.0)


@piece
def _next_echo(block: Any, plan: Any, breaks: Any, t: float) -> float:
    """When a break next comes back through a delay. A step that spans one misjudges its error."""
    delays, soonest = numbers(block.delay), math.inf
    for day in breaks:
        for at in range(plan.delays * LANES):
            if t + 100 * NUDGE < day + delays[at] < soonest:
                soonest = day + delays[at]
    return soonest


@inlined
def _worst_lane(block: Any, status: Any, first: int, count: int, errors: Any) -> tuple[int, float]:
    block.spare[_ERRORS] = errors
    each = numbers(rows_from(block.spare, _ERRORS))
    worst_lane, worst = 0, 0.0
    for lane in range(count):
        if not each[lane] <= worst and status[first + lane] == Status.OK:
            worst_lane, worst = lane, each[lane] if each[lane] < math.inf else math.inf
    return worst_lane, worst


@piece
def _fail(status: Any, sample: int, cause: Any, first: int, count: int) -> bool:
    """Returns whether any run of the block is left."""
    status[sample] = cause.value
    alive = False
    for lane in range(count):
        alive |= status[first + lane] == Status.OK
    return alive


@njit(inline="always")  # or all that it calls would be optimised twice
def _solve_block(block: Any, plan: Any, job: Any, first: int, count: int) -> None:
    size, times, status = state_size(plan), job.times, job.status
    days, recorded, interpolated, values = job.days, job.recorded, job.interpolated, job.values
    _start(block, plan, job, first)
    population, smallest = spread(0.0), spread(1.0)
    for row in range(plan.compartments):
        population += block.state[row]
        # An empty compartment would give the minimum 0, so it counts as 1.
        empty = larger(1.0 - 1e300 * block.state[row], 0.0)
        smallest = smaller(smallest, block.state[row] + empty)
    floor, lowest = 1e-4 * smallest, spread(0.0)
    shortest_delay, longest_delay = math.inf, 0.0
    for at in range(plan.delays * LANES):
        shortest_delay = min(shortest_delay, numbers(block.delay)[at])
        longest_delay = max(longest_delay, numbers(block.delay)[at])
    blame = numbers(rows_from(block.spare, _BLAME))

    t, stop, end, proposal, last_log_error = 0.0, 0.0, times[-1], _FIRST_STEP, 0.0
    operation, written, newest, smooth = 0, 0, 1, False
    while written < len(times):
        if t == stop:
            while operation < len(days) and days[operation] <= t:
                kind, row = job.operations[operation], job.rows[operation]
                if kind == Operation.EVALUATE:
                    _restart(block, plan, newest, t)
                    call_kernel(plan.observe, block.workspace, block.workspace)
                elif kind == Operation.COPY:
                    block.state[row] = block.workspace[int(job.amounts[operation, 0])]
                else:
                    _apply(block, plan, kind, row, _load(block, job.amounts, operation, first))
                operation += 1
            _restart(block, plan, newest, t)
            stop = min(end, days[operation]) if operation < len(days) else end
            if plan.delays:
                stop = min(stop, _next_echo(block, plan, job.breaks, t))

        # Equal steps to the next stop, so that the last is no sliver.
        h = (stop - t) / max(np.ceil((stop - t) / min(proposal, plan.longest_step) - 0.01), 1.0)
        next_t = stop if h == stop - t else t + h
        error = 0.0
        if t < end:
            if plan.delays:
                guess_departures(block, plan, newest, t, h, smooth)
            for _ in range(_MOST_PASSES):
                take_stages(block, plan, newest, t, h)
                unsettled = spread(0.0)
                if plan.delays:
                    correction = record_departures(block, plan, newest, floor)
                    if h > shortest_delay:
                        unsettled = correction * (0.2 / plan.rtol)
                        if _worst_lane(block, status, first, count, unsettled)[1] > 1.0:
                            continue
                break
            errors = larger(squared_error(block, plan, h, floor), unsettled)
            lane, error = _worst_lane(block, status, first, count, errors)

            blame[lane] += 1
            cause = Status.OK
            if error == math.inf and h <= _SHORTEST_STEP:
                cause = Status.NOT_FINITE
            elif blame[lane] > _FREE_STEPS + _STEPS_A_DAY * t or (
                plan.delays and is_forgotten(block, plan, newest, t - longest_delay)
            ):
                cause = Status.TOO_STIFF
            if cause != Status.OK:
                if not _fail(status, first + lane, cause, first, count):
                    break
                proposal = _FIRST_STEP
                continue
            # The shortest step is always taken: it can only be stuck on a jump in a rate.
            if error > 1.0 and h > _SHORTEST_STEP:
                proposal = max(h * max(0.2, 0.9 * error**-0.1), 0.5 * _SHORTEST_STEP)
                continue

        for row in range(plan.compartments):
            lowest = smaller(lowest, block.trial[row])
        if times[written] < next_t or t == end:
            # Recording borrows the trial state, so the new state waits in the second stage's rows.
            for index in range(len(interpolated)):
                row = interpolated[index]
                fit_curve(block, plan, row, h)
                block.slopes[size + row] = block.trial[row]
            while written < len(times) and (times[written] < next_t or t == end):
                for index in range(len(interpolated)):
                    row = interpolated[index]
                    x = (times[written] - t) / h if t < end else 0.0
                    block.trial[row] = on_curve(block, row, x) if x else block.state[row]
                if plan.observes:
                    load_inputs(block, plan, newest, times[written], NUDGE)
                    call_kernel(plan.observe, block.workspace, block.workspace)
                for index in range(len(recorded)):
                    block.spare[_LOADED] = larger(
                        block.workspace[recorded[index]], job.least[index]
                    )
                    source = numbers(rows_from(block.spare, _LOADED))
                    for each in range(count):
                        values[index, first + each, written] = source[each]
                written += 1
            for index in range(len(interpolated)):
                block.trial[interpolated[index]] = block.slopes[size + interpolated[index]]
        for row in range(size):
            block.state[row], block.slopes[row] = block.trial[row], block.slopes[6 * size + row]

        # A proportional-integral controller, which stays calm at the edge of stability.
        log_error = math.log(max(error, 1e-12))
        factor = min(5.0, 0.9 * math.exp(0.02 * last_log_error - 0.085 * log_error))
        proposal = max(h * factor, proposal if factor >= 1.0 else 0.5 * _SHORTEST_STEP)
        last_log_error = max(log_error, math.log(1e-8))
        t, newest, smooth = next_t, newest + 1, True

    block.spare[_ERRORS] = lowest + 1e-9 * population
    for lane in range(count):
        if status[first + lane] == Status.OK and numbers(block.spare)[_ERRORS * LANES + lane] < 0:
            status[first + lane] = Status.NEGATIVE.value


def _integrate(plan: Any, job: Any, scratch: int, first: int, last: int) -> None:
    block = lay_out(scratch, plan)
    for start in range(first, last, LANES):
        _solve_block(block, plan, job, start, min(LANES, last - start))


@cache
def compiled_integrator() -> Any:
    """integrate(plan, job, scratch address, first sample, last sample), without the GIL."""
    real, whole = numba.float64, numba.int64
    table, reals, wholes = real[:, ::1], real[::1], whole[::1]
    plan = numba.types.NamedTuple([whole] * (len(Plan._fields) - 3) + [real] * 3, Plan)
    job = numba.types.NamedTuple(
        Job(
            table, table, table, reals, wholes, reals, wholes, wholes, table, reals, reals,
            wholes, wholes, reals, real[:, :, ::1], numba.int8[::1],
        ),
        Job,
    )  # fmt: skip
    signature = numba.void(plan, job, whole, whole, whole)
    options: Any = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    return compile_cached(
        lambda cached: njit(signature, cache=cached, **options)(_integrate), "solver", _NOTICE
    )
