"""Whole hubs, made up in the forms that real ones have."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import comparemodels
from comparemodels import InputError
from comparemodels._results import save
from comparemodels._results.score import tables

TARGET = "wk inc flu hosp"
SATURDAYS = pd.date_range("2024-01-06", periods=30, freq="7D")
ROUNDS = SATURDAYS[20:23]
PLACES = {"01": "Northvale", "02": "Southvale"}
LEVELS = {0.25: -10, 0.5: 0, 0.75: 10}
pytestmark = pytest.mark.filterwarnings("error::FutureWarning", "error::RuntimeWarning")


def outcome(place, end):
    return 100 * int(place) + 3 * SATURDAYS.get_loc(end) + 7 * (SATURDAYS.get_loc(end) % 2)


def wis_when_off_by(error):
    """Of quartiles 20 apart, whose median is off by 10 or more."""
    return (0.5 * error + 0.25 * 20 + error - 10) / 1.5


def truth(**columns):
    rows = [
        (end, place, name, outcome(place, end))
        for end in SATURDAYS
        for place, name in PLACES.items()
    ]
    frame = pd.DataFrame(rows, columns=["date", "location", "location_name", "value"])
    return frame.assign(**columns)


def forecast(date, error, horizons=(-1, 0, 1), target=TARGET, levels=LEVELS, **columns):
    rows = [
        (
            date.date(),
            target,
            horizon,
            end.date(),
            place,
            "quantile",
            level,
            outcome(place, end) + error + gap,
        )
        for horizon in horizons
        for end in [date + pd.Timedelta(weeks=horizon)]
        for place in PLACES
        for level, gap in levels.items()
    ]
    names = (
        "reference_date target horizon target_end_date location output_type output_type_id value"
    )
    return pd.DataFrame(rows, columns=names.split()).assign(**columns)


def write(frame, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    (frame.to_parquet if path.suffix == ".parquet" else frame.to_csv)(path, index=False)


def submit(hub, model, error, suffix=".csv", rounds=ROUNDS, **options):
    for date in rounds:
        path = hub / "model-output" / model / f"{date.date()}-{model}{suffix}"
        write(forecast(date, error, **options), path)


def configure(hub, **task_ids):
    ids = {"target": [TARGET], "horizon": [-1, 0, 1, 2], "location": list(PLACES), **task_ids}
    about = {
        "target_id": TARGET,
        "target_units": "count",
        "is_step_ahead": True,
        "time_unit": "week",
    }
    task = {"task_ids": {name: {"optional": ids[name]} for name in ids}, "target_metadata": [about]}
    (hub / "hub-config").mkdir(exist_ok=True)
    (hub / "hub-config" / "tasks.json").write_text(
        json.dumps({"rounds": [{"model_tasks": [task]}]})
    )


@pytest.fixture
def hub(tmp_path):
    configure(tmp_path)
    submit(tmp_path, "a-near", 10)
    submit(tmp_path, "b-far", 40, ".parquet")
    write(truth(), tmp_path / "target-data" / "target-hospital-admissions.csv")
    write(truth(value=0.01), tmp_path / "target-data" / "target-ed-visits-prop.csv")
    return tmp_path


def mean_wis(result, model):
    return float(result["wis"].where(result["common"]).sel(model=model, scale="natural").mean())


@pytest.mark.parametrize("targets", [None, TARGET, f"{TARGET}=cases", f"{TARGET}=value"])
def test_a_hub_is_scored_against_its_own_target_data(hub, targets):
    result = comparemodels.score(hub, targets=targets)
    assert result["location"].values.tolist() == ["Northvale", "Southvale"]
    assert result["horizon"].values.tolist() == [0, 1]
    assert mean_wis(result, "a-near") == pytest.approx(wis_when_off_by(10))
    assert mean_wis(result, "b-far") == pytest.approx(wis_when_off_by(40))


def test_one_models_folder_still_has_its_hub(hub):
    result = comparemodels.score(hub / "model-output" / "b-far", location="02")
    assert result["location"].values.tolist() == ["Southvale"]
    assert mean_wis(result, "b-far") == pytest.approx(wis_when_off_by(40))


@pytest.mark.parametrize("name", ["time-series.csv", f"time-series/target={TARGET}/part-0.parquet"])
def test_outcomes_are_the_last_version_in_the_time_series(hub, name):
    latest = truth(as_of="2024-09-01", target=TARGET)
    latest["value"] -= 5
    versions = pd.concat([latest, truth(as_of="2024-08-01", target=TARGET)])
    versions = versions.rename(columns={"date": "target_end_date", "value": "observation"})
    write(versions.drop(columns=["target"] * ("=" in name)), hub / "target-data" / name)
    assert mean_wis(comparemodels.score(hub), "a-near") == pytest.approx(wis_when_off_by(15))


def test_a_negative_outcome_stays_in_its_week(hub):
    data = truth()
    data.loc[data["date"] == ROUNDS[-1] + pd.Timedelta(weeks=1), "value"] = -50
    write(data, hub / "target-data" / "target-hospital-admissions.csv")
    result = comparemodels.score(hub).sel(location="Northvale")
    assert result["observed"].values.ravel().tolist() == data["value"][::2].tolist()


def test_the_references_see_the_last_week_though_it_was_published_after_it_ended(hub):
    versions = [
        truth(as_of=day + pd.Timedelta(days=4))[: 2 * count]
        for count, day in enumerate(SATURDAYS, 1)
    ]
    result = comparemodels.score(hub, data=pd.concat(versions), targets=TARGET)
    flat = result["predicted"].sel(model="baseline", level=0.5, location="Northvale")
    assert (flat.isel(reference_date=0) == outcome("01", SATURDAYS[19])).all()


def test_forecasts_with_no_target_data_are_not_scored_against_a_synthetic_series(tmp_path):
    submit(tmp_path, "team", 10, target="cases")
    with pytest.raises(InputError, match="Give what happened with --data"):
        comparemodels.score(tmp_path)


def test_another_diseases_file_is_not_taken_for_the_target(hub):
    folder = hub / "target-data"
    (folder / "target-hospital-admissions.csv").rename(folder / "covid-hospital-admissions.csv")
    with pytest.raises(InputError, match=f"no new counts or rates for '{TARGET}'"):
        comparemodels.score(hub)


def test_a_team_that_skips_horizon_0_keeps_to_the_hubs_dates_and_our_files_do_not(hub):
    submit(hub, "c-skips", 20, horizons=(1, 2))
    submit(
        hub,
        "ours",
        30,
        rounds=ROUNDS - pd.Timedelta(weeks=1),
        horizons=(1, 2, 3, 4),
        target="cases",
    )
    result = comparemodels.score(hub, targets=f"{TARGET}=cases")
    made = result["wis"].notnull().any(["location", "target", "scale"])
    assert (result["reference_date"] == ROUNDS).all()
    assert made.sel(model="c-skips").values.tolist() == [[False, True, True, False]] * 3
    assert made.sel(model="ours").all()
    flat = result["predicted"].sel(model="baseline", level=0.5, location="Northvale")
    assert (flat.isel(reference_date=0) == outcome("01", SATURDAYS[19])).all()


def test_the_user_chooses_the_baseline_the_horizons_and_the_rounds(hub):
    result = comparemodels.score(
        hub, models="a-near", baseline="b-far", horizons=[1], rounds="2024-06-01:"
    )
    assert (result["reference_date"] == ROUNDS[1:]).all()
    assert result["horizon"].values.tolist() == [1]
    written = tables(result)
    for name in ("forecast_scores", "scores_by_horizon", "ranking"):
        table = written[f"{name}.csv"].query("scale == 'natural'")
        relative = table.groupby("model")["relative_wis"].mean()
        assert relative["a-near"] == pytest.approx(wis_when_off_by(10) / wis_when_off_by(40))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": "b-fat"}, "--baseline: .* Did you mean 'b-far'"),
        ({"horizons": "7"}, "no forecast has horizon 7. They have -1, 0, 1"),
        ({"horizons": "soon"}, "--horizons must be a whole number"),
        ({"rounds": "2020-01-01:2020-06-01"}, "no file is of a round in --rounds"),
        ({"targets": "wk inc flu hsp"}, f"Did you mean '{TARGET}'"),
        ({"data_lag": "nobody=1"}, "--data-lag: unknown model"),
        ({"models": "c-none"}, "unknown model 'c-none'"),
        ({"where": "age=65"}, "--where: .* 'age'"),
    ],
)
def test_a_choice_that_the_hub_cannot_meet_is_refused(hub, options, message):
    with pytest.raises(InputError, match=message):
        comparemodels.score(hub, **options)


@pytest.mark.parametrize(
    "text", ["{", "[]", '{"rounds": [3]}', '{"rounds": [{"model_tasks": [{"task_ids": 1}]}]}']
)
def test_a_broken_configuration_is_named(hub, text):
    (hub / "hub-config" / "tasks.json").write_text(text)
    with pytest.raises(InputError, match=r"tasks\.json"):
        comparemodels.score(hub)


def test_each_bad_file_is_left_out_and_its_teams_others_count(hub):
    submit(hub, "c-mixed", 20)
    first, second, _ = sorted((hub / "model-output" / "c-mixed").iterdir())
    first.write_bytes(b"PAR1\0\0\0\0")
    write(forecast(ROUNDS[1], 20, levels={0.5: 0}), second)
    result = comparemodels.score(hub)
    assert [file for _, file, _ in json.loads(result.attrs["left_out"])] == [
        str(first),
        str(second),
    ]
    assert mean_wis(result, "c-mixed") == pytest.approx(wis_when_off_by(20))


def test_one_team_with_few_levels_changes_no_other_teams_score(hub):
    for name in "cde":
        submit(hub, f"{name}-full", 20)
    submit(hub, "f-median", 20, levels={0.5: 0})
    result = comparemodels.score(hub)
    assert "f-median" not in result["model"]
    assert mean_wis(result, "a-near") == pytest.approx(wis_when_off_by(10))


def test_scenarios_that_the_data_lack_must_be_chosen_among(tmp_path):
    configure(tmp_path, scenario_id=["A", "B"])
    both = [forecast(ROUNDS[0], error, scenario_id=name) for name, error in (("A", 10), ("B", 30))]
    write(pd.concat(both), tmp_path / "model-output" / "team" / "2024-05-25-team.csv")
    write(truth(), tmp_path / "target-data" / "truth.csv")
    with pytest.raises(InputError, match="--where scenario_id=VALUE"):
        comparemodels.score(tmp_path)
    result = comparemodels.score(tmp_path, where="scenario_id=B")
    assert mean_wis(result, "team") == pytest.approx(wis_when_off_by(30))


def test_the_older_layout_has_daily_truth_and_rounds_that_end_on_monday(tmp_path):
    days = pd.date_range("2024-01-01", "2024-07-01")
    daily = pd.DataFrame({"date": days, "location": "01", "value": 10})
    write(daily, tmp_path / "data-truth" / "truth-Incident Deaths.csv")
    write(daily.assign(value=999), tmp_path / "data-truth" / "truth-Cumulative Deaths.csv")
    # A Thursday's "1 wk ahead" is the week after its own, and the Monday's replaces it.
    for model, date, error in (("a", "05-23", 20), ("b", "05-23", 50), ("b", "05-27", 10)):
        rows = pd.DataFrame(
            {"quantile": list(LEVELS), "value": np.add(list(LEVELS.values()), 70 + error)}
        )
        rows = rows.assign(
            forecast_date=f"2024-{date}",
            target_end_date="2024-06-01",
            location="01",
            type="quantile",
        )
        both = [rows.assign(target=f"1 wk ahead {each} death") for each in ("inc", "cum")]
        write(pd.concat(both), tmp_path / "data-processed" / model / f"2024-{date}-{model}.csv")
    result = comparemodels.score(tmp_path)
    assert result["reference_date"].dt.strftime("%m-%d").values.tolist() == ["05-27"]
    assert result["target"].values.tolist() == ["inc death"]
    assert [mean_wis(result, name) for name in "ab"] == pytest.approx(
        [wis_when_off_by(20), wis_when_off_by(10)]
    )


def test_forecasts_of_another_measure_are_flagged(hub):
    result = comparemodels.score(hub, data=truth(value=2), targets=TARGET)
    assert "times the outcome" in result.attrs["notes"]


def test_a_result_reruns_without_the_hub(hub, tmp_path_factory):
    submit(hub, "ours", 30, horizons=(1, 2, 3, 4))
    out = tmp_path_factory.mktemp("out")
    first = comparemodels.score(hub, baseline="b-far", comparison="pairwise")
    save(first, out / "results.nc")
    hub.rename(hub.with_name("gone"))
    xr.testing.assert_equal(comparemodels.rerun(out), first)
