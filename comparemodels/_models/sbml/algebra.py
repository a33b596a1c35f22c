"""Building and taking apart expression trees, so that they read as a person would write them."""

import graphlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import reduce
from typing import Any

from ..expression import ONE, ZERO, Call, Expression, Name, Node, Number
from .library import Refusal


def call(op: str, *arguments: Node) -> Node:
    return Call(op, arguments)


def number(value: float) -> Node:
    return Number(abs(float(value))) if value >= 0 else call("neg", Number(-float(value)))


def literal(node: Node | None) -> float | None:
    """The node's value, if it is a number and no more."""
    match node:
        case Number(value):
            return value
        case Call("neg", (Number(value),)):
            return -value
    return None


def names(*nodes: Node | None) -> set[str]:
    return {part.name for node in nodes if node for part in parts(node) if isinstance(part, Name)}


def parts(node: Node) -> Iterator[Node]:
    waiting = [node]
    while waiting:
        yield (part := waiting.pop())
        waiting += part.arguments if isinstance(part, Call) else ()


def rewritten(node: Node, replacement: Callable[[str], Node | None]) -> Node:
    """With each name replaced, where `replacement` gives something for it. Factors of 1 go."""
    if isinstance(node, Name):
        return replacement(node.name) or node
    if isinstance(node, Number):
        return node
    arguments = tuple(rewritten(argument, replacement) for argument in node.arguments)
    if node.op == "*" and ONE in arguments:
        return arguments[arguments[0] == ONE]
    return arguments[0] if node.op == "/" and arguments[1] == ONE else Call(node.op, arguments)


def factors(node: Node) -> tuple[int, list[Node], list[Node]]:
    """A sign, the factors above the line and those below it."""
    match node:
        case Call("neg", (inner,)):
            sign, above, below = factors(inner)
            return -sign, above, below
        case Call("*" | "/" as op, (left, right)):
            (sign, above, below), (other, over, under) = factors(left), factors(right)
            over, under = (over, under) if op == "*" else (under, over)
            return sign * other, above + over, below + under
    return 1, [] if node == ONE else [node], []


def product(above: Iterable[Node], below: Iterable[Node] = ()) -> Node:
    """A divisor in `below` cancels an equal factor. The factors' own divisors are left alone."""
    sign, over, under = 1, list[Node](), list[Node]()
    for node in above:
        more, its_over, its_under = factors(node)
        sign, over, under = sign * more, over + its_over, under + its_under
    for divisor in below:
        if divisor in over:
            over.remove(divisor)
        elif divisor != ONE:
            under.append(divisor)
    result = reduce(lambda left, right: call("*", left, right), over) if over else ONE
    result = reduce(lambda left, right: call("/", left, right), under, result)
    return result if sign > 0 else call("neg", result)


def terms(node: Node, sign: int = 1) -> list[tuple[int, Node]]:
    """The terms of a sum, each with its sign taken out."""
    match node:
        case Call("+" | "-" as op, (left, right)):
            return terms(left, sign) + terms(right, sign if op == "+" else -sign)
        case Call("neg", (inner,)):
            return terms(inner, -sign)
    if factors(node)[0] < 0:
        return terms(product([call("neg", node)]), -sign)
    return [] if node == ZERO else [(sign, node)]


def summed(signed: Iterable[tuple[int, Node]]) -> Node:
    result = None
    for sign, node in signed:
        if result is None:
            result = node if sign > 0 else call("neg", node)
        else:
            result = call("+" if sign > 0 else "-", result, node)
    return result or ZERO


def in_order(formulas: Mapping[str, Node]) -> dict[str, Node]:
    """So that each needs only earlier ones."""
    needs = {name: sorted(names(node) & formulas.keys()) for name, node in formulas.items()}
    try:
        return {name: formulas[name] for name in graphlib.TopologicalSorter(needs).static_order()}
    except graphlib.CycleError as cycle:
        raise Refusal(f"these are defined by each other: {', '.join(cycle.args[1])}.") from None


def behind(start: Iterable[str], formulas: Mapping[str, Node]) -> set[str]:
    """These names, and all that they depend on."""
    found, waiting = set(), list(start)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += names(formulas.get(name))
    return found


def value(node: Node, scope: Mapping[str, Any]) -> Any:
    return Expression(node).evaluate(scope)


def text(node: Node) -> str:
    return Expression(node).text
