"""What must hold for every shipped model file, across the ranges of its parameters."""

import numpy as np
import pytest

import comparemodels as cm
from comparemodels._common.files import shipped_names
from comparemodels._models.checks import conservation, doubts
from comparemodels._solver import solve

pytestmark = pytest.mark.parametrize("name", shipped_names("models"))


def test_people_are_conserved_unless_the_model_says_otherwise(name, across_ranges):
    model = cm.Model.load(name).with_events([])
    run = solve(model, 400, across_ranges(model, 48))
    total = sum(run.values[each] for each in model.compartments) + run.values.get("in_transit", 0)
    constant = np.allclose(total, total[:, :1], rtol=1e-9)
    assert run.ok.all()
    assert constant == conservation(model)[0] == (name != "slihrd-as-printed")


def test_no_state_is_negative_and_totals_never_fall(name, across_ranges):
    model = cm.Model.load(name).with_events([])
    run = solve(model, 1000, across_ranges(model, 48))
    # Rounding is clipped at 0, so it is the status that would show a real fall below it.
    assert run.ok.all()
    for output, described in model.outputs.items():
        values = run.values[output]
        change = np.diff(values) if described.cumulative else values
        assert np.all(change >= -1e-7 * values.max(axis=1, keepdims=True))


def test_infection_grows_exactly_when_r0_is_above_one(name, across_ranges):
    model = cm.Model.load(name).with_events([])
    values = across_ranges(model, 48, seed=1)
    if name == "seasonal":  # R0 is about a susceptible population with no infection from outside
        values |= {"imports": 0.0, "vaccination": 0.0, "susceptible_at_start": 1 - 1e-15}
    wanted = np.resize([0.5, 0.95, 1.05, 1.15], 48)
    values |= {"transmission_factor": wanted / model.r0(**values), "seed_factor": 1e-200}
    run = solve(model, 0, values, times=[730.5, 1095.75])
    infected = sum(run.values[each] for each in model.infected)
    assert run.ok.all()
    # What has died away below the solver's floor has not grown, whichever way its noise goes.
    grew = (infected[:, 1] > infected[:, 0]) & (infected[:, 1] > 1e-6 * 1e-200)
    np.testing.assert_array_equal(grew, wanted > 1)


def test_the_file_raises_no_doubts(name):
    assert doubts(cm.Model.load(name)) == []
