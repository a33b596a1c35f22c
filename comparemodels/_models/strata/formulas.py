"""The plain model's expressions, written for each group and for the whole population.

A group with the share s of the people is the plain model in small: its compartments X stand for
X / s, and its flows are s times the plain ones. Identical groups then give the plain model,
whatever its rates. Most are proportional to size, so the powers of s are collected and cancel.
"""

from collections.abc import Collection, Iterable

from ..expression import ONE, Call, Expression, Name, Node, Number, times, total
from ..system import IN_TRANSIT, POPULATION, Stratum, System

# Scaling all their arguments scales their value.
_LIKE_SUMS = ("+", "-", "neg", "abs", "min", "max")


class Formulas:
    def __init__(
        self, model: System, stratum: Stratum, split: Iterable[str], parameters: Collection[str]
    ) -> None:
        self.model, self.stratum = model, stratum
        self.groups = range(len(stratum.groups))
        self.split, self.compartments = set(split), set(model.compartments)
        self.derived: dict[str, Node] = {}
        # Of each name that differs between groups: the power of 1 / s that it lacks.
        self.powers = dict.fromkeys(self.split, 0.0 if stratum.strains else 1.0)
        self.sizes = dict.fromkeys([*model.compartments, IN_TRANSIT, POPULATION, "N"], 1.0)
        self.uneven = set(parameters)  # what cannot be worked out from sums of compartments
        self.head_counts = {name: {name} for name in (*model.compartments, IN_TRANSIT, POPULATION)}
        for name in self.split:
            self.derived[name] = total([Name(self.name(name, g)) for g in self.groups])
        for name in parameters:
            self.powers[name] = 0.0
            self.derived[name] = total(
                [self.rescaled(Name(self.name(name, g)), g, 1.0) for g in self.groups]
            )
        for name, expression in model.derived.items():
            self.define(name, expression.tree)

    def name(self, name: str, group: int) -> str:
        return f"{name}_{self.stratum.suffixes[group]}"

    def define(self, name: str, node: Node) -> None:
        self.derived[name] = self.whole(node)
        for group in self.groups if self.varies(node) else ():
            self.derived[self.name(name, group)], self.powers[name] = self.scaled(node, group)
        self.sizes[name] = self.size(node)
        if (counted := self.counted_by(node)) is not None:
            self.head_counts[name] = counted
        if Expression(node).names & self.uneven:
            self.uneven.add(name)

    def define_flow(self, name: str) -> None:
        self.powers[name], self.sizes[name] = (0.0 if self.stratum.strains else 1.0), 1.0
        self.uneven.add(name)

    def varies(self, node: Node) -> bool:
        if isinstance(node, Call):
            return not self.is_shared(node) and any(map(self.varies, node.arguments))
        return isinstance(node, Name) and node.name in self.powers

    def is_shared(self, node: Node) -> bool:
        """Strains share their hosts, so a count such as N is of everyone."""
        return self.stratum.strains and bool((self.counted_by(node) or set()) - self.split)

    def counted_by(self, node: Node) -> set[str] | None:
        """The compartments that a plain sum or difference of them counts."""
        if not isinstance(node, Call):
            return self.head_counts.get(node.name) if isinstance(node, Name) else set()
        counted: set[str] = set()
        for argument in node.arguments:
            if node.op not in "+-" or (part := self.counted_by(argument)) is None:
                return None
            counted |= part
        return counted

    def size(self, node: Node) -> float:
        """1 for a number of people, and 0 for a share or a rate per person."""
        if not isinstance(node, Call):
            return self.sizes.get(node.name, 0.0) if isinstance(node, Name) else 0.0
        return _combined(node, [self.size(argument) for argument in node.arguments]) or 0.0

    def amount(self, node: Node, group: int) -> Node:
        """A number of people, or of people a day, in one group."""
        if self.stratum.strains and self.varies(node):
            return self.scaled(node, group)[0]
        found, power = self.scaled(node, group)
        return self.rescaled(found, group, 1 - power)

    def value(self, node: Node, group: int) -> Node:
        """A share, a delay or a rate per person, in one group."""
        found, power = self.scaled(node, group)
        return self.rescaled(found, group, -power)

    def summed(self, node: Node) -> Node:
        if not self.varies(node):
            return node
        if self.stratum.strains and isinstance(node, Call) and node.op in "+-":
            return Call(node.op, tuple(map(self.summed, node.arguments)))
        return total([self.amount(node, group) for group in self.groups])

    def whole(self, node: Node) -> Node:
        """For everyone together. A parameter that multiplies no count stands for its mean."""
        if not Expression(node).names & self.uneven:
            return node
        if self.size(node) == 1:
            return self.summed(node)
        if isinstance(node, Call):
            return Call(node.op, tuple(map(self.whole, node.arguments)))
        return node

    def scaled(self, node: Node, group: int) -> tuple[Node, float]:
        if isinstance(node, Name) and node.name in self.powers:
            return Name(self.name(node.name, group)), self.powers[node.name]
        if not isinstance(node, Call) or self.is_shared(node):
            return node, 0.0
        parts = [self.scaled(argument, group) for argument in node.arguments]
        power = _combined(node, [each for _, each in parts])
        if power is not None and node.op not in _LIKE_SUMS:
            return Call(node.op, tuple(each for each, _ in parts)), power
        power = power or 0.0
        return Call(node.op, tuple(self.rescaled(n, group, power - p) for n, p in parts)), power

    def rescaled(self, node: Node, group: int, power: float) -> Node:
        factor = Number(self.stratum.shares[group] ** power)
        if isinstance(node, Number):
            return Number(factor.value * node.value)
        return node if factor == ONE else times(factor, node)


def _combined(node: Call, powers: list[float]) -> float | None:
    """The power of scale in the value, from those in the arguments; None if there is none."""
    if node.op in _LIKE_SUMS:
        return max(powers)
    if node.op in ("*", "/"):
        return powers[0] + (powers[1] if node.op == "*" else -powers[1])
    if node.op == "^" and isinstance(exponent := node.arguments[1], Number):
        return powers[0] * exponent.value
    return None
