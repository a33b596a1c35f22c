"""The adjoint's force, against finite differences of the exact log density."""

import numpy as np
import pandas as pd
import pytest

from comparemodels._posterior.bends import BentField
from comparemodels._posterior.field import AdjointField, Differences, field_for
from comparemodels._posterior.posterior import Posterior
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
CASES = {
    "knots, lags, drifts, a survey and priors on quantities": {"surveys": SURVEY, "priors": PRIORS},
    "running totals with normal errors": {"fit_totals": True, "loss": "lognormal"},
    "the sizes of events": {"protocol": "own"},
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


class Parabola(Field):
    """Two drivers, and two coordinates that follow them along a thin, bent ridge."""

    drivers = 2

    def log_density(self, z):
        return -0.5 * np.sum(z[:, :2] ** 2 + ((z[:, 2:] - np.cos(z[:, :2])) / 0.05) ** 2, axis=1)

    def force(self, z):
        pulls = (np.cos(z[:, :2]) - z[:, 2:]) / 0.05**2
        return np.hstack([pulls * np.sin(z[:, :2]) - z[:, :2], pulls])


def test_bends_straighten_a_ridge_and_keep_volume_and_gradient():
    ridge, normals = Parabola(), np.random.default_rng(0).normal(size=(3000, 4))
    draws = np.hstack([normals[:, :2], np.cos(normals[:, :2]) + 0.05 * normals[:, 2:]])
    field = BentField(ridge, []).refitted(draws, ridge.force(draws))
    straight, forces = field.straightened(draws, ridge.force(draws))
    assert straight[:, 2].std() < 0.3 * draws[:, 2].std()
    np.testing.assert_allclose(field.unbent(straight, forces)[0], draws, atol=1e-12)
    up, down = (field.points(straight[0] + sign * 1e-6 * np.eye(4)) for sign in (1, -1))
    assert np.linalg.det((up - down) / 2e-6) == pytest.approx(1)
    expected = (ridge.log_density(up) - ridge.log_density(down)) / 2e-6
    np.testing.assert_allclose(field.force(straight[:1])[0], expected, rtol=1e-5)
