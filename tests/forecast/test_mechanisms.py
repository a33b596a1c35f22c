"""What acts on a model's forecast: its own equations, a learned cap, inputs and surveys."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import comparemodels
from comparemodels import InputError
from comparemodels._forecast.future import learned_cap

PEOPLE = 1e6
SIR = """
population = 1e6
compartments = ["S", "I", "R"]
[parameters]
beta = { value = 0.2, range = [0.05, 1], free = true }
gamma = { value = 0.2 }
[initial]
S = "population - I"
I = 10
[[flows]]
name = "infection"
from = "S"
to = "I"
rate = "beta * S * I / population"
infection = true
[[flows]]
from = "I"
to = "R"
rate = "gamma * I"
[outputs]
cases = { rate = "infection" }
"""


def weekly(cases):
    return pd.DataFrame(
        {"date": pd.date_range("2021-01-09", periods=len(cases), freq="7D")}
    ).assign(cases=np.round(cases))


def sir_cases(beta, weeks, infected=20):
    def slopes(_, y):
        return [-beta * y[0] * y[1] / PEOPLE, beta * y[0] * y[1] / PEOPLE - 0.2 * y[1]]

    days = 7 * np.arange(weeks + 1)
    start = [PEOPLE - infected, infected]
    return -np.diff(solve_ivp(slopes, days[[0, -1]], start, t_eval=days, rtol=1e-9).y[0])


@pytest.fixture
def sir(tmp_path):
    (path := tmp_path / "sir.toml").write_text(SIR)
    return path


def median(model, data, **arguments):
    arguments = {"population": PEOPLE, "workers": 1, "reading": {"counts": "cases"}} | arguments
    result = comparemodels.forecast(data=data, models=model, **arguments)
    return result["predicted"].sel(model="sir", level=0.5).values.ravel()


def test_on_its_own_a_model_follows_its_epidemic_over_the_peak(sir):
    cases = sir_cases(0.28, 21)
    assert cases.argmax() == 15
    found = median(sir, weekly(cases[:14]), future="own", scales={"cases": 1})
    assert found == pytest.approx(cases[14:18], rel=0.05)


def test_on_its_own_a_model_keeps_growing_where_steering_would_turn_it(sir):
    cases = 20 * np.exp(0.5 * np.arange(16))
    data, vast = weekly(cases[:12]), {"population": 1e11}
    assert median(sir, data, future="own", **vast) == pytest.approx(cases[12:], rel=0.05)
    assert median(sir, data, **vast)[-1] < 0.7 * cases[-1]


def test_the_cap_is_learned_from_earlier_rises_at_that_level():
    def wave(growth):
        rise = 20 * np.exp(growth * np.arange(16))
        return [*rise, *rise[::-1]]

    assert learned_cap(np.full(30, 500.0)) == 0.2
    assert learned_cap(np.array([*wave(0.35), 300])) == pytest.approx(2 * 0.35, rel=0.15)
    assert learned_cap(np.array([*wave(0.18), 60, np.nan])) == pytest.approx(2 * 0.18, rel=0.2)
    # At the top, earlier rises did not last.
    assert learned_cap(np.array([*wave(0.35), 6000])) < 0.3


def test_the_whole_history_remembers_who_is_immune(sir):
    # A first wave infects half. Higher transmission then starts a second, which that cuts short.
    def slopes(day, y):
        flow = np.interp(day, [140, 168], [0.3, 0.72]) * y[0] * y[1] / PEOPLE
        return [-flow, flow - 0.2 * y[1]]

    days = 7 * np.arange(38)
    cases = -np.diff(solve_ivp(slopes, (0, days[-1]), [PEOPLE, 2e3], t_eval=days, rtol=1e-9).y[0])
    origin = 20 + cases[20:].argmax() - 1
    errors = {
        window: np.log(
            median(sir, weekly(cases[:origin]), future="own", window=window, scales={"cases": 1})
            / cases[origin : origin + 4]
        )[-1]
        for window in ("recent", "whole")
    }
    assert abs(errors["whole"]) < 0.15
    assert errors["recent"] > 0.4


def test_a_survey_counts_only_once_it_could_be_known(sir):
    def forecasts(share):
        survey = {"start": "2021-01-25", "end": "2021-02-05", "tested": 1000, "positive": share}
        return comparemodels.backtest(
            data=weekly(sir_cases(0.26, 16, 2000) / 10),
            models=sir,
            population=PEOPLE,
            reading={"counts": "cases"},
            window="whole",
            surveys=pd.DataFrame([survey]),
            workers=1,
        )["predicted"].sel(model="sir")

    same = (forecasts(10) == forecasts(60)).all(["location", "target", "horizon", "level"])
    assert list(same.values) == [True, True, False, False]  # from 2021-04-10
    with pytest.raises(InputError, match="--surveys needs --window whole"):
        median(sir, weekly(np.ones(12)), surveys="kenya")


def test_a_prior_on_how_the_epidemic_went_is_not_used(sir):
    data = weekly(sir_cases(0.26, 12, 2000) / 10)
    without = median(sir, data, window="whole")
    sir.write_text(SIR + '[priors]\never_infected = "interval(0.8, 0.9)"\n')
    assert list(median(sir, data, window="whole")) == list(without)


def test_an_input_is_seen_only_up_to_the_origin(sir):
    text = SIR.replace('"beta * S', '"contact * beta * S')
    sir.write_text(text + '[inputs]\ncontact = { between = "linear" }\n')
    data = weekly(sir_cases(0.26, 12, 2000))

    def given(*values):
        dates = ["2020-12-01", "2021-03-20", "2021-03-27", "2021-04-03"]
        inputs = pd.DataFrame({"date": dates, "contact": values})
        return list(median(sir, data, inputs=inputs, future="own"))

    assert given(1, 1, 1, 0.1) == given(1, 1, 1, 3) != given(1, 1, 0.5, 3)
