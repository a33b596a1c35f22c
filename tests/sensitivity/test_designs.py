import contextlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparemodels import InputError, Model
from comparemodels._common.files import shipped_names
from comparemodels._sensitivity import load_design
from comparemodels._sensitivity.distributions import Distribution
from comparemodels._sensitivity.schema import DesignSchema, RangeSchema


def distributions(design):
    return {factor.name: factor.distribution for factor in design.experiments[0].factors.varied}


@pytest.mark.parametrize("name", sorted({*shipped_names("sensitivity"), *shipped_names("models")}))
def test_every_shipped_design_and_model_loads_and_survives_its_own_settings(name):
    design = load_design(name)
    again = load_design(**design.as_settings())
    assert [each.factors for each in again.experiments] == [
        each.factors for each in design.experiments
    ]
    first, second = (json.dumps(d.as_settings(), default=Model.to_json) for d in (design, again))
    assert first == second


def test_reinfection_has_the_ranges_of_its_papers_table_3(shared):
    text = (shared / "papers" / "wangari-2021-reinfection.txt").read_text(encoding="utf-8")
    rows = [line.split("\t") for line in text.partition("PRCC values\n")[2].splitlines()[:19]]
    ours = distributions(load_design("reinfection", output="R0"))
    for symbol, _, span, _ in rows:
        name = symbol.strip("$\\")
        name = name.replace("_", "") if name[-1].isdigit() else name
        assert ours[name] == Distribution(*map(float, span.split("–")))


def test_a_model_file_brings_its_own_ranges_and_is_logarithmic_only_if_it_says_so(sir):
    assert distributions(load_design(sir()))["idle"] == Distribution(0.01, 2)
    logged = load_design(sir(("[0.01, 2]", "[0.01, 2], log = true")))
    assert distributions(logged)["idle"] == Distribution(0.01, 2, "log-uniform")
    assert [output.label for output in logged.outputs] == ["R0", "peak:cases"]


def test_a_design_finds_its_model_beside_it_and_flags_override_it(sir, design_file):
    sir()
    path = design_file(
        'model = "flu.toml"\nmethod = "morris"\ndays = 50\nsamples = { morris = 20 }\n'
        "[fixed]\nidle = 0.5\n[parameters]\n"
        'beta = { distribution = "triangular" }\ngamma = { spread = 0.1 }\n'
    )
    design = load_design(path, days=70)
    assert (design.days, design.sizes) == (70, {"morris": 20})
    assert design.experiments[0].model.values["idle"] == 0.5
    found = distributions(design)
    assert found["beta"] == Distribution(0.3, 0.9, "triangular", mode=0.5)
    assert (found["gamma"].low, found["gamma"].high) == pytest.approx((0.135, 0.165))


def test_a_spread_replaces_shipped_ranges_and_stops_at_the_domain():
    found = distributions(load_design("reinfection:baseline", spread=0.5))
    assert (found["f"].low, found["f"].high) == (0.4, 1)
    assert (found["beta"].low, found["beta"].high) == (0.25, 0.75)


def test_several_models_are_grouped_by_role_unless_told_otherwise():
    groups = load_design("sird,seir").experiments[0].factors.groups
    assert list(groups) == ["transmission", "recovery", "severity", "dummy"]
    assert "beta" in load_design("sird,seir", by_role=False).experiments[0].factors.groups


def test_the_dummy_never_takes_the_name_of_a_parameter(sir):
    factors = load_design(sir(("idle", "dummy"))).experiments[0].factors
    assert factors.names == ["beta", "gamma", "dummy", "dummy_"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("beta = [0.3, 0.3]", "is empty"),
        ("beta = []", "needs two numbers"),
        ("beta = { range = [0.5, 0.1] }", "is reversed"),
        ('beta = { range = [0, 1], distribution = "log-uniform" }', "must lie above 0"),
        ('beta = { range = [1, 2], distribution = "triangular" }', "mode 0.4 lies outside"),
        ('beta = { distribution = "truncated-normal" }', "needs 'sd'"),
        ('beta = { distribution = "normal" }', "truncated-normal"),
        ("beta = { range = [0.1, 1], sd = 1 }", "takes no 'sd'"),
        ("beta = { rnage = [0.1, 1] }", "Did you mean 'range'"),
        ("beta = [0.1, inf]", "finite"),
        ("bta = [0.1, 1]", "Did you mean 'beta'"),
        ("fatality = [0.5, 1.5]", "leaves the parameter's domain"),
    ],
)
def test_a_bad_range_is_named_with_its_file_and_line(design_file, line, cause):
    path = design_file(f'model = "seir"\n[parameters]\ngamma = [0.1, 0.2]\n{line}\n')
    with pytest.raises(InputError, match=cause) as caught:
        load_design(path)
    assert str(caught.value).startswith(f"{path}, line 4: ")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('model = "seir"\noutput = "peak:X"', "line 2: .*unknown compartment or output 'X'"),
        ('model = "seir"\nmethod = ["sobl"]', "line 2: .*Did you mean 'sobol'"),
        ('model = "seir"\nsamples = 5', "line 2: Too few samples"),
        ('model = "seir"\nsample = 5', "line 2: unknown key 'sample'"),
        ('model = "seir"\n[groups]\na = ["beta"]\nb = ["beta"]', "line 4: .*already in group 'a'"),
        ('model = "seir"\n[groups]\nbeta = ["gamma"]', "line 3: Group 'beta'"),
        ('model = "seir"\n[fixed]\nbeta = -1', "outside its domain"),
        ('model = ["seir", "sird"]\n[parameters]\nbeta = [1, 2]', "belong to one model"),
        ('model = ["seir", "seir"]', "Two models are named 'seir'"),
        ('model = "design.toml"', "in a circle"),
        ('model = "absent.toml"', "line 1: .*no such model or design file"),
        ("model = 3", "line 1: A model is given by its name"),
        ("days = 3", "No model is named"),
    ],
)
def test_a_bad_design_gets_one_clear_message(design_file, text, message):
    with pytest.raises(InputError, match=message):
        load_design(design_file(text))


def test_a_model_without_ranges_says_how_to_give_some(sir):
    bare = sir(*[(f", range = {ends}", "") for ends in ("[0.3, 0.9]", "[0.1, 0.2]", "[0.01, 2]")])
    with pytest.raises(InputError, match=r"--spread 0\.2"):
        load_design(bare)
    assert list(distributions(load_design(bare, spread=0.2))) == ["beta", "gamma", "idle"]


SCALARS = st.one_of(
    st.floats(), st.integers(-5, 5000), st.booleans(), st.sampled_from(["", "beta", "sobol", "R0"])
)
VALUES = SCALARS | st.lists(SCALARS, max_size=3)
ENTRIES = VALUES | st.dictionaries(st.sampled_from(list(RangeSchema.model_fields)), VALUES)
TABLES = st.dictionaries(st.sampled_from(["beta", "fatality", "prcc"]), ENTRIES)


@given(
    st.dictionaries(st.sampled_from(list(DesignSchema.model_fields)), VALUES | TABLES, max_size=2)
)
def test_any_design_is_either_loaded_or_refused_cleanly(keys):
    with contextlib.suppress(InputError):
        design = load_design({"model": Model.load("seir"), **keys})
        assert design.outputs
        assert json.dumps(design.as_settings(), default=str, allow_nan=False)
