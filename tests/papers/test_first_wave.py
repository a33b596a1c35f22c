import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import comparemodels
from comparemodels._models import load_model
from comparemodels._papers.estimator import Period, estimate

DAYS = 150
PERIODS = "2021-01-30,2021-03-21,2021-05-05"


def sird(beta_at, gamma, delta, infected, days):
    def rates(t, y):
        infections = beta_at(t) * y[0] * y[1]
        return [-infections, infections - (gamma + delta) * y[1], gamma * y[1], delta * y[1]]

    start, times = [1 - infected, infected, 0, 0], np.arange(days + 1)
    return solve_ivp(rates, (0, days), start, t_eval=times, rtol=1e-10, atol=1e-14).y


@pytest.fixture(scope="module")
def wave():
    """A 50% mitigation from day 30, and a 30% relaxation from day 80."""

    def beta_at(t):
        return 0.2 * 0.5 ** np.clip((t - 30) / 15, 0, 1) * 1.3 ** np.clip((t - 80) / 15, 0, 1)

    infected = sird(beta_at, 0.0518939, 0.015, 2e-4, DAYS)[1]
    noise = np.random.default_rng(1).normal(1, 0.01, DAYS + 1)
    dates = pd.date_range("2021-01-01", periods=DAYS + 1)
    return pd.DataFrame(
        {"date": dates, "cases": np.round(2e4 * infected * noise), "positivity": infected * noise}
    )


def test_the_objective_is_equation_10():
    new = np.array([1, 0, 2, 5, 3, 8, 9]) / 1000
    dead = np.array([0, 0, 0, 1, 1, 1, 2]) / 1000
    solved = sird(lambda t: 0.3, 0.1, 0.02, 1 / 1000, 7)[:, 1:]
    recovered = 0.1 * np.array([1, 2, 2, 4, 9, 12, 20]) / 1000
    observed = [1 - new - recovered - dead, new, recovered, dead]
    expected = np.sqrt(np.mean((solved - observed) ** 2, axis=1)).sum()
    period = Period(load_model("sird"), new, dead, 1000, 0.02)
    assert period.objective(0.1, 0.3) == pytest.approx(expected, rel=1e-4)


def test_the_estimator_finds_the_rates_of_a_whole_wave():
    infected = sird(lambda t: 0.2, 0.07, 0.01, 1e-4, 160)[1, 1:]
    infected[0] = 1e-4
    found = estimate(Period(load_model("sird"), infected, None, 1e4, 0.01))
    assert (found.gamma, found.beta) == pytest.approx((0.07, 0.2), rel=0.02)
    assert found.identified


@pytest.mark.parametrize("columns", [["cases", "positivity"], ["cases"]])
def test_the_search_finds_the_known_ramps_on_a_users_data(wave, columns):
    result = comparemodels.reproduce(
        "first-wave", data=wave[["date", *columns]], periods=PERIODS, tested=[1e4, 1e5, 1e6]
    )
    np.testing.assert_allclose(result["intervention_best"], [50, 30], atol=2)
    assert (result["intervention_low"] <= result["intervention_best"]).all()
    assert (result["intervention_best"] <= result["intervention_high"]).all()
    assert result.attrs["first_wave_r2"] > 0.99
    assert result["sweep_Re"][0] == pytest.approx(0.2 / 0.0668939, rel=0.05)
    assert set(result["verdict"].values[result["measure"] == "estimate"]) == {"needs data"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"periods": PERIODS}, "Give --tested, or --population"),
        ({"periods": PERIODS, "tested": "1,2,3"}, "each above the cases"),
        ({"periods": "2021-03-01,2021-02-01,2021-04-01"}, "in order"),
        ({"periods": "2021-03-01"}, "in order"),
        ({"end": "2021-03-01"}, "the data end on 2021-03-01"),
    ],
)
def test_data_that_do_not_suit_the_method_get_one_message(wave, options, cause):
    with pytest.raises(comparemodels.InputError, match=cause):
        comparemodels.reproduce("first-wave", data=wave, **options)


def test_such_data_do_not_stop_the_other_papers(wave):
    result = comparemodels.reproduce("first-wave,preprint", data=wave)
    assert "--tested" in result.attrs["first_wave_not_run"]
    assert "period" not in result.dims


def test_a_flat_series_gets_an_answer_with_its_warnings(cli, tmp_path):
    flat = pd.DataFrame({"date": pd.date_range("2021-01-01", periods=DAYS), "cases": 20})
    flat.to_csv(tmp_path / "flat.csv", index=False)
    flags = ["--data", tmp_path / "flat.csv", "--population", 1e6, "--out", tmp_path]
    outcome = cli("reproduce", "--paper", "first-wave", *flags)
    assert outcome.status == 0, outcome.stderr
    assert "Not identified" in outcome.stdout
    np.testing.assert_allclose(pd.read_csv(tmp_path / "estimates.csv")["growth"], 0, atol=1e-3)
    assert len(pd.read_csv(tmp_path / "sweeps.csv")) == 12
