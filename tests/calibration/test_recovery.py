"""Fits to counts that SciPy makes from known parameters."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import odeint

import comparemodels as cm

PEOPLE, TRUTH = 1e6, {"beta": 0.55, "gamma": 0.3, "scale of cases": 0.2}


@pytest.fixture(scope="module")
def counts():
    def slopes(y, t):
        S, E, I, _ = y  # noqa: E741
        infections = TRUTH["beta"] * S * I / PEOPLE
        return [-infections, infections - 0.25 * E, 0.25 * E - TRUTH["gamma"] * I, 0.25 * E]

    onsets = odeint(slopes, [PEOPLE - 10, 0, 10, 0], np.arange(211), rtol=1e-10)[:, 3]
    cases = np.random.default_rng(0).poisson(TRUTH["scale of cases"] * np.diff(onsets))
    return pd.DataFrame({"date": pd.date_range("2024-01-01", periods=210), "cases": cases})


def fitted(counts, **options):
    # With the seed unknown too, one wave barely tells the infectious period from the latent one.
    usual = {"models": "seir", "protocol": "own", "fixed": "seed_factor", "workers": 1}
    options = usual | {"start": "2024-01-01"} | options
    return cm.compare(data=counts, population=PEOPLE, **options).isel(location=0, model=0)


@pytest.mark.parametrize("loss", ["negative-binomial", "poisson", "least-squares"])
def test_each_loss_finds_the_parameters_again(counts, loss):
    fit = fitted(counts, loss=loss)
    assert fit["converged"]
    for name, truth in TRUTH.items():
        row = fit.sel(parameter=name)
        assert row["identified"]
        assert float(row["value"]) == pytest.approx(truth, rel=0.1)


def test_three_kinds_of_interval_hold_the_truth_and_agree_where_the_problem_is_linear(counts):
    widths = []
    for kind in ("jacobian", "bootstrap", "profile"):
        fit = fitted(counts, loss="poisson", intervals=kind, resamples=80)
        row = fit.sel(parameter="beta")
        assert row["low"] < TRUTH["beta"] < row["high"]
        assert (fit["predicted_low"] < fit["predicted_high"]).all()
        assert ((fit["rt_low"] < fit["rt"]) & (fit["rt"] < fit["rt_high"])).all()
        widths.append(float(row["high"] - row["low"]))
    assert widths[1:] == pytest.approx([widths[0]] * 2, rel=0.3)


def test_an_interval_follows_a_ridge_that_bends(counts):
    # With the seed unknown, the latent and infectious periods can nearly change places.
    noisy = counts.assign(
        cases=np.random.default_rng(1).negative_binomial(50, 50 / (50 + counts["cases"]))
    )
    options = {"fixed": [], "step": "day", "reading": {"as_reported": True}}
    usual, profiled = (
        fitted(noisy, **options, intervals=kind).sel(parameter="scale of cases")
        for kind in ("jacobian", "profile")
    )
    widths = [float(row["high"] - row["low"]) for row in (usual, profiled)]
    assert widths[0] == pytest.approx(widths[1], rel=0.2)


def test_aic_and_bic_count_what_the_data_fix(counts):
    fit = fitted(counts, loss="poisson")
    freedom, loglik = float(fit["effective_parameters"]), float(fit["total_loglik"])
    assert freedom == pytest.approx(3, abs=0.05)  # beta, gamma and the scale
    assert float(fit["aic"]) == pytest.approx(2 * freedom - 2 * loglik)
    assert float(fit["bic"]) == pytest.approx(np.log(30) * freedom - 2 * loglik)


def test_rt_starts_at_r0_and_passes_one_near_the_peak(counts):
    fit = fitted(counts, loss="poisson")
    peak = int(fit["observed"].values.argmax())
    assert float(fit["rt"][0]) == pytest.approx(TRUTH["beta"] / TRUTH["gamma"], rel=0.03)
    assert fit["rt"][peak - 1] > 1 > fit["rt"][peak + 1]


def test_a_missing_day_costs_only_itself(counts):
    gone = counts["date"] == "2024-04-24"
    fit = fitted(counts.assign(cases=counts["cases"].where(~gone)), loss="poisson")
    assert float(fit["observed"].sum()) == counts["cases"][~gone].sum()
    whole = fitted(counts, loss="poisson")
    shares = (fit["predicted"] / whole["predicted"]).squeeze().to_series()
    assert shares.pop(pd.Timestamp("2024-04-28")) == pytest.approx(6 / 7, rel=0.03)
    np.testing.assert_allclose(shares, 1, rtol=0.03)


def test_a_parameter_with_no_effect_or_held_by_a_bound_is_flagged(counts, tmp_path):
    (tmp_path / "narrow.toml").write_text(
        'extends = "seir"\n[parameters]\ngamma = { value = 0.1, range = [0.05, 0.25] }\n'
    )
    fit = fitted(counts, models=tmp_path / "narrow.toml", free="fatality", loss="poisson")
    assert not fit["identified"].sel(parameter=["gamma", "fatality"]).any()
    assert "upper bound" in fit["note"].sel(parameter="gamma").item()


def test_a_start_on_a_bound_still_moves(counts):
    fit = fitted(counts, set={"gamma": 1.0}, starts=1, loss="poisson")
    assert float(fit["value"].sel(parameter="gamma")) == pytest.approx(TRUTH["gamma"], rel=0.1)


@pytest.mark.parametrize("protocol", ["shared", "own"])
def test_it_finds_that_masks_distancing_and_beta_are_one_combination(counts, protocol):
    fit = fitted(counts, models="reinfection", free="omega,kappa", protocol=protocol)
    assert not fit["identified"].sel(parameter=["beta", "omega", "kappa"]).any()
    assert "beta × (1 − kappa) × (1 − omega)" in fit["combinations"].item()
