"""The observation layer: a model's outputs, as counts or means over the data's intervals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.errors import InputError, suggest
from .._models import POPULATION, Event, Model
from .._solver import RTOL, Solution, solve

Array = NDArray[np.float64]


def variable_for(model: Model, target: str, kind: str = "level") -> str:
    """The output or compartment that a target is compared with."""
    name = model.targets.get(target, target)
    if name not in model.variables:
        raise InputError(
            f"{model.name}: no output is called '{target}'. Add it to the file's [outputs], or "
            f"name one for it in [targets]. {suggest(target, [*model.targets, *model.variables])}"
        )
    if name in model.outputs:
        only_rises = model.outputs[name].cumulative
    else:
        only_rises = all(flow.source != name for flow in model.flows)
    if kind == "count" and not only_rises:
        raise InputError(
            f"{model.name}: '{name}' is a number at one time, but the data's '{target}' was read "
            f"as new counts. Give --levels {target}, or make the output a `rate`."
        )
    return name


def reported_late(counts: Array, lag: Any) -> Array:
    """Counts (sample, interval) after an exponential wait, whose mean `lag` is in intervals.

    Events are spread evenly within an interval, and came at the first one's rate before it.
    """
    lag = np.reshape(lag, (-1, 1))
    kept = np.exp(-1 / lag)
    # Those waiting at each boundary follow waiting[i + 1] = kept * waiting[i] + joining[i],
    # which a scan by doubling solves in a few array operations.
    waiting = lag * (1 - kept) * np.concatenate([counts[:, :1], counts], axis=1)
    waiting[:, :1] = lag * counts[:, :1]
    reach = 1
    while reach < waiting.shape[1] and kept.max() > 1e-17:
        waiting[:, reach:] += kept * waiting[:, :-reach]
        reach, kept = 2 * reach, kept**2
    return np.maximum(counts + waiting[:, :-1] - waiting[:, 1:], 0)


class Observer:
    """Observes `model` over intervals from `start` to `end` inclusive, before any scale."""

    def __init__(self, model: Model, kinds: Mapping[str, str], start: Any, end: Any) -> None:
        self.model, self.kinds = model, kinds
        self.variables = [variable_for(model, target, kind) for target, kind in kinds.items()]
        day_0 = np.datetime64(model.start or start[0], "D")
        self.first_days = (start - day_0).astype(float)
        self.middle_days = (self.first_days + (end - day_0).astype(float) + 1) / 2
        self.length = int((end[0] - start[0]).astype(int)) + 1
        only_counts = set(kinds.values()) == {"count"}
        self.stride = 1 if only_counts else self.length
        steps = np.arange(len(start) * self.stride + 1) * (self.length // self.stride)
        self.times = self.first_days[0] + steps

    def run(
        self,
        parameters: Mapping[str, Any] | None = None,
        events: Sequence[Event] | None = None,
        lags: Mapping[str, Any] | None = None,
        rtol: float = RTOL,
    ) -> tuple[Array, Solution]:
        """Values with the shape (sample, target, interval), and the runs behind them.

        `lags` holds the mean reporting lag, in days, of the targets that have one.
        """
        solution = solve(
            self.model,
            self.times[-1],
            parameters,
            record=self.variables,
            events=events,
            times=self.times,
            rtol=rtol,
        )
        people = self.model.values[POPULATION] if self.model.fractions else 1.0
        observed = []
        for variable, (target, kind) in zip(self.variables, self.kinds.items(), strict=True):
            values = solution.values[variable]
            if kind == "count":
                values = np.diff(values[:, :: self.stride])
            else:
                values = values[:, :-1].reshape(len(values), -1, self.stride).mean(axis=2)
            if lags and target in lags:
                values = reported_late(values, lags[target] / self.length)
            observed.append(np.maximum(values, 0) * (1.0 if kind == "rate" else people))
        return np.stack(np.broadcast_arrays(*observed), axis=1), solution
