import numpy as np
import pandas as pd
import pytest
from scipy import stats

from comparemodels._posterior.prior import draw_prior
from comparemodels._posterior.tempering import POINTS, Base, tempered

NORMAL = Base([0, 1, 2], lambda points: -0.5 * np.sum(points[:, :3] ** 2, axis=1))


def test_thin_factors_far_in_the_tail_get_their_closed_form():
    """The second bears on a column that is moved as a standard normal."""
    random = np.random.default_rng(0)
    factors = [
        lambda x: stats.norm.logpdf(x[:, 0] + x[:, 1], 7, 0.05),
        lambda x: stats.norm.logpdf(x[:, 2] - x[:, 3], 5, 0.2),
    ]
    points, log, se = tempered(random.standard_normal((POINTS, 6)), NORMAL, factors, random)
    exact = stats.norm.logpdf([7, 5], 0, np.sqrt([2.0025, 2.04])).sum()
    assert abs(log - exact) < 3 * se < 1
    assert points.mean(axis=0) == pytest.approx([3.5, 3.5, 2.45, -2.45, 0, 0], abs=0.3)


def test_a_factor_that_no_point_meets_gives_no_number():
    random = np.random.default_rng(0)
    nowhere = [lambda x: np.full(len(x), -np.inf)]
    assert np.isnan(
        tempered(random.standard_normal((POINTS, 4)), NORMAL, nowhere, random)[1:]
    ).all()


def test_a_prior_on_r0_that_the_rates_hardly_allow_is_normalised(from_benchmarks, sir):
    priors = {"beta": "lognormal(0, 0.2)", "gamma": "lognormal(-1, 0.2)"}
    problem = from_benchmarks("simulated").problem_of(
        data=pd.DataFrame({"day": [1, 2, 3, 4, 5], "in_bed": [3, 8, 26, 76, 190]}),
        population=763,
        models=[sir],
        protocol="as-written",
        priors=priors | {"R0": "lognormal(2.5, 0.02)"},
    )
    # Both are lognormal in R0, and the mean of 1 / R0 under their product is about exp(-2.5).
    exact = stats.norm.logpdf(2.5, 1, np.sqrt(0.08 + 0.02**2)) - 2.49
    found = draw_prior(problem, 100, np.random.default_rng(0))
    assert found.log_mass == pytest.approx(exact, abs=0.3)
