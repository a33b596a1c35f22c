import numpy as np
import pandas as pd
import pytest
import xarray as xr

import comparemodels as cm
from comparemodels._results import saved_fits

SHORT = {"end": "2020-10-31", "workers": 1}


@pytest.fixture(scope="module")
def kenya(shared):
    return {"data": shared / "data" / "kenya.csv", "population": 47_000_000}


def test_the_main_job(cli, kenya, tmp_path):
    flags = "--population", 47000000, "--surveys", "kenya", "--out", tmp_path
    outcome = cli("compare", "--data", kenya["data"], *flags)
    assert outcome.status == 0
    assert all(words in outcome.stdout for words in ("in-sample", "Outside evidence", "conflict"))
    scores = pd.read_csv(tmp_path / "scores.csv")
    assert " ".join(scores.columns[:11]) == (
        "location model target r2 rmse nrmse hh loglik aic bic converged"
    )
    assert list(scores["model"].unique()) == ["sird", "reinfection", "slihrd"]
    assert scores["converged"].all()
    assert (scores["r2"] >= scores["target"].map({"cases": 0.95, "deaths": 0.85})).all()
    parameters = pd.read_csv(tmp_path / "parameters.csv")
    assert " ".join(parameters.columns[:7]) == "location model parameter value low high identified"
    assert parameters["value"].between(parameters["low"], parameters["high"]).all()
    quantities = pd.read_csv(tmp_path / "quantities.csv").set_index("quantity")["value"]
    assert quantities["generation_time"].between(3.5, 7.5).all()
    with xr.open_dataset(tmp_path / "results.nc") as result:
        assert result["observed"].dims == ("location", "target", "time")
        assert result["predicted"].dims == ("location", "model", "target", "time")
        assert (result["time"].dt.dayofweek == 6).all()
        infected = result["ever_infected"].sel(time="2021-05-30")
        assert ((infected > 0.45) & (infected < 0.9)).all()
        again = cm.compare(**kenya, surveys="kenya", seed=1)
        np.testing.assert_allclose(again["r2"], result["r2"], atol=0.015)
        np.testing.assert_allclose(again["ever_infected"], result["ever_infected"], atol=0.04)
        # Two models have optima some 4 apart. The verdict calls a gap clear from 10.
        np.testing.assert_allclose(again["aic"], result["aic"], atol=6)


def test_the_same_defaults_fit_other_countries_large_and_small(shared):
    places = ["India", "Korea, South", "Seychelles"]
    result = cm.compare(data=shared / "data" / "jhu", location=places)
    assert result["converged"].all()
    assert (result["r2"].sel(target="cases") >= 0.9).all()
    assert (result["quantity_value"].sel(quantity="highest_reporting_fraction") <= 1).all()
    assert float(result["mean_rank"].sum()) == pytest.approx(1 + 2 + 3)


def test_the_published_schedule_explains_what_an_independent_solution_does(kenya):
    result = cm.compare(
        **kenya, models="sird", targets="positivity", step="day", protocol="published"
    )
    assert result["r2"].item() == pytest.approx(0.896, abs=5e-4)
    assert not result["fitted"].any()


def test_own_is_shown_beside_shared():
    result = cm.compare(models="reinfection", protocol="own", end="2021-06-30", workers=1)
    assert result["shared_aic"].item() < result["aic"].item() - 20
    np.testing.assert_allclose(result["transmission"], 1)


def test_own_gives_another_place_its_own_events(shared):
    result = cm.compare(
        data=shared / "data" / "jhu", location="Italy", models="sird", protocol="own", **SHORT
    )
    assert "found in these data" in result["message"].item()
    assert "ramp beta on 2020-06-09" not in result["parameter"]
    assert result["r2"].sel(target="cases").item() > 0.9


def test_a_saved_fit_runs_again_to_the_same_curve():
    result = cm.compare(models="slihrd", **SHORT)
    (saved,), _ = saved_fits(result)
    days = (
        result["time"].values.astype("datetime64[D]") - np.datetime64(saved.model.start)
    ).astype(int)
    admitted = cm.simulate(saved.model, days=days[-1] + 1)["admitted"].values
    weekly = (admitted[days + 1] - admitted[days - 6]) * saved.scales["cases"][days]
    np.testing.assert_allclose(weekly, result["predicted"].sel(target="cases").squeeze(), rtol=1e-4)


def test_a_model_that_fails_is_reported_and_the_others_are_scored(tmp_path):
    (tmp_path / "broken.toml").write_text(
        'extends = "seir"\n[[flows]]\nfrom = "R"\nto = "S"\nrate = "sqrt(-1 - R)"\n'
    )
    result = cm.compare(models=["seir", tmp_path / "broken.toml"], **SHORT).isel(location=0)
    assert result["converged"].values.tolist() == [True, False]
    assert result["r2"].notnull().all("target").values.tolist() == [True, False]
    assert "could not be solved" in result["message"].values[1]


def test_a_fit_stopped_by_its_budget_is_labelled():
    result = cm.compare(models="seir", budget=2, **SHORT)
    assert not result["converged"].item()
    assert "--budget" in result["message"].item()


def test_a_flag_overrides_the_study_whose_paths_are_beside_it(tmp_path):
    days = pd.date_range("2024-01-01", periods=70)
    table = pd.DataFrame({"date": days, "cases": np.round(5 * 1.05 ** np.arange(70))})
    table.to_csv(tmp_path / "counts.csv", index=False)
    (tmp_path / "mine.toml").write_text('extends = "seir"')
    study = tmp_path / "study.toml"
    study.write_text(
        'data = "counts.csv"\npopulation = 50000\nmodels = ["mine.toml"]\nloss = "poisson"\n'
        'end = 2024-02-25\nfixed = ["gamma"]\n[set]\nmine.gamma = 0.5\n'
    )
    result = cm.compare(study, end="2024-02-11", workers=1)
    assert result.sizes["time"] == 6
    assert result["value"].sel(model="mine", parameter="gamma").item() == 0.5
    with pytest.raises(cm.InputError, match="--population"):
        cm.compare(study, data=table)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--data", "absent.csv"], "absent.csv"),
        (["--models", "sirdd"], "Did you mean 'sird'"),
        (["--models", "sird,sird"], "same name"),
        (["--free", "betta"], "Did you mean 'beta'"),
        (["--set", "kappa=2"], "outside its domain"),
        (["--targets", "death"], "Did you mean 'deaths'"),
        (["--protocol", "shard"], "Did you mean 'shared'"),
        (["--start", "2031-01-01"], "no data"),
        (["--start", "soon"], "YYYY-MM-DD"),
        (["--models", "outbreak", "--targets", "deaths"], "no output is called 'deaths'"),
        (["--starts", "0"], "starts"),
        (["--population", "47"], "more than the population"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(cli, tmp_path, flags, words):
    outcome = cli("compare", *flags, "--out", tmp_path / "run")
    assert outcome.status == 2
    assert words in outcome.stderr
    assert not (tmp_path / "run" / "results.nc").exists()


def test_the_outbreak_example_finds_the_stay_that_made_its_data():
    fit = cm.compare("outbreak", workers=1).isel(location=0).sel(model="outbreak")
    assert fit["converged"]
    for name, truth in {"beta": 1.1, "days_infectious": 2, "days_in_bed": 3}.items():
        assert float(fit["value"].sel(parameter=name)) == pytest.approx(truth, rel=0.25)


def test_the_seasonal_example_finds_its_season():
    fit = cm.compare("seasonal", models="seasonal", fixed=[], workers=1).squeeze(
        ["location", "model"]
    )
    assert fit["converged"]
    for name, truth in {"amplitude": 0.15, "peak_day": 183, "scale of cases": 0.05}.items():
        assert float(fit["value"].sel(parameter=name)) == pytest.approx(truth, rel=0.2)


def test_a_value_is_not_called_identified_if_another_seed_fits_as_well_far_from_it(shared):
    # Here the stay in hospital and the reporting lag can change places.
    study = {"data": shared / "data" / "jhu", "location": "Uganda", "models": "slihrd"}
    first, second = (cm.compare(**study, seed=seed, workers=1).squeeze() for seed in (0, 1))
    assert float(first["aic"]) == pytest.approx(float(second["aic"]), abs=6)
    for one, other in ((first, second), (second, first)):
        inside = (one["low"] <= other["value"]) & (other["value"] <= one["high"])
        assert inside[one["identified"]].all()


def test_a_fit_that_stalls_on_the_solvers_error_is_solved_more_exactly(shared):
    study = {"data": shared / "data" / "jhu", "location": "Germany", "models": "slihrd"}
    assert cm.compare(**study, protocol="own", workers=1)["converged"].all()
