"""The samplers on densities whose moments and integrals have closed forms."""

import pickle

import numpy as np
import pytest
from scipy import stats

from comparemodels._posterior.convergence import check
from comparemodels._posterior.field import Differences
from comparemodels._posterior.hamiltonian import Hamiltonian
from comparemodels._posterior.independence import Independence
from comparemodels._posterior.prior import gain_if_wider
from comparemodels._posterior.sampler import Field, Start


def normal(x, mean, sd):
    return -0.5 * ((x - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))


class Funnel:
    size, first = 4, stats.norm(0, 1.5)

    def log_density(self, x):
        return normal(x[:, 0], 0, 1.5) + normal(x[:, 1:], 0, np.exp(x[:, :1] / 2)).sum(axis=1)


class BentRidge:
    size, first = 3, stats.norm(0, 1)

    def log_density(self, x):
        ridge = np.logaddexp(x[:, 0], x[:, 1]) - np.log(2)
        return normal(x[:, :2], 0, 1).sum(axis=1) + normal(x[:, 2], ridge, 0.02)


class HeavyTails:
    size, first = 2, stats.t(2)

    def log_density(self, x):
        return self.first.logpdf(x).sum(axis=1)


class TwoModes:
    size = 3

    def log_density(self, x):
        near, far = normal(x, 0, 0.03).sum(axis=1), normal(x, [1.5, -1.5, 0], 0.02).sum(axis=1)
        return np.logaddexp(near + np.log(0.3), far + np.log(0.7))


class HalfUnsolvable:
    size, first = 2, stats.halfnorm()

    def log_density(self, x):
        return np.where(x[:, 0] < 0, np.nan, normal(x, 0, 1).sum(axis=1) + np.log(2))


class Correlated:
    size, first = 25, stats.norm(0, 0.1)
    precision = np.linalg.inv(0.01 * (1 + np.minimum.outer(np.arange(25), np.arange(25))))

    def log_density(self, x):
        return normal(np.diff(x, prepend=0), 0, 0.1).sum(axis=1)


class WrongForce(Field):
    """That of a narrower distribution, a little to one side."""

    def force(self, positions):
        return -1.1 * (positions - 0.02) @ Correlated.precision


def start_of(density):
    return Start(np.full((1, density.size), 0.01), np.full(density.size, 2.0))


def converge(sampler, density, between=lambda sampler: sampler):
    while True:
        while not sampler.advance(density):
            sampler = between(sampler)
        checked = check({"x": sampler.draws()}, sampler)
        if checked.shortfall <= 1 or not sampler.go_on(checked.shortfall):
            return sampler, checked


def assert_right(sampler, density, checked):
    assert checked.converged, checked.message
    shares = density.first.cdf(sampler.draws()[..., 0]).ravel()
    np.testing.assert_allclose(
        np.quantile(shares, [0.025, 0.5, 0.975]), [0.025, 0.5, 0.975], atol=0.035
    )
    assert shares.std() == pytest.approx(12**-0.5, rel=0.04)
    evidence = sampler.evidence(density)
    assert not evidence.doubt
    assert abs(evidence.log) < 4 * evidence.se + 0.01 < 0.25


@pytest.mark.parametrize(
    "density", [Funnel(), BentRidge(), HeavyTails(), HalfUnsolvable()], ids=type
)
def test_independent_proposals_find_the_quantiles_and_the_integral(density):
    sampler = Independence(start_of(density), 4000, np.random.default_rng(0))
    assert_right(sampler, density, converge(sampler, density)[1])
    assert (sampler.failures > 0) == isinstance(density, HalfUnsolvable)


def test_a_mode_that_the_optimiser_missed_gets_its_share():
    density = TwoModes()
    sampler, checked = converge(
        Independence(start_of(density), 4000, np.random.default_rng(0)), density
    )
    assert checked.converged
    assert np.mean(sampler.draws()[..., 0] > 0.75) == pytest.approx(0.7, abs=0.03)


def test_a_wrong_force_does_not_bias_hamiltonian_chains():
    density = Correlated()
    sampler = Hamiltonian(start_of(density), WrongForce(), 4000, np.random.default_rng(0))
    assert_right(sampler, density, converge(sampler, density)[1])


def test_finite_differences_serve_where_there_is_no_adjoint():
    density = Correlated()
    sampler = Hamiltonian(
        start_of(density), Differences(density, 25), 4000, np.random.default_rng(0)
    )
    assert_right(sampler, density, converge(sampler, density)[1])


def test_chains_stuck_in_separate_modes_are_not_called_converged():
    density = TwoModes()
    start = Start(np.array([[0, 0, 0], [1.5, -1.5, 0]]), np.full(3, 2.0))
    sampler = Hamiltonian(start, Differences(density, 3), 400, np.random.default_rng(0))
    sampler._budget = 2000
    checked = converge(sampler, density)[1]
    assert not checked.converged
    assert "R-hat is" in checked.message and "try" in checked.message


@pytest.mark.parametrize("hamiltonian", [False, True])
def test_a_sampler_that_is_pickled_between_steps_gives_the_same_draws(hamiltonian):
    density = Correlated() if hamiltonian else BentRidge()

    def draws(between):
        start, random = start_of(density), np.random.default_rng(3)
        sampler = (
            Hamiltonian(start, WrongForce(), 1600, random)
            if hamiltonian
            else Independence(start, 1600, random)
        )
        return converge(sampler, density, between)[0].draws()

    np.testing.assert_array_equal(
        draws(lambda s: pickle.loads(pickle.dumps(s))), draws(lambda s: s)
    )


@pytest.mark.parametrize("seen, error", [(0.5, 0.1), (2.0, 0.5), (0.0, 100.0)])
def test_the_effect_of_a_wider_prior_is_that_of_the_conjugate_normal(seen, error):
    precision = 1 + error**-2
    scores = stats.norm(seen / error**2 / precision, precision**-0.5).ppf(
        (np.arange(20_000) + 0.5) / 20_000
    )
    wider, usual = (stats.norm(0, np.hypot(sd, error)).logpdf(seen) for sd in (2, 1))
    assert gain_if_wider(scores[:, None]) == pytest.approx(wider - usual, abs=0.01)
