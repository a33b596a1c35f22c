import ast
import graphlib
import pickle
from dataclasses import replace

import pytest

import comparemodels as cm
from comparemodels._models import EVER_INFECTED, Output, counting_infections
from comparemodels._solver.kernels import kernels_for

SIR = ("S>I!: 0.5 * S * I / N", "I>R: 0.25 * I")


def test_a_pickle_keeps_all_that_was_changed():
    model = cm.Model.load("seir").with_ranges({"beta": (0.1, 0.9)}, log=True)
    model = counting_infections(replace(model, priors={"R0": "normal(2, 1)"}))
    restored = pickle.loads(pickle.dumps(model))
    assert restored.parameters["beta"].range == (0.1, 0.9)
    assert (restored.parameters, restored.priors) == (model.parameters, model.priors)
    assert EVER_INFECTED in restored.outputs


def test_kernels_follow_the_equations_and_not_the_object():
    model = cm.Model.load("seir")
    assert kernels_for(pickle.loads(pickle.dumps(model))) is kernels_for(model)
    other = replace(model, outputs={"x": Output(model.flows[0].rate, True)})
    assert other.equations_key != model.equations_key
    with pytest.raises(ValueError, match="extended_by"):
        other.to_json()
    longer = model.with_values({"beta": 1}).extended_by({"outputs": {"x": "2 * I"}})
    assert pickle.loads(pickle.dumps(longer)).values["beta"] == 1 and "x" in longer.outputs


def test_the_modules_import_no_circle(root):
    needs = {
        path.stem: {
            node.module
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom) and node.level == 1
        }
        for path in (root / "comparemodels" / "_models").glob("*.py")
    }
    assert "model" in graphlib.TopologicalSorter(needs).static_order()


def test_priors_are_checked_and_inherited(tmp_path):
    (tmp_path / "a.toml").write_text('extends = "seir"\n[priors]\nbeta = "gamma(2, 4)"\n')
    (tmp_path / "b.toml").write_text('extends = "a.toml"\n[priors]\nR0 = "normal(2, 1)"\n')
    assert set(cm.Model.load(tmp_path / "b.toml").priors) == {"beta", "R0"}
    (tmp_path / "b.toml").write_text('extends = "a.toml"\n[priors]\nR0 = "norml(2, 1)"\n')
    with pytest.raises(cm.InputError, match=r"b\.toml, line 3"):
        cm.Model.load(tmp_path / "b.toml")


def test_water_in_n_is_pointed_out_and_can_be_left_out(build):
    flows, start = (*SIR, ">W: 10 * I", "W>: 0.3 * W"), {"S": 9999, "I": 1}
    (problem,) = cm.models("check", build("S I R W", start, *flows))["problem"].values
    assert 'people = ["S", "I", "R"]' in problem
    model = build("S I R W", start, *flows, people=["S", "I", "R"])
    assert not cm.models("check", model)["problem"].size
    assert cm.simulate(model)["R"][-1] == pytest.approx(7968, abs=1)


def test_a_long_flat_sum_is_not_deep(build):
    model = build("S I R", {"S": "99" + " + 2 - 1" * 300, "I": "1" + " * 2 / 2" * 100}, *SIR)
    assert model.initial_state({}) == {"S": 399, "I": 1, "R": 0}
