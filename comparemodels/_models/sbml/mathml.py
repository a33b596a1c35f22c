"""MathML, as libSBML parses it, into the expressions of model files."""

import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import cache, reduce
from itertools import pairwise
from typing import Any

from ..expression import COMPARISONS, ONE, ZERO, Call, Name, Node, Number, parse, substituted
from .algebra import call, literal, number, parts
from .library import Refusal, libsbml, unsupported

# Functions that call functions can stand for far more than the file's size.
MOST_OPERATIONS = 200_000
# A longer or deeper piece gets a name of its own, to stay well within a model file's limits.
_LONGEST, _TALLEST = 1200, 30

_OPERATORS = {"PLUS": ("+", ZERO), "TIMES": ("*", ONE)}
_RELATIONS = dict(zip(("LT", "LEQ", "GT", "GEQ", "EQ", "NEQ"), COMPARISONS, strict=True))
_LOGICAL = ("AND", "OR", "XOR", "IMPLIES")
_OF_ONE = {
    "ABS": "abs(x)",
    "EXP": "exp(x)",
    "LN": "log(x)",
    "FLOOR": "floor(x)",
    "CEILING": "-floor(-x)",
    "FACTORIAL": "factorial(x)",
    "SIN": "sin(x)",
    "COS": "cos(x)",
    "TAN": "sin(x) / cos(x)",
    "SEC": "1 / cos(x)",
    "CSC": "1 / sin(x)",
    "COT": "cos(x) / sin(x)",
    "SINH": "(exp(x) - exp(-x)) / 2",
    "COSH": "(exp(x) + exp(-x)) / 2",
    "TANH": "tanh(x)",
    "SECH": "2 / (exp(x) + exp(-x))",
    "CSCH": "2 / (exp(x) - exp(-x))",
    "COTH": "1 / tanh(x)",
    "ARCSIN": "atan(x / sqrt(1 - x^2))",
    "ARCCOS": "pi / 2 - atan(x / sqrt(1 - x^2))",
    "ARCTAN": "atan(x)",
    "ARCSEC": "pi / 2 - atan(1 / x / sqrt(1 - 1 / x^2))",
    "ARCCSC": "atan(1 / x / sqrt(1 - 1 / x^2))",
    "ARCCOT": "atan(1 / x)",
    "ARCSINH": "if(x < 0, -1, 1) * log(abs(x) + sqrt(x^2 + 1))",
    "ARCCOSH": "log(x + sqrt(x^2 - 1))",
    "ARCTANH": "log((1 + x) / (1 - x)) / 2",
    "ARCSECH": "log(1 / x + sqrt(1 / x^2 - 1))",
    "ARCCSCH": "log(1 / x + sqrt(1 / x^2 + 1))",
    "ARCCOTH": "log((x + 1) / (x - 1)) / 2",
}
_OF_TWO = {
    "DIVIDE": "x / y",
    "POWER": "x^y",
    "LOG": "log(y) / log(x)",
    "ROOT": "y^(1 / x)",
    # Both round towards zero.
    "QUOTIENT": "if(x / y < 0, -1, 1) * floor(abs(x / y))",
    "REM": "if(x < 0, -1, 1) * mod(abs(x), abs(y))",
}
_REFUSED = {
    "DELAY": "the delay function (csymbol delay)",
    "RATE_OF": "the rateOf function (csymbol rateOf)",
}
# COPASI writes these as function definitions whose bodies are only placeholders.
_STAND_INS = {
    "sbml.org/annotations/distribution": "random numbers (a distribution)",
    "sbml.org/annotations/symbols": "a function that only an annotation defines, such as rateOf",
}


@cache
def _kinds() -> dict[int, str]:
    kinds = {}
    for name, code in vars(libsbml()).items():
        if name.startswith("AST_"):
            for prefix in ("AST_", "FUNCTION_", "RELATIONAL_", "LOGICAL_"):
                name = name.removeprefix(prefix)
            kinds[code] = name
    return kinds


def kind_of(ast: Any) -> str:
    return _kinds().get(ast.getType(), "UNKNOWN")


def children_of(ast: Any) -> list[Any]:
    return [ast.getChild(index) for index in range(ast.getNumChildren())]


class Translator:
    """`symbols` says what each id stands for, and `set_aside` gives a large piece a name."""

    def __init__(
        self,
        functions: Mapping[str, Any],
        symbols: Mapping[str, Node],
        time: Node,
        set_aside: Callable[[Node], Node],
    ) -> None:
        self.functions, self.symbols, self.time = functions, symbols, time
        self.set_aside = set_aside
        self.operations = 0
        self.sizes: dict[str, int] = {}
        self.where = ""

    def formula(self, ast: Any, where: str, local: Mapping[str, Node] | None = None) -> Node:
        self.where = where
        try:
            self.operations += self._size(ast)
            if self.operations > MOST_OPERATIONS:
                raise Refusal(
                    "with functions written out, the formulas pass the limit of "
                    f"{MOST_OPERATIONS:,} operations."
                )
            return self._node(ast, local or {})
        except RecursionError:
            raise Refusal(f"{where} is nested too deeply, or a function uses itself.") from None

    def _size(self, ast: Any) -> int:
        """The operations in it, with its functions written out."""
        size, waiting = 0, [ast]
        while waiting:
            waiting += children_of(part := waiting.pop())
            name = part.getName() if kind_of(part) == "FUNCTION" else ""
            if name in self.functions and name not in self.sizes:
                body = self.functions[name].getBody()
                self.sizes[name] = self._size(body) if body else 0
            size += 1 + self.sizes.get(name, 0)
        return size

    def _node(self, ast: Any, local: Mapping[str, Node]) -> Node:
        kind = kind_of(ast)
        if ast.isNumber() or kind == "NAME_AVOGADRO":
            return self._number(ast)
        if kind == "NAME":
            if (node := local.get(ast.getName()) or self.symbols.get(ast.getName())) is None:
                raise Refusal(f"{self.where} uses '{ast.getName()[:80]}', which is not defined.")
            return node
        if kind in _REFUSED:
            raise unsupported(_REFUSED[kind], self.where)
        arguments = [self._node(child, local) for child in _operands(ast, kind)]
        if kind == "FUNCTION":
            return self._defined(ast.getName(), arguments)
        return self._small(self._applied(kind, arguments))

    def _number(self, ast: Any) -> Node:
        value = ast.getValue()
        if kind_of(ast) == "REAL_E":  # libSBML's own product is off in the last digit
            value = float(
                Decimal(repr(ast.getMantissa())).scaleb(max(-999, min(ast.getExponent(), 999)))
            )
        if not math.isfinite(value):
            raise unsupported("infinity or not-a-number (INF, NaN) as a value", self.where)
        return number(value)

    def _defined(self, name: str, arguments: list[Node]) -> Node:
        function = self.functions.get(name)
        if function is None or function.getBody() is None:
            raise Refusal(f"{self.where} uses the function '{name[:80]}', which is not defined.")
        for address, feature in _STAND_INS.items():
            if function.isSetAnnotation() and address in function.getAnnotationString():
                raise unsupported(feature, self.where)
        wanted = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
        self._count(name, arguments, len(wanted))
        bound = dict(zip(wanted, arguments, strict=True))
        return self._node(function.getBody(), bound)

    def _applied(self, kind: str, arguments: list[Node]) -> Node:
        if kind in _OPERATORS:
            op, empty = _OPERATORS[kind]
            return self._folded(op, arguments or [empty])
        if kind in _RELATIONS and len(arguments) > 1:
            return self._folded("*", [call(_RELATIONS[kind], *two) for two in pairwise(arguments)])
        if kind == "ROOT" and (len(arguments) == 1 or literal(arguments[0]) == 2):
            return call("sqrt", arguments[-1])
        if kind in _OF_ONE or kind in _OF_TWO:
            self._count(kind.lower(), arguments, 1 if kind in _OF_ONE else 2)
            pattern = _pattern(_OF_ONE.get(kind) or _OF_TWO[kind])
            return substituted(pattern, dict(zip("xy", arguments, strict=False)))
        truths = [_truth(node) for node in arguments] if kind in _LOGICAL else []
        match kind, arguments:
            case "NAME_TIME", []:
                return self.time
            case "CONSTANT_E", []:
                return call("exp", ONE)
            case "CONSTANT_PI", []:
                return Name("pi")
            case (("CONSTANT_TRUE" | "CONSTANT_FALSE"), []):
                return Number(float(kind == "CONSTANT_TRUE"))
            case "MINUS", [only]:
                return call("neg", only)
            case "MINUS", [left, right]:
                return call("-", left, right)
            case (("MIN" | "MAX"), [_, *_]):
                return self._folded(kind.lower(), arguments)
            case "PIECEWISE", [_, *_]:
                return self._piecewise(arguments)
            case "AND", _:
                return self._folded("*", truths or [ONE])
            case "OR", _:
                return self._folded("max", truths or [ZERO])
            case "XOR", _:
                return self._folded("!=", truths or [ZERO])
            case "NOT", [only]:
                return call("==", only, ZERO)
            case "IMPLIES", [_, _]:
                return call("<=", *truths)
        raise unsupported(f"'{kind.lower()}' with {len(arguments)} argument(s)", self.where)

    def _piecewise(self, arguments: list[Node]) -> Node:
        # With no `otherwise` the value is undefined, and a run that gets there must fail.
        result = arguments[-1] if len(arguments) % 2 else call("/", ZERO, ZERO)
        for piece, condition in reversed(list(zip(arguments[::2], arguments[1::2], strict=False))):
            result = self._small(call("if", condition, piece, result))
        return result

    def _folded(self, op: str, arguments: list[Node]) -> Node:
        return reduce(lambda left, right: self._small(call(op, left, right)), arguments)

    def _small(self, node: Node) -> Node:
        length = sum(len(part.name) if isinstance(part, Name) else 8 for part in parts(node))
        return self.set_aside(node) if length > _LONGEST or _height(node) > _TALLEST else node

    def _count(self, name: str, arguments: list[Node], wanted: int) -> None:
        if len(arguments) != wanted:
            raise Refusal(
                f"{self.where} gives '{name}' {len(arguments)} argument(s); it takes {wanted}."
            )


@cache
def _pattern(formula: str) -> Node:
    return parse(formula).tree


def _operands(ast: Any, kind: str) -> list[Any]:
    """libSBML nests a sum or a product of many terms to the left, one level for each."""
    operands = children_of(ast)
    while kind in _OPERATORS and operands and kind_of(operands[0]) == kind:
        if not operands[0].getNumChildren():
            break
        operands[:1] = children_of(operands[0])
    return operands


def _truth(node: Node) -> Node:
    """1 or 0. In SBML any number but 0 counts as true."""
    return node if _is_truth(node) else call("!=", node, ZERO)


def _is_truth(node: Node) -> bool:
    if isinstance(node, Call) and node.op in ("*", "max"):
        return all(map(_is_truth, node.arguments))
    return node in (ZERO, ONE) or (isinstance(node, Call) and node.op in COMPARISONS)


def _height(node: Node) -> int:
    return 1 + max(map(_height, node.arguments)) if isinstance(node, Call) else 0
