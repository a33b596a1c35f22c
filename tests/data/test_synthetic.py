import socket

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from comparemodels._data import load_series
from comparemodels._data.synthetic import MAKERS, synthetic_series


def frame_of(name):
    [series] = load_series(name)
    observed = series.observe(series.names, series.step)
    return pd.DataFrame(observed.values, pd.DatetimeIndex(observed.end))


@pytest.mark.parametrize("name", MAKERS)
def test_a_synthetic_series_is_labelled_seeded_and_needs_no_connection(name, monkeypatch):
    monkeypatch.delattr(socket, "socket")
    first, second = (synthetic_series.__wrapped__(name) for _ in range(2))
    assert first.synthetic
    assert "synthetic" in first.understood[0]
    assert first.to_json() == second.to_json()


def test_the_default_has_the_seven_waves_of_the_summary(root):
    frame = frame_of(None)
    smooth = frame.rolling(7, center=True).mean()
    for wave in pd.read_csv(root / "data" / "kenya-waves.csv", comment="#").itertuples():
        days = slice(wave.start, wave.end)
        assert frame["cases"][days].sum() == pytest.approx(wave.cases, rel=0.1)
        assert frame["deaths"][days].sum() == pytest.approx(wave.deaths, rel=0.1, abs=10)
        assert smooth["cases"][days].max() == pytest.approx(wave.peak_cases, rel=0.2)
        assert smooth["positivity"][days].max() == pytest.approx(wave.peak_positivity, rel=0.1)
        assert abs((smooth["cases"][days].idxmax() - pd.Timestamp(wave.peak_date)).days) <= 10


def test_the_outbreak_has_the_final_size_and_stay_of_its_stated_values():
    frame = frame_of("outbreak-synthetic")
    attacked = frame["cases"].sum() / 800
    assert -np.log(1 - attacked) / attacked == pytest.approx(2.2, rel=0.15)
    assert frame["in_bed"].sum() / frame["cases"].sum() == pytest.approx(3, rel=0.1)


def test_the_seasonal_series_follows_its_stated_equations():
    def change(t, state):
        s, i, _ = state
        beta = 0.36 * (1 + 0.15 * np.cos(2 * np.pi * (t - 183) / 365.25))
        new, turnover = beta * s * i / 1e6 + 5, 1 / (70 * 365.25)
        return [(1e6 - s - i) / 730 + turnover * (1e6 - s) - new, new - i / 5 - turnover * i, new]

    weeks = 7 * np.arange(314)
    solution = solve_ivp(change, weeks[[0, -1]], [510_000, 200, 0], t_eval=weeks, rtol=1e-7)
    expected, cases = 0.05 * np.diff(solution.y[2]), frame_of("seasonal-synthetic")["cases"]
    assert np.corrcoef(expected, cases)[0, 1] > 0.97
    assert cases.sum() == pytest.approx(expected.sum(), rel=0.03)
