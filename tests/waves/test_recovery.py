"""Series made by SciPy from a known schedule, with noise."""

import numpy as np
import pytest

import comparemodels


def fit(frame, **options):
    return comparemodels.waves(frame, workers=1, **options).isel(location=0)


def noisy(values, spread, seed=1):
    return values * np.random.default_rng(seed).lognormal(-(spread**2) / 2, spread, len(values))


def test_ramps_are_found_again_in_cases(table, two_waves, days_of):
    found = fit(table(cases=two_waves), population=1e6)
    assert found.event_kind.values.tolist() == ["ramp"] * 3
    assert days_of(found.event_date) == pytest.approx([30, 100, 160], abs=4)
    assert 1 - found.event_c.values == pytest.approx([0.2, 4, 0.25], rel=0.15)
    assert found.event_m.values == pytest.approx([15, 20, 15], abs=6)
    assert days_of(found.wave_start) == pytest.approx([0, 100], abs=4)
    assert found.event_identified.all()
    assert found.converged


@pytest.mark.parametrize("spread", [0.03, 0.15])
def test_ramps_and_a_jump_are_found_again_in_positivity(table, sird, days_of, spread):
    infected, _ = sird(400, [(30, 0.45, 10), (200, -4, 30), (330, -5, 30)], jump=(240, 70))
    found = fit(table(positivity=noisy(infected, spread)), target="positivity")
    assert found.event_kind.values.tolist() == ["ramp", "ramp", "jump", "ramp"]
    assert days_of(found.event_date) == pytest.approx([30, 200, 240, 330], abs=5)
    assert found.predicted.values == pytest.approx(infected, abs=0.1 * infected.max())


def test_growth_that_never_slows_is_an_exponential_phase(table):
    found = fit(table(positivity=0.02 * np.exp(0.015 * np.arange(200))), target="positivity")
    assert found.event_kind.values.tolist() == ["exponential"]
    # Equation 12 of the paper: the growth rate is beta S - (gamma + delta).
    assert found.event_transmission_after.item() == pytest.approx(0.015 + 0.0668939, rel=0.02)
    assert not found.wave_ended.item()


def test_a_wave_that_burns_out_by_itself_needs_no_event(table, sird):
    infected, _ = sird(200, [], beta=0.22)
    found = fit(table(positivity=noisy(infected, 0.05)), target="positivity")
    assert (found.events, found.waves) == (0, 1)
    assert found.wave_re_max.item() == pytest.approx(0.22 / 0.0668939, rel=0.03)
    assert found.wave_peak.item() == pytest.approx(infected.max(), rel=0.03)


@pytest.mark.parametrize("level", [0, 3, 200])
def test_flat_noisy_counts_have_no_wave(table, level):
    found = fit(table(cases=np.random.default_rng(2).poisson(level, 200)), population=1e7)
    assert (found.events, found.waves) == (0, 0)
    assert found.predicted.values == pytest.approx(np.full(200, level), rel=0.25, abs=0.05)


def test_flat_positivity_has_no_wave(table):
    found = fit(table(positivity=np.full(200, 0.1)), target="positivity")
    assert (found.events, found.waves) == (1, 0)
    assert found.predicted.values == pytest.approx(0.1, rel=0.03)
    assert np.isnan(found.r2)


def test_weekly_reports_give_the_same_change_points(table, two_waves, days_of):
    weeks = table(cases=two_waves[:238]).resample("W", on="date").sum().reset_index()
    found = fit(weeks, population=1e6, reading={"week_date": "end"})
    distances = np.abs(np.subtract.outer(days_of(found.event_date), [30, 100, 160]))
    assert distances.min(axis=0).max() <= 6
    assert distances.min(axis=1).max() <= 6
    observed = found.observed.dropna("time")
    assert observed.values == pytest.approx(weeks["cases"] / 7)
    assert set(observed.time.dt.weekday.values) == {3}


def test_a_gap_is_bridged_and_left_empty(table, sird, days_of):
    infected, _ = sird(300, [(30, 0.5, 15), (150, -1.5, 20)])
    positivity = noisy(infected, 0.05)
    positivity[60:120] = positivity[::5] = np.nan
    found = fit(table(positivity=positivity), target="positivity")
    assert days_of(found.event_date) == pytest.approx([30, 150], abs=5)
    assert np.isnan(found.observed[59:119]).all()
    assert found.predicted.values[59:119] == pytest.approx(infected[60:120], rel=0.1)


def test_a_wave_can_follow_years_of_zeros(table):
    day = np.arange(900)
    cases = np.round(
        sum(
            height * np.exp(-(((day - peak) / 9) ** 2)) for peak, height in [(40, 300), (820, 8000)]
        )
    )
    found = fit(table(cases=cases), population=5e7, reading={"as_reported": True})
    assert found.waves == 2
    assert found.r2 > 0.95


def test_a_limit_on_events_is_kept_and_recorded(table, two_waves):
    found = fit(table(cases=two_waves), population=1e6, max_events=1)
    assert found.events <= 1
    assert found.capped


def test_a_quicker_recovery_can_be_given(table):
    day = np.arange(120)
    positivity = 0.3 * np.exp(-np.abs(day - 50) * 0.15) + 1e-5
    found = fit(table(positivity=positivity), target="positivity", parameters={"gamma": 0.3})
    assert found.r2 > 0.97
    assert "gamma = 0.3\n" in found.schedule.item()


def test_another_shipped_model_takes_the_events(table, two_waves):
    found = fit(table(cases=two_waves), population=1e6, model="seir")
    assert found.waves == 2
    assert found.r2 > 0.97
