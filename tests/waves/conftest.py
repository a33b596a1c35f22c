import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

START = pd.Timestamp("2021-03-01")
REMOVAL = 0.0518939 + 0.015


@pytest.fixture(scope="session")
def table():
    """A user's table of daily values, from 2021-03-01."""

    def make(**columns):
        days = len(next(iter(columns.values())))
        return pd.DataFrame({"date": pd.date_range(START, periods=days), **columns})

    return make


@pytest.fixture(scope="session")
def days_of():
    return lambda dates: (pd.DatetimeIndex(np.ravel(dates)) - START).days.tolist()


@pytest.fixture(scope="session")
def sird():
    """The infected share and the daily share of new infections, by SciPy.

    `ramps` are (day, c, m), and do not overlap. `jump` is (day, to day).
    """

    def run(days, ramps, jump=None, beta=0.18, infected=2e-4):
        def ramped(t, since=-1):
            shares = [(c, np.clip((t - day) / m, 0, 1)) for day, c, m in ramps if day > since]
            return np.prod([(1 - c) ** share for c, share in shares])

        def rate(t):
            jumped = jump and t >= jump[0]
            return beta * (ramped(jump[1]) * ramped(t, jump[0]) if jumped else ramped(t))

        def slopes(t, y):
            return -rate(t) * y[0] * y[1], (rate(t) * y[0] - REMOVAL) * y[1]

        def stretch(first, stop, state):
            times = np.arange(first, stop)
            return solve_ivp(
                slopes, (first, stop - 1), state, t_eval=times, rtol=1e-9, atol=0, max_step=1
            ).y

        states = stretch(0, jump[0] if jump else days, [1 - infected, infected])
        if jump:
            states = np.hstack([states, stretch(jump[0], days, states[:, jump[1]])])
        return states[1], np.array([rate(t) for t in range(days)]) * states[0] * states[1]

    return run


@pytest.fixture(scope="session")
def two_waves(sird):
    """Daily cases among a million people, made by ramps on days 30, 100 and 160."""
    _, new = sird(240, [(30, 0.8, 15), (100, -3, 20), (160, 0.75, 15)])
    return np.random.default_rng(0).poisson(1e6 * new).astype(float)
