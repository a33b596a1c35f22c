"""A model's events as SBML can say them: one set of simultaneous assignments for each day.

Ramps, glides, holds and jumps need a memory, which is kept in added parameters. Their names have
a space, so that none is the model's.
"""

import math
from collections import defaultdict
from typing import Any

from ..events import Assign, Event, Glide, Hold, Jump, Ramp, Scale, Set, parameters_changed
from ..expression import ONE, ZERO, Expression, Name, Node, parse, substituted
from ..system import TIME, System
from .algebra import call, number, product
from .library import Refusal


class Unrolled:
    """`days` has the assignments, `added` the added parameters' values, and `rules` the formula of
    each parameter that moves between events."""

    def __init__(self, model: System) -> None:
        self.model = model
        events = sorted([*_inputs_as_events(model), *model.events], key=lambda event: event.day)
        self.moving = list(dict.fromkeys(n for event in events for n in parameters_changed(event)))
        self.held = list(
            dict.fromkeys(n for e in events if isinstance(e, Hold) for n in e.compartments)
        )
        self.added = {f"{name} held": 0.0 for name in self.held}
        self.rules: dict[str, Node] = {}
        for event in events:
            if isinstance(event, Ramp | Glide):
                self.add_rule(event.parameter)
        self.remembered = {event.to_day for event in events if isinstance(event, Jump)}
        self.ends: dict[str, float] = {}
        self.days: dict[float, dict[str, Node]] = {}
        on_day = defaultdict(list)
        for event in events:
            on_day[event.day].append(event)
        ends = {event.day + event.days for event in events if isinstance(event, Ramp | Glide)}
        for day in sorted({*on_day, *ends, *self.remembered}):
            self.day, self.now = float(day), dict[str, Node]()
            self.unroll(on_day[day])
            if self.now:
                self.days[max(self.day, 0.0)] = self.now

    def add_rule(self, name: str) -> None:
        base, slope, growth, since = (
            f"{name} {part}" for part in ("base", "slope", "growth", "since")
        )
        self.added |= {base: self.model.values[name], slope: 0.0, growth: 0.0, since: 0.0}
        elapsed = call("-", Name(TIME), Name(since))
        line = call("+", Name(base), call("*", Name(slope), elapsed))
        self.rules[name] = call("*", line, call("exp", call("*", Name(growth), elapsed)))

    def unroll(self, events: list[Event]) -> None:
        for name, end in list(self.ends.items()):
            if end <= self.day:
                self.put(name, self.value(name))
        for event in events:
            self.apply(event)
        if self.day in self.remembered:
            for name in (*self.model.compartments, *self.moving):
                self.added[kept := _kept(name, self.day)] = 0.0
                self.now[kept] = self.value(name)

    def apply(self, event: Event) -> None:
        match event:
            case Scale():
                for name, factor in event.factors.items():
                    self.scale(name, _number(factor))
            case Ramp(parameter=name):
                growth = math.log1p(-float(event.cut)) / event.days
                self.put(name, self.value(name), growth=number(growth), days=event.days)
            case Glide(parameter=name):
                distance = call("-", _number(event.to), self.value(name))
                slope = call("/", distance, number(event.days))
                self.put(name, self.value(name), slope=slope, days=event.days)
            case Assign():
                formulas = {**event.compartments, **event.parameters}
                values = {
                    name: self.worked_out(parse(text).tree) for name, text in formulas.items()
                }
                for name, value in values.items():
                    self.put(name, value)
            case Jump():
                self.now |= {f"{name} held": ZERO for name in self.held}
                for name in (*self.model.compartments, *self.moving):
                    self.put(name, Name(_kept(name, event.to_day)))
            case Hold():
                for name, level in event.compartments.items():
                    self.now |= {name: _number(level), f"{name} held": ONE}
            case Set():
                pass
            case _:
                raise Refusal(f"events of the kind {type(event).__name__} cannot be exported.")
        if isinstance(event, Set | Jump | Hold):
            for name, level in event.values.items():
                self.put(name, _number(level))

    def value(self, name: str) -> Node:
        """After what has happened so far on this day, in terms of the state before it."""
        return self.now.get(f"{name} base" if name in self.rules else name, Name(name))

    def put(
        self, name: str, value: Node, slope: Node = ZERO, growth: Node = ZERO, days: float = 0.0
    ) -> None:
        if name not in self.rules:
            self.now[name] = value
            return
        since = number(self.day + self.model.clock)
        parts = {"base": value, "slope": slope, "growth": growth, "since": since}
        self.now |= {f"{name} {part}": node for part, node in parts.items()}
        self.ends.pop(name, None)
        if days:
            self.ends[name] = self.day + days

    def scale(self, name: str, factor: Node) -> None:
        """A ramp or a glide that is running goes on."""
        slope, growth = (self.value(f"{name} {part}") for part in ("slope", "growth"))
        left = self.ends.get(name)
        self.put(name, product([factor, self.value(name)]), product([factor, slope]), growth)
        self.ends |= {} if left is None else {name: left}

    def worked_out(self, node: Node) -> Node:
        now = {name: self.value(name) for name in (*self.model.compartments, *self.moving)}
        return as_if(node, {n: value for n, value in now.items() if value != Name(n)}, self.model)


def as_if(node: Node, values: dict[str, Node], model: System) -> Node:
    """With these names replaced, inside the derived quantities that it uses too."""
    needed, values = model.names_behind(Expression(node)), dict(values)
    for name, formula in model.derived.items():
        if name in needed and formula.names & values.keys():
            values[name] = substituted(formula.tree, values)
    return substituted(node, values)


def _inputs_as_events(model: System) -> list[Event]:
    """SBML cannot refuse a run that goes past an input's end, so there its last value holds."""
    events: list[Event] = []
    for name in model.inputs:
        series, offset = model.given_input(name), model.input_offset(name)
        if any(isinstance(e, Jump) or name in parameters_changed(e) for e in model.events):
            raise Refusal(f"the input {name} cannot be exported while an event changes it too.")
        opens, values, slopes = series.pieces()
        if math.isnan(first := float(series.at(offset))):
            raise Refusal(f"the input {name} has no value on day 0.")
        days = [0.0, *(float(day) for day in opens - offset if day > 0)]
        piece = len(opens) - len(days)
        levels = [first, *values[piece + 1 :]]
        for day, close, level, slope in zip(
            days, [*days[1:], 0.0], levels, slopes[piece:], strict=True
        ):
            if not math.isnan(level):
                events.append(Set(day, {name: level}))
            if slope:
                events.append(Glide(day, name, level + slope * (close - day), close - day))
    return events


def _kept(name: str, day: float) -> str:
    return f"{name} on day {day:.12g}"


def _number(value: Any) -> Node:
    return number(float(value))
