"""The solver's one call: a batch of parameter sets in, trajectories and statuses out."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._common.errors import InputError, unknown
from .._execution import check_memory
from .._models import Event, Model
from .integrate import Job, compiled_integrator
from .kernels import Kernels, kernels_for
from .lanes import ALIGNMENT, LANES
from .layout import Operation, Plan, Status, rows_needed
from .schedule import Schedule, plan_events, table_of, with_assigned_values

MOST_DAYS = 100_000
# Gives errors near 1e-7 of each compartment's peak, over three years of the shipped models.
RTOL = 3e-7
_SURELY_FREE = 50e6  # bytes; asking how many are free takes as long as a run
_SAMPLES_A_TASK = 32 * LANES


@dataclass(frozen=True)
class Solution:
    """`values[name]` has the shape (sample, time). A failed run is NaN, and `status` says why."""

    times: NDArray[np.float64]
    values: dict[str, NDArray[np.float64]]
    status: NDArray[np.int8]

    @property
    def ok(self) -> NDArray[np.bool_]:
        return self.status == Status.OK

    @property
    def first_failure(self) -> str:
        """Why the first failed run failed, or nothing."""
        failed = self.status[~self.ok]
        return Status(int(failed[0])).cause if failed.size else ""


def solve(
    model: Model,
    days: float,
    parameters: Mapping[str, Any] | None = None,
    *,
    record: Sequence[str] | None = None,
    events: Sequence[Event] | None = None,
    times: ArrayLike | None = None,
    initial: Mapping[str, Any] | None = None,
    rtol: float = RTOL,
    workers: int = 1,
) -> Solution:
    """Run every sample from day 0, and record at `times` (by default each day up to `days`).

    `parameters` and `initial` override the model's, by a number or an array of samples. `events`
    replace the model's. On an event's day, the state recorded is the one after it. Consecutive
    blocks of LANES samples share their steps, so the numbers do not depend on `workers`.
    """
    if not 0 <= days <= MOST_DAYS:
        raise InputError(f"A run of {days:,} days is outside the limits, 0 to {MOST_DAYS:,}.")
    times = np.arange(math.floor(days) + 1.0) if times is None else np.array(times, dtype=float)
    rising = times.size and (times[1:] >= times[:-1]).all()
    if not (rising and times[0] >= 0 and times[-1] <= MOST_DAYS):
        raise ValueError("times must rise from 0 or later")
    parameters = {name: np.asarray(value) for name, value in (parameters or {}).items()}
    parameters = model.for_each_group(parameters)
    for name in parameters.keys() - model.parameters.keys():
        raise unknown("parameter", name, model.parameters, model.name)
    record = list(dict.fromkeys(model.variables if record is None else record))

    events = model.events if events is None else events
    model = with_assigned_values(model, events)
    kernels = kernels_for(model)
    first_moving = len(kernels.states) + len(kernels.delayed)
    schedule = plan_events(model, events, first_moving, kernels.value_rows, times[-1])
    _check_size(model, parameters, schedule, len(record) * len(times))
    job = _job(model, kernels, schedule, parameters, initial or {}, record, times)
    plan = _plan(model, kernels, schedule, job, record, rtol)
    refused = job.status.copy()
    _run(plan, job, workers)
    if model.signed:
        job.status[(job.status == Status.NEGATIVE) & (refused == Status.OK)] = Status.OK
    if job.status.any():
        job.values[:, job.status != 0] = np.nan
    return Solution(times, dict(zip(record, job.values, strict=True)), job.status)


def check_inputs(model: Model, days: float) -> None:
    """Refuse now a run that the model's inputs do not cover."""
    if model.inputs:
        plan_events(model, model.events, 0, end=days)


def warm_up(models: Sequence[Model]) -> None:
    """Compile now, so that workers find the cache full instead of each compiling the same."""
    compiled_integrator()
    for model in models:
        kernels_for(with_assigned_values(model, model.events))


def _check_size(model: Model, parameters: Mapping[str, Any], schedule: Schedule, each: int) -> None:
    samples = max([schedule.amounts.shape[1], *map(np.size, parameters.values())])
    needed = 8 * samples * (each + len(model.parameters) + 2 * len(model.compartments))
    if needed > _SURELY_FREE:
        check_memory(needed, f"a batch of {samples:,} runs of {model.name}")


def _job(
    model: Model,
    kernels: Kernels,
    schedule: Schedule,
    parameters: Mapping[str, Any],
    initial: Mapping[str, Any],
    record: list[str],
    times: NDArray[np.float64],
) -> Job:
    scope = model.scope(parameters)
    start = model.initial_state(parameters) | dict(initial)
    delayed = [model.flows[index] for index in kernels.delayed]
    address = [] if kernels.program is None else [kernels.program.ctypes.data]
    values = table_of([*address, *(scope[name] for name in model.parameters)])
    states = table_of([start[name] for name in model.compartments])
    delays = table_of([flow.delay.evaluate(scope) for flow in delayed if flow.delay])
    widths = {table.shape[1] for table in (values, states, delays, schedule.amounts)}
    if len(widths - {1}) > 1:
        raise ValueError(f"batches of different sizes: {sorted(widths - {1})}")
    status = np.zeros(max(widths), dtype=np.int8)
    negative = (states < 0).any(axis=0) & (not model.signed)
    status[:] = int(Status.NEGATIVE) * (negative | ~(delays >= 0).all(axis=0))
    delays[~(delays >= 0)] = 0.0

    first_moving = len(kernels.states) + len(delayed)
    state_rows = {name: row for row, name in enumerate(kernels.states)}
    state_rows |= {name: first_moving + index for index, name in enumerate(schedule.moving)}
    rows = {**kernels.parameter_rows, **kernels.value_rows}
    rows |= {name: kernels.first_state + row for name, row in state_rows.items()}
    for name in record:
        if name not in rows:
            raise unknown("output", name, model.variables, model.name)
    needed = state_rows if kernels.value_rows.keys() & record else state_rows.keys() & record
    floored = () if model.signed else {*model.compartments, kernels.states[-1]}
    return Job(
        values,
        states,
        delays,
        np.array([flow.source is not None for flow in delayed], dtype=float),
        np.array([kernels.parameter_rows[name] for name in schedule.moving], dtype=np.int64),
        schedule.days,
        schedule.operations,
        schedule.rows,
        schedule.amounts,
        schedule.breaks,
        times,
        np.array(sorted(state_rows[name] for name in needed), dtype=np.int64),
        np.array([rows[name] for name in record], dtype=np.int64),
        np.array([0.0 if name in floored else -np.inf for name in record]),
        np.empty((len(record), len(status), len(times))),
        status,
    )


def _plan(
    model: Model, kernels: Kernels, schedule: Schedule, job: Job, record: list[str], rtol: float
) -> Plan:
    remembered_days = min(job.delays.max(initial=0.0), job.times[-1])
    return Plan(
        *kernels.addresses,
        first_arrival=kernels.first_arrival,
        first_state=kernels.first_state,
        compartments=len(model.compartments),
        transit=len(kernels.states) - 1,
        delays=len(kernels.delayed),
        moving=len(schedule.moving),
        slots=schedule.slots,
        history=1 << int(2047 + 64 * remembered_days).bit_length() if kernels.delayed else 0,
        holds=int(int(Operation.HOLD) in schedule.operations),
        prepare_always=len(schedule.gradual & kernels.prepared_from),
        observes=len(kernels.value_rows.keys() & record),
        rtol=float(rtol),
        # Error control cannot see a short pulse that a long step passes over.
        longest_step=model.longest_step or (1.0 if model.depends_on_time else math.inf),
        clock=float(model.clock),
    )


def _run(plan: Plan, job: Job, workers: int) -> None:
    integrate = compiled_integrator()

    def run_from(first: int) -> None:
        scratch = np.empty((rows_needed(plan) + 1) * LANES)
        aligned = -(-scratch.ctypes.data // ALIGNMENT) * ALIGNMENT
        integrate(plan, job, aligned, first, min(first + _SAMPLES_A_TASK, len(job.status)))

    # Short tasks balance the threads, and let Ctrl-C through between them.
    firsts = range(0, len(job.status), _SAMPLES_A_TASK)
    if workers == 1 or len(firsts) == 1:
        for first in firsts:
            run_from(first)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        list(pool.map(run_from, firsts))
    finally:
        pool.shutdown(cancel_futures=True)
