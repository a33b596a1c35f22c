"""A model's equations as three small compiled functions over rows of lanes.

The generated source holds row numbers and numeric literals only: no text from the model's file.
"""

import hashlib
import sys
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numba

from .._common.files import replacing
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
from . import lanes
from .cache import compile_cached, compiled_folder

_CODE = {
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
_CHEAP = ("+", "-", "*", "neg")
_TIME_ROW = 0


@dataclass(frozen=True)
class Kernels:
    """Compiled functions, and the rows of the workspace that they read.

    The workspace holds the time, the parameters, the arrivals of delayed flows, the values of
    outputs, prepared constants and then the state. The state is the compartments, the running
    totals, those in transit, and a row for each delayed flow's departures.
    """

    addresses: tuple[int, int, int]  # prepare, derive, observe
    parameter_rows: Mapping[str, int]
    value_rows: Mapping[str, int]
    first_arrival: int
    first_state: int
    states: tuple[str, ...]
    delayed: tuple[int, ...]  # indices of the delayed flows
    prepared_from: frozenset[str]


_BY_EQUATIONS: dict[bytes, Kernels] = {}
_MOST_REMEMBERED = 256


def kernels_for(model: Model) -> Kernels:
    if (kernels := _BY_EQUATIONS.get(model.equations_key)) is None:
        if len(_BY_EQUATIONS) >= _MOST_REMEMBERED:
            _BY_EQUATIONS.clear()
        kernels = _BY_EQUATIONS[model.equations_key] = _Writer(model).kernels()
    return kernels


class _Writer:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.delayed = tuple(index for index, flow in enumerate(model.flows) if flow.delay)
        self.totals = [name for name, output in model.outputs.items() if output.cumulative]
        self.states = (*model.compartments, *self.totals, IN_TRANSIT)
        self.parameter_rows = {name: 1 + row for row, name in enumerate(model.parameters)}
        self.first_arrival = 1 + len(model.parameters)
        first_value = self.first_arrival + len(self.delayed)
        values = [name for name in model.outputs if name not in self.states]
        self.value_rows = {name: first_value + row for row, name in enumerate(values)}
        self.first_prepared = first_value + len(values)
        self.prepared: dict[str, int] = {}
        self.prepared_from: set[str] = set()
        self.constant = {*model.parameters, *CONSTANTS}
        for name, expression in model.derived.items():
            if expression.names <= self.constant:
                self.constant.add(name)
        self.preparation = _Function(self, hoists=False)

    def kernels(self) -> Kernels:
        derive, observe = self.derive(), self.observe()
        first_state = self.first_prepared + len(self.prepared)
        source = "\n".join(
            [
                f"STATE, PARTS = {first_state}, {lanes.PARTS}",
                self.preparation.source("prepare"),
                derive.source("derive"),
                observe.source("observe"),
            ]
        )
        prepare_at, derive_at, observe_at = (kernel.address for kernel in compile_kernels(source))
        return Kernels(
            (prepare_at, derive_at, observe_at),
            self.parameter_rows,
            self.value_rows,
            self.first_arrival,
            first_state,
            self.states,
            self.delayed,
            frozenset(self.prepared_from),
        )

    def derive(self) -> "_Function":
        code = _Function(self)
        change = dict.fromkeys(self.states, "")
        for index, flow in enumerate(self.model.flows):
            leaving, arriving = code.departures(index), code.arrivals(index)
            if flow.source:
                change[flow.source] += f" - {leaving}"
            if flow.target:
                change[flow.target] += f" + {arriving}"
            if flow.delay and flow.source:
                change[IN_TRANSIT] += f" + {leaving} - {arriving}"
        for name in self.totals:
            change[name] = code.of(self.model.outputs[name].expression.tree)
        for row, terms in enumerate(change.values()):
            code.store(
                row, "spread_part(0.0)" + terms if terms[:2] in ("", " -") else terms.lstrip(" +")
            )
        for row, index in enumerate(self.delayed, start=len(self.states)):
            code.store(row, code.departures(index))
        return code

    def observe(self) -> "_Function":
        code = _Function(self)
        for name, row in self.value_rows.items():
            code.store(row, code.of(self.model.outputs[name].expression.tree))
        return code

    def prepare(self, node: Call) -> str:
        """Work out a costly constant once, instead of at every stage of every step."""
        variable = self.preparation.of(node)
        if variable not in self.prepared:
            self.prepared[variable] = self.first_prepared + len(self.prepared)
            self.preparation.store(self.prepared[variable], variable)
        return f"w[PARTS * {self.prepared[variable]}]"

    def is_constant(self, node: Node) -> bool:
        if isinstance(node, Call):
            return all(map(self.is_constant, node.arguments))
        return isinstance(node, Number) or node.name in self.constant


class _Function:
    """Straight-line code, in which a repeated piece of arithmetic is done once."""

    def __init__(self, writer: _Writer, hoists: bool = True) -> None:
        self.writer, self.model, self.hoists = writer, writer.model, hoists
        self.variables: dict[str, str] = {}
        self.derived: dict[str, str] = {}
        self.stores: list[str] = []

    def source(self, name: str) -> str:
        lines = [f"{variable} = {code}" for code, variable in self.variables.items()] + self.stores
        opening = [f"def {name}(rows, results):", "    for index in range(PARTS):"]
        lines.insert(0, "w, out = parts_from(rows, index), parts_from(results, index)")
        return "\n".join([*opening, *(f"        {line}" for line in lines), ""])

    def store(self, row: int, code: str) -> None:
        self.stores.append(f"out[PARTS * {row}] = {code}")

    def variable(self, code: str) -> str:
        return self.variables.setdefault(code, f"v{len(self.variables)}")

    def of(self, node: Node) -> str:
        if isinstance(node, Number):
            return self.variable(f"spread_part({node.value!r})")
        if isinstance(node, Name):
            return self.named(node.name)
        if node.op == "^" and node.arguments[1] == Number(2.0):
            node = Call("*", (node.arguments[0], node.arguments[0]))
        if self.hoists and node.op not in _CHEAP and self.writer.is_constant(node):
            return self.variable(self.writer.prepare(node))
        return self.variable(_CODE[node.op].format(*map(self.of, node.arguments)))

    def named(self, name: str) -> str:
        writer, model = self.writer, self.model
        if name in CONSTANTS:
            return self.of(Number(CONSTANTS[name]))
        if name == TIME:
            return self.variable(f"w[PARTS * {_TIME_ROW}]")
        if name in model.parameters:
            if not self.hoists:
                writer.prepared_from.add(name)
            return self.variable(f"w[PARTS * {writer.parameter_rows[name]}]")
        if name in model.compartments or name == IN_TRANSIT:
            return self.variable(f"w[PARTS * (STATE + {writer.states.index(name)})]")
        if name in model.derived:
            if name not in self.derived:
                # In the model's order, so that a long chain of definitions does not recurse.
                needed = model.names_behind(model.derived[name]) | {name}
                for other, expression in model.derived.items():
                    if other in needed and other not in self.derived:
                        self.derived[other] = self.of(expression.tree)
            return self.derived[name]
        parts = [self.arrivals(i) for i, flow in enumerate(model.flows) if flow.name == name]
        return self.variable(" + ".join(parts))

    def departures(self, index: int) -> str:
        flow = self.model.flows[index]
        rate = self.of(flow.rate.tree)
        return self.variable(f"{self.named(TRANSMISSION)} * {rate}") if flow.infection else rate

    def arrivals(self, index: int) -> str:
        if index not in self.writer.delayed:
            return self.departures(index)
        return self.variable(
            f"w[PARTS * {self.writer.first_arrival + self.writer.delayed.index(index)}]"
        )


@cache
def compile_kernels(
    source: str, functions: tuple[str, ...] = ("prepare", "derive", "observe")
) -> list[Any]:
    name = f"comparemodels_kernels_{hashlib.sha256(source.encode()).hexdigest()[:24]}"
    # Numba caches only functions that have a file. What runs is `source`, never the file's content.
    path = compiled_folder() / f"{name}.py"
    if not path.exists():
        with replacing(path) as temporary:
            temporary.write_text(source)
    module = sys.modules[name] = types.ModuleType(name)
    vars(module).update({key: value for key, value in vars(lanes).items() if key[0] != "_"})
    exec(compile(source, path, "exec"), vars(module))

    def compile_with(cached: bool) -> list[Any]:
        kernel: Callable[[Any], Any] = numba.cfunc(lanes.KERNEL, cache=cached)
        return [kernel(getattr(module, each)) for each in functions]

    return compile_cached(compile_with, name)
