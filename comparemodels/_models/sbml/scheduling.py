"""SBML's events, as assignments on known days."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..expression import ONE, ZERO, Name, Node
from ..system import CONSTANTS, TIME
from .algebra import behind, call, in_order, literal, names, text, value
from .library import Refusal, unsupported
from .network import Happening, Network, Symbol
from .timing import firing_days


@dataclass
class Timetable:
    """All of a day's assignments are worked out before any is made."""

    days: dict[float, dict[str, Node]] = field(default_factory=dict)
    causes: dict[float, str] = field(default_factory=dict)
    fixed: set[str] = field(default_factory=set)  # the parameters that the days follow from
    left_out: list[Refusal] = field(default_factory=list)


def constants_of(network: Network) -> dict[str, Any]:
    moving = network.moving()
    scope: dict[str, Any] = dict(CONSTANTS)
    scope |= {
        name: literal(symbol.start)
        for name, symbol in network.symbols.items()
        if name not in moving and not symbol.rule
    }
    for name, rule in in_order(network.rules).items():
        if name not in moving:
            scope[name] = value(rule, scope)
    return scope


def timetable_of(network: Network) -> Timetable:
    timetable, constants, rules = Timetable(), constants_of(network), network.rules
    read = names(*network.formulas())
    on_day: dict[float, list[Happening]] = defaultdict(list)
    forgotten: set[str] = set()
    for event in network.events:
        try:
            days = _days(event, rules, constants) if event.targets else []
        except Refusal as refusal:
            symbols = [network.symbols[name] for name in event.targets]
            if read & {*event.targets} or any(s.kind != "parameter" or s.rate for s in symbols):
                raise
            timetable.left_out.append(refusal)
            forgotten |= {*event.targets}
            continue
        for day in days:
            on_day[day].append(event)
        timetable.fixed |= behind(names(event.trigger, event.delay, event.priority), rules)
    for name in sorted(forgotten):
        network.notes.append(
            f"{network.symbols.pop(name).id} is left out: nothing depends on it, and the event "
            "that sets it is not at a fixed time."
        )
    for day, events in sorted(on_day.items()):
        assignments = _together(events, rules, constants)
        if kept := {name: node for name, node in assignments.items() if name not in forgotten}:
            timetable.days[day] = kept
            timetable.causes[day] = "; ".join(dict.fromkeys(text(each.trigger) for each in events))
    _keep_starts_apart(network, timetable)
    return timetable


def _days(event: Happening, rules: Mapping[str, Node], constants: Mapping[str, Any]) -> list[float]:
    def changing(*nodes: Node | None) -> set[str]:
        return behind(names(*nodes), rules) - constants.keys() - rules.keys()

    if event.refusal:
        raise event.refusal
    if states := sorted(changing(event.trigger) - {TIME}):
        raise Refusal(
            f"{event.where} has a trigger that depends on the state ({', '.join(states[:3])}), "
            "which is not supported: only events at fixed times are."
        )
    if changing(event.delay, event.priority):
        raise unsupported("an event delay or priority that changes in the run", event.where)
    days = firing_days(event.trigger, rules, constants, event.true_before)
    if days is None:
        raise unsupported("a trigger that repeats, or is not linear in time", event.where)
    if not (delay := float(value(event.delay or ZERO, constants))):
        return days
    remembers = event.values_at_trigger and changing(*event.assignments.values())
    if remembers or not event.persistent or not 0 < delay < float("inf"):
        raise unsupported(
            "an event delay that is negative, can be cancelled, or keeps earlier values",
            event.where,
        )
    return [day + delay for day in days]


def _together(
    events: list[Happening], rules: Mapping[str, Node], constants: Mapping[str, Any]
) -> dict[str, Node]:
    """One day's events as one. Without priorities SBML fixes no order, so none may matter."""
    ranks = [float(value(each.priority, constants)) for each in events if each.priority]
    ordered = len(set(ranks)) == len(events)
    if ordered:
        events = [each for _, each in sorted(zip(ranks, events, strict=True), reverse=True)]
    merged: dict[str, Node] = {}
    for event in events:
        others = {name for other in events if other is not event for name in other.targets}
        late = set() if event.values_at_trigger else names(*event.assignments.values())
        clash = any(merged.get(name, node) != node for name, node in event.assignments.items())
        if behind(late, rules) & others or (clash and not ordered):
            raise unsupported("simultaneous events whose order matters", event.where)
        merged |= event.assignments
    return merged


def _keep_starts_apart(network: Network, timetable: Timetable) -> None:
    """An event can only set a parameter that starts at a number of its own. Where the start is a
    formula, the variable switches from that to the value which events set."""
    for name in dict.fromkeys(name for event in network.events for name in event.targets):
        symbol = network.symbols.get(name)
        if not (symbol and symbol.start) or symbol.kind == "species" or symbol.rate:
            continue
        if literal(symbol.start) is not None:
            continue
        days = [assignments for assignments in timetable.days.values() if name in assignments]
        start = symbol.start
        symbol.start, symbol.rule = None, start
        if days:
            latest = Symbol("helper", about=f"{name}, once an event has set it", start=ZERO)
            switch = Symbol("helper", about=f"1 once an event has set {name}", start=ZERO)
            later, is_set = network.add(f"{name}_later", latest), network.add(f"{name}_set", switch)
            symbol.rule = call("if", Name(is_set), Name(later), start)
            for assignments in days:
                assignments |= {later: assignments.pop(name), is_set: ONE}
