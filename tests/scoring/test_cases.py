"""Made-up hubs, each with a fault that a real one has shown.

The usual forecast has quartiles 90, 100 and 110, and its outcome is 100. So its WIS is
(0.25 × 20) / 1.5 = 10/3.
"""

import json
from pathlib import Path

import pandas as pd
import pytest

import comparemodels
from comparemodels import InputError

CASES = Path(__file__).parent / "cases"
USUAL = pytest.approx(10 / 3)
pytestmark = pytest.mark.filterwarnings("error::FutureWarning", "error::RuntimeWarning")


def truth_of(case):
    own = CASES / case.partition("/")[0] / "truth.csv"
    return own if own.exists() else CASES / "truth.csv"


def scored(case, **options):
    return comparemodels.score(CASES / case, data=truth_of(case), **options)


def wis(result, model, **at):
    """Each natural WIS that counts."""
    counted = result["wis"].where(result["common"]).sel(model=model, scale="natural", **at)
    return counted.to_series().dropna().tolist()


@pytest.mark.parametrize(
    "case",
    [
        "00-control",
        "01-peak-target",
        "02-code-and-name",
        "04-as-of",
        "06-level-0-and-1",
        "08-no-target-column",
        "09-data-processed",
    ],
)
def test_each_form_of_the_usual_forecast_gets_the_usual_score(case):
    assert wis(scored(case), "t-a") == [USUAL]


def test_an_outcome_is_not_repaired_unless_that_is_asked_for():
    assert wis(scored("03-repaired-outcome"), "t-a") == [pytest.approx(2390 / 3)]
    assert wis(scored("03-repaired-outcome", reading={"repair": True}), "t-a") == [
        pytest.approx(2390 / 3)
    ]
    repaired = scored("03-repaired-outcome", reading={"repair": True}, outcomes="repaired")
    assert wis(repaired, "t-a") == [pytest.approx(98 / 3)]


def test_forecasts_are_paired_by_the_last_data_that_they_saw():
    result = scored("05-reference-date")
    assert len(wis(result, "ours")) == 4
    assert wis(result, "ours") == wis(result, "hub-a")
    assert (result["wis_ratio"].sel(model="ours", rival="hub-a") == 1).all()
    assert "'ours' saw later data" in result.attrs["notes"]


def test_the_user_may_say_what_a_model_saw():
    result = scored("05-reference-date", data_lag="ours=1")
    assert wis(result, "ours") == pytest.approx([10 / 3, 5 / 3, 10 / 3])


def test_horizons_are_days_where_the_hub_says_so():
    result = scored("07-daily-horizon")
    assert wis(result, "t-a") == pytest.approx([1 / 3] * 3)
    ends = result["target_end_date"].dt.strftime("%m-%d").values.ravel().tolist()
    assert ends == ["05-26", "05-27", "05-28"]


@pytest.mark.parametrize("case", ["10-sunday-and-monday", "12-csv-gz"])
def test_two_teams_with_one_forecast_tie(case):
    result = scored(case)
    assert result.sizes["reference_date"] == 1
    assert wis(result, "t-a") == wis(result, "t-b") == [USUAL]


@pytest.mark.parametrize("case", ["with", "without"])
def test_a_hindcast_takes_no_data_from_the_baseline(case):
    result = scored(f"13-horizon-minus-1/{case}")
    assert wis(result, "baseline", horizon=0) == [pytest.approx(1 / 3, abs=0.005)]


def test_a_hindcast_is_scored_if_asked_for_against_a_baseline_that_had_not_seen_it():
    result = scored("13-horizon-minus-1/with", horizons="-1,0")
    assert result["horizon"].values.tolist() == [-1, 0]
    assert wis(result, "baseline") == pytest.approx([99, 1 / 3], rel=0.015)


def test_each_age_group_is_scored_against_its_own_outcome():
    truth = pd.read_csv(truth_of("14-age-groups"), dtype={"location": str})
    result = scored("14-age-groups")
    assert wis(result, "t-a", target="cases (0-64)") == [USUAL]
    assert wis(result, "t-a", target="cases (65+)") == [USUAL]
    truth.loc[truth["age_group"] == "65+", "cases"] += 10
    result = comparemodels.score(CASES / "14-age-groups", data=truth)
    assert wis(result, "t-a") == pytest.approx([10 / 3, 20 / 3])


def test_a_model_with_no_quantiles_is_said_to_have_none():
    with pytest.raises(InputError, match="t-b has no quantiles"):
        scored("15-point-only-model", models="t-a,t-b")
    assert wis(scored("15-point-only-model"), "t-a") == [USUAL]


def test_one_teams_fault_stops_no_other(cli, tmp_path):
    outcome = cli("score", CASES / "17-no-median", "--data", CASES / "truth.csv", "--out", tmp_path)
    assert outcome.status == 0
    assert "t-b.csv,line4:quantile0.5ismissing" in "".join(outcome.stdout.split())
    assert pd.read_csv(tmp_path / "files_left_out.csv")["model"].tolist() == ["t-b"]
    scores = pd.read_csv(tmp_path / "forecast_scores.csv").query("scale == 'natural'")
    assert scores.set_index("model")["wis"].drop(["baseline", "trend"]).to_dict() == {"t-a": USUAL}


def test_locations_with_different_models_join_without_a_warning(tmp_path):
    result = scored("18-warning", location="all", out=tmp_path)
    assert wis(result, "t-z") == [USUAL, USUAL]
    assert json.loads(result.attrs["left_out"]) == []


def test_codes_in_the_forecasts_match_names_in_the_data():
    result = comparemodels.score(
        CASES / "20-forecast.csv", data=CASES / "20-truth-code-and-name.csv", location="all"
    )
    assert wis(result, "team-a") == pytest.approx([4 / 3, 4 / 3])
