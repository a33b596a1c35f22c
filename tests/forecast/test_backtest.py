import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

import comparemodels
from comparemodels import InputError
from comparemodels._calibration import FitError
from comparemodels._forecast.refitting import Refitter

WEEKS = 18
POPULATION = 5e6
QUICK = {"models": "sird", "population": POPULATION, "workers": 1}


def epidemic(weeks=WEEKS, seed=0, **columns):
    """Daily reports from Monday 2021-01-04, in a wave that no model made."""
    days = np.arange(7 * weeks)
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "date": pd.date_range("2021-01-04", periods=len(days)),
            "cases": random.poisson(20 + 400 / np.cosh((days - 95) / 20)),
            "deaths": random.poisson(1 + 8 / np.cosh((days - 105) / 20)),
        }
    ).assign(**columns)


def made(result):
    return result["predicted"].isel(location=0, drop=True)


@pytest.fixture(scope="module")
def weekly():
    return comparemodels.backtest(data=epidemic(), **QUICK)


def test_origins_start_after_twelve_weeks_and_quantiles_are_ordered(weekly):
    assert list(weekly["reference_date"].values) == list(
        pd.date_range("2021-03-28", "2021-05-02", freq="7D")
    )
    assert list(weekly["model"].values) == ["sird", "ensemble", "baseline", "trend"]
    assert made(weekly).shape == (4, 2, 6, 4, 23)
    assert (made(weekly) >= 0).all()
    assert (made(weekly).diff("level") >= 0).all()


def test_later_data_change_no_earlier_forecast_to_the_last_digit(weekly):
    altered = epidemic(weeks=21)
    original = epidemic()
    cut = 7 * 14
    altered.loc[: cut - 1] = original.loc[: cut - 1]
    # A silence, a backlog and a correction: each is repaired by rewriting earlier days.
    altered.loc[cut : cut + 9, "cases"] = 0
    altered.loc[cut, "deaths"] = 900
    altered.loc[cut + 12, "cases"] = -5000
    other = made(comparemodels.backtest(data=altered, **QUICK))
    before = {"reference_date": slice(None, "2021-04-11")}
    assert other.sel(before).sizes["reference_date"] == 3
    assert other.sel(before).equals(made(weekly).sel(before))
    assert not other.sel(reference_date="2021-04-25").equals(
        made(weekly).sel(reference_date="2021-04-25")
    )


def test_a_forecast_is_the_same_for_any_spacing_workers_or_command(weekly):
    sparse = made(comparemodels.backtest(data=epidemic(), every=4, **QUICK | {"workers": 2}))
    assert sparse.equals(made(weekly).isel(reference_date=[0, 4]))
    single = made(comparemodels.forecast(data=epidemic(), end="2021-04-28", **QUICK))
    assert single.equals(made(weekly).isel(reference_date=[4]))


def test_a_failed_fit_is_counted_and_cannot_improve_a_score(weekly, monkeypatch):
    refit = Refitter.fit
    natural = {"model": "sird", "target": "cases", "scale": "natural"}
    own = weekly["wis"].sel(natural).sum("horizon").squeeze()
    worst = own["reference_date"].values[own.values.argmax()]

    def failing(refitter, model, window, surveys):
        if window.end[-1] == worst:
            raise FitError("it broke")
        return refit(refitter, model, window, surveys)

    monkeypatch.setattr(Refitter, "fit", failing)
    result = comparemodels.backtest(data=epidemic(), **QUICK)
    assert (result["fit_failure"].sel(model="sird") == "it broke").sum() == 1
    assert made(result).sel(model="sird", reference_date=worst).isnull().all()
    assert result["common"].equals(weekly["common"])
    wis = result["wis"].where(result["common"])
    others = wis.drop_sel(reference_date=worst).sum(["reference_date", "horizon"])
    without = (others / others.sel(model="baseline")).sel(model="sird")
    assert (result["relative_wis"].sel(model="sird") >= without - 1e-12).all()
    charged = wis.sel(reference_date=worst).dropna("horizon")
    assert (charged.sel(model="sird") == charged.max("model")).all()


def test_the_command_writes_hub_files_that_score_the_same(cli, tmp_path):
    epidemic().to_csv(data := tmp_path / "counts.csv", index=False)
    flags = ["--data", data, "--population", POPULATION, "--workers", 1]
    outcome = cli(
        "backtest", *flags, "--models", "sird,seir", "--every", 2, "--out", tmp_path / "a"
    )
    assert outcome.status == 0
    assert "too few to tell any difference from noise" in " ".join(outcome.stdout.split())
    rows = pd.read_csv(tmp_path / "a/model-output/ensemble/2021-03-28-ensemble.csv")
    assert list(rows) == [
        "reference_date",
        "target",
        "horizon",
        "location",
        "target_end_date",
        "output_type",
        "output_type_id",
        "value",
    ]
    assert len(rows) == 2 * 4 * 23
    assert list(rows["target_end_date"].unique()[[0, 3]]) == ["2021-04-04", "2021-04-25"]

    ours = xr.load_dataset(tmp_path / "a/results.nc")
    members = made(ours).sel(model=["sird", "seir"])
    assert np.allclose(made(ours).sel(model="ensemble"), (members**0.25).mean("model") ** 4)
    theirs = comparemodels.score(tmp_path / "a", data=data)
    xr.testing.assert_allclose(theirs["relative_wis"].reindex_like(ours), ours["relative_wis"])
    table = pd.read_csv(tmp_path / "a/forecast_scores.csv")
    assert len(table) == 5 * 2 * 2
    assert table[["relative_wis", "coverage_50", "coverage_95"]].notna().all(axis=None)


def test_a_location_that_fails_stops_no_other(weekly, tmp_path):
    places = [epidemic(location="A"), epidemic(seed=1, location="B"), epidemic(9, location="C")]
    result = comparemodels.backtest(data=pd.concat(places), location="all", out=tmp_path, **QUICK)
    assert "needs 16 whole weeks" in result["failure"].sel(location="C").item()
    assert made(result).equals(made(weekly))
    relative = result["relative_wis"].sel(location=["A", "B"])
    assert np.allclose(result["pooled_relative_wis"], relative.prod("location") ** 0.5)
    assert set(pd.read_csv(tmp_path / "forecast_scores.csv")["location"]) == {"A", "B"}
    assert "C is left out" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_zeros_gaps_and_late_batches_break_nothing():
    data = epidemic(17).astype({"cases": float})
    data.loc[70:90, "cases"] = np.nan
    data.loc[98:, "cases"] = 0
    data["deaths"] = np.where(data.index == 80, 300, 0)
    result = comparemodels.backtest(data=data, reading={"as_reported": True}, **QUICK)
    assert (result["fit_failure"] == "").all()
    assert (made(result) >= 0).all()
    assert result["relative_wis"].notnull().all()


def test_a_surge_does_not_run_away_through_weeks_without_reports():
    data = epidemic(14, cases=50.0).drop(columns="deaths")
    data.loc[70:76, "cases"] = 600
    data.loc[77:90, "cases"] = np.nan
    result = comparemodels.backtest(
        data=pd.concat([data, epidemic(16)[["date", "cases"]][98:]]),
        reading={"as_reported": True},
        **QUICK,
    )
    # Unchecked, the twelvefold rise would have repeated in the missing week before the origin.
    median = made(result).sel(model="sird", level=0.5, reference_date="2021-03-28")
    assert median.max() < 12 * 7 * 600


def test_a_users_model_forecasts_a_prevalence_by_its_own_equations(tmp_path):
    (model := tmp_path / "sis.toml").write_text(
        'population = 1e5\ncompartments = ["S", "I"]\n'
        "[parameters]\nbeta = { value = 0.2, range = [0.02, 1], free = true }\n"
        "gamma = { value = 0.1 }\n"
        '[initial]\nS = "population - I"\nI = 10\n'
        '[[flows]]\nfrom = "S"\nto = "I"\nrate = "beta * S * I / population"\ninfection = true\n'
        '[[flows]]\nfrom = "I"\nto = "S"\nrate = "gamma * I"\n'
        '[targets]\ninfected = "I"\n'
    )
    days = np.arange(7 * 18)
    truth = solve_ivp(lambda _, i: 0.09 * i * (1 - i / 1e5) - 0.1 * i, (0, 126), [2e4], t_eval=days)
    data = epidemic()[["date"]].assign(infected=truth.y[0].round())
    result = comparemodels.forecast(
        data=data[: 7 * 14],
        models=model,
        population=1e5,
        reading={"levels": "infected"},
        workers=1,
        out=tmp_path / "out",
    )
    median = made(result).sel(model="sis", level=0.5).values.ravel()
    expected = truth.y[0, 7 * 14 :].reshape(4, 7).mean(axis=1)
    assert median[:2] == pytest.approx(expected[:2], rel=0.1)
    assert (tmp_path / "out/model-output/sis/2021-04-11-sis.csv").is_file()


@pytest.mark.parametrize(
    ("command", "arguments", "message"),
    [
        ("backtest", {"data": epidemic(15)}, "needs 16 whole weeks of data.* There are 15"),
        ("forecast", {"data": epidemic(11)}, "needs 12 whole weeks"),
        ("backtest", {"data": epidemic(), "every": 0}, "--every must be at least 1"),
        ("backtest", {"data": epidemic(), "population": None}, "Give --population"),
    ],
)
def test_bad_requests_are_refused_with_their_cause(command, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(comparemodels, command)(**QUICK | arguments)
