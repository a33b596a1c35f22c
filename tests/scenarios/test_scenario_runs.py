import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import comparemodels

DATE = dt.date(2020, 6, 1)
SIR = """
compartments = ["S", "I", "R"]
population = 1000
initial = { S = 999, I = 1 }
parameters = { beta = { value = 0.3 }, gamma = { value = 0.1 } }
flows = [
  { from = "S", to = "I", rate = "beta * S * I / N", infection = true },
  { from = "I", to = "R", rate = "gamma * I" },
]
"""


@pytest.fixture
def sir(tmp_path):
    (tmp_path / "sir.toml").write_text(SIR)
    return tmp_path / "sir.toml"


def scipy_sir(beta_at, days=200):
    def rates(t, y):
        infections = beta_at(t) * y[0] * y[1] / 1000
        return [-infections, infections - 0.1 * y[1]]

    times = np.arange(days + 1)
    return solve_ivp(rates, (0, days), [999, 1], t_eval=times, rtol=1e-10, atol=1e-10).y


def run(model, *scenarios, **keys):
    return comparemodels.scenarios(model, {"scenarios": list(scenarios), **keys}, workers=1)


@pytest.mark.parametrize(
    ("model", "output"), [("sird", "I"), ("reinfection", "Is"), ("slihrd", "H")]
)
def test_a_scenario_that_changes_nothing_equals_the_plain_run(model, output):
    result = run(model, {"name": "same"}, days=400, output=output).sel(model=model, scenario="same")
    plain = comparemodels.simulate(model, days=400, outputs=[output], workers=1)[output]
    np.testing.assert_allclose(
        result["trajectory"].sel(quantity=output), plain.squeeze(), rtol=1e-12
    )
    assert result["cases_averted"] == result["deaths_averted"] == 0


@given(st.floats(0, 0.9), st.floats(0, 0.9))
def test_masks_and_distancing_act_only_through_their_product(omega, kappa):
    both = {"name": "both", "set": {"omega": omega, "kappa": kappa}}
    one = {"name": "one", "set": {"omega": 0, "kappa": 1 - (1 - omega) * (1 - kappa)}}
    curves = run("reinfection", both, one, days=300)["trajectory"].sel(model="reinfection")
    np.testing.assert_allclose(
        curves.sel(scenario="both"), curves.sel(scenario="one"), atol=1e-6 * float(curves.max())
    )


def test_the_measures_of_a_cut_agree_with_scipy(sir):
    result = comparemodels.scenarios(sir, cut="40%", date=20, days=200, output="I", capacity=100)
    cut = result.sel(model="sir", scenario="Down 40%")
    plain, lowered = scipy_sir(lambda t: 0.3), scipy_sir(lambda t: 0.18 if t >= 20 else 0.3)
    averted = lowered[0, -1] - plain[0, -1]
    assert cut["peak"] == pytest.approx(lowered[1].max(), rel=1e-5)
    assert cut["peak_day"] == lowered[1].argmax()
    assert cut["capacity_day"] == np.argmax(lowered[1] > 100)
    assert cut["days_over_capacity"] == np.sum(lowered[1] > 100)
    assert cut["cases_averted"] == pytest.approx(averted, rel=1e-4)
    later_cases = plain[0, 20] - plain[0, -1]
    assert cut["cases_averted_percent"] == pytest.approx(100 * averted / later_cases, rel=1e-4)
    assert cut["R0"] == pytest.approx(1.8)
    assert np.isnan(cut["deaths_averted"])


def test_a_cut_after_the_epidemic_has_no_share_averted(sir):
    cut = comparemodels.scenarios(sir, cut=0.3, date=600).isel(model=0, scenario=1)
    assert cut["cases_averted"] == pytest.approx(0, abs=1e-2)
    assert np.isnan(cut["cases_averted_percent"])


def test_a_sweep_of_ramps_builds_on_its_base_and_is_compared_with_it(sir):
    sweep = {"name": "Ramp", "base": "fast", "parameter": "beta", "change": "ramp"}
    sweep |= {"values": [0, 0.5], "day": 10, "days": 8}
    result = run(sir, {"name": "fast", "set": {"beta": 0.4}}, sweeps=[sweep], output="I", days=200)
    result = result.sel(model="sir")
    expected = scipy_sir(lambda t: 0.4 * 0.5 ** np.clip((t - 10) / 8, 0, 1))[1]
    halved = result["trajectory"].sel(scenario="Ramp: c = 0.5", quantity="I")
    np.testing.assert_allclose(halved, expected, atol=1e-3)
    assert result["cases_averted"].sel(scenario="Ramp: c = 0") == pytest.approx(0, abs=1e-2)


def test_a_grid_of_rc_follows_the_closed_form_whatever_the_workers():
    side = {"range": [0, 1], "steps": 45}
    grid = {"name": "Rc", "x": side | {"parameter": "omega"}, "y": side | {"parameter": "kappa"}}
    one, two = (
        comparemodels.scenarios("reinfection", {"grids": [grid]}, workers=n) for n in (1, 2)
    )
    expected = 1.14353 * (1 - one["x"]) * (1 - one["y"]) / ((1 - 0.344) * (1 - 0.511))
    np.testing.assert_allclose(one["grid_R0"][0], expected, rtol=1e-5, atol=1e-12)
    np.testing.assert_array_equal(one["grid_peak"], two["grid_peak"])


@pytest.mark.parametrize(
    "change",
    [{"scale": {"transmission_factor": 0.7}}, {"ramp": {"transmission_factor": 0.3}, "days": 30}],
)
def test_a_cut_outlasts_the_jumps_of_the_published_schedule(change):
    result = run("sird", {"name": "cut", "events": [{"date": DATE, **change}]}, days=1000)
    plain, cut = result["R0"].values[0]
    assert cut / plain == pytest.approx(0.7, rel=1e-5)


def test_the_shipped_sweeps_give_the_independently_computed_peaks():
    lockdowns = comparemodels.scenarios("sird")["peak"].sel(model="sird").to_series()
    expected = [27.0, 23.2, 19.0, 9.6, 1.24, 0.67]
    np.testing.assert_allclose(100 * lockdowns.filter(like="Lockdown"), expected, rtol=0.01)
    apart = comparemodels.scenarios("reinfection").sel(scenario="Distancing: kappa = 0").squeeze()
    assert apart["peak"] == pytest.approx(337_586, abs=1)
    assert apart["peak_day"] == 199


def test_a_model_that_extends_a_shipped_one_runs_its_papers_scenarios():
    assert "Open fully" in comparemodels.scenarios("slihrd-as-printed")["scenario"]


def test_a_users_model_with_no_file_gets_cuts_that_come_before_its_peak(sir):
    result = comparemodels.scenarios(sir).sel(model="sir")
    assert list(result["scenario"]) == ["baseline", "Down 10%", "Down 30%", "Down 50%"]
    assert 0 < result["first_day"][1] < result["peak_day"][0]
    assert np.all(np.diff(result["cases_averted"]) > 0)


def test_models_that_start_on_different_dates_share_one_calendar(sir):
    sir.write_text(f"start = 2020-04-12\n{SIR}")
    together = comparemodels.scenarios(["reinfection", sir], cut=0.3, date=DATE, days=230)
    alone = comparemodels.scenarios(sir, cut=0.3, date=DATE, days=200)
    np.testing.assert_array_equal(together["peak_day"].sel(model="sir"), alone["peak_day"][0] + 30)
    assert together["trajectory"].sel(model="sir", time="2020-04-11").isnull().all()
