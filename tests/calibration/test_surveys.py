"""The share infected: with serosurveys, and honestly without them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import odeint

import comparemodels as cm
from comparemodels._calibration.surveys import Survey
from comparemodels._results import saved_fits
from comparemodels._solver import solve

PEOPLE = 1e6
DATES = {"start": "2024-06-20", "end": "2024-07-04"}


def epidemic(reported, cut):
    """Daily cases, and the share ever infected by day, with transmission cut from day 60."""

    def slopes(y, t):
        infections = 0.5 * (1 - cut / (1 + np.exp((60 - t) / 5))) * y[0] * y[2] / PEOPLE
        return [-infections, infections - y[1] / 3, y[1] / 3 - y[2] / 4, y[1] / 3]

    run = odeint(slopes, [PEOPLE - 60, 30, 30, 0], np.arange(211), rtol=1e-9)
    cases = np.random.default_rng(0).poisson(reported * np.diff(run[:, 3]))
    return pd.DataFrame(
        {"date": pd.date_range("2024-01-01", periods=210), "cases": cases}
    ), 1 - run[:, 0] / PEOPLE


def compared(table, **options):
    return cm.compare(data=table, population=PEOPLE, workers=1, **{"models": "seir"} | options)


def quantity(result, name):
    return [result[f"quantity_{end}"].sel(quantity=name).item() for end in ("low", "value", "high")]


@pytest.mark.parametrize("protocol", ["shared", "own"])
@pytest.mark.parametrize("reported", [0.005, 0.5])
def test_one_survey_with_a_poor_assay_gives_the_reporting_fraction(reported, protocol):
    table, ever = epidemic(reported, 0.4 * (protocol == "shared"))
    positive = round(5000 * (0.8 * ever[164] + 0.05 * (1 - ever[164])))
    survey = DATES | {"tested": 5000, "positive": positive, "sensitivity": 0.8, "specificity": 0.95}
    result = compared(table, surveys=[survey], protocol=protocol)
    low, value, high = quantity(result, "reporting_fraction")
    assert low < reported < high < 4 * low
    assert value == pytest.approx(reported, rel=0.15)
    assert result["survey_observed"].item() == pytest.approx(ever[164], abs=1e-3)


@pytest.mark.parametrize(("reported", "cut"), [(0.005, 0.4), (0.5, 0.55), (0.05, 0)])
def test_with_no_survey_the_interval_and_the_draws_hold_the_truth(reported, cut):
    table, ever = epidemic(reported, cut)
    result = compared(table)
    low, _, high = quantity(result, "ever_infected")
    (fit,), _ = saved_fits(result)
    drawn = fit.draws.values["ever_infected"]
    assert low < ever[-1] < high
    assert drawn.min() < ever[-1] < drawn.max()
    assert "No serosurvey" in fit.caveats[0]
    assert quantity(result, "reporting_fraction")[2] <= 1


def test_every_approximate_draw_fits_the_data():
    table, ever = epidemic(0.05, 0.4)
    result = compared(
        table, surveys=[DATES | {"tested": 5000, "positive": round(5000 * ever[164])}]
    )
    (fit,), _ = saved_fits(result)
    draws = fit.draws
    totals = solve(fit.model, fit.days, draws.parameters, events=draws.events).values["cases"]
    reported = np.sum(np.diff(totals) * draws.scales["cases"], axis=1)
    np.testing.assert_allclose(reported, table["cases"].sum(), rtol=0.1)
    assert not draws.exact
    low, _, high = quantity(result, "ever_infected")
    assert np.quantile(draws.values["ever_infected"], [0.025, 0.975]) == pytest.approx(
        [low, high], abs=0.06
    )


def test_a_model_may_name_its_own_output_for_antibodies(tmp_path):
    (tmp_path / "own.toml").write_text('extends = "seir"\n[targets]\nseropositive = "R"\n')
    result = compared(
        epidemic(0.05, 0.4)[0],
        models=tmp_path / "own.toml",
        surveys=[DATES | {"tested": 900, "positive": 300}],
    )
    (fit,), _ = saved_fits(result)
    recovered = cm.simulate(fit.model, days=fit.days)["R"].sel(time=slice(*DATES.values()))
    assert result["survey_predicted"].item() == pytest.approx(
        float(recovered.mean()) / PEOPLE, rel=0.01
    )


def test_a_survey_that_cannot_be_met_is_shown_as_a_conflict(tmp_path):
    table, _ = epidemic(0.5, 0)  # 40% of people were reported, so 1% cannot have been infected
    result = compared(
        table, surveys=[DATES | {"estimate": 0.01, "low": 0.008, "high": 0.012}], out=tmp_path
    )
    assert "a conflict" in result["conflicts"].item()
    surveys = pd.read_csv(tmp_path / "surveys.csv")
    assert " ".join(surveys.columns[:8]) == "location model start end observed predicted low high"
    assert surveys["conflict"].tolist() == [True]
    np.testing.assert_allclose(cm.rerun(tmp_path, workers=1)["predicted"], result["predicted"])


def test_counts_are_adjusted_for_the_assay_and_an_estimate_is_not_adjusted_twice():
    assay = {"sensitivity": 0.927, "specificity": 0.99}
    assert Survey(0, 1, tested=3018, positive=1333, **assay).share == pytest.approx(
        0.4708, abs=1e-4
    )
    assert Survey(0, 1, 0.485, 0.452, 0.521, 3018, 1333, **assay).share == 0.485


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"tested": 10, "positive": 11}, "line 2: 11 are positive, but only 10"),
        ({"estimate": 4.3, "low": 2.9, "high": 5.8}, "For 4.3%, write 0.043"),
        ({"estimate": 0.4, "low": 0.1, "high": 0.3}, "outside its interval"),
        (
            {"tested": 10, "positive": 1, "sensitivity": 0.5, "specificity": 0.5},
            "no better than chance",
        ),
        (
            {"tested": 10, "positive": 1, "start": "2025-01-01", "end": "2025-02-01"},
            "outside the data",
        ),
        ({"tested": 10, "positive": 1, "location": "Atlantis"}, "no place 'Atlantis'"),
        ({"tested": 10, "positive": 1, "end": "2024-01-01"}, "before it starts"),
        ({"tested": 10}, "columns are missing"),
        ({"tested": 10, "positive": 1, "sensitivty": 0.9}, "Name it 'sensitivity'"),
        ({"tested": 10, "positive": 1, "start": 44044, "end": 44074}, "must be dates"),
    ],
)
def test_a_bad_survey_gets_one_clear_message(tmp_path, row, words):
    pd.DataFrame([DATES | row]).to_csv(tmp_path / "sero.csv", index=False)
    with pytest.raises(cm.InputError, match=f"sero.csv.*{words}"):
        compared(epidemic(0.05, 0)[0], surveys=Path(tmp_path / "sero.csv"))


def test_the_synthetic_series_has_kenyas_surveys_and_a_users_own_file_has_none():
    short = {"models": "sird", "end": "2020-10-31", "workers": 1, "starts": 1}
    assert cm.compare(**short)["survey_observed"].values.tolist() == [[0.043, 0.091]]
    table = cm.data("kenya-synthetic")[["cases", "deaths"]].squeeze(drop=True).to_dataframe()
    own = table.reset_index().rename(columns={"time": "date"}).assign(location="Kenya")
    assert "survey" not in cm.compare(data=own, population=47e6, **short).dims


def test_two_of_kenyas_surveys_foresee_the_third(shared):
    surveys = pd.read_csv(shared / "data/kenya-evidence/serosurveys-national.csv")[:2]
    result = cm.compare(data=shared / "data/kenya.csv", population=47e6, surveys=surveys)
    third = result["ever_infected"].sel(time="2021-01-24")  # 14 days before its middle
    assert ((third > 0.2) & (third < 0.75)).all()


def test_a_fit_makes_up_no_epidemic_before_the_data_to_meet_a_survey():
    result = cm.compare(models="sird", end="2021-06-30", workers=1)
    assert result["ever_infected"].isel(time=0).item() < 0.003
