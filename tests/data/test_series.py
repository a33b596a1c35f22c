import datetime as dt
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import comparemodels
from comparemodels import InputError
from comparemodels._data import Series, load_series


@pytest.fixture
def frame():
    """Five weeks and five days, from a Wednesday."""
    dates = pd.date_range("2021-03-03", periods=40, name="date")
    counts = np.random.default_rng(0).poisson(50, 40).astype(float)
    return pd.DataFrame({"cases": counts, "in_bed": counts[::-1]}, dates)


def test_weeks_run_monday_to_sunday_and_a_part_week_is_left_out(frame):
    weekly = load_series(frame[:-1])[0].observe(["cases", "in_bed"])
    expected = frame.resample("W-SUN").agg({"cases": "sum", "in_bed": "mean"})[1:-1]
    assert list(weekly.end) == list(expected.index)
    assert list(weekly.start) == list(expected.index - pd.Timedelta(days=6))
    for name in expected:
        assert weekly.values[name] == pytest.approx(expected[name].to_numpy())


def test_weeks_can_end_on_saturday(frame):
    weekly = load_series(frame)[0].observe(["cases"], week_ends=5)
    assert list(weekly.values["cases"]) == list(frame["cases"].resample("W-SAT").sum()[1:-1])


def test_a_missing_day_is_missing_and_so_is_its_weeks_count(frame, values):
    [series] = load_series(frame.drop(pd.Timestamp("2021-03-10")))
    assert values(series)[7] is None
    weekly = series.observe(["cases", "in_bed"])
    assert list(np.isnan(weekly.values["cases"])) == [True, False, False, False, False]
    assert not np.isnan(weekly.values["in_bed"]).any()


def test_a_series_begins_with_its_first_case_unless_told_otherwise(frame):
    frame.iloc[:5] = 0
    assert load_series(frame)[0].first_date == dt.date(2021, 3, 8)
    assert load_series(frame, start="2021-03-04")[0].first_date == dt.date(2021, 3, 4)


def test_a_population_is_never_assumed(frame):
    with pytest.raises(InputError, match="--population"):
        load_series(frame, location="Kenya")[0].need_population()
    assert load_series(frame.assign(population=800))[0].need_population() == 800
    assert load_series(frame.assign(population=800), population=900)[0].need_population() == 900


@pytest.mark.parametrize(
    ("choices", "cause"),
    [
        ({"start": "2022-01-01"}, "no data from 2022-01-01.* runs from 2021-03-03 to 2021-04-11"),
        ({"end": "2020-01-01"}, "no data up to 2020-01-01"),
        ({"start": "2021-04-01", "end": "2021-03-05"}, "is after --end"),
        ({"end": "soon"}, "--end: 'soon' is not a date"),
        ({"population": 0}, "--population must be"),
        ({"population": float("nan")}, "--population must be"),
        ({"location": ["a", "b"]}, "no column names locations"),
    ],
)
def test_a_bad_choice_is_explained(frame, choices, cause):
    with pytest.raises(InputError, match=cause):
        load_series(frame, **choices)


def test_what_cannot_be_observed_is_explained(frame):
    with pytest.raises(InputError, match="no whole week"):
        load_series(frame[:8])[0].observe(["cases"])
    with pytest.raises(InputError, match="Did you mean 'in_bed'"):
        load_series(frame)[0].observe(["inbed"])
    [weekly] = load_series("seasonal-synthetic")
    with pytest.raises(InputError, match="weekly"):
        weekly.observe(["cases"], "day")
    with pytest.raises(InputError, match="no weeks that end on Saturday"):
        weekly.observe(["cases"], week_ends=5)


def test_a_series_survives_json_and_pickle(frame, values):
    frame.iloc[10, 0], frame.iloc[20, 0] = np.nan, -5
    [series] = load_series(frame, start="2021-03-05", population=800)
    saved = json.dumps(series.to_json(), allow_nan=False)
    for copy in (Series.from_json(json.loads(saved)), pickle.loads(pickle.dumps(series))):
        assert (values(copy), copy.repairs, copy.population) == (
            values(series),
            series.repairs,
            800,
        )


def test_the_dataset_goes_back_in_with_its_reports_as_they_were(frame, values):
    frame.iloc[30, 0] = -200
    dataset = comparemodels.data(frame, population=800)
    assert float(dataset["cases"].sum()) == frame["cases"].sum()
    assert "negative count" in dataset.attrs["repairs"]
    [series] = load_series(dataset)
    assert series.population == 800
    assert values(series.until("2021-03-22")) == list(frame["cases"][:20])
    [part] = load_series(dataset[["cases"]].sel(time=slice("2021-03-05", "2021-03-22")))
    assert (part.names, values(part)) == (("cases",), list(frame["cases"][2:20]))


def test_a_changed_dataset_is_used_as_changed_and_stays_labelled(values):
    dataset = comparemodels.data("outbreak-synthetic").isel(location=0)
    dataset["cases"] *= 2
    [series] = load_series(dataset)
    assert values(series) == list(dataset["cases"].values)
    assert series.synthetic
    assert series.kinds["in_bed"] == "level"


def test_the_command_prints_only_csv_and_its_output_reads_back(cli, tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("Tag;Wo;Krank\n01/02/21;=A1;5\n02/02/21;=A1;9\n03/02/21;=A1;-2\n01/02/21;B;1\n")
    flags = ["--column", "cases=Krank", "--column", "location=Wo", "--date-order", "dmy"]
    outcome = cli("data", path, *flags, "--location", "all")
    lines = outcome.stdout.splitlines()
    assert (outcome.status, lines[0], len(lines)) == (0, "start,end,cases,location", 5)
    assert lines[1].startswith("2021-02-01,2021-02-01,")
    assert lines[1].endswith(",'=A1")
    assert "negative count" in outcome.stderr

    path.write_text(first := cli("data", "seasonal-synthetic").stdout)
    again = cli("data", path)
    assert again.stdout == first
    assert "synthetic" in again.stderr


@pytest.mark.parametrize(
    ("source", "cause"),
    [("absent.csv", "no such file"), ("kenay", "Did you mean 'Kenya'"), (".", "no JHU")],
)
def test_a_missing_source_is_one_message_and_status_2(cli, source, cause):
    outcome = cli("data", source)
    assert (outcome.status, outcome.stdout, len(outcome.stderr.splitlines())) == (2, "", 1)
    assert cause in outcome.stderr
