"""The adjoint's force, against finite differences of the exact log density."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from comparemodels._posterior.field import AdjointField, Differences, field_for
from comparemodels._posterior.posterior import Posterior
from comparemodels._posterior.rounded import Rounded
from comparemodels._posterior.sampler import Field
from comparemodels._posterior.unknowns import unknowns_of

WEEKS = np.arange(20)
DATA = pd.DataFrame(
    {
        "date": pd.date_range("2020-03-22", periods=len(WEEKS), freq="7D"),
        "cases": np.round(40 * 1.15**WEEKS),
        "deaths": np.where(WEEKS == 9, np.nan, np.round(1.2**WEEKS)),
    }
)
SURVEY = pd.DataFrame([{"start": "2020-06-01", "end": "2020-06-20", "tested": 900, "positive": 9}])
PRIORS = {"R0": "lognormal(0.5, 0.5)", "reporting_fraction": "lognormal(-2, 1)"}
EMULATED = ("generation_time", "time_to_death")
CASES = {
    "knots, lags, drifts, a survey and priors on quantities": {"surveys": SURVEY, "priors": PRIORS},
    "running totals with normal errors": {"fit_totals": True, "loss": "lognormal"},
    # The emulators are the only rough part of the force, and the cases above have them.
    "the sizes of events": {"protocol": "own", "priors": dict.fromkeys(EMULATED, "none")},
}


def posterior_and_point(problem):
    errors = [s.likelihood.around(s.observed) for s in problem.streams]
    point = np.zeros(problem.size + len(problem.spreads))
    for column, each in unknowns_of(problem).items():
        point[column] = each.centre
    point[problem.knots] = 0.4
    return Posterior(problem.given_model, problem.evidence, problem.settings, errors), point


@pytest.mark.parametrize("case", CASES)
def test_the_force_is_the_gradient_of_the_exact_density(case, from_benchmarks):
    problem_of = from_benchmarks("simulated").problem_of
    problem = problem_of(data=DATA, population=47e6, models=["sird"], **CASES[case])
    posterior, point = posterior_and_point(problem)
    posterior.problem.rtol = 1e-10
    random = np.random.default_rng(0)
    field = field_for(posterior, point, random)
    assert isinstance(field, AdjointField)
    for _ in range(2):
        field = next(field.finer())
    positions = field.positions(point + random.normal(0, 0.05, (16, len(point))))
    field.learn(positions, random)
    nudged = positions[0] + 1e-4 * np.vstack([np.eye(len(point)), -np.eye(len(point))])
    up, down = posterior.log_density(field.points(nudged)).reshape(2, -1)
    np.testing.assert_allclose(field.force(positions)[0], (up - down) / 2e-4, rtol=0.02, atol=0.1)


def test_an_event_that_has_no_adjoint_gets_finite_differences(from_benchmarks, model_file):
    text = 'extends = "seir"\n[[events]]\nday = 30\nassign = { I = "I / 2" }\n'
    problem = from_benchmarks("simulated").problem_of(
        data=DATA, population=47e6, models=[model_file(text)]
    )
    assert isinstance(
        field_for(*posterior_and_point(problem), np.random.default_rng(0)), Differences
    )


class Ridge(Field):
    """Two skewed drivers, and two coordinates that follow them along a thin, bent ridge."""

    drivers = 2

    def log_density(self, z):
        off = (z[:, 2:] - np.exp(z[:, :2] / 2)) / 0.02
        return np.sum(z[:, :2] - np.exp(z[:, :2]) - off**2 / 2, axis=1)

    def force(self, z):
        ridge = np.exp(z[:, :2] / 2)
        pulls = (ridge - z[:, 2:]) / 0.02**2
        return np.hstack([1 - ridge**2 - pulls * ridge / 2, pulls])


def test_a_warm_up_rounds_a_skewed_ridge_with_the_right_jacobian_and_gradient():
    ridge, random = Ridge(), np.random.default_rng(0)
    waits = random.exponential(size=(3000, 2))
    draws = np.hstack([np.log(waits), random.normal(np.sqrt(waits), 0.02)])
    space, _ = Rounded(ridge).refitted(draws, ridge.force(draws), np.eye(4))
    rounded, forces = space.from_field(draws, ridge.force(draws))
    assert abs(stats.skew(rounded[:, 0])) < 0.25 * abs(stats.skew(draws[:, 0]))
    assert np.corrcoef(rounded.T)[0, 2] > 0.99 > np.corrcoef(draws.T)[0, 2]
    for found, given in zip(
        space.to_field(rounded, forces), (draws, ridge.force(draws)), strict=True
    ):
        np.testing.assert_allclose(found, given, atol=1e-7)
    (up, above), (down, below) = (space.points(rounded[0] + s * np.eye(4)) for s in (1e-6, -1e-6))
    assert np.linalg.slogdet((up - down) / 2e-6)[1] == pytest.approx(above[0], abs=1e-4)
    expected = (ridge.log_density(up) + above - ridge.log_density(down) - below) / 2e-6
    np.testing.assert_allclose(space.force(rounded[:1])[0], expected, rtol=1e-4)


class Funnel(Field):
    """A driver, two knots that only their prior holds, and the log of their sd."""

    drivers, has_funnel = 1, True

    def roughness(self, z):
        return z[:, 1:3] / np.exp(z[:, 3:])

    def force(self, z):
        squares = np.sum(self.roughness(z) ** 2, axis=1)
        pulls = -z[:, 1:3] / np.exp(2 * z[:, 3:])
        return np.column_stack([-z[:, 0], pulls, squares - 2 - z[:, 3] / 0.3**2])


def test_a_warm_up_opens_a_funnel():
    funnel, draws = Funnel(), np.random.default_rng(0).normal(size=(3000, 4)) * [1, 1, 1, 0.3]
    draws[:, 1:3] *= np.exp(draws[:, 3:])
    space, _ = Rounded(funnel).refitted(draws, funnel.force(draws), np.eye(4))
    rounded, forces = space.from_field(draws, funnel.force(draws))
    assert abs(np.corrcoef(rounded[:, 1] ** 2, rounded[:, 3])[0, 1]) < 0.06
    np.testing.assert_allclose(space.force(rounded), forces, atol=1e-8)
    np.testing.assert_allclose(space.to_field(rounded, forces)[1], funnel.force(draws), atol=1e-8)
    # For any density, the force on a coordinate has a covariance of -1 with it.
    np.testing.assert_allclose(np.mean(forces * rounded, axis=0), -1, atol=0.1)
    (up, above), (down, below) = (space.points(rounded[0] + s * np.eye(4)) for s in (1e-6, -1e-6))
    assert np.linalg.slogdet((up - down) / 2e-6)[1] == pytest.approx(
        (above + below)[0] / 2, abs=1e-4
    )


def test_every_finer_field_has_the_same_drivers(from_benchmarks):
    """A stretch that was fitted for one field goes on to serve the next."""
    problem_of = from_benchmarks("simulated").problem_of
    problem = problem_of(data=DATA, population=47e6, models=["sird"], protocol="own")
    field = field_for(*posterior_and_point(problem), np.random.default_rng(0))
    assert [each.drivers for each in field.finer()] == [len(problem.dynamic)] * 2
