import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparemodels._forecast.forecasts import HORIZONS, LEVELS
from comparemodels._forecast.intervals import quantiles_around
from comparemodels._forecast.references import baseline, trend

counts = st.lists(st.floats(0, 1e7) | st.sampled_from([0.0, np.nan]), max_size=60).map(
    lambda values: np.array([3.0, *values])
)


def test_the_levels_are_the_hubs_23():
    middle = [f"{level / 100:g}" for level in range(5, 100, 5)]
    assert list(map(str, LEVELS.tolist())) == ["0.01", "0.025", *middle, "0.975", "0.99"]


def test_the_baseline_adds_the_symmetric_past_changes_to_the_last_week():
    history = 5000 + np.random.default_rng(1).normal(0, 50, 300).cumsum()
    changes = np.concatenate([np.diff(history), -np.diff(history)])
    found = baseline(history, "count", HORIZONS, seed=0) - history[-1]
    assert found[0] == pytest.approx(np.quantile(changes, LEVELS), abs=0.3)
    two_steps = [a + b for a, b in itertools.product(changes, repeat=2)]
    assert found[1] == pytest.approx(np.quantile(two_steps, LEVELS), abs=5)
    assert (found[:, 11] == 0).all()


def test_the_baseline_walks_on_through_missing_last_weeks():
    history = np.array([100.0, 120, 90, 130])
    late = baseline(np.append(history, np.nan), "count", HORIZONS[:3], seed=0)
    assert late == pytest.approx(baseline(history, "count", HORIZONS, seed=0)[1:])


@pytest.mark.parametrize(("factor", "growth"), [(1.2, np.log(1.2)), (5, 0.4), (0.1, -0.4)])
def test_the_trend_is_capped_and_damped(factor, growth):
    found = trend(np.array([7, 1e6 / factor, 1e6]), "count", HORIZONS)
    assert found == pytest.approx(1e6 * np.exp(growth * np.array([0.7, 1.19, 1.533, 1.7731])), 1e-5)


@given(counts, st.sampled_from(["count", "rate", "level"]))
def test_quantiles_never_cross_and_stay_possible(history, kind):
    history = history / 1e7 if kind == "rate" else history
    points = np.array([trend(history[: week + 1], kind, HORIZONS) for week in range(len(history))])
    for quantiles in baseline(history, kind, HORIZONS, 0), quantiles_around(points, history, kind):
        assert (np.diff(quantiles) >= 0).all()
        assert quantiles.min() >= 0
        assert kind != "rate" or quantiles.max() <= 1


def test_intervals_learn_the_size_of_the_errors():
    history = 10_000 * np.exp(np.random.default_rng(0).normal(0, 0.05, 600).cumsum())
    points = np.repeat(history[:, None], 4, axis=1)
    quantiles = np.array(
        [quantiles_around(points[:week], history[:week], "count")[0] for week in range(60, 600)]
    )
    inside = (quantiles <= history[60:, None]) & (history[60:, None] <= quantiles[:, ::-1])
    assert 0.42 < inside[:, 6].mean() < 0.58
    assert 0.92 < inside[:, 1].mean() < 0.995
