from xml.etree import ElementTree

import pytest

from comparemodels._common.files import shipped_names
from comparemodels._models import load_model
from comparemodels._models.expression import FUNCTIONS, parse
from comparemodels._report import equations_text
from comparemodels._report.equations import Equation, equations_latex, equations_of, mathml
from comparemodels._report.typeset import LATEX


def lines_of(name):
    return [line.strip() for line in equations_text(load_model(name)).splitlines()]


def test_the_sird_equations_are_the_textbook_ones():
    assert lines_of("sird")[:4] == [
        "dS/dt = -beta * S * I",
        "dI/dt = beta * S * I - gamma * I - delta * I",
        "dR/dt = gamma * I",
        "dD/dt = delta * I",
    ]


def test_a_delayed_flow_leaves_now_and_arrives_later():
    _, latent, ill, *_ = lines_of("slihrd")
    assert "- exp(-gamma * tau) * gamma * L" in latent
    assert "[exp(-gamma * tau) * gamma * L at t - tau]" in ill


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("a - (b - c)", r"a - \left(b - c\right)"),
        ("a * (b + c) / N", r"\frac{a\,\left(b + c\right)}{N}"),
        ("a * -b", r"a\,\left(-b\right)"),
        ("(a * b)^c", r"{\left(a\,b\right)}^{c}"),
        ("(a^b)^c", r"{\left({a}^{b}\right)}^{c}"),
        ("-a * b * c", r"-a\,b\,c"),
        ("-a^2", "-{a}^{2}"),
        ("2 * 3", r"2 \cdot 3"),
        ("1e-7^2", r"{\left(1 \times 10^{-7}\right)}^{2}"),
        ("beta1 * theta_a * Is", r"{\beta}_{1}\,{\theta}_{a}\,\mathrm{Is}"),
        ("min(beds_free, x)", r"\mathrm{min}\left(\mathrm{beds\_free}, x\right)"),
    ],
)
def test_typesetting_keeps_the_meaning(text, latex):
    assert LATEX.write(parse(text).tree) == latex


def every_construct():
    calls = [f"{name}({', '.join('xyz'[:count])})" for name, (count, _) in FUNCTIONS.items()]
    terms = [*calls, "-β^2 / 1e-9", "größe_中 * _a__b", "(x <= y) * (x != 1)"]
    return Equation("a_very_long_name", True, [("-", parse(term).tree) for term in terms])


@pytest.fixture(scope="module")
def systems():
    shipped = [equations_of(load_model(name)) for name in shipped_names("models")]
    return [*shipped, [every_construct()]]


def test_mathml_is_well_formed(systems):
    arity = {"mfrac": 2, "msub": 2, "msup": 2}
    for equation in (each for system in systems for each in system):
        tree = ElementTree.fromstring(f"<p>{''.join(mathml(equation))}</p>")
        assert len(tree) == 1 + len(equation.terms)
        assert all(len(node) == arity[node.tag] for node in tree.iter() if node.tag in arity)


def test_the_equations_compile(systems, pdflatex):
    assert "größe" in pdflatex("\n".join(map(equations_latex, systems)))
