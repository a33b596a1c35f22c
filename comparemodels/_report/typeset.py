"""An expression tree as MathML or as LaTeX."""

import html
import re
from collections.abc import Callable
from dataclasses import dataclass

from .._models import COMPARISONS, Call, Expression, Name, Node, Number
from .latex import GREEK, escape

COMPARISON, SUM, PRODUCT, POWER, ATOM = range(5)
_BINDING = {"+": SUM, "-": SUM, "neg": SUM, "*": PRODUCT, "/": POWER, "^": POWER}
_BINDING |= dict.fromkeys(COMPARISONS, COMPARISON)
_THIN = '<mspace width="0.17em"></mspace>'
_GREEK_BY_LETTER = {letter: name for name, letter in GREEK.items()}


@dataclass(frozen=True)
class Notation:
    """`forms` holds a pattern for each construct, with `#` where each part goes."""

    forms: dict[str, str]
    word: Callable[[str], str]

    def form(self, name: str, *parts: str) -> str:
        pieces = self.forms[name].split("#")
        return "".join(a + b for a, b in zip(pieces, [*parts, ""], strict=True))

    def write(self, node: Node, least: int = SUM) -> str:
        """In brackets, if the node binds less tightly than `least`."""
        if isinstance(node, Name):
            return self._symbol(node.name)
        if isinstance(node, Number):
            digits, _, exponent = Expression(node).text.partition("e")
            text, binding = self.form("number", digits), ATOM
            if exponent:
                text, binding = self.form("e", text, str(int(exponent))), PRODUCT
        else:
            node = _minus_first(node)
            text, binding = self._call(node), _BINDING.get(node.op, ATOM)
        return self.form("()", text) if binding < least else text

    def _call(self, node: Call) -> str:
        first, last = node.arguments[0], node.arguments[-1]
        match node.op:
            case "+" | "-":
                return self.form(node.op, self.write(first), self.write(last, PRODUCT))
            case op if op in COMPARISONS:
                return self.form(op, self.write(first), self.write(last))
            case "neg":
                return self.form("neg", self.write(first, PRODUCT))
            case "*":
                # Side by side, 2 and 3 would read as 23, and 2 and 1/3 as a mixed fraction.
                form = "dot" if _starts_with_number(last) else "*"
                return self.form(form, self.write(first, PRODUCT), self.write(last, PRODUCT))
            case "^":
                return self.form("^", self.write(first, ATOM), self.write(last))
            case "/" | "sqrt" | "abs" | "floor" | "delayed":
                return self.form(node.op, *map(self.write, node.arguments))
        inside = self.forms[","].join(self.write(each, COMPARISON) for each in node.arguments)
        return self.word(node.op) + self.form("()", inside)

    def _symbol(self, name: str) -> str:
        """`beta1` and `theta_a` get a Greek letter and a subscript; other words stay whole."""
        parts = re.fullmatch(r"([^\W\d_]+)(?:_([^\W_]+)|([0-9]+))", name)
        if parts and (len(parts[1]) == 1 or parts[1] in GREEK):
            subscript = parts[2] or parts[3]
            below = self.form("number", subscript) if subscript.isdigit() else self.word(subscript)
            return self.form("_", self.word(GREEK.get(parts[1], parts[1])), below)
        return self.word(GREEK.get(name, name))


def _minus_first(node: Call) -> Call:
    """(−a) b as −(a b), which needs no brackets."""
    first = node.arguments[0]
    if node.op == "*" and isinstance(first, Call) and (inner := _minus_first(first)).op == "neg":
        return Call("neg", (Call("*", (*inner.arguments, node.arguments[1])),))
    return node


def _starts_with_number(node: Node) -> bool:
    while isinstance(node, Call) and node.op in ("*", "/", "^"):
        node = node.arguments[0]
    return isinstance(node, Number)


def _latex_word(word: str) -> str:
    if word in _GREEK_BY_LETTER:
        return f"{{\\{_GREEK_BY_LETTER[word]}}}"
    if not word.isascii():
        return f"\\text{{{escape(word)}}}"
    return word if len(word) == 1 and word.isalpha() else f"\\mathrm{{{escape(word)}}}"


def _fenced(left: str, right: str) -> str:
    return f"<mrow><mo>{left}</mo><mrow>#</mrow><mo>{right}</mo></mrow>"


MATHML = Notation(
    {
        "+": "#<mo>+</mo>#",
        "-": "#<mo>−</mo>#",
        "neg": "<mrow><mo>−</mo>#</mrow>",
        "*": f"#{_THIN}#",
        "dot": "#<mo>·</mo>#",
        "/": "<mfrac><mrow>#</mrow><mrow>#</mrow></mfrac>",
        "^": "<msup><mrow>#</mrow><mrow>#</mrow></msup>",
        "_": "<msub>##</msub>",
        "()": _fenced("(", ")"),
        ",": "<mo>,</mo>",
        "sqrt": "<msqrt>#</msqrt>",
        "abs": _fenced("|", "|"),
        "floor": _fenced("⌊", "⌋"),
        "number": "<mn>#</mn>",
        "e": "#<mo>×</mo><msup><mn>10</mn><mn>#</mn></msup>",
        "delayed": f"<msub>{_fenced('[', ']')}<mrow>#</mrow></msub>",
        "rate": f"<mfrac><mrow><mi>d</mi>{_THIN}#</mrow><mrow><mi>d</mi><mi>t</mi></mrow></mfrac>",
    }
    | {
        op: f"#<mo>{html.escape(sign)}</mo>#"
        for op, sign in zip(COMPARISONS, "<≤>≥=≠", strict=True)
    },
    lambda word: f"<mi>{html.escape(word)}</mi>",
)
LATEX = Notation(
    {
        "+": "# + #",
        "-": "# - #",
        "neg": "-#",
        "*": r"#\,#",
        "dot": r"# \cdot #",
        "/": r"\frac{#}{#}",
        "^": "{#}^{#}",
        "_": "#_{#}",
        "()": r"\left(#\right)",
        ",": ", ",
        "sqrt": r"\sqrt{#}",
        "abs": r"\left|#\right|",
        "floor": r"\left\lfloor #\right\rfloor ",
        "number": "#",
        "e": r"# \times 10^{#}",
        "delayed": r"\left[#\right]_{#}",
        "rate": r"\frac{d\,#}{dt}",
        "<": "# < #",
        "<=": r"# \le #",
        ">": "# > #",
        ">=": r"# \ge #",
        "==": "# = #",
        "!=": r"# \ne #",
    },
    _latex_word,
)
