"""Scenarios on draws that the tests make, against SciPy and closed forms."""

import datetime as dt
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import comparemodels as cm
from comparemodels._calibration.fit_records import fit_from_record, fit_to_record
from comparemodels._calibration.fitted import Draws, Fit
from comparemodels._models import TRANSMISSION, Chain
from comparemodels._report import page_of
from comparemodels._results.scenarios import tables

SIR = """
compartments = ["S", "I", "R"]
population = 1000
initial = { S = 999, I = 1 }
flows = [
  { name = "infection", from = "S", to = "I", rate = "seen * beta * S * I / N", infection = true },
  { from = "I", to = "R", rate = "gamma * I" },
]
outputs = { cases = { rate = "infection" } }
[parameters]
beta = { value = 0.3 }
gamma = { value = 0.1 }
seen = { value = 1, domain = [0, 2] }
"""
DAYS = 600
BETA = stats.norm(0.3, 0.03)
BETAS = BETA.ppf((np.random.default_rng(0).permutation(400) + 0.5) / 400)


@pytest.fixture
def fit_of(tmp_path):
    def make(betas=BETAS, name="sir", exact=True, text=SIR, **of_draws):
        (tmp_path / f"{name}.toml").write_text(text)
        model = cm.Model.load(tmp_path / f"{name}.toml").with_values({"beta": np.nanmedian(betas)})
        parts = {"parameters": {"beta": betas}, "events": [], "scales": {}, "lags": {}} | of_draws
        return Fit(model, "Somewhere", DAYS, draws=Draws(**parts, exact=exact))

    return make


def run(*fits, **options):
    saved = {"fits": [fit_to_record(fit) for fit in fits], "series": None}
    return cm.scenarios(fit=saved, workers=1, **options)


def final_size(beta):
    return 999 - brentq(lambda s: s - 999 * np.exp(-beta / 0.1 * (1000 - s) / 1000), 1e-9, 998)


def peak(beta):
    threshold = 100 / beta
    return 1000 - threshold * (1 + np.log(999 / threshold))


def averted(beta):
    return final_size(beta) - final_size(0.7 * beta)


def test_each_draw_is_paired_with_its_own_baseline(fit_of):
    cut = run(fit_of(), cut=0.3, date=0).isel(model=0, scenario=1)
    expected = [averted(beta) for beta in BETAS]
    np.testing.assert_allclose(cut["draw_infections_averted"], expected, rtol=1e-4)
    found = [cut[f"infections_averted{end}"] for end in ("_low", "", "_high")]
    assert found == pytest.approx(np.quantile(expected, [0.025, 0.5, 0.975]), rel=1e-4)


def test_the_chance_of_passing_a_capacity_is_that_of_the_rate_that_reaches_it(fit_of):
    result = run(fit_of(), cut=0.3, date=0, output="I", capacity=peak(0.7 * 0.32))
    cut = result.isel(model=0, scenario=1)
    assert cut["capacity_probability"] == pytest.approx(BETA.sf(0.32), abs=0.005)
    assert cut["peak_rise_probability"] == 0
    # Most draws never pass it, so only the early end of its day is known.
    assert cut["capacity_day_low"] > 0
    assert np.isnan(cut["capacity_day"]) and np.isnan(cut["capacity_day_high"])
    assert "chance of passing the capacity is 25%" in page_of(result).answer[1]


def test_knots_scales_and_factors_are_each_draws_own(fit_of):
    random = np.random.default_rng(1)
    knots, logs = np.array([0.0, 40, 80]), random.normal(0, 0.2, (20, 3))
    shares = np.repeat(random.uniform(0.1, 0.5, (20, 2)), [50, DAYS - 50], axis=1)
    fit = fit_of(BETAS[:20], events=[Chain(TRANSMISSION, knots, logs)], scales={"cases": shares})
    sweep = {"name": "slower", "parameter": "beta", "change": "scale", "values": [0.8]}
    later = {"name": "set", "events": [{"day": 30, "set": {TRANSMISSION: 0.5}}]}
    result = run(fit, file={"scenarios": [later], "sweeps": [sweep]}, days=150).isel(model=0)

    def reported(draw, factor):
        def rates(t, y):
            beta = BETAS[draw] * np.exp(np.interp(t, knots, logs[draw])) * factor(t)
            return [-beta * y[0] * y[1] / 1000, (beta * y[0] / 1000 - 0.1) * y[1]]

        s = solve_ivp(rates, (0, 150), [999, 1], t_eval=np.arange(151), rtol=1e-9, atol=1e-9).y[0]
        return -np.diff(s) @ shares[draw, :150]

    for draw in (0, 19):
        changes = lambda t: 0.5 if t >= 30 else 1, lambda t: 0.8
        expected = [reported(draw, lambda t: 1) - reported(draw, each) for each in changes]
        assert result["draw_cases_averted"][1:, draw].values == pytest.approx(expected, rel=1e-3)


def test_the_spread_divides_by_the_law_of_total_variance(fit_of):
    betas = BETAS, BETAS[:100] + 0.1
    result = run(fit_of(), fit_of(betas[1], "fast"), cut=0.3, date=0)
    each = [np.array([averted(beta) for beta in some]) for some in betas]
    pooled = np.concatenate([each[0], np.repeat(each[1], 4)])
    row = tables(result)["spread.csv"].set_index("measure").loc["infections_averted"]
    within = np.mean([values.var() for values in each])
    assert row["between_share"] == pytest.approx(1 - within / pooled.var(), rel=1e-3)
    assert [row["low"], row["high"]] == pytest.approx(np.quantile(pooled, [0.025, 0.975]), rel=0.02)


def test_failed_draws_are_counted_and_left_out(fit_of):
    fragile = SIR.replace('"gamma * I"', '"gamma * I + 0 * sqrt(0.33 - beta)"')
    result = run(fit_of(text=fragile), cut=0.3, date=0)
    assert (result["failed_draws"] == (BETAS > 0.33).sum()).all()
    assert result["infections_high"][0, 0] < final_size(0.33)
    assert f"{(BETAS > 0.33).sum()} of 400 draws failed" in " ".join(page_of(result).caveats)


def test_a_draw_that_a_factor_takes_past_its_domain_is_not_run_as_if_it_could_be(fit_of):
    seen = np.linspace(0.6, 1.4, 400)
    fit = fit_of(parameters={"seen": seen})
    result = run(
        fit, file={"scenarios": [{"name": "up", "events": [{"day": 5, "scale": {"seen": 1.6}}]}]}
    )
    assert result["failed_draws"].values.tolist() == [[0, (1.6 * seen > 2).sum()]]


def test_what_a_fit_cannot_promise_is_labelled_in_all_that_is_built_on_it(fit_of, tmp_path):
    fit = replace(
        fit_of(exact=False), converged=False, caveats=["No survey fixes the share infected."]
    )
    result = run(fit, cut=0.3, date=20, draws=100, out=tmp_path / "out")
    page = page_of(result)
    assert "No survey fixes the share infected." in page.answer[0]
    assert "transmission cut by 30% from day 20" in page.methods
    assert "Somewhere" in page.methods
    assert page.labels == ["Not converged: sir", "Approximate intervals"]
    for name in ("scenarios.csv", "trajectories.csv"):
        table = pd.read_csv(tmp_path / "out" / name)
        assert set(table["intervals"]) == {"approximate"}
        assert not table["converged"].any()
    assert result["draws"] == 100
    xr.testing.assert_identical(cm.rerun(tmp_path / "out", workers=2), result)


def test_a_rise_in_the_peak_of_infections_is_named_where_falling_reports_hide_it(fit_of):
    fit = replace(fit_of(), draws=None, scales={"cases": np.repeat([1, 0.01], [40, DAYS - 40])})
    events = [{"day": 0, "set": {"beta": 0.1}}, {"day": 40, "set": {"beta": 0.6}}]
    page = page_of(run(fit, file={"scenarios": [{"name": "late", "events": events}]}))
    assert "It raises the peak of infections by" in page.answer[0]


def test_with_no_draws_the_fit_runs_alone_and_says_so(fit_of):
    result = run(fit_of(), cut=0.3, date=0, draws=0)
    assert "peak_low" not in result
    assert result["infections_averted"][0, 1] == pytest.approx(averted(0.3), rel=1e-4)
    assert "with no interval" in " ".join(page_of(result).caveats)


def test_a_fit_in_1666_keeps_its_dates(fit_of, tmp_path):
    fit = fit_of(text=f"start = 1666-06-18\n{SIR}")
    result = run(fit, cut=0.3, date="1666-07-01", draws=20, out=tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "scenarios.csv")
    days = dt.timedelta(int(table["peak_day_high"][1]))
    assert table["peak_date_high"][1] == str(dt.date(1666, 6, 18) + days)
    xr.testing.assert_equal(cm.rerun(tmp_path / "out")["peak"], result["peak"])
    cm.report(tmp_path / "out")


def test_a_saved_fit_loses_nothing_that_an_answer_reads(fit_of):
    record = fit_to_record(fit_of(scales={"cases": np.repeat(np.c_[BETAS, -BETAS], 7, axis=1)}))
    assert set(record) == {each.name for each in fields(Fit)} - {"summary"}
    assert set(record["draws"]) == {each.name for each in fields(Draws)}
    assert record["draws"]["scales"]["cases"]["values"].shape == (400, 4)
    again = fit_from_record(record).draws.scales["cases"]
    np.testing.assert_array_equal(again[:, [0, 6, 7, 13]], np.c_[BETAS, BETAS, -BETAS, -BETAS])


def test_a_model_with_no_infection_flow_takes_a_change_but_no_cut(fit_of):
    fit = fit_of(text=SIR.replace(", infection = true", "").replace("cases =", "fallen ="))
    with pytest.raises(cm.InputError, match="no infection flow"):
        run(fit, cut=0.3)
    with pytest.raises(cm.InputError, match="no infection flow"):
        run(fit, file={"scenarios": [{"name": "cut", "set": {TRANSMISSION: 0.7}}]})
    result = run(fit, file={"scenarios": [{"name": "slow", "set": {"beta": 0.2}}]})
    assert result["infections"].isnull().all()
    assert "'slow' gives a peak of fallen" in page_of(result).answer[0]
