"""A frozen, validated description of a model, with no code of its own."""

import datetime as dt
import hashlib
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._common.errors import InputError, unknown
from .events import Event, shifted
from .expression import Expression

POPULATION = "population"
TRANSMISSION = "transmission_factor"
SEED = "seed_factor"
IN_TRANSIT = "in_transit"
TIME = "t"
CONSTANTS = {"pi": math.pi}


@dataclass(frozen=True)
class Parameter:
    """`domain` holds every value that has a meaning; `range`, those that are plausible."""

    value: float
    range: tuple[float, float] | None = None
    domain: tuple[float, float] = (0.0, math.inf)
    free: bool = False
    log: bool = False
    role: str | None = None
    unit: str = ""
    about: str = ""
    builtin: bool = False


@dataclass(frozen=True)
class Flow:
    """People a day. With no source they enter the system; with no target they leave it."""

    source: str | None
    target: str | None
    rate: Expression
    delay: Expression | None = None
    infection: bool = False
    name: str | None = None
    between_groups: bool = False


@dataclass(frozen=True)
class Output:
    """If cumulative, the running total of `expression` from day 0; otherwise its value."""

    expression: Expression
    cumulative: bool
    unit: str = ""
    about: str = ""


@dataclass(frozen=True)
class Citation:
    text: str = ""
    bibtex: str = ""

    @property
    def key(self) -> str:
        found = re.match(r"\s*@\w+\s*\{\s*([^,\s]+)", self.bibtex)
        return found[1] if found else ""

    def __bool__(self) -> bool:
        return bool(self.text)


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """What a model file comes to. `Model` adds loading, saving and R0, which are built on this."""

    name: str
    title: str
    about: str
    citation: Citation
    start: dt.date | None
    fractions: bool
    compartments: tuple[str, ...]
    parameters: Mapping[str, Parameter]
    sets: Mapping[str, Mapping[str, float]]
    # Both are ordered so that each entry needs only earlier ones.
    derived: Mapping[str, Expression]
    initial: Mapping[str, Expression]
    disease_free: Mapping[str, Expression]
    flows: tuple[Flow, ...]
    outputs: Mapping[str, Output]
    targets: Mapping[str, str]
    priors: Mapping[str, str]
    # The file's content, with whatever it extends merged in.
    content: Mapping[str, Any]
    infected: tuple[str, ...] = ()
    people: tuple[str, ...] = ()  # the compartments that are not vectors, water or counters
    signed: bool = False  # whether compartments may be negative
    longest_step: float | None = None
    counts_infections: bool = False
    events: tuple[Event, ...] = ()
    clock: float = 0.0  # the value of `t` on day 0

    @property
    def values(self) -> dict[str, float]:
        """Each parameter's value."""
        return {name: parameter.value for name, parameter in self.parameters.items()}

    @cached_property
    def _defaults(self) -> dict[str, float]:
        return CONSTANTS | self.values

    @property
    def variables(self) -> tuple[str, ...]:
        return (*self.compartments, *self.outputs)

    @cached_property
    def susceptible(self) -> tuple[str, ...]:
        sources = {flow.source for flow in self.flows if flow.infection}
        return tuple(name for name in self.compartments if name in sources)

    @cached_property
    def depends_on_time(self) -> bool:
        formulas = [flow.rate for flow in self.flows]
        formulas += [output.expression for output in self.outputs.values() if output.cumulative]
        return any(TIME in self.names_behind(formula) for formula in formulas)

    @cached_property
    def equations_key(self) -> bytes:
        """The same for two models just if they have the same equations, whatever their values."""
        parts: list[Any] = [self.compartments, *self.parameters]
        parts += [(name, each.key) for name, each in (*self.derived.items(), *self.initial.items())]
        parts += [(name, o.expression.key, o.cumulative) for name, o in self.outputs.items()]
        parts += [
            (f.source, f.target, f.rate.key, f.delay and f.delay.key, f.infection, f.name)
            for f in self.flows
        ]
        return hashlib.sha256(repr(parts).encode()).digest()

    def with_values(self, values: Mapping[str, float]) -> Self:
        """The same model with other parameter values."""
        changed = {
            name: replace(self.parameters[name], value=float(value))
            for name, value in self.check_values(values).items()
        }
        return replace(self, parameters={**self.parameters, **changed})

    def with_ranges(self, ranges: Mapping[str, tuple[float, float]], log: bool) -> Self:
        """The same model with other plausible ranges, on a log scale or not."""
        self.check_values(ranges)
        changed = {
            name: replace(self.parameters[name], range=(float(low), float(high)), log=log)
            for name, (low, high) in ranges.items()
        }
        return replace(self, parameters={**self.parameters, **changed})

    def with_events(self, events: Iterable[Event]) -> Self:
        return replace(self, events=tuple(events))

    def starting_on(self, date: dt.date) -> Self:
        """The same model with another day 0. Events and seasons keep their dates."""
        earlier = (self.start - date).days if self.start else 0
        events = tuple(shifted(event, earlier) for event in self.events)
        return replace(self, start=date, events=events, clock=self.clock - earlier)

    def check_values(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """`values` as arrays, if each is a known parameter within its domain."""
        checked = {}
        for name, value in values.items():
            if name not in self.parameters:
                raise unknown("parameter", name, self.parameters, self.name)
            try:
                checked[name] = array = np.asarray(value, dtype=float)
            except (TypeError, ValueError):
                raise InputError(f"{self.name}: {name} = {value!r} is not a number.") from None
            low, high = self.parameters[name].domain
            outside = array[~(np.isfinite(array) & (array >= low) & (array <= high))]
            if outside.size:
                raise InputError(
                    f"{self.name}: {name} = {outside[0]:g} is outside its domain, "
                    f"{low:g} to {high:g}."
                )
        return checked

    def names_behind(self, expression: Expression) -> set[str]:
        """Every name that an expression depends on, through derived quantities too."""
        found, waiting = set(), list(expression.names)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += self.derived[name].names if name in self.derived else ()
        return found

    def scope(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The model's values, overridden by `values`, and what can be derived from them."""
        scope = {**self._defaults, **values}
        for name, expression in self.derived.items():
            if expression.names <= scope.keys():
                scope[name] = expression.evaluate(scope)
        return scope

    def initial_state(self, values: Mapping[str, Any]) -> dict[str, Any]:
        scope = self.scope(values)
        with np.errstate(all="ignore"):
            for name, expression in self.initial.items():
                seed = scope[SEED] if name in self.infected else 1
                scope[name] = expression.function(scope) * seed
        return {name: scope[name] for name in self.compartments}
