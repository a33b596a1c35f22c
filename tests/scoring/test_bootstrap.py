import numpy as np
import pytest
from scipy.signal import lfilter

from comparemodels._scoring import bootstrap, wave_numbers
from comparemodels._scoring.bootstrap import compare_wis


def sundays(count, every=1):
    return np.datetime64("2021-01-03") + 7 * every * np.arange(count)


def scores(seed, weeks=100, locations=1):
    """Two equally good models: hard weeks are hard for both, and luck lasts a month."""
    noise = np.random.default_rng(seed).normal(size=(locations, 3, weeks + 3))
    lasting = lfilter(np.full(4, 0.5), 1, noise)[..., 3:]
    return np.exp(0.6 * lasting[:, :1] + 0.3 * lasting[:, 1:])


def compare(wis, every=1, seed=0):
    return compare_wis(wis, sundays(wis.shape[-1], every), np.ones(wis.shape[1], bool), seed)


@pytest.mark.parametrize("every", [1, 2])
def test_equal_models_are_told_apart_about_one_time_in_twenty(every, monkeypatch):
    monkeypatch.setattr(bootstrap, "RESAMPLES", 200)
    alarms = 0
    for seed in range(500):
        low, high = compare(scores(seed, weeks=140)[..., ::every], every, seed).interval()
        alarms += not low[0, 1] < 1 < high[0, 1]
    assert 0.02 < alarms / 500 < 0.08


def test_pairing_finds_a_small_steady_gap_among_wild_scores():
    wild = scores(0)[:, :1] ** 4
    comparison = compare(np.concatenate([wild, 1.02 * wild], axis=1))
    assert comparison.ratio[1, 0] == pytest.approx(1.02)
    assert comparison.interval()[0][1, 0] > 1
    assert list(comparison.first) == [1, 0]


def test_a_lead_from_one_origin_is_within_noise():
    wis = np.ones((1, 2, 100))
    wis[0, 1, 40] = 60
    assert compare(wis).interval()[0][1, 0] < 1


def test_few_origins_give_a_ratio_but_no_interval():
    comparison = compare(scores(0, weeks=20))
    assert np.isfinite(comparison.ratio).all()
    assert np.isnan(comparison.interval()).all()


def test_locations_that_disagree_leave_the_ranking_unsure():
    wis = np.ones((4, 2, 100))
    wis[:, 1] *= np.array([2, 2, 2, 0.25])[:, None]
    comparison = compare(wis)
    assert comparison.ratio[1, 0] == pytest.approx(2**0.25)
    assert comparison.interval()[0][1, 0] < 1
    assert 0.5 < comparison.first[0] < 0.9


def test_waves_part_at_deep_troughs_and_not_at_noise():
    weeks = np.arange(90)
    clean = 1000 * np.sin(np.pi * weeks / 30) ** 2
    noisy = np.random.default_rng(0).negative_binomial(20, 20 / (20 + clean + 1)).astype(float)
    noisy[10] = np.nan
    dates = sundays(90)
    assert list(wave_numbers(dates, noisy, dates[[3, 27, 33, 57, 63, 88]])) == [1, 1, 2, 2, 3, 3]
    assert set(wave_numbers(dates, 0 * noisy, dates)) == {1}
