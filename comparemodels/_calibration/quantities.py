"""The numbers that follow from a fit, such as R0 and the share ever infected."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._models import (
    EVER_INFECTED,
    INFECTIONS,
    POPULATION,
    Chain,
    Event,
    Hold,
    Model,
    Scale,
    Set,
    generation_time,
    growth_rate,
    has_vectors,
    reproduction_number,
    time_to,
)
from .knots import Remembered
from .stream import Stream

Array = NDArray[np.float64]
DEATHS = "deaths"
_INFECTED = (INFECTIONS, EVER_INFECTED)


@dataclass(frozen=True, eq=False)
class Runs:
    """A batch of x, solved. Each array is by sample, or has one sample that stands for all."""

    parameters: Mapping[str, Any]
    events: Sequence[Event]
    lags: Mapping[str, Any]
    outputs: Sequence[Array]  # by stream: (sample, row), before its scale
    scales: Sequence[Array]  # by stream
    first: Mapping[str, Array]  # recorded variables on day 0...
    last: Mapping[str, Array]  # ...and at the end of the data
    failure: str = ""

    @property
    def predicted(self) -> list[Array]:
        return [output * scale for output, scale in zip(self.outputs, self.scales, strict=True)]

    def only_first(self) -> "Runs":
        """As a batch of one."""

        def one(value: Any) -> Any:
            if isinstance(value, Mapping):
                return {name: one(each) for name, each in value.items()}
            if isinstance(value, list):
                return list(map(one, value))
            if isinstance(value, Chain) and value.log_values.ndim > 1:
                return replace(value, log_values=one(value.log_values))
            if isinstance(value, Event) and not isinstance(value, Chain):
                return replace(value, **one(vars(value)))
            return value[:1] if np.ndim(value) else value

        return Runs(**one(vars(self)))


@dataclass(frozen=True)
class Quantity:
    of: Callable[[Runs], Array]
    limits: tuple[float, float] = (0.0, math.inf)
    needs: tuple[str, ...] = ()  # the variables to record


def quantities_of(model: Model, streams: Sequence[Stream], start_day: float) -> dict[str, Quantity]:
    """Those that have a meaning here. `model`'s day 0 is the day `start_day` of the runs."""
    if not model.infected:
        return {}

    def on_day_0(function: Callable[..., Any], knots: bool = True) -> Callable[[Runs], Array]:
        remembered = Remembered(function)
        return lambda runs: remembered(_in_force(model, runs, start_day, knots))

    growth = on_day_0(partial(growth_rate, model))
    found = {"R0": Quantity(on_day_0(partial(reproduction_number, model, day=0.0)))}
    if has_vectors(model):
        between_hosts = partial(reproduction_number, model, day=0.0, host_to_host=True)
        found["R0_host_to_host"] = Quantity(on_day_0(between_hosts))
    found |= {
        "generation_time": Quantity(on_day_0(partial(generation_time, model), knots=False)),
        "growth_rate": Quantity(growth, (-math.inf, math.inf)),
        "doubling_time": Quantity(lambda runs: _doubling(growth(runs))),
        "ever_infected": Quantity(lambda runs: runs.last[EVER_INFECTED], (0, 1), (EVER_INFECTED,)),
    }
    found["reinfection_fraction"] = Quantity(partial(_reinfections, model), (0, 1), _INFECTED)
    counts = {s.name: i for i, s in enumerate(streams) if s.kind in ("count", "total")}
    if (cases := cases_among(streams)) is not None:
        variable = streams[cases].variable
        fraction = partial(_reporting_fraction, model, cases, variable)
        found["reporting_fraction"] = Quantity(fraction, (0, 1), (variable, *_INFECTED))
    if (dead := model.targets.get(DEATHS, DEATHS)) in model.variables:
        wait = on_day_0(partial(time_to, model, dead), knots=False)
        found["fatality_ratio"] = Quantity(
            lambda runs: runs.last[dead] / _infections(model, runs),
            (0, 1),
            (dead, *_INFECTED),
        )
        found["time_to_death"] = Quantity(lambda runs: wait(runs) + runs.lags.get(DEATHS, 0.0))
    if DEATHS in counts:
        found["death_reporting_fraction"] = Quantity(
            partial(_mean_scale, counts[DEATHS]), (0, 1), (dead,)
        )
    return found


def means_over_groups(model: Model, fitted: Sequence[str]) -> dict[str, Quantity]:
    """A parameter that is fitted by group stands for its mean over people, and can take a prior."""

    def mean(members: Mapping[str, float], runs: Runs) -> Array:
        values = {name: runs.parameters.get(name, model.parameters[name].value) for name in members}
        return np.asarray(sum(share * values[name] for name, share in members.items()))

    return {
        name: Quantity(partial(mean, members), model.parameters[next(iter(members))].domain)
        for name, members in model.members.items()
        if members.keys() & set(fitted)
    }


def cases_among(streams: Sequence[Stream]) -> int | None:
    """The first stream that counts infected people, if any does."""
    counts = (s.kind in ("count", "total") and s.name != DEATHS and not s.whole for s in streams)
    return next((index for index, is_count in enumerate(counts) if is_count), None)


def _doubling(growth: Array) -> Array:
    return np.log(2) / np.where(growth > 0, growth, np.nan)


def _infections(model: Model, runs: Runs) -> Array:
    people = 1.0 if model.fractions else model.values[POPULATION]
    return runs.last[INFECTIONS] + runs.first[EVER_INFECTED] * people


def _reinfections(model: Model, runs: Runs) -> Array:
    """As a share of all infections. Less than the solver's error counts as none."""
    people = 1.0 if model.fractions else model.values[POPULATION]
    share = 1 - runs.last[EVER_INFECTED] * people / _infections(model, runs)
    return np.where(share > 1e-3, share, 0.0)


def _mean_scale(index: int, runs: Runs) -> Array:
    weights = runs.outputs[index] + 1e-300
    return np.sum(weights * runs.scales[index], axis=1) / weights.sum(axis=1)


def _reporting_fraction(model: Model, index: int, variable: str, runs: Runs) -> Array:
    return _mean_scale(index, runs) * runs.last[variable] / _infections(model, runs)


def _in_force(model: Model, runs: Runs, day: float, knots: bool) -> dict[str, Any]:
    """The parameters at the start. A duration needs no `knots`, and is remembered better so."""
    values = {name: each for name, each in runs.parameters.items() if name in model.parameters}
    for event in (event for event in runs.events if event.day <= day):
        factors: Mapping[str, Any] = {}
        if isinstance(event, Set | Hold):
            values |= event.values
        elif isinstance(event, Scale):
            factors = event.factors
        elif isinstance(event, Chain) and knots:
            factors = {event.parameter: np.exp(event.log_values[..., 0])}
        for name, factor in factors.items():
            values[name] = values.get(name, model.parameters[name].value) * factor
    return values
