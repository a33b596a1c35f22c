"""The gradient of anything that is computed from a run, at the cost of about three runs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._models import IN_TRANSIT, TIME, TRANSMISSION, Event, Model
from .adjoint_kernels import INFECTING, KNOTS, AdjointKernels
from .lanes import ALIGNMENT, LANES
from .layout import Operation
from .programme import Programme, Steering
from .reverse import NoAdjoint
from .schedule import plan_events
from .tape import Machine, compiled_machine

Array = NDArray[np.float64]
_TAPS = 4  # a delay is interpolated by a cubic
_MOST_FLOWS = 600
_MOST_BYTES = 500e6


class Adjoint:
    """LANES runs on a fixed grid, with steps no longer than `step`.

    `parameters` and `events` are a batch that shows what varies, and how long a delay may be.
    """

    def __init__(
        self,
        model: Model,
        parameters: Mapping[str, Any],
        events: Sequence[Event],
        record: Sequence[str],
        times: Array,
        step: float,
        steering: Steering | None = None,
    ) -> None:
        if len(model.flows) > _MOST_FLOWS:
            raise NoAdjoint("it would take too long to compile")
        self.model, step = model, min(step, model.longest_step or step)
        self._schedule = schedule = plan_events(model, events, len(model.compartments))
        rows = [*model.compartments, *schedule.moving]
        holds = schedule.rows[schedule.operations == Operation.HOLD]
        self._kernels = kernels = AdjointKernels(
            model,
            [*record, INFECTING] if steering else record,
            parameters.keys(),
            schedule.moving,
            schedule.gradual,
            {rows[row] for row in holds},
            steering is not None,
        )
        self._plan = plan = Programme(kernels, schedule, rows, len(record), times, step, steering)
        self._shape, self.step = (len(record), len(times), LANES), plan.step
        self._plan_delays(model.scope(parameters))
        constants = [name for name in kernels.constants if name in plan.index]
        self._constants = [kernels.constants[name] for name in constants]
        self._started = [name for name in (*rows, IN_TRANSIT) if name in plan.index]
        named = [plan.index[name] for name in (*constants, *self._started)]
        amounts = range(plan.amounts.start, plan.amounts.stop)
        self._inputs = np.array([*named, *self._shares, *amounts], dtype=np.int64)
        self._programme = np.array(plan.lines, dtype=np.int64)
        self.work = len(plan.lengths) * len(kernels.states)  # in proportion to its time
        self._allocate()

    def inputs(self, parameters: Mapping[str, Any], events: Sequence[Event] | None = None) -> Array:
        """What `forward` takes, as (input, sample). Give `events` only if their sizes vary."""
        model = self.model
        scope = model.scope(parameters)
        start = scope | model.initial_state(parameters)
        if IN_TRANSIT in self._plan.index:
            now = model.scope(start | {IN_TRANSIT: 0.0, TIME: model.clock})
            start[IN_TRANSIT] = sum(
                flow.rate.evaluate(now)
                * flow.delay.evaluate(now)
                * (now[TRANSMISSION] if flow.infection else 1.0)
                for flow in model.flows
                if flow.delay and flow.source
            )
        with np.errstate(all="ignore"):
            rows = [expression.function(scope) for expression in self._constants]
        rows += [start[name] for name in self._started]
        for delay, lags in self._delays:
            rows += _shares(delay.evaluate(scope) / self.step, lags)
        schedule = self._schedule
        if events is not None:
            schedule = plan_events(model, events, len(model.compartments))
        sizes = [schedule.amounts.shape[1], *map(np.size, parameters.values())]
        table = np.empty((len(self._inputs), max(sizes)))
        for index, row in enumerate(rows):
            table[index] = row
        table[len(rows) :] = schedule.amounts
        return table

    def forward(self, inputs: Array, aims: Any = 0.0) -> tuple[Array, Array]:
        """The records (variable, time, lane) and the knots (knot, lane)."""
        values = self._registers[:, 0]
        values[:] = self._cleared
        values[self._inputs], values[self._plan.aims] = inputs, aims
        self._run(False)
        return values[self._plan.records].reshape(self._shape).copy(), values[
            self._plan.knots
        ].copy()

    def backward(self, by_records: Array, by_knots: Any = 0.0) -> tuple[Array, Array]:
        """Derivatives by the last run's records and knots give those by its inputs and aims."""
        derivatives = self._registers[:, 1]
        derivatives[:] = 0.0
        derivatives[self._plan.records] = by_records.reshape(-1, LANES)
        derivatives[self._plan.knots] = by_knots
        self._run(True)
        return derivatives[self._inputs], derivatives[self._plan.aims].copy()

    def _run(self, backwards: bool) -> None:
        compiled_machine()(self._machine, self._programme, self._steps, self._taps, backwards)

    def _allocate(self) -> None:
        kernels, plan = self._kernels, self._plan
        frames = 4 * len(plan.lengths) * (kernels.read + 3 * len(kernels.delayed))
        rows = 2 * plan.size + frames + plan.notes
        if rows * 8 * LANES > _MOST_BYTES:
            raise NoAdjoint("its steps would not fit in memory")
        self._memory = np.zeros((rows + 1) * LANES)
        skipped = -self._memory.ctypes.data % ALIGNMENT
        self._registers = self._memory[skipped // 8 :][: 2 * plan.size * LANES]
        self._registers = self._registers.reshape(plan.size, 2, LANES)
        addresses = self._registers.ctypes.data + 8 * LANES * np.cumsum([0, 2 * plan.size, frames])
        machine = Machine._make(
            [
                *kernels.addresses,
                *addresses,
                kernels.first_slope - len(kernels.states),
                kernels.first_slope,
                plan.kept.start,
                kernels.first_observed,
                len(kernels.states),
                kernels.read,
                len(kernels.delayed),
                self._shape[0] + 1,
            ]
        )
        self._machine, self._steps = np.array(machine, dtype=np.int64), np.array(plan.lengths)
        self._cleared = np.zeros((plan.size, 1))
        self._cleared[list(plan.numbers), 0] = list(plan.numbers.values())
        for name, register in plan.index.items():
            if name.startswith("released ") or name in (TIME, KNOTS):
                self._cleared[register] = self.model.clock if name == TIME else 1.0

    def _plan_delays(self, scope: Mapping[str, Any]) -> None:
        self._delays, self._shares, taps = [], [], []
        for order, index in enumerate(self._kernels.delayed):
            delay = self.model.flows[index].delay
            assert delay is not None
            steps = np.asarray(delay.evaluate(scope)) / self.step
            first = max(int(steps.min()) - 1, 0)
            lags = range(first, max(int(steps.max()) - 1, 0) + _TAPS)
            self._delays.append((delay, lags))
            for lag in lags:
                share = self._plan.register(f"share {index} {lag}" if lag else f"at once {index}")
                self._shares.append(share)
                taps += [(order, lag, share)] if lag else []
        self._taps = np.array(taps, dtype=np.int64).reshape(-1, 3)


def _shares(steps: Any, lags: range) -> list[Any]:
    """The weight of each lag in the cubic through the four that lie around a delay."""
    first = np.clip(np.floor(steps) - 1, lags[0], lags[-1] + 1 - _TAPS)
    x = steps - first
    weights = [
        -(x - 1) * (x - 2) * (x - 3) / 6,
        x * (x - 2) * (x - 3) / 2,
        -x * (x - 1) * (x - 3) / 2,
        x * (x - 1) * (x - 2) / 6,
    ]
    if len(lags) == _TAPS:
        return weights
    return [sum(w * (first + tap == lag) for tap, w in enumerate(weights)) for lag in lags]
