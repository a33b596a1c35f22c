"""Arithmetic in model files: parsed into a small tree, and never given to Python to evaluate."""

import hashlib
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np

from .._common.errors import suggest

LONGEST = 4000
DEEPEST = 100
_LONGEST_CHAIN = 40  # terms that are added or multiplied strictly from the left


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """An operator (`+ - * / ^`, a comparison, and `neg` for a minus sign) or a function."""

    op: str
    arguments: tuple["Node", ...]


Node = Number | Name | Call
ZERO, ONE = Number(0.0), Number(1.0)

# Comparisons look at the real part alone, so that complex-step derivatives pass through.
FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    "exp": (1, np.exp),
    "log": (1, np.log),
    "sqrt": (1, np.sqrt),
    "sin": (1, np.sin),
    "cos": (1, np.cos),
    "tanh": (1, np.tanh),
    "atan": (1, np.arctan),
    "factorial": (1, lambda x: _factorial(np.floor(np.real(x)))),
    "abs": (1, lambda x: np.where(np.real(x) < 0, -x, x)),
    "floor": (1, lambda x: np.floor(np.real(x))),
    "step": (1, lambda x: np.where(np.real(x) >= 0, 1.0, 0.0)),
    "mod": (2, lambda x, y: x - y * np.floor(np.real(np.divide(x, y)))),
    "min": (2, lambda x, y: np.where(np.real(x) <= np.real(y), x, y)),
    "max": (2, lambda x, y: np.where(np.real(x) >= np.real(y), x, y)),
    "if": (3, lambda condition, x, y: np.where(np.real(condition) != 0, x, y)),
}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_TESTS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
} | {name: function for name, (_, function) in FUNCTIONS.items()}
_OPERATIONS |= {
    op: lambda x, y, test=test: test(np.real(x), np.real(y)) * 1.0
    for op, test in zip(COMPARISONS, _TESTS, strict=True)
}

_BINDING = dict.fromkeys(COMPARISONS, 1) | {"+": 2, "-": 2, "*": 3, "/": 3, "neg": 4, "^": 5}
_AS_TYPESET = str.maketrans("−–×·", "--**")  # as pasted from a paper
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d]\w*|\*\*|[<>=!]=|\S")


class ExpressionError(ValueError):
    """The text is not an expression. The caller adds the file and line."""


@dataclass(frozen=True)
class Expression:
    tree: Node

    @cached_property
    def text(self) -> str:
        return _write(self.tree)

    @cached_property
    def key(self) -> str:
        return hashlib.sha256(repr(self.tree).encode()).hexdigest()[:24]

    @cached_property
    def names(self) -> frozenset[str]:
        return _names(self.tree)

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return self.function(values)

    @cached_property
    def function(self) -> Callable[[Mapping[str, Any]], Any]:
        """For inner loops, which look after NumPy's warnings themselves."""
        return _function(self.tree)

    def renamed(self, old: str, new: str) -> "Expression":
        return self.substituted({old: Name(new)})

    def substituted(self, nodes: Mapping[str, Node]) -> "Expression":
        return Expression(substituted(self.tree, nodes))


def parse(text: str | float) -> Expression:
    text = str(text)
    if len(text) > LONGEST:
        raise ExpressionError(
            f"the expression is past the limit of {LONGEST:,} characters. Split it in [derived]."
        )
    parser = _Parser(_TOKEN.findall(text.translate(_AS_TYPESET)))
    tree, _ = parser.expression(0, 0)
    if parser.tokens:
        raise parser.unexpected("an operator such as *")
    return Expression(tree)


def total(parts: Sequence[Node], op: str = "+") -> Node:
    """The sum (or with "*" the product), as a balanced tree, so that many terms stay shallow."""
    if len(parts) <= 1:
        return parts[0] if parts else Number(float(op == "*"))
    half = (len(parts) + 1) // 2
    return Call(op, (total(parts[:half], op), total(parts[half:], op)))


def times(*factors: Node) -> Node:
    return total([factor for factor in factors if factor != ONE], "*")


def minus(left: Node, right: Node) -> Node:
    return left if right == ZERO else Call("-", (left, right))


def over(left: Node, right: Node) -> Node:
    return left if right == ONE else Call("/", (left, right))


def substituted(node: Node, nodes: Mapping[str, Node]) -> Node:
    if isinstance(node, Call):
        return Call(node.op, tuple(substituted(argument, nodes) for argument in node.arguments))
    return nodes.get(node.name, node) if isinstance(node, Name) else node


class _Parser:
    """Precedence climbing. Each method returns a node and its height."""

    def __init__(self, tokens: list[str]) -> None:
        self.tokens = ["^" if token == "**" else token for token in reversed(tokens)]

    def expression(self, binding: int, depth: int) -> tuple[Node, int]:
        _check_depth(depth)
        left, height = self.operand(depth)
        while (level := self.next_binding()) > binding:
            chain = []
            while self.next_binding() == level:
                op = self.tokens.pop()
                # A power groups to the right, and its exponent may carry a sign.
                chain.append((op, *self.expression(3 if op == "^" else level, depth + 1)))
            if op in COMPARISONS and len(chain) > 1:
                raise ExpressionError("comparisons cannot be chained. Write (a < b) * (b < c).")
            left, height = _joined(left, height, chain)
        return left, height

    def next_binding(self) -> int:
        return _BINDING.get(self.tokens[-1], 0) if self.tokens[-1:] not in ([], ["neg"]) else 0

    def operand(self, depth: int) -> tuple[Node, int]:
        if self.take("("):
            inner = self.expression(0, depth + 1)
            self.close()
            return inner
        if self.take("+"):
            return self.expression(_BINDING["neg"], depth + 1)
        if self.take("-"):
            node, height = self.expression(_BINDING["neg"], depth + 1)
            return Call("neg", (node,)), height + 1
        token = self.tokens[-1] if self.tokens else ""
        if re.match(r"\.?[0-9]", token):
            if not math.isfinite(value := float(self.tokens.pop())):
                raise ExpressionError(f"the number {token[:30]} is too large.")
            return Number(value), 0
        if not token.isidentifier():
            raise self.unexpected("a name or a number")
        self.tokens.pop()
        return self.call(token, depth) if self.take("(") else (Name(token), 0)

    def call(self, name: str, depth: int) -> tuple[Node, int]:
        if name not in FUNCTIONS:
            raise ExpressionError(
                f"unknown function '{name}' (to multiply, write {name} * (...)). "
                + suggest(name, FUNCTIONS)
            )
        arguments = [self.expression(0, depth + 1)]
        while self.take(","):
            arguments.append(self.expression(0, depth + 1))
        self.close()
        if len(arguments) != (wanted := FUNCTIONS[name][0]):
            raise ExpressionError(f"{name} takes {wanted} argument(s), not {len(arguments)}.")
        nodes, heights = zip(*arguments, strict=True)
        return Call(name, nodes), max(heights) + 1

    def take(self, token: str) -> bool:
        return self.tokens[-1:] == [token] and bool(self.tokens.pop())

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected("')'")

    def unexpected(self, wanted: str) -> ExpressionError:
        found = repr(self.tokens[-1][:30]) if self.tokens else "the end of the expression"
        return ExpressionError(f"expected {wanted}, but found {found}.")


def _joined(left: Node, height: int, chain: list[tuple[str, Node, int]]) -> tuple[Node, int]:
    """A run of sums or of products. A long one is balanced, since its length is not depth."""
    if len(chain) > _LONGEST_CHAIN:
        direct, inverse = ("+", "-") if chain[0][0] in "+-" else ("*", "/")
        left = total([left, *(node for op, node, _ in chain if op == direct)], direct)
        height = max(height, *(other for _, _, other in chain)) + len(chain).bit_length()
        others = [node for op, node, _ in chain if op == inverse]
        chain = [(inverse, total(others, direct), height)] if others else []
    for op, right, other in chain:
        left, height = Call(op, (left, right)), max(height, other) + 1
    return left, _check_depth(height)


def _check_depth(depth: int) -> int:
    if depth > DEEPEST:
        raise ExpressionError(
            f"the expression is past the limit of {DEEPEST} levels. Split it in [derived]."
        )
    return depth


def _names(node: Node) -> frozenset[str]:
    if isinstance(node, Call):
        return frozenset().union(*map(_names, node.arguments))
    return frozenset([node.name] if isinstance(node, Name) else [])


def _function(node: Node) -> Callable[[Mapping[str, Any]], Any]:
    if isinstance(node, Number):
        return lambda _: node.value
    if isinstance(node, Name):
        return itemgetter(node.name)
    apply, (first, *others) = _OPERATIONS[node.op], map(_function, node.arguments)
    if not others:
        return lambda values: apply(first(values))
    second, *third = others
    if third:
        return lambda values: apply(first(values), second(values), third[0](values))
    return lambda values: apply(first(values), second(values))


def _factorial(whole: Any) -> Any:
    from scipy.special import gamma  # slow to import, and seldom needed

    return np.where(whole < 0, np.nan, gamma(whole + 1))


def _write(node: Node, least: int = 0) -> str:
    """Text that parses to the same value, in brackets if it binds less tightly than `least`."""
    if isinstance(node, Number):
        return repr(node.value).removesuffix(".0")
    if isinstance(node, Name):
        return node.name
    if node.op in FUNCTIONS:
        return f"{node.op}({', '.join(map(_write, node.arguments))})"
    binding = _BINDING[node.op]
    if node.op == "neg":
        text = f"-{_write(node.arguments[0], binding)}"
    else:
        left = _write(node.arguments[0], binding + (node.op in ("^", *COMPARISONS)))
        right = _write(node.arguments[1], binding + (node.op not in "+^"))
        text = f"{left}^{right}" if node.op == "^" else f"{left} {node.op} {right}"
    return f"({text})" if binding < least else text
