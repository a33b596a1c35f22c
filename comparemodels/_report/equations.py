"""A model's equations, made from its flows: as text, as MathML and as LaTeX."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .._models import COMPARISONS, TIME, Call, Expression, Name, Node, Number, System
from .._models.expression import total
from .typeset import LATEX, MATHML, PRODUCT

LATEX_LINE = 60  # characters of plain text that fit on a typeset line
_LOOSE = ("+", "-", "neg", *COMPARISONS)

Term = tuple[str, Node]  # a sign, and what it applies to


@dataclass(frozen=True)
class Equation:
    """`name`, or its rate of change, is the sum of `terms`."""

    name: str
    is_rate: bool
    terms: list[Term]


def equations_of(model: System) -> list[Equation]:
    """The compartments, then the quantities that they use, then the outputs."""
    model = model.plain or model
    balance: dict[str, list[Term]] = {name: [] for name in model.compartments}
    for flow in model.flows:
        if flow.target:
            arriving = flow.rate.tree
            if flow.delay:
                arriving = Call("delayed", (arriving, Call("-", (Name(TIME), flow.delay.tree))))
            balance[flow.target].append(("+", arriving))
    for flow in model.flows:
        if flow.source:
            balance[flow.source].append(("-", flow.rate.tree))

    outputs = {
        name: Equation(
            name, output.cumulative, list(_terms(_inline(output.expression.tree, model)))
        )
        for name, output in model.outputs.items()
        if output.expression.tree != Name(name) or output.cumulative
    }
    roots = [each for flow in model.flows for each in (flow.rate, flow.delay) if each]
    roots += [model.outputs[name].expression for name in outputs]
    used = model.names_behind(*roots)
    derived = [
        Equation(name, False, list(_terms(expression.tree)))
        for name, expression in model.derived.items()
        if name in used
    ]
    rates = [Equation(name, True, terms or [("+", Number(0.0))]) for name, terms in balance.items()]
    return [*rates, *derived, *outputs.values()]


def equations_text(model: System) -> str:
    """One equation a line, in the notation of model files."""
    equations = equations_of(model)
    lefts = [
        (f"d({each.name})/dt" if each.name[2:] else f"d{each.name}/dt")
        if each.is_rate
        else each.name
        for each in equations
    ]
    width = max(map(len, lefts))
    return "\n".join(
        f"{left:>{width}} = {_joined([(sign, _text(node)) for sign, node in each.terms])}"
        for left, each in zip(lefts, equations, strict=True)
    )


def equations_latex(equations: Sequence[Equation]) -> str:
    rows = []
    for equation in equations:
        terms: list[tuple[str, str]] = []
        length = 0
        for sign, node in equation.terms:
            length += len(_text(node))
            if terms and length > LATEX_LINE:
                sign, length = f"\\\\\n  &\\quad {sign}", len(_text(node))
            terms.append((sign, LATEX.write(node, PRODUCT)))
        name = LATEX.write(Name(equation.name))
        rows.append(f"{LATEX.form('rate', name) if equation.is_rate else name} &= {_joined(terms)}")
    body = " \\\\\n".join(rows)
    return (
        "% Needs \\usepackage{amsmath}\n"
        f"{{\\allowdisplaybreaks\n\\begin{{align*}}\n{body}\n\\end{{align*}}}}\n"
    )


def mathml(equation: Equation) -> tuple[str, str]:
    """The left side, and the right as one element a term, so that it can wrap on a phone."""
    name = MATHML.write(Name(equation.name))
    left = MATHML.form("rate", name) if equation.is_rate else name
    terms: list[str] = []
    for sign, node in equation.terms:
        text = MATHML.write(node, PRODUCT)
        if terms:
            text = MATHML.form(sign, "", text).replace("<mo>", '<mo form="infix">', 1)
        elif sign == "-":
            text = MATHML.form("neg", text)
        terms.append(f"<math>{text}</math>")
    return f"<math>{left}<mo>=</mo></math>", "".join(terms)


def _terms(node: Node, sign: str = "+") -> Iterator[Term]:
    if isinstance(node, Call) and node.op in ("+", "-", "neg"):
        opposite = "-" if sign == "+" else "+"
        for argument in node.arguments[:-1]:
            yield from _terms(argument, sign)
        yield from _terms(node.arguments[-1], sign if node.op == "+" else opposite)
    else:
        yield sign, node


def _inline(node: Node, model: System) -> Node:
    """With each flow's name replaced by its rate. A staged flow has several parts."""
    if isinstance(node, Call):
        return Call(node.op, tuple(_inline(argument, model) for argument in node.arguments))
    rates = [flow.rate.tree for flow in model.flows if flow.name and Name(flow.name) == node]
    return total(rates) if rates else node


def _text(node: Node) -> str:
    if isinstance(node, Call) and node.op == "delayed":
        rate, when = (Expression(argument).text for argument in node.arguments)
        return f"[{rate} at {when}]"
    text = Expression(node).text
    return f"({text})" if isinstance(node, Call) and node.op in _LOOSE else text


def _joined(terms: Sequence[tuple[str, str]]) -> str:
    (sign, first), *rest = terms
    return " ".join([sign.strip("+") + first, *(f"{sign} {text}" for sign, text in rest)])
