"""When conditions on time change: the days of events, and the shortest pulse in a rate."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np

from ..expression import COMPARISONS, Call, Name, Node
from ..system import TIME
from .algebra import behind, call, in_order, names, number, value

# `t > 4` holds just after day 4, so that day's row of results still has the state before.
JUST_AFTER = 1e-9
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_SCANS = ((100.0, 100_003), (4000.0, 200_003))  # days and points, for conditions that repeat

Shape = Literal["constant", "line", "steps", "other"]


class Conditions:
    """Formulas of time and `constants`, with each comparison of straight lines solved for time."""

    def __init__(self, rules: Mapping[str, Node], constants: Mapping[str, Any]) -> None:
        self.constants = constants
        self.rules: dict[str, Node] = {}
        self.shapes: dict[str, Shape] = {TIME: "line"}
        self.thresholds: set[float] = set()
        self.repeating: list[Node] = []
        for name, rule in in_order(rules).items():
            if name not in constants:
                self.rules[name], self.shapes[name] = self.solved(rule)

    def solved(self, node: Node) -> tuple[Node, Shape]:
        if isinstance(node, Name):
            fixed = node.name in self.constants
            return node, "constant" if fixed else self.shapes.get(node.name, "other")
        if not isinstance(node, Call):
            return node, "constant"
        arguments, shapes = zip(*map(self.solved, node.arguments), strict=True)
        node = Call(node.op, arguments)
        if set(shapes) <= {"constant", "steps"}:
            return node, "steps" if "steps" in shapes else "constant"
        if set(shapes) <= {"constant", "line"}:
            if node.op in COMPARISONS:
                return self.crossing(node), "steps"
            scaled = shapes[-1] == "constant" or (node.op == "*" and shapes[0] == "constant")
            if node.op in ("+", "-", "neg") or (node.op in ("*", "/") and scaled):
                return node, "line"
        if node.op in (*COMPARISONS, "floor"):
            self.repeating.append(node)
        return node, "other"

    def crossing(self, comparison: Call) -> Node:
        gap = call("-", *comparison.arguments)
        first = float(self.at(gap, 0.0))
        reach = max(abs(first), 1.0)  # so that the slope is not lost in rounding
        slope = (float(self.at(gap, reach)) - first) / reach
        if not (slope and math.isfinite(first / slope)):
            return comparison
        self.thresholds.add(day := float(f"{-first / slope:.13g}") + 0.0)
        op = comparison.op if slope > 0 else _MIRRORED.get(comparison.op, comparison.op)
        return call(op, Name(TIME), number(day))

    def at(self, node: Node, days: Any) -> Any:
        scope, needed = {**self.constants, TIME: days}, behind(names(node), self.rules)
        for name, rule in self.rules.items():
            if name in needed:
                scope[name] = value(rule, scope)
        return np.broadcast_to(value(node, scope), np.shape(days))


def firing_days(
    trigger: Node, rules: Mapping[str, Node], constants: Mapping[str, Any], true_before: bool
) -> list[float] | None:
    """The days on which it turns true, or None if straight lines in time do not settle that."""
    conditions = Conditions(_behind([trigger], rules), constants)
    trigger, shape = conditions.solved(trigger)
    if shape not in ("constant", "steps"):
        return None
    marks = np.array(sorted({0.0, *(day for day in conditions.thresholds if day > 0)}))
    between = (marks + np.append(marks[1:], 2 * marks[-1] + 1)) / 2
    holds = conditions.at(trigger, np.column_stack([marks, between]).ravel()) != 0
    turns = holds & ~np.append(true_before, holds[:-1])
    days = np.column_stack([marks, marks + JUST_AFTER]).ravel()
    return [float(day) for day in days[turns]]


def shortest_pulse(
    rates: list[Node], rules: Mapping[str, Node], constants: Mapping[str, Any]
) -> float:
    """The least time between two switches of a condition on time. A longer step may miss both."""
    conditions = Conditions(_behind(rates, rules), constants)
    for rate in rates:
        conditions.solved(rate)
    gaps = [np.diff(sorted(day for day in conditions.thresholds if day >= 0))]
    for node in dict.fromkeys(conditions.repeating):
        needed = behind(names(node), conditions.rules) - conditions.rules.keys()
        if needed - constants.keys() == {TIME}:
            for length, points in _SCANS:
                days = np.linspace(0, length, points)
                switches = days[np.flatnonzero(np.diff(conditions.at(node, days)))]
                # One point less than was seen, since the scan rounds both ends.
                gaps.append(np.maximum(np.diff(switches) - days[1], days[1] / 2))
    lengths = np.concatenate(gaps)
    return float(lengths[lengths > JUST_AFTER].min(initial=math.inf))


def _behind(nodes: Iterable[Node], rules: Mapping[str, Node]) -> dict[str, Node]:
    return {name: rules[name] for name in sorted(behind(names(*nodes), rules) & rules.keys())}
