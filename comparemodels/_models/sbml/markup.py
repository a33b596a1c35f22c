"""The expressions of model files, as the MathML that SBML allows."""

from collections.abc import Mapping

from ..expression import COMPARISONS, ONE, ZERO, Call, Name, Node, Number
from ..system import TIME
from .algebra import call

_SYMBOL = (
    '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/{0}">{0}</csymbol>'
)
_ELEMENTS = {
    "+": "plus",
    "-": "minus",
    "neg": "minus",
    "*": "times",
    "/": "divide",
    "^": "power",
    "log": "ln",
    "sqrt": "root",
    "atan": "arctan",
} | dict(zip(COMPARISONS, ("lt", "leq", "gt", "geq", "eq", "neq"), strict=True))


def mathml(node: Node, ids: Mapping[str, str], condition: bool = False) -> str:
    """`ids` gives each name's SBML id. Beside those of model files there is the call `delay`."""
    body = (_condition if condition else _number)(node, ids)
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{body}</math>'


def _number(node: Node, ids: Mapping[str, str]) -> str:
    match node:
        case Number(value):
            return f"<cn>{float(value)!r}</cn>"
        case Name("pi"):
            return "<pi/>"
        case Name(name):
            return _SYMBOL.format("time") if name == TIME else f"<ci>{ids[name]}</ci>"
        case Call("if", (test, then, otherwise)):
            piece = f"<piece>{_number(then, ids)}{_condition(test, ids)}</piece>"
            return f"<piecewise>{piece}<otherwise>{_number(otherwise, ids)}</otherwise></piecewise>"
        case Call("step", (x,)):
            return _number(call(">=", x, ZERO), ids)
        case Call("mod", (x, y)):  # MathML's rem has the sign of x, and mod that of y
            return _number(call("-", x, call("*", y, call("floor", call("/", x, y)))), ids)
        case Call("factorial", (x,)):
            return _applied(Call("factorial", (call("floor", x),)), ids)
    assert isinstance(node, Call)
    return (
        _number(call("if", node, ONE, ZERO), ids) if node.op in COMPARISONS else _applied(node, ids)
    )


def _condition(node: Node, ids: Mapping[str, str]) -> str:
    compares = isinstance(node, Call) and node.op in COMPARISONS
    return _applied(node if isinstance(node, Call) and compares else Call("!=", (node, ZERO)), ids)


def _applied(node: Call, ids: Mapping[str, str]) -> str:
    head = (
        _SYMBOL.format("delay") if node.op == "delay" else f"<{_ELEMENTS.get(node.op, node.op)}/>"
    )
    return f"<apply>{head}{''.join(_number(each, ids) for each in node.arguments)}</apply>"
