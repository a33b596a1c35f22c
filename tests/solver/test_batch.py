import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import comparemodels as cm
from comparemodels._models import Chain, Glide, Hold, Jump, Ramp, Scale, Set
from comparemodels._solver import Status, cache, finite_differences, solve

DAYS = np.arange(41.0)


@pytest.fixture(scope="module")
def seir():
    return cm.Model.load("seir")


def one_flow(tmp_path, rate):
    (tmp_path / "m.toml").write_text(
        'compartments = ["S", "I"]\ninfected = ["I"]\n[parameters]\nk = 1\n[initial]\nS = 1000\n'
        f'[[flows]]\nfrom = "S"\nto = "I"\nrate = "{rate}"\ninfection = true\n'
    )
    return cm.Model.load(tmp_path / "m.toml")


def test_a_batch_has_a_sample_dimension_and_the_same_numbers_on_any_workers():
    beta = np.linspace(0.3, 1.5, 1500)
    one, two = (
        cm.simulate("reinfection", days=200, parameters={"beta": beta}, outputs=["Is"], workers=n)
        for n in (1, 2)
    )
    assert one["Is"].dims == ("sample", "time")
    assert one["Is"].shape == (1500, 201)
    np.testing.assert_array_equal(one["Is"], two["Is"])


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([Set(10, {"beta": 0.1})], np.where(DAYS < 10, 0.4, 0.1)),
        ([Scale(0, {"beta": 0.5}), Scale(40, {"beta": 0.5})], np.where(DAYS < 40, 0.2, 0.1)),
        ([Ramp(5, "beta", 0.75, 20)], 0.4 * 0.25 ** (np.clip(DAYS - 5, 0, 20) / 20)),
        ([Glide(5.5, "beta", 0.0, 10)], np.interp(DAYS, [5.5, 15.5], [0.4, 0])),
        (
            [Ramp(0, "beta", -3, 20), Ramp(10, "beta", 0.5, 20)],
            np.exp(np.interp(DAYS, [0, 10, 30], np.log([0.4, 0.8, 0.4]))),
        ),
        (
            [Chain("beta", np.array([-10, 10, 30]), np.array([0, 2, -1])), Scale(20, {"beta": 2})],
            0.4 * np.exp(np.interp(DAYS, [-10, 10, 30], [0, 2, -1])) * np.where(DAYS < 20, 1, 2),
        ),
    ],
)
def test_events_move_a_parameter_as_their_closed_forms_do(seir, events, expected):
    found = solve(seir, 40, record=["beta"], events=events).values["beta"][0]
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-12)


def test_a_jump_restores_compartments_ends_a_hold_and_leaves_totals_alone(seir):
    run = solve(seir, 40, events=[Hold(20, {"S": 5e5}), Jump(30, 10)]).values
    np.testing.assert_array_equal(run["S"][0, 20:30], 5e5)
    np.testing.assert_allclose(run["I"][0, 30:40], run["I"][0, 10:20], rtol=1e-6)
    assert np.all(np.diff(run["cases"][0]) > 0)


def test_a_failed_run_has_a_status_and_spoils_no_other(tmp_path):
    model = one_flow(tmp_path, "sqrt(k - 1) * S / 10")
    run = solve(model, 10, {"k": np.array([2, 0, 1e12, 5])})
    assert list(run.status) == [Status.OK, Status.NOT_FINITE, Status.TOO_STIFF, Status.OK]
    assert np.isnan(run.values["S"][1:3]).all()
    np.testing.assert_allclose(run.values["S"][[0, 3], -1], 1000 * np.exp([-1, -2]), rtol=1e-6)


def test_a_compartment_that_is_overdrawn_is_a_failure(tmp_path):
    with pytest.raises(cm.InputError, match="below zero"):
        cm.simulate(one_flow(tmp_path, "100"), days=20)


def test_a_short_pulse_in_time_is_not_stepped_over(tmp_path):
    model = one_flow(tmp_path, "7 * step(t - 300.3) * step(302.3 - t)")
    assert solve(model, 400).values["I"][0, -1] == pytest.approx(14, rel=1e-4)


def test_compiled_functions_agree_with_numpy(tmp_path):
    rate = "tanh(k) + mod(7, k) + abs(-k)^1.5 + min(k, 2) * max(k, 2) + log(k) * sin(k) + cos(pi)"
    k = np.array([1.5, 2.5, 4.0])
    expected = np.tanh(k) + 7 % k + k**1.5 + 2 * k + np.log(k) * np.sin(k) - 1
    found = solve(one_flow(tmp_path, rate), 1, {"k": k}).values["I"][:, 1]
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@given(st.floats(0.25, 3), st.floats(0.1, 1))
def test_the_final_size_solves_its_equation(beta, sigma):
    run = cm.simulate("seir", days=4000, parameters={"beta": beta, "sigma": sigma}, outputs="S")
    left = float(run["S"][-1]) / 1e6
    assert np.log(left / (1 - 1e-5)) == pytest.approx(-beta / 0.2 * (1 - left), rel=1e-5)


def test_differences_cover_more_unknowns_than_there_are_lanes():
    x = np.linspace(1, 2, 40)
    value, jacobian = finite_differences(lambda batch: batch**2, x)
    np.testing.assert_array_equal(value, x**2)
    np.testing.assert_allclose(jacobian, np.diag(2 * x), atol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"days": 10**6}, "limit"),
        ({"outputs": "Z"}, "unknown output 'Z'"),
        ({"parameters": {"beta": [1, 2], "gamma": [1, 2, 3]}}, "one length"),
        ({"parameters": {"beta": np.ones(10**6)}, "days": 10**5}, "GB of memory"),
    ],
)
def test_a_bad_request_is_refused_before_it_starts(arguments, words):
    with pytest.raises(cm.InputError, match=words):
        cm.simulate("seir", **arguments)


@pytest.mark.parametrize("fault", ["damaged", "zeroed", "unwritable"])
def test_a_bad_cache_costs_only_time(tmp_path, fault):
    code = "import comparemodels as cm; from comparemodels._solver.kernels import kernels_for; "
    code += "print(kernels_for(cm.Model.load('seir')).states[0])"

    def run():
        environment = os.environ | {"COMPAREMODELS_CACHE": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)

    if fault == "unwritable":
        (tmp_path / "cache").write_text("a file, where a folder should be")
    else:
        run()
        entries = list(tmp_path.rglob("*.nb[ic]"))
        assert entries
        for entry in entries:
            assert len(str(entry.relative_to(tmp_path / "cache"))) < 150
            raw, half = entry.read_bytes(), entry.stat().st_size // 2
            if fault == "damaged":
                entry.write_bytes(b"damaged")
            elif entry.suffix == ".nbc":  # still a pickle, but no longer machine code
                entry.write_bytes(raw[:100] + bytes(half // 4) + raw[100 + half // 4 :])
    assert run() == "S\n"


def test_a_numba_that_cannot_compile_lanes_is_named(monkeypatch):
    def broken(*_):
        raise KeyError("_nrt")

    with pytest.raises(KeyError):
        cache.compile_cached(broken, "test")
    monkeypatch.setattr(cache.lanes, "inlined", broken)
    with pytest.raises(cm.InputError, match="cannot be compiled with Numba"):
        cache.compile_cached(broken, "test")


def test_a_batch_past_a_cap_on_memory_is_refused(monkeypatch):
    monkeypatch.setattr("comparemodels._execution.resources.free_memory", lambda: 10**8)
    with pytest.raises(cm.InputError, match="GB of memory"):
        solve(cm.Model.load("seir"), 1, {"beta": np.ones(10**6)}, record=["I"])
