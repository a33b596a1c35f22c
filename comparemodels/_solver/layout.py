"""What Python and the compiled solver agree on: statuses, operations and the memory of a block."""

from enum import IntEnum
from typing import Any, NamedTuple

from .lanes import inlined, piece, rows_at, rows_from


class Status(IntEnum):
    OK = 0
    NOT_FINITE = 1
    TOO_STIFF = 2
    NEGATIVE = 3

    @property
    def cause(self) -> str:
        return (
            "solved",
            "a rate or a compartment became infinite or undefined",
            "the rates are too fast to follow (the model is too stiff)",
            "a compartment, or a delay, fell below zero",
        )[self]


class Operation(IntEnum):
    """What events come down to. `row` is a row of the state, unless noted."""

    SET = 0
    SCALE = 1
    GROW = 2  # start or end a ramp, at this rate of growth
    DRIFT = 3  # the same for a chain, which runs on beneath ramps
    AIM = 4  # start a glide: keep the distance to this value...
    PACE = 5  # ...and cover this share of it a day
    HOLD = 6
    SAVE = 7  # `row` is a slot
    RESTORE = 8  # `row` is a slot
    EVALUATE = 9  # work out the outputs' values now...
    COPY = 10  # ...and take the one whose row of the workspace is the amount


class Plan(NamedTuple):
    """The sizes of one call. Parameters that events change follow the kernel's own state."""

    prepare: int
    derive: int
    observe: int
    first_arrival: int
    first_state: int
    compartments: int
    transit: int  # the row of those in transit; the departures of delayed flows follow it
    delays: int
    moving: int
    slots: int
    history: int  # steps that can be remembered, a power of two
    holds: int
    prepare_always: int
    observes: int
    rtol: float
    longest_step: float
    clock: float


class Block(NamedTuple):
    """Rows of scratch memory for LANES runs. Small tables of plain numbers also take rows."""

    workspace: Any
    trial: Any  # the state at which the kernel is evaluated: the end of the workspace
    state: Any
    slopes: Any  # seven stages
    curve: Any  # four coefficients for each row, between the ends of a step
    ramp: Any
    drift: Any
    glide: Any
    released: Any  # 0 for a held compartment, otherwise 1
    saved: Any
    moving_rows: Any
    spare: Any
    delay: Any
    cursor: Any
    departures: Any  # four coefficients for each remembered step and delayed flow
    spans: Any  # the start and length of each remembered step


@inlined
def state_size(plan: Any) -> int:
    return plan.transit + 1 + plan.delays + plan.moving


@inlined
def first_moving(plan: Any) -> int:
    return plan.transit + 1 + plan.delays


SPARE_ROWS = 4


def rows_needed(plan: Plan) -> int:
    """An upper bound on what `lay_out` uses."""
    size = state_size(plan)
    history = plan.history * (4 * plan.delays + 1)
    return plan.first_state + size * (18 + plan.slots) + SPARE_ROWS + 2 * plan.delays + history


@piece
def lay_out(address: int, plan: Any) -> Block:
    size = state_size(plan)
    workspace = rows_at(address)
    trial = rows_from(workspace, plan.first_state)
    state = rows_from(trial, size)
    slopes = rows_from(state, size)
    curve = rows_from(slopes, 7 * size)
    ramp = rows_from(curve, 4 * size)
    drift = rows_from(ramp, size)
    glide = rows_from(drift, size)
    released = rows_from(glide, size)
    saved = rows_from(released, size)
    moving_rows = rows_from(saved, plan.slots * size)
    spare = rows_from(moving_rows, size)
    delay = rows_from(spare, SPARE_ROWS)
    cursor = rows_from(delay, plan.delays)
    departures = rows_from(cursor, plan.delays)
    spans = rows_from(departures, 4 * plan.delays * plan.history)
    return Block(
        workspace, trial, state, slopes, curve, ramp, drift, glide, released, saved,
        moving_rows, spare, delay, cursor, departures, spans,
    )  # fmt: skip
