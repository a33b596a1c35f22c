import numpy as np
import pandas as pd
import pytest
import xarray as xr

import comparemodels as cm
from comparemodels._report import page_of


@pytest.fixture
def result(run_of):
    return xr.load_dataset(run_of("compare") / "results.nc")


def scored(result, aic, bic=None, converged=(True, True)):
    dims = ("location", "model")
    return result.assign(aic=(dims, [aic]), bic=(dims, [bic or aic]), converged=(dims, [converged]))


@pytest.mark.parametrize(
    ("scores", "words"),
    [
        ({"aic": [100.0, 130.0]}, "sird describes"),
        ({"aic": [100.0, 103.0]}, "fit about equally well"),
        ({"aic": [100.0, 130.0], "bic": [150.0, 140.0]}, "no model is clearly best"),
        ({"aic": [130.0, 100.0], "converged": [True, False]}, "Only sird converged"),
        ({"aic": [130.0, 100.0], "converged": [False, False]}, "no model is ranked"),
    ],
)
def test_the_verdict_claims_no_more_than_the_scores_show(result, scores, words):
    answer = page_of(scored(result, **scores)).answer
    has_r2 = any(scores.get("converged", [True]))  # its sentence follows the verdict
    assert words in answer[-3 if has_r2 else -2]
    assert "in-sample" in answer[-1]
    assert "backtest" in answer[-1]


def test_a_fit_that_did_not_converge_is_labelled_wherever_it_shows(result, tmp_path, pdf_text):
    cm.report(scored(result, [100.0, 130.0], converged=[False, True]), out=tmp_path)
    paper = tmp_path / "paper"
    assert "sird (not converged)" in pdf_text(paper / "figures/fits.pdf")
    assert "Not converged: sird" in pdf_text(paper / "figures/parameters.pdf")
    assert "Not converged: sird" in (paper / "tables/parameters.tex").read_text()
    ranking = pd.read_csv(paper / "tables/ranking.csv")
    assert ranking["Model"].iloc[-1] == "sird"
    assert np.isnan(ranking["ΔAIC"].iloc[-1])
    assert "sird did not converge" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_parameter_that_is_not_identified_is_labelled(result, tmp_path, pdf_text):
    result["identified"] = result["fitted"] & (result["parameter"] != "gamma")
    cm.report(result, out=tmp_path)
    figure = pdf_text(tmp_path / "paper/figures/parameters.pdf")
    assert "sird: gamma (not identified)" in figure
    assert "beta (not identified)" not in figure
    assert "In sird, the data do not identify gamma." in page_of(result).caveats


def test_a_lone_model_that_fails_leaves_a_report_that_says_so(result, tmp_path):
    lone = result.sel(model=["sird"], target=["cases"])
    for name, variable in lone.data_vars.items():
        if "model" in variable.dims:
            lone[name] = xr.full_like(
                variable, {"f": np.nan, "b": False}.get(variable.dtype.kind, "")
            )
    lone["message"] = lone["message"].copy(data=[["it could not be solved"]])
    cm.report(lone, out=tmp_path)
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "sird failed, and has no scores: it could not be solved." in html
    assert sorted(path.stem for path in tmp_path.glob("paper/figures/[!d]*.png")) == ["fits"]


def test_the_methods_follow_the_settings(result):
    settings = result.attrs["settings"]
    assert "negative binomial" in page_of(result).methods
    result.attrs["settings"] = settings.replace('"knot_days": 14.0', '"knot_days": 21.0')
    assert "every 21 days" in page_of(result).methods


def test_several_locations_are_ranked_and_a_failed_one_is_explained(run_of):
    folder = run_of("compare-many")
    page = page_of(xr.load_dataset(folder / "results.nc"))
    assert "So few locations cannot settle the ranking" in page.answer[1]
    assert page.summary.frame["Mean rank"].sum() == pytest.approx(1 + 2)
    (failed,) = pd.read_csv(folder / "paper/tables/failed-locations.csv").itertuples()
    assert failed.Location == "Nowhere"
    assert "--population" in failed.Reason
