"""Events, brought down to a sorted list of operations on rows of the state."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.errors import InputError, unknown
from .._models import (
    Assign,
    Chain,
    Event,
    Follow,
    Glide,
    Hold,
    Jump,
    Model,
    Output,
    Ramp,
    Scale,
    Shift,
    parse,
)
from .input_steps import input_steps
from .layout import Operation

# Within one day: ramps that have run their course end, events apply, and then the state is saved.
_ENDING, _HAPPENING, _SAVING = range(3)


@dataclass(frozen=True)
class Schedule:
    moving: list[str]  # the parameters that events change
    gradual: set[str]  # those that change between events too
    days: NDArray[np.float64]
    operations: NDArray[np.int64]
    rows: NDArray[np.int64]
    amounts: NDArray[np.float64]  # (operation, sample), or (operation, 1)
    breaks: NDArray[np.float64]
    slots: int


def with_assigned_values(model: Model, events: Sequence[Event]) -> Model:
    """With an output for each formula that an event assigns, so that the kernels work it out."""
    outputs = {
        _output_of(formula): Output(parse(formula), False)
        for event in events
        if isinstance(event, Assign)
        for formula in (*event.compartments.values(), *event.parameters.values())
    }
    return replace(model, outputs={**model.outputs, **outputs}) if outputs else model


def plan_events(
    model: Model,
    events: Sequence[Event],
    first_moving: int,
    value_rows: Mapping[str, int] | None = None,
    end: float = math.inf,
) -> Schedule:
    """`value_rows` has the workspace rows of the outputs of `with_assigned_values`.

    If the run's `end` is given, the inputs must cover it.
    """
    events = sorted(events, key=lambda event: event.day)
    moving = model.moving(events)
    _check(model, events, moving)
    row = {name: first_moving + index for index, name in enumerate(moving)}
    slots = {day: n for n, day in enumerate({e.to_day: 0 for e in events if isinstance(e, Jump)})}
    steps: list[tuple[float, int, Operation, int, Any]] = [
        (day, _SAVING, Operation.SAVE, slot, 0.0) for day, slot in slots.items()
    ]
    ramp_ends: dict[str, float] = {}
    chains: dict[str, list[Chain]] = {}

    def add(day: float, operation: Operation, at: int, amount: Any) -> None:
        steps.append((day, _HAPPENING, operation, at, amount))

    def end_ramp(name: str, day: float) -> None:
        if name in ramp_ends and (end := ramp_ends.pop(name)) <= day:
            steps.append((end, _ENDING, Operation.GROW, row[name], 0.0))

    for event in events:
        if isinstance(event, Chain):
            chains.setdefault(event.parameter, []).append(event)
        elif isinstance(event, Shift | Follow):
            ramp_ends.pop(event.parameter, None)
        elif isinstance(event, Scale):
            for name, factor in event.factors.items():
                add(event.day, Operation.SCALE, row[name], factor)
        elif isinstance(event, Ramp | Glide):
            name = event.parameter
            end_ramp(name, event.day)
            ramp_ends[name] = event.day + event.days
            if isinstance(event, Ramp):
                add(event.day, Operation.GROW, row[name], np.log1p(-event.cut) / event.days)
            else:
                add(event.day, Operation.AIM, row[name], event.to)
                add(event.day, Operation.PACE, row[name], 1 / event.days)
        elif isinstance(event, Assign):
            add(event.day, Operation.EVALUATE, 0, 0.0)
            for name in event.parameters:
                end_ramp(name, event.day)
                add(event.day, Operation.GROW, row[name], 0.0)
            for name, formula in {**event.compartments, **event.parameters}.items():
                at = row[name] if name in row else model.compartments.index(name)
                add(event.day, Operation.COPY, at, (value_rows or {}).get(_output_of(formula), 0))
        else:
            if isinstance(event, Jump):
                for name in list(ramp_ends):
                    end_ramp(name, event.day)
                add(event.day, Operation.RESTORE, slots[event.to_day], 0.0)
            if isinstance(event, Hold):
                for name, value in event.compartments.items():
                    add(event.day, Operation.HOLD, model.compartments.index(name), value)
            for name, value in event.values.items():
                end_ramp(name, event.day)
                add(event.day, Operation.GROW, row[name], 0.0)
                add(event.day, Operation.SET, row[name], value)
    for name in list(ramp_ends):
        end_ramp(name, np.inf)
    blocks: list[tuple[Any, ...]] = []
    if steps:
        *columns, sizes = zip(*steps, strict=True)
        blocks.append((*columns, table_of(sizes)))
    for name, links in chains.items():
        knots, level, slopes = _chain_slopes(links)
        kinds = np.full(len(knots) + 1, int(Operation.DRIFT))
        kinds[0] = Operation.SCALE
        same = np.ones(len(kinds), dtype=np.int64)
        sizes = np.vstack([np.exp(level), slopes])
        blocks.append((np.append(0.0, knots), _ENDING * same, kinds, row[name] * same, sizes))
    sudden = {e.day for e in events if not isinstance(e, Chain)}
    for name in model.inputs:
        knots, kinds, sizes = input_steps(model, name, events, end)
        same = np.ones(len(kinds), dtype=np.int64)
        blocks.insert(0, (knots, _ENDING * same, kinds, row[name] * same, sizes))
        if name in model.names_behind(*(flow.rate for flow in model.flows if flow.delay)):
            sudden.update(knots.tolist())

    days, turns, operations, rows = (
        np.concatenate([[], *(block[column] for block in blocks)]) for column in range(4)
    )
    zeros = np.zeros((1, max((block[4].shape[1] for block in blocks), default=1)))
    amounts = np.vstack([zeros[:0], *(block[4] + zeros for block in blocks)])
    order = np.lexsort((turns, days))
    gradual = {event.parameter for event in events if isinstance(event, Ramp | Glide | Chain)}
    return Schedule(
        moving,
        gradual | {name for name, each in model.inputs.items() if each.linear},
        days[order],
        operations[order].astype(np.int64),
        rows[order].astype(np.int64),
        np.ascontiguousarray(amounts[order]),
        np.array(sorted({0.0, *sudden}), dtype=float),
        len(slots),
    )


def table_of(rows: Sequence[Any]) -> NDArray[np.float64]:
    """(row, sample) from numbers and arrays, with one column if they are all numbers."""
    table = np.empty((len(rows), max((getattr(row, "size", 1) for row in rows), default=1)))
    for index, row in enumerate(rows):
        table[index] = row
    return table


def _output_of(formula: str) -> str:
    return f"value of {formula}"


def _chain_slopes(chains: list[Chain]) -> tuple[NDArray[np.float64], Any, NDArray[np.float64]]:
    """For the product of chains: its knots from day 0, its log on day 0, and each knot's slope."""
    days = np.unique(np.maximum(np.concatenate([[0.0], *(c.knot_days for c in chains)]), 0.0))
    logs: Any = 0.0
    for chain in chains:
        position = np.interp(days, chain.knot_days, np.arange(len(chain.knot_days)))
        below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
        values = np.atleast_2d(chain.log_values).T
        logs = logs + values[below] + (position - below)[:, None] * (values[above] - values[below])
    slopes = np.zeros_like(logs)
    slopes[:-1] = (logs[1:] - logs[:-1]) / (days[1:] - days[:-1])[:, None]
    return days, logs[0], slopes


def _check(model: Model, events: Sequence[Event], moving: list[str]) -> None:
    delays = [flow.delay for flow in model.flows if flow.delay]
    in_delays = model.names_behind(*delays)
    for name in moving:
        if name not in model.parameters:
            raise unknown("parameter", name, model.parameters, model.name)
        if name in in_delays:
            raise InputError(f"{model.name}: {name} sets a delay, so it cannot change in a run.")
    for event in events:
        if isinstance(event, Jump) and delays:
            raise InputError(f"{model.name}: a model with delays cannot jump to an earlier day.")
        if isinstance(event, Jump) and not 0 <= event.to_day < event.day:
            raise InputError(
                f"{model.name}: the jump on day {event.day:g} must go back in the run."
            )
