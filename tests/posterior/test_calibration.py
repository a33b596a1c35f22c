"""Simulation-based calibration, in brief. benchmarks/posterior_checks.py has the full run."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from comparemodels._posterior import MarkovChains
from comparemodels._posterior.hamiltonian import Hamiltonian
from comparemodels._posterior.independence import Independence


def assert_uniform(ranks):
    table = pd.DataFrame(ranks)
    assert table.apply(lambda each: stats.kstest(each, "uniform").pvalue).min() > 0.002
    # Draws that are too narrow or too wide show in the spread, over all the columns together.
    assert table.stack().std() == pytest.approx(12**-0.5, rel=0.2)


def test_ranks_are_uniform_for_a_small_model(from_benchmarks, tmp_path):
    checks = from_benchmarks("posterior_checks")
    problem = checks.outbreak(tmp_path)
    assert_uniform([checks.ranks(problem, seed, draws=128) for seed in range(16)])


def test_ranks_are_uniform_for_a_model_with_knots(from_benchmarks):
    checks = from_benchmarks("posterior_checks")
    problem = checks.with_knots(weeks=10)
    assert_uniform([checks.ranks(problem, seed, draws=64) for seed in range(6)])


def test_steered_chains_agree_with_importance_sampling_of_the_plain_knots(from_benchmarks):
    checks = from_benchmarks("posterior_checks")
    problem = checks.with_knots(weeks=6)
    problem = checks.given(problem, checks.simulate(problem, 1)[1])
    steered, plain = (MarkovChains().begin(problem, 0) for _ in range(2))
    plain.sampler = Independence(plain._start, 4000, np.random.default_rng(0))
    for run in (steered, plain):
        while run.result is None:
            run.step()
        assert run.result.converged
    assert isinstance(steered.sampler, Hamiltonian) and isinstance(plain.sampler, Independence)
    first, second = (run.sampler.draws().reshape(4000, -1) for run in (steered, plain))
    np.testing.assert_array_less(np.abs(first.mean(0) - second.mean(0)), 0.12 * second.std(0))
    np.testing.assert_allclose(first.std(0), second.std(0), rtol=0.1)
    logs = [run.result.summary["log_evidence"] for run in (steered, plain)]
    assert logs[0] == pytest.approx(logs[1], abs=0.1)
