import sys

import libsbml
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import comparemodels as cm
from comparemodels._models.sbml import reading

MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">'


def refusal(path):
    with pytest.raises(cm.InputError) as raised:
        cm.Model.load(path)
    assert str(raised.value).startswith(str(path))
    return str(raised.value)


def algebraic(model):
    model.createAlgebraicRule().setMath(libsbml.parseL3Formula("A - 1"))


def doubling_functions(model):
    for level in range(40):
        function = model.createFunctionDefinition()
        function.setId(f"f{level}")
        body = f"f{level - 1}(x) + f{level - 1}(x)" if level else "x"
        function.setMath(libsbml.parseL3Formula(f"lambda(x, {body})"))


@pytest.mark.parametrize(
    ("parts", "named"),
    [
        ({"change": algebraic}, "an algebraic rule"),
        ({"rules": ["A' = delay(A, 1)"]}, "the delay function"),
        ({"rules": ["k = rateOf(A)"]}, "rateOf"),
        ({"rules": ["k = INF"]}, "infinity"),
        ({"rules": ["A' = 1"], "events": [("A > 2", {"k": "0"})]}, "depends on the state (A)"),
        ({"events": [("sin(T) > 0", {"A": "0"})]}, "a trigger that repeats"),
        ({"events": [("T > 1", {"A": "0"}), ("T > 1", {"A": "5"})]}, "simultaneous events"),
        ({"rules": ["A = k", "k = A"]}, "defined by each other"),
        ({"rules": ["A' = missing"]}, "'missing', which is not defined"),
        ({"rules": ["A' = f39(A)"], "change": doubling_functions}, "200,000 operations"),
    ],
)
def test_what_cannot_be_run_is_refused_by_name(sbml, parts, named):
    assert named in refusal(sbml({"A": 1}, {"k": 1}, **parts))


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("<sbml ", '<!DOCTYPE sbml [<!ENTITY e SYSTEM "other.txt">]><sbml ', "DOCTYPE"),
        (
            "<model",
            '<x xmlns="http://www.sbml.org/sbml/level3/version1/comp/version1"/><model',
            "the SBML package 'comp'",
        ),
        (MATH, MATH + "<apply><minus/>" * 300, "250 levels"),
        ("<times/>", "<times/>" + "<cn>1</cn>" * 1001, "1,000 terms"),
        ("</sbml>", "", "not valid XML"),
        ("</sbml>", "</sbml>" + " " * reading.MOST_BYTES, "5,000,000 bytes"),
        ("<listOfSpecies>", "<listOfSpecies><nonsense/>", "not valid SBML"),
    ],
    ids=lambda text: text[:12],
)
def test_a_damaged_or_oversized_file_is_refused(sir, old, new, named):
    sir.write_text(sir.read_text().replace(old, new, 1))
    assert named in refusal(sir)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(st.data())
def test_a_file_with_a_line_missing_or_doubled_loads_or_is_refused(sir, data):
    lines = sir.read_text().splitlines()
    at = data.draw(st.integers(0, len(lines) - 1))
    lines[at : at + 1] = [lines[at]] * data.draw(st.sampled_from([0, 2]))
    (path := sir.with_name("damaged.xml")).write_text("\n".join(lines))
    try:
        assert cm.Model.load(path).compartments
    except cm.InputError as refused:
        assert str(refused).startswith(str(path))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_the_encoding_and_line_ends_do_not_matter(sir, encoding):
    text = sir.read_text().replace("<model", '<model name="Zoë"').replace("\n", "\r\n")
    sir.write_bytes(text.replace("UTF-8", encoding.removesuffix("-sig")).encode(encoding))
    assert cm.Model.load(sir).title == "Zoë"


def test_without_libsbml_the_message_says_what_to_install(sir, cli, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    for command in (["simulate", sir], ["models", "export", "seir"]):
        outcome = cli(*command, "--out", tmp_path / "out")
        assert outcome.status == 2
        assert "comparemodels[sbml]" in outcome.stderr
