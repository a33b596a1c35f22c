import re

import libsbml
import numpy as np
import pandas as pd
import pytest
import tomli_w

import comparemodels as cm
from comparemodels._common.files import shipped_names
from comparemodels._models import reading_inputs
from comparemodels._solver import solve

DAYS = 700
AGES = {"groups": ["0-19", "20+"], "population": [0.6, 0.4], "contacts": [[1.2, 0.3], [0.5, 0.8]]}
EVENTS = [
    {"day": 10, "ramp": {"beta": 0.3}, "days": 20},
    {"day": 15, "scale": {"beta": 1.5}},
    {"day": 40, "glide": {"gamma": 0.1}, "days": 30},
    {"day": 50, "scale": {"gamma": 0.9}},
    {"day": 50, "assign": {"S": "S - N * gamma / 9", "R": "R + N * gamma / 9"}},
    {"day": 90, "hold": {"S": 400_000}},
    {"day": 120, "jump": 20, "set": {"sigma": 0.3}},
]
DERIVED = {"wave": "if(t < 30, 1, mod(-t, 7) / 7) + step(t - 9) * min(atan(t), 1)"}
IMPORTS = [{"to": "E", "rate": "wave * β"}]
DOSES = pd.DataFrame(
    {"date": pd.date_range("2021-01-01", periods=4, freq="240D"), "d": [5, 80, 2, 9]}
)
DOSED = {"extends": "seir", "start": "2021-01-11", "flows": [{"to": "R", "rate": "d"}]}
OWN = {
    "events": {"extends": "seir", "events": EVENTS},
    "functions": {"extends": "seir", "parameters": {"β": 2}, "derived": DERIVED, "flows": IMPORTS},
    "ages": {"extends": "seir", "strata": {"age": AGES}},
    "delayed ages": {"extends": "slihrd", "strata": {"age": AGES}},
    "steps": DOSED | {"inputs": {"d": {"between": "step"}}},
    "lines": DOSED | {"inputs": {"d": {"between": "linear"}}},
}


@pytest.fixture(params=[*shipped_names("models"), "reinfection:baseline", *OWN])
def exported(request, tmp_path):
    source = request.param
    if source in OWN:
        (source := tmp_path / "own.toml").write_text(tomli_w.dumps(OWN[request.param]), "utf-8")
    model = cm.Model.load(source)
    inputs = DOSES if model.inputs else None
    cm.models("export", source, inputs=inputs, out=tmp_path / "out.xml")
    return reading_inputs(model, inputs), tmp_path / "out.xml"


def assert_same_run(model, found):
    expected = solve(model, DAYS, rtol=1e-9).values
    for name in model.variables:
        scale = np.abs(expected[name]).max()
        np.testing.assert_allclose(found[name], expected[name][0], rtol=0, atol=1e-5 * scale)


def run(path):
    return {
        name: each[0] for name, each in solve(cm.Model.load(path), DAYS, rtol=1e-9).values.items()
    }


def test_an_export_is_valid_and_comes_back_whole(exported):
    model, path = exported
    document = libsbml.readSBML(str(path))
    document.checkConsistency()
    errors = (document.getError(index) for index in range(document.getNumErrors()))
    assert [error.getMessage() for error in errors if error.isError() or error.isFatal()] == []
    if model.inputs:
        assert_same_run(model, run(path))
    else:
        back = cm.Model.load(path)
        assert back.equations_key == model.equations_key
        assert (back.parameters, back.events) == (model.parameters, model.events)


def test_the_sbml_alone_gives_the_same_run(exported):
    model, path = exported
    path.write_text(
        re.sub(r"(?s)<annotation>.*</annotation>", "", path.read_text("utf-8")), "utf-8"
    )
    if any(flow.delay for flow in model.flows):
        with pytest.raises(cm.InputError, match="the delay function"):
            cm.Model.load(path)
    else:
        assert_same_run(model, run(path))


def test_libroadrunner_gives_the_same_run(exported):
    roadrunner = pytest.importorskip("roadrunner", exc_type=ImportError)
    model, path = exported
    if any(flow.delay for flow in model.flows):
        pytest.skip("libroadrunner has no delays")
    peer = roadrunner.RoadRunner(str(path))
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-10, 1e-14
    assert_same_run(model, peer.simulate(0, DAYS, DAYS + 1, list(model.variables)))


def test_an_edit_by_another_tool_wins_over_the_carried_file(tmp_path):
    path = tmp_path / "seir.xml"
    cm.models("export", "seir", out=path)
    document = libsbml.readSBML(str(path))
    document.getModel().getParameter("beta").setValue(0.8)
    libsbml.writeSBMLToFile(document, str(path))
    assert cm.Model.load(path).r0() == pytest.approx(0.8 / 0.2)


@pytest.mark.parametrize(
    "line", ['extends = "other.toml"', 'strata = { a = { groups = ["x"], contacts = "m.csv" } }']
)
def test_a_carried_file_cannot_name_another(tmp_path, line):
    path = tmp_path / "seir.xml"
    cm.models("export", "seir", out=path)
    path.write_text(path.read_text().replace("title = ", f"{line}\ntitle = ", 1))
    assert "so it alone is used" in cm.Model.load(path).about


def test_an_input_needs_its_values(tmp_path):
    (tmp_path / "own.toml").write_text(tomli_w.dumps(OWN["steps"]))
    with pytest.raises(cm.InputError, match="--inputs"):
        cm.models("export", tmp_path / "own.toml", out=tmp_path / "out.xml")
