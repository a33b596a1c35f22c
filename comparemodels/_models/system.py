"""A frozen, validated description of a model, with no code of its own."""

import datetime as dt
import hashlib
import math
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._common.errors import InputError, suggest
from .._data.headings import plain_name
from .events import Event, parameters_changed, shifted
from .expression import Expression, Name, Node, times
from .inputs import Input

POPULATION = "population"
TRANSMISSION = "transmission_factor"
SEED = "seed_factor"
IN_TRANSIT = "in_transit"
# In a model with strata and delays: everyone in a group, and those of them who are in transit.
EVERYONE, GROUP_IN_TRANSIT = "everyone counted", "in transit"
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

    @property
    def actual_rate(self) -> Node:
        return times(Name(TRANSMISSION), self.rate.tree) if self.infection else self.rate.tree


@dataclass(frozen=True)
class Output:
    """If cumulative, the running total of `expression` from day 0; otherwise its value."""

    expression: Expression
    cumulative: bool
    unit: str = ""
    about: str = ""
    column: str | None = None  # its heading in trajectory.csv, where that cannot be its name


@dataclass(frozen=True)
class Stratum:
    name: str
    groups: tuple[str, ...]  # as the file labels them
    suffixes: tuple[str, ...]  # as they end names
    shares: tuple[float, ...]
    contacts: tuple[tuple[float, ...], ...] | None
    strains: bool  # whether only some compartments are split, and the groups share the rest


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
    inputs: Mapping[str, Input] = field(default_factory=dict)  # each is also a parameter
    strata: tuple[Stratum, ...] = ()
    plain: "System | None" = None  # the model before it was split by strata
    # The compartments or parameters that a name stands for, with their shares of the people.
    members: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # of each compartment
    counts_infections: bool = False
    events: tuple[Event, ...] = ()
    clock: float = 0.0  # the value of `t` on day 0

    def __post_init__(self) -> None:
        # As a parameter, an input has its value on day 0, which moves with the start.
        parameters = self.parameters
        for name, series in self.inputs.items():
            if series.days.size:
                value = float(np.nan_to_num(series.at(self.input_offset(name))))
                parameters = {**parameters, name: replace(parameters[name], value=value)}
        object.__setattr__(self, "parameters", parameters)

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
        return TIME in self.names_behind(*formulas)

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

    def with_inputs(self, inputs: Mapping[str, Input]) -> Self:
        return replace(self, inputs={**self.inputs, **inputs})

    def inputs_until(self, date: dt.date | float) -> Self:
        """With each input as known at the end of that date (or time), and held from then on."""

        def cut(series: Input) -> Input:
            if isinstance(date, dt.date) and (origin := series.origin or self.start):
                return series.until((date - origin).days + 1)
            assert not isinstance(date, dt.date)
            return series.until(np.nextafter(date, math.inf))

        return self.with_inputs({name: cut(each) for name, each in self.inputs.items()})

    def inputs_reaching_back(self, day: float) -> Self:
        """An input that is known by that day has its first value before it too."""
        held = {
            name: replace(each, before=float(each.values[0]))
            for name, each in self.inputs.items()
            if each.before is None and each.days.size
            if each.days[0] <= day + self.input_offset(name)
        }
        return self.with_inputs(held) if held else self

    def group_of(self, target: str) -> tuple[str, Stratum | None, int]:
        """For a name such as deaths_old: deaths, and the stratum and position of the group."""
        known = {*self.plain.variables, *self.plain.targets} if self.plain else set()
        for stratum in self.strata if target not in known else ():
            for position, suffix in enumerate(stratum.suffixes):
                for ending in dict.fromkeys(
                    [f"_{suffix}", f"_{plain_name(stratum.groups[position])}"]
                ):
                    if target.endswith(ending) and target.removesuffix(ending) in known:
                        return target.removesuffix(ending), stratum, position
        return target, None, 0

    def given_input(self, name: str) -> Input:
        series = self.inputs[name]
        if not series.days.size:
            raise InputError(
                f"{self.name}: the input '{name}' has no values for this run. Give a table with "
                f"a column '{series.column}' as --inputs."
            )
        return series

    def input_offset(self, name: str) -> float:
        """The input's own day that is the model's day 0."""
        origin = self.inputs[name].origin
        return self.clock if origin is None else float(((self.start or origin) - origin).days)

    @property
    def days_of_inputs(self) -> int:
        """The last whole day for which every input has a value."""
        ends = [
            each.pieces()[0][-1] - self.input_offset(name)
            for name, each in self.inputs.items()
            if each.days.size and each.after is None
        ]
        return max(math.ceil(min(ends, default=sys.maxsize)) - 1, 1)

    def moving(self, events: Iterable[Event] | None = None) -> list[str]:
        """The parameters that change during a run: the inputs, and those that events change."""
        events = self.events if events is None else events
        changed = [name for event in events for name in parameters_changed(event)]
        return list(dict.fromkeys([*changed, *self.inputs]))

    def unknown_parameter(self, name: str) -> str:
        for stratum in self.strata:
            for suffix in stratum.suffixes:
                if (shared := name.removesuffix(f"_{suffix}")) in self.parameters:
                    return (
                        f"all groups share {shared}, so there is no {name}. List its values under "
                        f"[strata.{stratum.name}.parameters], or use {TRANSMISSION}_{suffix}."
                    )
        return f"unknown parameter '{name}'. {suggest(name, self.parameters)}"

    def check_values(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """`values` as arrays, if each is a known parameter within its domain."""
        checked = {}
        for name, value in self.for_each_group(values).items():
            if name not in self.parameters:
                raise InputError(f"{self.name}: {self.unknown_parameter(name)}")
            try:
                checked[name] = array = np.asarray(value, dtype=float)
            except (TypeError, ValueError):
                raise InputError(f"{self.name}: {name} = {value!r} is not a number.") from None
            if name in self.inputs and np.any(array != self.parameters[name].value):
                raise InputError(
                    f"{self.name}: {name} is an input, whose values come from data. To vary it, "
                    "multiply it by a parameter, or change it with an event."
                )
            low, high = self.parameters[name].domain
            outside = array[~(np.isfinite(array) & (array >= low) & (array <= high))]
            if outside.size:
                raise InputError(
                    f"{self.name}: {name} = {outside[0]:g} is outside its domain, "
                    f"{low:g} to {high:g}."
                )
        return checked

    def for_each_group(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """A value for a parameter that differs by group is for each group not named itself."""
        shared = {
            member: value
            for name, value in values.items()
            for member in self.members.get(name, ())
            if member in self.parameters
        }
        split = {name for name in values if self.members.get(name, {}).keys() & shared.keys()}
        return shared | {name: value for name, value in values.items() if name not in split}

    def names_behind(self, *expressions: Expression) -> set[str]:
        """Every name that they depend on, through derived quantities too."""
        found, waiting = set(), [name for each in expressions for name in each.names]
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += self.derived[name].names if name in self.derived else ()
        return found

    def scope(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The model's values, overridden by `values`, and what can be derived from them."""
        scope = {**self._defaults, **values}
        for name, expression in self.derived.items():
            if all(map(scope.__contains__, expression.names)):
                scope[name] = expression.evaluate(scope)
        return scope

    def initial_state(self, values: Mapping[str, Any]) -> dict[str, Any]:
        scope, infected = self.scope(values), set(self.infected)
        with np.errstate(all="ignore"):
            for name, expression in self.initial.items():
                seed = scope[SEED] if name in infected else 1
                scope[name] = expression.function(scope) * seed
        return {name: scope[name] for name in self.compartments}
