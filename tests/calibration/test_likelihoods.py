import lmfit
import numpy as np
import pytest
from scipy import stats

from comparemodels._calibration import hh, lmfit_parts, minimise, nrmse, r2, reported_late, rmse
from comparemodels._calibration.likelihoods import (
    Binomial,
    Lognormal,
    NegativeBinomial,
    Normal,
    Poisson,
)

OBSERVED = np.array([0.0, 1, 7, 50, 2000])
MEAN = np.array([0.4, 3, 7.00001, 41, 2600])


@pytest.mark.parametrize(
    ("noise", "by_scipy"),
    [
        (NegativeBinomial(0.25), lambda mean: stats.nbinom(4, 4 / (4 + mean)).logpmf(OBSERVED)),
        (Poisson(), lambda mean: stats.poisson(mean).logpmf(OBSERVED)),
        (Binomial(3000.0), lambda mean: stats.binom(3000, mean / 3000).logpmf(OBSERVED)),
        (Normal(30.0), lambda mean: stats.norm(mean, 30).logpdf(OBSERVED)),
    ],
)
def test_likelihoods_deviances_and_slopes_agree_with_scipy(noise, by_scipy):
    residuals, slopes = noise.residuals(OBSERVED, MEAN)
    assert noise.log_density(OBSERVED, MEAN).sum() == pytest.approx(by_scipy(MEAN).sum(), abs=1e-5)
    np.testing.assert_allclose(residuals**2, 2 * (by_scipy(OBSERVED) - by_scipy(MEAN)), atol=1e-5)
    above, below = (noise.residuals(OBSERVED, MEAN + step)[0] for step in (1e-3, -1e-3))
    np.testing.assert_allclose(slopes, (above - below) / 2e-3, rtol=1e-4)


def test_lognormal_errors_agree_with_scipy():
    expected = stats.lognorm(0.3, scale=MEAN[1:]).logpdf(OBSERVED[1:])
    np.testing.assert_allclose(Lognormal(0.3).log_density(OBSERVED[1:], MEAN[1:]), expected)


def test_a_reporting_lag_over_uneven_intervals_is_that_over_their_days():
    lengths = np.array([3, 1, 7, 2, 30, 5])
    rates = np.array([4.0, 9, 2, 0, 1, 6])
    by_day = reported_late(np.repeat(rates, lengths)[None], 5.0)[0]
    late = reported_late((rates * lengths)[None], 5.0 / lengths[None])[0]
    np.testing.assert_allclose(late, np.add.reduceat(by_day, np.cumsum(lengths) - lengths))


@pytest.mark.parametrize("power", [0, 0.5])
def test_the_dispersion_and_its_growth_with_the_mean_are_found_again(power):
    mean = np.geomspace(20, 50_000, 4000)
    size = 6 * (mean / 1000) ** power
    observed = stats.nbinom(size, size / (size + mean)).rvs(random_state=0)
    found = NegativeBinomial(standard=False).refitted(observed, mean, np.zeros(len(mean)), {})
    assert found.dispersion == pytest.approx(6, rel=0.08)
    assert found.power == pytest.approx(power, abs=0.03)


def test_the_measures_of_fit_skip_missing_values():
    observed, predicted = [1, 2, np.nan, 6], [2, 2, 9, 4]
    assert r2(observed, predicted) == pytest.approx(1 - 5 / 14)
    assert rmse(observed, predicted) == pytest.approx((5 / 3) ** 0.5)
    assert nrmse(observed, predicted) == pytest.approx((5 / 3) ** 0.5 / 5)
    assert hh(observed, predicted) == pytest.approx(5 / 30)
    assert np.isnan(r2([3, 3], [3, 4]))


def test_a_reporting_lag_keeps_the_total_and_moves_the_mean_by_itself():
    counts = np.zeros((2, 200))
    counts[:, 10] = 100
    late = reported_late(counts, [0.5, 6.0])
    np.testing.assert_allclose(late.sum(axis=1), 100)
    np.testing.assert_allclose(late @ np.arange(200) / 100, [10.5, 16])


def valley(batch):
    return np.column_stack([10 * (batch[:, 1] - batch[:, 0] ** 2), 1 - batch[:, 0]])


def test_the_minimiser_steps_back_from_nan():
    found = minimise(lambda x: np.where(x[:, 1:] < -0.2, np.nan, valley(x)), np.array([-1.2, 1.0]))
    assert found.converged
    np.testing.assert_allclose(found.x, [1, 1], atol=1e-4)


def test_a_minimiser_stopped_by_its_budget_has_not_converged():
    assert not minimise(valley, np.array([-1.2, 1.0]), budget=3).converged


def test_the_minimiser_needs_none_of_lmfits_private_parts(monkeypatch):
    ours = minimise(valley, np.array([-1.2, 1.0]))
    monkeypatch.setattr(lmfit_parts, "Minimizer", lmfit.Minimizer)
    monkeypatch.setattr(lmfit_parts, "Steps", lmfit.Parameters)
    np.testing.assert_array_equal(minimise(valley, np.array([-1.2, 1.0])).x, ours.x)
