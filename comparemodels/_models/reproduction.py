"""R0 and its parts, Rt, the growth rate, and the mean times from infection to what follows.

Each function takes a batch of parameter values, and gives NaN for a model in which no flow infects.
`day` counts from day 0, and is a number or one for each sample. Events are not applied.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .expression import Expression
from .infection import reached, slopes
from .linear import (
    Array,
    Linear,
    Values,
    disease_free_state,
    linearised,
    nobody_in_transit,
    perron_vector,
    solved,
)
from .system import TIME, TRANSMISSION, Flow, System

_MOST_CELLS = 500_000  # matrix entries held at a time
_ONE_YEAR = np.arange(73) * 5.0
_GROWTH_STEP = 1e-6  # per day
_NEWTON_STEPS = 100


def reproduction_number(
    model: System,
    parameters: Values | None = None,
    growth: Any = 0.0,
    *,
    day: Any = None,
    host_to_host: bool = False,
) -> Array:
    """R0 for each sample; NaN where the infected never leave.

    Rates that depend on time are those of `day`, or by default their mean over the first year.
    With `growth` (a rate per day), each infection is discounted by how late it comes. The result
    is then 1 exactly when the model grows at that rate. With `host_to_host`, a generation runs from
    people to people, through any vectors.
    """
    return _for_batch(model, parameters, growth, day, host_to_host, Linear.radius)


def generation_time(model: System, parameters: Values | None = None, day: Any = 0.0) -> Array:
    """The mean of the intrinsic generation interval, from person to person, in days."""
    return _for_batch(model, parameters, 0.0, day, True, lambda linear, _: _mean(linear.radius))


def growth_rate(model: System, parameters: Values | None = None, day: Any = 0.0) -> Array:
    """The rate per day at which a few infections grow, among people who are all susceptible."""

    def root(linear: Linear, rate: Array) -> Array:
        if not linear.delayed:
            return linear.abscissa()
        # The abscissa is convex and falls with the rate, so Newton's method cannot fail.
        for _ in range(_NEWTON_STEPS):
            excess = linear.abscissa(rate)
            step = excess * _GROWTH_STEP / (excess - linear.abscissa(rate + _GROWTH_STEP))
            rate = rate + step
            if not np.any(np.abs(step) > 1e-13):
                break
        return rate

    return _for_batch(model, parameters, 0.0, day, False, root)


def time_to(
    model: System, variable: str, parameters: Values | None = None, day: Any = 0.0
) -> Array:
    """The mean days from infection until a running total counts it, or a compartment receives it.

    NaN if it never does.
    """
    output = model.outputs.get(variable)
    counter = output.expression if output and output.cumulative else None
    behind = model.names_behind(counter) if counter else set()
    ends = model.names_behind(output.expression) if output and not counter else {variable}
    counted = [
        flow
        for flow in model.flows
        if (flow.name in behind if counter else flow.target in ends and flow.source not in ends)
    ]
    names = _on_the_way(model, counted, behind)
    infected, hosts = slice(len(model.infected)), np.isin(names, model.people)[:, None]

    def mean(linear: Linear, _: Array) -> Array:
        new, moves = linear.matrices()
        stays = linear.stays(moves)
        infectors = stays @ perron_vector(new[:, linear.entries] @ stays)[:, :, None]
        course = linearised(model, linear.at, len(new), names=names)
        scope = model.scope(linear.at)
        direct, weights = _weights(model, counter, counted, linear.at, names)
        each = slopes(model, [flow.rate for flow in counted], linear.at, names)

        def discounted(growth: float) -> Array:
            entering, leaving = course.matrices(growth)
            present = solved(leaving, entering[:, :, infected] @ infectors * hosts)[:, :, 0].T
            count = np.sum(direct * present, axis=0)
            for flow, weight, slope in zip(counted, weights, each, strict=True):
                rate = np.sum(slope * present, axis=0)
                if flow.infection:
                    slope = np.broadcast_to(slope, present.shape)[infected]
                    rate = scope[TRANSMISSION] * np.sum(slope * infectors[:, :, 0].T, axis=0)
                delay = flow.delay.evaluate(scope) if flow.delay else 0.0
                count = count + weight * rate * np.exp(-growth * delay)
            return np.asarray(count)

        return _mean(discounted)

    return _for_batch(model, parameters, 0.0, day, True, mean)


def has_vectors(model: System) -> bool:
    people = set(model.people)
    return any(flow.infection and flow.target not in people for flow in model.flows)


def reproduction_parts(model: System, parameters: Values | None = None) -> dict[str, Array]:
    """What each infectious compartment adds to R0. The parts sum to it."""
    if not model.infected:
        return {}
    values = parameters or {}
    size = max(map(np.size, values.values()), default=1)
    linear = _disease_free(model, values, size, None, False)
    new, moves = linear.matrices()
    new, stays = new[:, linear.entries], linear.stays(moves)
    generation = new @ stays
    right, left = perron_vector(generation), perron_vector(generation.swapaxes(1, 2))
    parts = np.einsum("se,sej->sj", left, new) * np.einsum("sje,se->sj", stays, right)
    parts /= np.maximum(np.sum(left * right, axis=1, keepdims=True), np.finfo(float).tiny)
    return {name: parts[:, j] for j, name in enumerate(model.infected) if new[:, :, j].any()}


def effective_reproduction(
    model: System, values: Values, days: Any = 0.0, *, host_to_host: bool = False
) -> Array:
    """Rt: the reproduction number if every per-person rate stayed as it is at that moment.

    `values` holds every compartment, and any parameters that differ from the model's, as arrays
    that broadcast against each other and `days`.
    """
    *arrays, times = np.broadcast_arrays(*values.values(), np.add(days, model.clock))
    flat = {name: a.ravel() for name, a in zip([*values, TIME], [*arrays, times], strict=True)}
    numbers = np.full(times.size, np.nan)
    for part in _parts(model, len(numbers), 1):
        now = nobody_in_transit(model) | {name: each[part] for name, each in flat.items()}
        uninfected = now | dict.fromkeys(model.infected, 0.0)
        numbers[part] = linearised(
            model, uninfected, len(numbers[part]), host_to_host=host_to_host, now=now
        ).radius()
    return numbers.reshape(times.shape)


def _mean(discounted: Callable[[float], Array]) -> Array:
    """A count discounted by growth is the Laplace transform of its times."""
    ratio = discounted(-_GROWTH_STEP) / discounted(_GROWTH_STEP)
    return np.asarray(np.log(ratio) / (2 * _GROWTH_STEP))


def _on_the_way(model: System, counted: list[Flow], behind: set[str]) -> list[str]:
    """The infected compartments, then the others between an infection and its being counted."""
    susceptible = set(model.susceptible)
    links = [
        (flow.source, flow.target)
        for flow in model.flows
        if flow.source and flow.target and not flow.infection and flow.target not in susceptible
    ]
    after = reached([*model.infected, *(f.target for f in model.flows if f.infection)], links)
    # A name such as N is behind many counts, so keep only compartments that people leave.
    left = {flow.source for flow in model.flows if not flow.between_groups}
    last = (behind & left) | {flow.source for flow in counted}
    between = after & reached(last, [(b, a) for a, b in links]) - set(model.infected)
    return [*model.infected, *filter(between.__contains__, model.compartments)]


def _weights(
    model: System, counter: Expression | None, counted: list[Flow], at: Values, names: list[str]
) -> tuple[Any, list[Any]]:
    """A running total's derivatives by the compartments `names`, and by each flow that it names."""
    if counter is None:
        return 0.0, [1.0] * len(counted)
    flows = list(dict.fromkeys(str(flow.name) for flow in counted))
    (slope,) = slopes(model, [counter], {**at, **dict.fromkeys(flows, 0.0)}, [*names, *flows])
    slope = slope + np.zeros((len(names) + len(flows), 1))
    by_name = dict(zip(flows, slope[len(names) :], strict=True))
    return slope[: len(names)], [by_name[str(flow.name)] for flow in counted]


def _for_batch(
    model: System,
    parameters: Values | None,
    growth: Any,
    day: Any,
    host_to_host: bool,
    measure: Callable[[Linear, Array], Array],
) -> Array:
    parameters = {name: np.asarray(value) for name, value in (parameters or {}).items()}
    rates = np.zeros(max(map(np.size, [growth, day, *parameters.values()]))) + growth
    numbers = np.full(len(rates), np.nan)
    averaged = day is None and model.depends_on_time
    for part in _parts(model, len(rates), len(_ONE_YEAR) if averaged else 1):
        values = {name: v[part] if np.size(v) > 1 else v for name, v in parameters.items()}
        when = np.asarray(day)[part] if np.size(day) > 1 else day
        linear = _disease_free(model, values, len(rates[part]), when, host_to_host)
        with np.errstate(all="ignore"):
            numbers[part] = measure(linear, rates[part])
    return numbers


def _parts(model: System, samples: int, days: int) -> Iterator[slice]:
    if model.infected:
        chunk = max(_MOST_CELLS // (len(model.infected) ** 2 * days), 1)
        yield from (slice(first, first + chunk) for first in range(0, samples, chunk))


def _disease_free(model: System, values: Values, size: int, day: Any, host_to_host: bool) -> Linear:
    days, times = 1, np.add(model.clock, 0.0 if day is None else day)
    if day is None and model.depends_on_time:
        days, times = len(_ONE_YEAR), np.repeat(_ONE_YEAR, size)
        values = {n: np.tile(v, days) if np.size(v) > 1 else v for n, v in values.items()}
    at = {**values, **disease_free_state(model, values), TIME: times}
    return linearised(model, at, size, days=days, host_to_host=host_to_host)
