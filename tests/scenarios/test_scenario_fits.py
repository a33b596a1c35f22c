import datetime as dt

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import comparemodels
from comparemodels._report import page_of

DATE = dt.date(2020, 6, 1)


@pytest.fixture(scope="module")
def fit():
    return comparemodels.compare(models="sird,slihrd", end="2020-10-04", workers=1)


def test_the_baseline_of_a_fit_repeats_its_predicted_counts(fit):
    baseline = comparemodels.scenarios(fit=fit, cut=0.3, date=DATE)["trajectory"].isel(scenario=0)
    # A count is dated by the morning after it, so a week's run from Tuesday to Monday.
    weekly = baseline.rolling(time=7).sum().sel(time=fit["time"] + np.timedelta64(1, "D"))
    predicted = fit["predicted"].isel(location=0)
    np.testing.assert_allclose(
        weekly.sel(quantity="cases"), predicted.sel(target="cases"), rtol=1e-3
    )
    np.testing.assert_allclose(
        weekly.sel(quantity="deaths").sum("time"), predicted.sel(target="deaths").sum("time"), 0.03
    )


def test_setting_a_fitted_factor_keeps_the_chain_that_multiplies_it(fit):
    scenarios = [
        {"name": change, "events": [{"date": DATE, change: {"transmission_factor": 0.7}}]}
        for change in ("set", "scale")
    ]
    cases = comparemodels.scenarios("sird", {"scenarios": scenarios}, fit=fit)["cases"].values[0]
    assert cases[1] == pytest.approx(cases[2], rel=1e-5)
    assert cases[1] < 0.9 * cases[0]


def test_one_cut_across_the_fitted_models_keeps_the_fits_labels(fit, cli, tmp_path):
    stopped = fit.assign(converged=fit["converged"] & (fit["model"] != "sird"))
    stopped.to_netcdf(tmp_path / "fit.nc", engine="h5netcdf")
    out = tmp_path / "cut"
    flags = ["--fit", tmp_path / "fit.nc", "--cut", "30%", "--date", DATE, "--out", out]
    outcome = cli("scenarios", "all", *flags)
    assert outcome.status == 0, outcome.stderr
    assert "synthetic" in outcome.stdout.lower()
    assert "fit of sird did not converge" in outcome.stdout
    table = pd.read_csv(out / "scenarios.csv").set_index(["model", "scenario"])
    assert table["synthetic"].all()
    assert not table.loc["sird", "converged"].any()
    assert (table.xs("Down 30%", level="scenario")["cases_averted"] > 0).sum() == 2
    assert "Not converged: sird" in (out / "report.html").read_text(encoding="utf-8")

    (tmp_path / "fit.nc").unlink()
    again = comparemodels.rerun(out)
    xr.testing.assert_equal(again["peak"], xr.load_dataset(out / "results.nc")["peak"])
    assert again.attrs["synthetic"]


def test_a_cut_after_the_data_lengthens_the_run(fit):
    result = comparemodels.scenarios("sird", fit=fit, cut=0.3, date="2020-10-05")
    assert result["time"][-1] > np.datetime64("2021-03-01")


def test_shipped_scenarios_whose_dates_miss_the_fit_give_way_to_cuts():
    late = comparemodels.compare(models="slihrd", start="2021-02-01", end="2021-05-30", workers=1)
    result = comparemodels.scenarios("slihrd", fit=late)
    assert "Down 30%" in result["scenario"]
    assert "outside the run" in result.attrs["about"]


def test_a_fit_of_another_model_is_refused(fit, tmp_path):
    with pytest.raises(comparemodels.InputError, match="no fit of reinfection, only of sird"):
        comparemodels.scenarios("reinfection", fit=fit)
    (tmp_path / "sird.toml").write_text('extends = "seir"')
    with pytest.raises(comparemodels.InputError, match="another model named sird"):
        comparemodels.scenarios(tmp_path / "sird.toml", fit=fit)
    with pytest.raises(comparemodels.InputError, match="unknown location 'Peru'"):
        comparemodels.scenarios(fit=fit, location="Peru")
    with pytest.raises(comparemodels.InputError, match="A fit comes from `compare`"):
        comparemodels.scenarios(fit=comparemodels.scenarios("seir"))


def test_a_doubt_is_said_once_and_only_of_a_fitted_column():
    dates = pd.date_range("2024-01-01", periods=42)
    smooth = np.random.default_rng(0).poisson(200 * 1.02 ** np.arange(42))
    batched = np.concatenate([smooth[:20], [0, 0, 0, smooth[20:24].sum()], smooth[24:]])
    data = pd.DataFrame({"date": dates, "cases": batched, "recovered": batched})
    fit = comparemodels.compare(
        data=data, population=1e8, models="seir", targets="cases", draws=16, workers=1
    )
    page = page_of(comparemodels.scenarios(fit=fit, cut="30%", date="2024-01-20"))
    said = " ".join([*page.answer, *page.caveats])
    assert said.count("Check the data") == 1 and "recovered" not in said
