"""A model file in the making, with its formulas still as trees."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..expression import ZERO, Node
from .algebra import literal, text
from .naming import Names


@dataclass
class DraftFlow:
    source: str | None
    target: str | None
    rate: Node
    name: str | None = None
    infection: bool = False
    shared: str | None = None  # the derived quantity that holds its reaction's rate, if any


@dataclass
class DraftOutput:
    formula: Node
    cumulative: bool = False
    keys: dict[str, Any] = field(default_factory=dict)


@dataclass
class Draft:
    names: Names
    notes: list[str]
    keys: dict[str, Any] = field(default_factory=dict)  # those of the file that hold no formula
    species: set[str] = field(default_factory=set)
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)
    derived: dict[str, Node] = field(default_factory=dict)
    initial: dict[str, Node] = field(default_factory=dict)  # of every compartment
    flows: list[DraftFlow] = field(default_factory=list)
    outputs: dict[str, DraftOutput] = field(default_factory=dict)
    events: dict[float, dict[str, Node]] = field(default_factory=dict)
    causes: dict[float, str] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)

    def rewrite(self, change: Callable[[Node], Node]) -> None:
        """Change every formula that is worked out during a run."""
        for table in (self.derived, *self.events.values()):
            table.update({name: change(node) for name, node in table.items()})
        for flow in self.flows:
            flow.rate = change(flow.rate)
        for output in self.outputs.values():
            output.formula = change(output.formula)

    def content(self) -> dict[str, Any]:
        tables = {
            "parameters": {
                name: entry if len(entry) > 1 else entry["value"]
                for name, entry in self.parameters.items()
            },
            "derived": _written(self.derived),
            "initial": _written({n: node for n, node in self.initial.items() if node != ZERO}),
            "flows": [_flow(flow) for flow in self.flows],
            "outputs": {
                name: {"rate" if each.cumulative else "value": text(each.formula), **each.keys}
                for name, each in self.outputs.items()
            },
            "events": [self._event(day) for day in self.events],
        }
        kept = {key: table for key, table in tables.items() if table or key == "initial"}
        keys = {key: entry for key, entry in self.keys.items() if entry}
        return {**keys, "compartments": list(self.initial), **kept}

    def _event(self, day: float) -> dict[str, Any]:
        assignments = self.events[day]
        numbers = {
            name: literal(node)
            for name, node in assignments.items()
            if name in self.parameters and literal(node) is not None
        }
        formulas = {name: node for name, node in assignments.items() if name not in numbers}
        entry = {"assign": _written(formulas), "set": numbers, "about": self.causes.get(day)}
        return {"day": day} | {key: part for key, part in entry.items() if part}


def _written(formulas: dict[str, Node]) -> dict[str, Any]:
    return {
        name: text(node) if literal(node) is None else literal(node)
        for name, node in formulas.items()
    }


def _flow(flow: DraftFlow) -> dict[str, Any]:
    entry = {
        "name": flow.name,
        "from": flow.source,
        "to": flow.target,
        "rate": text(flow.rate),
        "infection": flow.infection,
    }
    return {key: part for key, part in entry.items() if part}
