import math

import libsbml
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import comparemodels as cm
from comparemodels._models.expression import parse
from comparemodels._models.sbml.mathml import Translator
from comparemodels._solver import solve

T = np.arange(11.0)
DECAY = {"species": {"A": 3}, "values": {"k": 0.2}, "reactions": ["r: A > : V * k * A"]}


def run(path, **parameters):
    solution = solve(cm.Model.load(path), 10, parameters)
    assert solution.ok.all(), solution.first_failure
    return {name: values[0] for name, values in solution.values.items()}


def close(expected):
    return pytest.approx(expected, rel=1e-5, abs=1e-7)


def test_a_concentration_changes_by_its_stoichiometry_over_its_volume(sbml):
    found = run(sbml({"A": 3, "B": 0}, {"k": 0.2}, ["r: 2 A > 3 B: k * A"], volume=4))
    assert found["A"] == close(3 * np.exp(-0.1 * T))
    assert found["B"] == close(4.5 * (1 - np.exp(-0.1 * T)))


def test_a_growing_volume_dilutes(sbml):
    assert run(sbml({"A": 3}, rules=["V' = 1"], volume=2))["A"] == close(6 / (2 + T))


def test_a_reversible_reaction_runs_backwards_and_a_species_may_be_negative(sbml):
    found = run(sbml({"A": -1, "B": 3}, reactions=["r: A > B: A - B"]))
    assert found["A"] == close(1 - 2 * np.exp(-2 * T))


def test_a_starting_value_follows_its_parameters_and_stays_a_starting_value(sbml):
    rules = ["A0 = 10 * k", "first0 = A", "left = A / first"]
    found = run(sbml(**DECAY | {"values": {"k": 0.2, "first": 0, "left": 0}}, rules=rules), k=0.5)
    assert found["A"] == close(5 * np.exp(-0.5 * T))
    assert found["left"] == close(np.exp(-0.5 * T))


def test_local_parameters_hide_global_ones(sbml):
    def add_local(model):
        local = model.getReaction(0).getKineticLaw().createLocalParameter()
        local.setId("k"), local.setValue(1)

    assert run(sbml(**DECAY, change=add_local))["A"] == close(3 * np.exp(-T))


@pytest.mark.parametrize("name", ["t", "time", "day", "status", "population", "N", "neg"])
def test_a_species_with_a_reserved_name_still_has_its_column(sbml, tmp_path, name):
    path = sbml({name: 3}, rules=[f"{name}' = 1 - {name} + T"])
    cm.simulate(path, days=10, out=tmp_path / "run")
    assert pd.read_csv(tmp_path / "run" / "trajectory.csv")[name].tolist() == close(
        T + 3 * np.exp(-T)
    )


@pytest.mark.parametrize(
    ("trigger", "first_row"),
    [("T >= 4", 4), ("T > 4", 5), ("2 * T >= 7", 4), ("T == 4", 4), ("T > 3.5 && T < 3.6", 4)],
)
def test_an_event_sets_species_together_when_its_trigger_turns_true(sbml, trigger, first_row):
    found = run(sbml({"A": 1, "B": 2}, events=[(trigger, {"A": "B", "B": "A + 10"})]))
    assert found["A"].tolist() == np.where(first_row > T, 1, 2).tolist()
    assert found["B"].tolist() == np.where(first_row > T, 2, 11).tolist()


def test_compiled_events_may_return_a_parameter_to_its_starting_value(sbml):
    events = [("T >= 2", {"k": "k / 4"}), ("T >= 6.5", {"k": "first"})]
    path = sbml(**DECAY | {"values": {"k": 0.2, "first": 0}}, rules=["first0 = k"], events=events)
    slowed = np.clip(T - 2, 0, 4.5)
    assert run(path, k_0=0.4)["A"] == close(3 * np.exp(-0.4 * (T - 0.75 * slowed)))


def test_a_parameter_that_times_an_event_cannot_be_set_to_no_effect(sbml):
    path = sbml({"A": 1}, {"when": 3}, events=[("T >= when", {"A": "0"})])
    with pytest.raises(cm.InputError, match="unknown parameter 'when'"):
        cm.simulate(path, parameters={"when": 5})


@pytest.mark.parametrize(
    ("pulse", "total"), [("T > 7.3 && T < 7.31", 1), ("T - floor(T) > 0.99", 10)]
)
def test_a_short_pulse_is_not_stepped_over(sbml, pulse, total):
    found = run(sbml({"A": 0}, rules=[f"A' = piecewise(100, {pulse}, 0)"]))
    assert found["A"][-1] == pytest.approx(total, rel=1e-4)


def test_a_stiff_model_is_refused(sbml):
    path = sbml({"A": 1, "B": 0}, reactions=["r: A > B: 1e6 * (A - B)", "s: B > : B"])
    with pytest.raises(cm.InputError, match="stiff"):
        cm.simulate(path, days=10)


def translated(formula):
    translator = Translator({}, {"x": parse("x").tree}, parse("t").tree, None)
    return type(parse("x"))(translator.formula(libsbml.parseL3Formula(formula), "here"))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [(f"{name}(x)", getattr(math, name)) for name in ("tan", "sinh", "cosh", "ceil")]
    + [(f"{name}(x)", getattr(math, name)) for name in ("asin", "acos", "atan", "asinh", "atanh")]
    + [
        ("acosh(x + 2)", lambda x: math.acosh(x + 2)),
        ("arcsec(1 / x)", math.acos),
        ("arccsc(1 / x)", math.asin),
        ("arccoth(1 / x)", math.atanh),
        ("arccsch(1 / x)", math.asinh),
        ("log(2, x + 1)", lambda x: math.log2(x + 1)),
        ("log10(x + 1)", lambda x: math.log10(x + 1)),
        ("root(3, x + 1)", lambda x: math.cbrt(x + 1)),
        ("rem(10 * x, 4)", lambda x: math.fmod(10 * x, 4)),
        ("quotient(10 * x, 4)", lambda x: math.trunc(2.5 * x)),
        ("factorial(ceil(4 + x))", lambda x: math.factorial(math.ceil(4 + x))),
        ("xor(x > 0, x > -1, true)", lambda x: float(x > 0)),
        ("piecewise(ln(x), x > 0, 5)", lambda x: math.log(x) if x > 0 else 5),
    ],
)
def test_mathml_functions_agree_with_python(formula, expected):
    for x in (-0.7, 0.9):
        assert parse(translated(formula).text).evaluate({"x": x, "pi": math.pi}) == close(
            expected(x)
        )


@pytest.mark.parametrize("how", ["compiled", "interpreted"])
def test_the_solver_has_the_new_functions(sbml, how):
    rules = ["a = atan(T)", "b = factorial(T)", "c = piecewise(sqrt(T - 5), T > 5, T != 2)"]
    found = run(sbml(values=dict.fromkeys("abc", 0), rules=rules))
    assert found["a"] == close(np.arctan(T))
    assert found["b"] == close([math.factorial(n) for n in range(11)])
    assert found["c"] == close([1, 1, 0, 1, 1, 1, *np.sqrt(T[1:6])])


def test_a_formula_past_a_model_files_limits_is_split(sbml):
    pieces = ", ".join(f"{n}, T < {n + 1}" for n in range(300))
    rules = [f"a = piecewise({pieces}, 0)", f"b = {' + '.join(['T'] * 900)}"]
    found = run(sbml(values={"a": 0, "b": 0}, rules=rules))
    assert (found["a"], found["b"]) == (close(T), close(900 * T))


def test_the_unit_of_time_is_converted_only_when_asked(sbml, tmp_path):
    def in_weeks(model):
        definition = model.createUnitDefinition()
        definition.setId("week"), model.setTimeUnits("week")
        unit = definition.createUnit()
        unit.initDefaults(), unit.setKind(libsbml.UNIT_KIND_SECOND), unit.setMultiplier(604_800)

    path = sbml(**DECAY, events=[("T >= 1", {"k": "0"})], change=in_weeks)
    assert "declares its time in weeks" in cm.Model.load(path).content["caveats"][0]
    cm.models("import", path, time_unit="week", out=tmp_path / "days.toml")
    assert run(tmp_path / "days.toml")["A"] == close(3 * np.exp(-0.2 * np.minimum(T / 7, 1)))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
@given(st.text(st.characters(min_codepoint=32, max_codepoint=0x2FFF, exclude_characters="&")))
def test_any_name_stays_text_in_the_model_file(sbml, tmp_path, name):
    name += '"""\\\n[x]'

    def named(model):
        model.setName(name), model.getSpecies(0).setName(name), model.getParameter(0).setName(name)

    cm.models("import", sbml(**DECAY, change=named), out=tmp_path / "named.toml")
    assert cm.Model.load(tmp_path / "named.toml").title == " ".join(name.split())[:200]
