"""A model's equations and their adjoint, compiled for the machine of `tape.py`.

Only what the recorded variables need is kept. What is constant in a run is left to NumPy. The
source holds row numbers and numeric literals only: no text from the model's file.
"""

from collections.abc import Collection, Sequence

from .._models import IN_TRANSIT, TIME, TRANSMISSION, Call, Expression, Model, Name, Node, Number
from . import lanes
from .kernels import compile_kernels
from .reverse import Code, NoAdjoint

# Each has a space, so that it is no name of a model's.
KNOTS, KNOT_SLOPE, INFECTING = "knots' multiplier", "knots' slope", "infection flow"


class AdjointKernels:
    """`names` gives the first registers: controls and constants, and then the state.

    A control is changed by events alone: "ramp beta", "drift beta", "glide beta", "released S",
    or a parameter that only jumps. "at once 3" is the share of flow 3 that arrives within a step.
    """

    def __init__(
        self,
        model: Model,
        record: Sequence[str],
        varying: Collection[str],
        moving: Collection[str],
        gradual: Collection[str],
        held: Collection[str],
        has_knots: bool,
    ) -> None:
        self.model, self.code = model, Code()
        self._moving, self._gradual, self._held, self._has_knots = moving, gradual, held, has_knots
        self._totals = [name for name, output in model.outputs.items() if output.cumulative]
        self._changing = {*model.compartments, IN_TRANSIT, TIME, *moving}
        self._changing |= {flow.name for flow in model.flows if flow.name}
        self._changing |= {TRANSMISSION} if has_knots else set()
        self._derived: dict[str, str] = {}
        self.constants: dict[str, Expression] = {}
        self._states: dict[str, None] = {}
        self.delayed: list[int] = []

        observed = [self._recorded(name) for name in record]
        if self.delayed:
            raise NoAdjoint("it records the rate of a delayed flow")
        slopes: dict[str, str] = {}
        while waiting := [name for name in self._states if name not in slopes]:
            slopes |= {name: self._slope(name) for name in waiting}
        departures = [self._departures(index) for index in self.delayed]
        # Running totals go last. No rate reads them, so they stay off the tape unless recorded.
        leaves = self.code.leaves([*observed, *slopes.values(), *departures])
        self.states = sorted(slopes, key=lambda name: name not in leaves)
        self.read = sum(name in leaves for name in slopes)
        others = [key for key in leaves if key not in slopes and not key.startswith("arriving ")]
        self.names = [*others, *self.states]
        self.first_slope = len(self.names)
        self.first_observed = self.first_slope + len(self.states) + len(self.delayed)
        self._accumulated = [
            key
            for key in others
            if key not in self.constants
            or not model.names_behind(self.constants[key]).isdisjoint(varying)
        ]
        self._places = {key: _value(row) for row, key in enumerate(others)}
        self._places |= {name: f"f[PARTS * {row}]" for row, name in enumerate(self.states)}
        for order, index in enumerate(self.delayed):
            self._places[f"arriving {index}"] = f"f[PARTS * {self.read + 3 * order}]"
        derived = [slopes[name] for name in self.states]
        source = [
            f"PARTS = {lanes.PARTS}",
            *self._functions("derive", derived, self.first_slope, departures),
            *self._functions("observe", observed, self.first_observed, []),
        ]
        names = ("derive", "derive_back", "observe", "observe_back")
        self.addresses = [each.address for each in compile_kernels("\n".join(source), names)]

    def _functions(
        self, name: str, results: list[str], first: int, departures: list[str]
    ) -> list[str]:
        lines = self.code.forward([*results, *departures], self._places)
        stores = [f"{_value(first + row)} = {each}" for row, each in enumerate(results)]
        seeds = [(each, _derivative(first + row)) for row, each in enumerate(results)]
        for order, each in enumerate(departures):
            stores.append(f"f[PARTS * {self.read + 3 * order + 1}] = {each}")
            seeds.append((each, f"f[PARTS * {self.read + 3 * order + 2}]"))
        framed = dict(enumerate(self.states[: self.read]))
        framed |= {len(self.states) + n: f"arriving {i}" for n, i in enumerate(self.delayed)}
        back, found = self.code.backward(seeds, [*framed.values(), *self._accumulated])
        for row, key in framed.items():
            back.append(f"{_value(self.first_slope + row)} = {found.get(key, 'spread_part(0.0)')}")
        back += [
            f"{_derivative(self.names.index(key))} += {found[key]}"
            for key in self._accumulated
            if key in found
        ]
        return [_function(name, lines + stores), _function(f"{name}_back", lines + back)]

    def _recorded(self, name: str) -> str:
        model = self.model
        if name == INFECTING:
            flows = [index for index, flow in enumerate(model.flows) if flow.infection]
            return self.code.total([self._departures(index) for index in flows])
        if name in self._totals:
            return self._state(name)
        return self._of(
            model.outputs[name].expression.tree if name in model.outputs else Name(name)
        )

    def _slope(self, name: str) -> str:
        code, flows = self.code, list(enumerate(self.model.flows))
        if name == TIME:
            return code.number(1.0)
        if name == KNOTS:
            return code.apply("*", code.leaf(KNOT_SLOPE), code.leaf(KNOTS))
        if name in self._totals:
            return self._of(self.model.outputs[name].expression.tree)
        if name in self._gradual:
            rate = code.apply("+", code.leaf(f"ramp {name}"), code.leaf(f"drift {name}"))
            return code.total([code.apply("*", rate, code.leaf(name)), code.leaf(f"glide {name}")])
        if name == IN_TRANSIT:
            delayed = [index for index, flow in flows if flow.delay and flow.source]
            gains, losses = map(self._departures, delayed), map(self._arrivals, delayed)
        else:
            gains = map(self._arrivals, [index for index, flow in flows if flow.target == name])
            losses = map(self._departures, [index for index, flow in flows if flow.source == name])
        change = code.apply("-", code.total(list(gains)), code.total(list(losses)))
        if name in self._held:
            return code.apply("*", change, code.leaf(f"released {name}"))
        return change

    def _state(self, name: str) -> str:
        self._states[name] = None
        return self.code.leaf(name)

    def _of(self, node: Node) -> str:
        if isinstance(node, Number):
            return self.code.number(node.value)
        if self._changing.isdisjoint(self.model.names_behind(Expression(node))):
            return self._constant(Expression(node))
        if node == Name(TRANSMISSION) and self._has_knots:
            moves = TRANSMISSION in self._moving
            factor = self._named(TRANSMISSION) if moves else self._constant(Expression(node))
            return self.code.apply("*", factor, self._state(KNOTS))
        if isinstance(node, Name):
            return self._named(node.name)
        if node.op == "^" and node.arguments[1] == Number(2.0):
            node = Call("*", (node.arguments[0], node.arguments[0]))
        return self.code.apply(node.op, *map(self._of, node.arguments))

    def _constant(self, expression: Expression) -> str:
        self.constants[key := f"constant {expression.text}"] = expression
        return self.code.leaf(key)

    def _named(self, name: str) -> str:
        model = self.model
        if name in self._moving and name not in self._gradual:
            return self.code.leaf(name)
        if name in model.derived:
            if name not in self._derived:
                # In the model's order, so that a long chain of definitions does not recurse.
                needed = model.names_behind(model.derived[name]) | {name}
                for other, expression in model.derived.items():
                    if other in needed and other not in self._derived:
                        self._derived[other] = self._of(expression.tree)
            return self._derived[name]
        if flows := [index for index, flow in enumerate(model.flows) if flow.name == name]:
            return self.code.total([self._arrivals(index) for index in flows])
        return self._state(name)

    def _departures(self, index: int) -> str:
        flow = self.model.flows[index]
        rate = self._of(flow.rate.tree)
        return self.code.apply("*", self._of(Name(TRANSMISSION)), rate) if flow.infection else rate

    def _arrivals(self, index: int) -> str:
        code, departures = self.code, self._departures(index)
        if not self.model.flows[index].delay:
            return departures
        if index not in self.delayed:
            self.delayed.append(index)
        at_once = code.apply("*", code.leaf(f"at once {index}"), departures)
        return code.apply("+", code.leaf(f"arriving {index}"), at_once)


def _value(register: int) -> str:
    return f"r[PARTS * {2 * register}]"


def _derivative(register: int) -> str:
    return f"r[PARTS * {2 * register + 1}]"


def _function(name: str, lines: list[str]) -> str:
    opening = [f"def {name}(registers, frame):", "    for index in range(PARTS):"]
    lines = ["r, f = parts_from(registers, index), parts_from(frame, index)", *lines]
    return "\n".join([*opening, *(f"        {line}" for line in lines), ""])
