"""Strata and inputs in a fit. The data come from SciPy."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import comparemodels as cm
from comparemodels._calibration.pooling import Pool
from comparemodels._calibration.study import load_study
from comparemodels._common.priors import parse_prior

DAYS, PEOPLE = 120, np.array([60_000, 40_000])
DATES = pd.date_range("2021-01-01", periods=DAYS)
CONTACTS = np.array([[1.0, 0.3], [0.45, 0.6]])
AGE = {"groups": ["0-19", "20+"], "population": PEOPLE.tolist(), "contacts": CONTACTS.tolist()}
FREE = {"value": 0.4, "range": [0.05, 2], "free": True}
AS_WRITTEN = {"protocol": "as-written", "loss": "poisson", "workers": 1}
MEASURES = np.where((np.arange(DAYS) >= 30) & (np.arange(DAYS) < 60), 0.5, 0.0)


def infected(beta, effect=0.0):
    """By the end of each day, and group."""

    def slopes(t, y):
        cut = 1 - effect * MEASURES[min(int(t), DAYS - 1)]
        new = cut * np.array(beta) * y[:2] * (CONTACTS @ (y[2:] / PEOPLE))
        return np.concatenate([-new, new - 0.2 * y[2:]])

    start = np.concatenate([PEOPLE * (1 - 1e-3), PEOPLE * 1e-3])
    days = np.arange(DAYS + 1)
    return PEOPLE - solve_ivp(slopes, (0, DAYS), start, t_eval=days, max_step=0.1).y[:2].T


@pytest.fixture
def sir(build, monkeypatch):
    monkeypatch.setattr("comparemodels._solver.kernels._MOST_COMPILED", 0)
    monkeypatch.setattr("comparemodels._solver.kernels._BY_EQUATIONS", {})

    def sir(factor="1", age=AGE, **others):
        flows = (f"new=S>I!: {factor} * beta * S * I / N", "I>R: 0.2 * I")
        others = {"parameters": {"beta": FREE}, "outputs": {"cases": {"rate": "new"}}} | others
        start = {"S": "population - I", "I": 100}
        return build(
            "S I R", start, *flows, start=dt.date(2021, 1, 1), strata={"age": age}, **others
        )

    return sir


def values(result):
    return result["value"].squeeze(("location", "model")).to_series().to_dict()


def test_each_group_is_fitted_to_its_own_bands_of_the_data(sir, tmp_path):
    young, old = np.diff(infected([0.3, 0.45]), axis=0).T
    bands = {"0-4": young / 4, "5-19": 3 * young / 4, "20-59": old / 2, "60+": old / 2}
    data = pd.DataFrame(bands).round().assign(date=DATES)
    model = sir(age=AGE | {"parameters": {"beta": [0.4, 0.4]}})
    result = cm.compare(data=data, models=[model], targets="cases by age", **AS_WRITTEN)
    assert values(result) == pytest.approx({"beta_0_19": 0.3, "beta_20_plus": 0.45}, rel=0.01)
    with pytest.raises(cm.InputError, match=r"no cases of the group '20\+'"):
        cm.compare(data=data.drop(columns="20-59"), models=[model], targets="cases by age")


def test_surveys_of_groups_tell_them_apart(sir):
    ever = infected([0.3, 0.45])
    data = pd.DataFrame({"date": DATES, "cases": np.diff(ever.sum(axis=1)).round()})
    shares = ever[100:102].mean(axis=0) / PEOPLE
    surveys = pd.DataFrame({"group": AGE["groups"], "estimate": shares, "antibody_days": 0})
    surveys = surveys.assign(start=DATES[100], end=DATES[100], extra_sd=0.0)
    surveys = surveys.assign(low=shares - 0.002, high=shares + 0.002)
    model = sir(age=AGE | {"parameters": {"beta": [0.4, 0.4]}})
    result = cm.compare(data=data, models=[model], surveys=surveys, **AS_WRITTEN)
    assert result["survey_predicted"].values.ravel() == pytest.approx(shares, abs=1e-3)
    assert values(result) == pytest.approx({"beta_0_19": 0.3, "beta_20_plus": 0.45}, rel=0.02)
    with pytest.raises(cm.InputError, match="has no group 'old'"):
        cm.compare(data=data, models=[model], surveys=surveys.assign(group="old"), **AS_WRITTEN)


def test_a_group_that_the_data_cannot_see_follows_the_others(sir):
    parameters = {"beta": 0.35, "seen": {"value": 0.5, "range": [0, 1], "free": True}}
    age = AGE | {"parameters": {"seen": [0.5, 0.5]}}
    model = sir(age=age, parameters=parameters, outputs={"cases": {"rate": "seen * new"}})
    young = 0.1 * np.diff(infected([0.35, 0.35])[:, 0])
    data = pd.DataFrame({"date": DATES, "cases_0_19": young.round()})
    pooled = cm.compare(data=data, models=[model], **AS_WRITTEN)
    assert values(pooled) == pytest.approx(
        {"beta": 0.35, "seen_0_19": 0.1, "seen_20_plus": 0.1}, rel=0.06
    )
    apart = cm.compare(data=data, models=[model], priors={"sd of seen": "none"}, **AS_WRITTEN)
    assert values(apart)["seen_20_plus"] == pytest.approx(0.5, abs=0.05)


def test_the_pooled_prior_is_a_density():
    pool = Pool("a", [0, 1], np.array([0.3, -0.2]), parse_prior("lognormal(0, 0.5)").cut(0, np.inf))
    grid = np.stack(np.meshgrid(*[np.arange(-14, 14, 0.1)] * 2), axis=-1).reshape(-1, 2)
    own = np.exp(-0.5 * ((grid - pool.centres) / pool.own_sd) ** 2).prod(axis=1)
    density = own / (2 * np.pi * pool.own_sd**2) * np.exp(pool.log_factor(grid))
    assert density.sum() * 0.01 == pytest.approx(1, abs=1e-4)
    draws = pool.draw(100_000, np.random.default_rng(0))
    assert np.mean(draws[:, 0] ** 2) == pytest.approx(density @ grid[:, 0] ** 2 * 0.01, rel=0.02)
    slope = np.diff(pool.log_factor(np.array([[1, 0], [1 + 1e-6, 0]]))) / 1e-6
    assert pool.gradient(np.array([[1.0, 0]]))[0, 0] == pytest.approx(slope[0], rel=1e-4)


@pytest.mark.parametrize("apart", [False, True])
def test_the_effect_of_an_input_is_fitted_and_the_result_keeps_it(sir, tmp_path, apart):
    cases = np.diff(infected([0.35, 0.35], 0.8).sum(axis=1)).round()
    table = pd.DataFrame({"date": DATES, "cases": cases, "measures": MEASURES})
    data, inputs = tmp_path / "data.csv", tmp_path / "inputs.csv" if apart else None
    table.drop(columns=["measures"] * apart).to_csv(data, index=False)
    parameters = {"beta": FREE, "effect": {"value": 0.3, "range": [0, 1.5], "free": True}}
    declared = {"measures": {"between": "step"}}
    model = sir("(1 - effect * measures)", parameters=parameters, inputs=declared)
    if apart:
        with pytest.raises(cm.InputError, match=r"'measures' is not a column of data\.csv"):
            cm.compare(data=data, models=[model], **AS_WRITTEN)
        table[:50].to_csv(inputs, index=False)
        with pytest.raises(cm.InputError, match="does not cover the run"):
            cm.compare(data=data, models=[model], inputs=inputs, **AS_WRITTEN)
        table.to_csv(inputs, index=False)
    result = cm.compare(data=data, models=[model], inputs=inputs, **AS_WRITTEN)
    assert values(result) == pytest.approx({"beta": 0.35, "effect": 0.8}, rel=0.01)
    for file in tmp_path.iterdir():
        file.unlink()
    assert cm.rerun(result, workers=1)["value"].equals(result["value"])


def test_a_forecast_sees_no_input_after_its_origin(sir):
    cases = np.diff(infected([0.3, 0.3], 0.3).sum(axis=1)).round()
    data = pd.DataFrame({"date": DATES, "cases": cases})
    model = sir("(1 - 0.3 * measures)", inputs={"measures": {"between": "linear"}})
    given = {"data": data, "models": [model], "population": 1e5, "end": "2021-04-11", "workers": 1}
    quiet, strict = (
        cm.forecast(
            inputs=data.assign(measures=np.where(DATES > "2021-04-11", m, MEASURES)), **given
        )
        for m in (0, 3)
    )
    assert quiet["predicted"].sel(model="model").notnull().all()
    assert quiet["predicted"].equals(strict["predicted"])


@pytest.mark.parametrize(
    ("groups", "targets"),
    [(["0-19", "20+"], ["cases_0_19", "cases_20"]), (["0-19", "20-59", "60+"], ["cases"])],
)
def test_data_in_the_models_groups_are_fitted_by_group_and_others_as_a_sum(sir, groups, targets):
    rows = [(date, group, 3 + date.day % 4) for date in DATES[:20] for group in groups]
    data = pd.DataFrame(rows, columns=["date", "age_group", "cases"])
    study = load_study(data=data, models=[sir()])
    assert study.choose_targets(study.load_series()[0], study.load_models()) == targets
