"""A model's equations as three lists of instructions over rows of lanes.

Instructions hold row numbers and numeric literals only: no text from the model's file.
"""

from collections.abc import Iterator
from typing import NamedTuple

from .._models import (
    CONSTANTS,
    IN_TRANSIT,
    TIME,
    TRANSMISSION,
    Call,
    Model,
    Name,
    Node,
    Number,
)

CODE = {
    "+": "{0} + {1}",
    "-": "{0} - {1}",
    "*": "{0} * {1}",
    "/": "{0} / {1}",
    "neg": "0.0 - {0}",
    "^": "power({0}, {1})",
    "abs": "magnitude({0})",
    "min": "smaller({0}, {1})",
    "max": "larger({0}, {1})",
    "mod": "{0} - {1} * floor({0} / {1})",
    "tanh": "1.0 - 2.0 / (exp(2.0 * {0}) + 1.0)",
    "atan": "atan({0})",
    "factorial": "gamma(floor({0}) + 1.0)",
    "<": "below({0}, {1})",
    ">": "below({1}, {0})",
    "<=": "at_most({0}, {1})",
    ">=": "at_most({1}, {0})",
    "==": "equal({0}, {1})",
    "!=": "1.0 - equal({0}, {1})",
    "if": "only_if({0}, {1}) + only_if(equal({0}, 0.0), {2})",
} | {name: f"{name}({{0}})" for name in ("exp", "log", "sqrt", "sin", "cos", "floor", "step")}
# The other instructions: a literal, a row of the workspace or of the state, and a weighted sum.
NUMBER, ROW, STATE, SUM = "number", "row", "state", "sum"
_CHEAP = ("+", "-", "*", "neg")
_TIME_ROW = 0


class Instruction(NamedTuple):
    op: str
    operands: tuple[int, ...]  # earlier instructions
    numbers: tuple[float, ...] = ()


class Equations:
    """`preparation` works out costly constants, `derivation` slopes, and `observation` outputs.

    With `interpreted`, the row after the time is left for the program's address.
    """

    def __init__(self, model: Model, interpreted: bool) -> None:
        self.model, self.interpreted = model, interpreted
        self.delayed = tuple(index for index, flow in enumerate(model.flows) if flow.delay)
        self.totals = [name for name, output in model.outputs.items() if output.cumulative]
        self.states = (*model.compartments, *self.totals, IN_TRANSIT)
        self.state_rows = {name: row for row, name in enumerate(model.compartments)}
        self.state_rows[IN_TRANSIT] = len(self.states) - 1
        self.parameter_rows = {n: row for row, n in enumerate(model.parameters, 1 + interpreted)}
        self.first_arrival = 1 + interpreted + len(model.parameters)
        self.arrival_rows = {flow: row for row, flow in enumerate(self.delayed, self.first_arrival)}
        first_value = self.first_arrival + len(self.delayed)
        values = [n for n, o in model.outputs.items() if not o.cumulative and n != IN_TRANSIT]
        self.value_rows = {name: row for row, name in enumerate(values, first_value)}
        self.first_prepared = first_value + len(values)
        self.prepared: dict[int, int] = {}
        self.prepared_from: set[str] = set()
        self.order = {name: index for index, name in enumerate(model.derived)}
        self.flows_named: dict[str | None, list[int]] = {}
        for index, flow in enumerate(model.flows):
            self.flows_named.setdefault(flow.name, []).append(index)
        self.constant = {*model.parameters, *CONSTANTS}
        for name, expression in model.derived.items():
            if expression.names <= self.constant:
                self.constant.add(name)
        self.preparation = Function(self, hoists=False)
        self.derivation, self.observation = self.derive(), self.observe()
        self.first_free = self.first_prepared + len(self.prepared)

    def derive(self) -> "Function":
        code = Function(self)
        change: dict[str, list[tuple[float, int]]] = {name: [] for name in self.states}
        for index, flow in enumerate(self.model.flows):
            leaving, arriving = code.departures(index), code.arrivals(index)
            if flow.source:
                change[flow.source].append((-1.0, leaving))
            if flow.target:
                change[flow.target].append((1.0, arriving))
            if flow.delay and flow.source:
                change[IN_TRANSIT] += [(1.0, leaving), (-1.0, arriving)]
        for name in self.totals:
            change[name] = [(1.0, code.of(self.model.outputs[name].expression.tree))]
        for row, terms in enumerate(change.values()):
            code.stores.append((row, code.sum(terms)))
        for row, index in enumerate(self.delayed, start=len(self.states)):
            code.stores.append((row, code.departures(index)))
        return code

    def observe(self) -> "Function":
        code = Function(self)
        for name, row in self.value_rows.items():
            code.stores.append((row, code.of(self.model.outputs[name].expression.tree)))
        return code

    def prepare(self, node: Call) -> int:
        """Work out a costly constant once, instead of at every stage of every step."""
        value = self.preparation.of(node)
        if value not in self.prepared:
            self.prepared[value] = self.first_prepared + len(self.prepared)
            self.preparation.stores.append((self.prepared[value], value))
        return self.prepared[value]

    def is_constant(self, node: Node) -> bool:
        if isinstance(node, Call):
            return all(map(self.is_constant, node.arguments))
        return isinstance(node, Number) or node.name in self.constant


class Function:
    """Straight-line code, in which a repeated piece of arithmetic is done once."""

    def __init__(self, equations: Equations, hoists: bool = True) -> None:
        self.equations, self.model, self.hoists = equations, equations.model, hoists
        self.instructions: dict[Instruction, int] = {}
        self.derived: dict[str, int] = {}
        self.stores: list[tuple[int, int]] = []  # a row of the results, and an instruction

    def add(self, op: str, operands: tuple[int, ...], *numbers: float) -> int:
        instruction = Instruction(op, operands, numbers)
        return self.instructions.setdefault(instruction, len(self.instructions))

    def sum(self, terms: list[tuple[float, int]]) -> int:
        if len(terms) == 1 and terms[0][0] == 1:
            return terms[0][1]
        return self.add(SUM, tuple(term for _, term in terms), *(weight for weight, _ in terms))

    def of(self, node: Node) -> int:
        if isinstance(node, Number):
            return self.add(NUMBER, (), node.value)
        if isinstance(node, Name):
            return self.named(node.name)
        if node.op == "^" and node.arguments[1] == Number(2.0):
            node = Call("*", (node.arguments[0], node.arguments[0]))
        if self.hoists and node.op not in _CHEAP and self.equations.is_constant(node):
            return self.add(ROW, (), self.equations.prepare(node))
        # A row of a contact matrix becomes one loop over its numbers.
        if self.equations.interpreted and (terms := list(_terms(node, 1.0)))[0][1] is not node:
            return self.sum([(weight, self.of(term)) for weight, term in terms])
        return self.add(node.op, tuple(map(self.of, node.arguments)))

    def named(self, name: str) -> int:
        equations = self.equations
        if name in CONSTANTS:
            return self.of(Number(CONSTANTS[name]))
        if name == TIME:
            return self.add(ROW, (), _TIME_ROW)
        if name in equations.parameter_rows:
            if not self.hoists:
                equations.prepared_from.add(name)
            return self.add(ROW, (), equations.parameter_rows[name])
        if name in equations.state_rows:
            return self.add(STATE, (), equations.state_rows[name])
        if name in equations.order:
            if name not in self.derived:
                self.define(name)
            return self.derived[name]
        return self.sum([(1.0, self.arrivals(index)) for index in equations.flows_named[name]])

    def define(self, name: str) -> None:
        """In the model's order, so that a long chain of definitions does not recurse."""
        needed, waiting = set(), [name]
        while waiting:
            other = waiting.pop()
            if other in self.model.derived and other not in self.derived and other not in needed:
                needed.add(other)
                waiting += self.model.derived[other].names
        for other in sorted(needed, key=self.equations.order.__getitem__):
            self.derived[other] = self.of(self.model.derived[other].tree)

    def departures(self, index: int) -> int:
        flow = self.model.flows[index]
        rate = self.of(flow.rate.tree)
        return self.add("*", (self.named(TRANSMISSION), rate)) if flow.infection else rate

    def arrivals(self, index: int) -> int:
        if index not in self.equations.arrival_rows:
            return self.departures(index)
        return self.add(ROW, (), self.equations.arrival_rows[index])


def _terms(node: Node, weight: float) -> Iterator[tuple[float, Node]]:
    if isinstance(node, Call) and node.op in ("+", "-"):
        yield from _terms(node.arguments[0], weight)
        yield from _terms(node.arguments[1], weight if node.op == "+" else -weight)
    elif isinstance(node, Call) and node.op == "*" and isinstance(node.arguments[0], Number):
        yield weight * node.arguments[0].value, node.arguments[1]
    else:
        yield weight, node
