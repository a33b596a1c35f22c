"""Small made-up files, each for a kind of fault that was met in a real one."""

import datetime as dt
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import comparemodels
from comparemodels import InputError
from comparemodels._data import load_series

CASES = Path(__file__).parent / "cases"
_ = None


@pytest.fixture
def data(cli):
    """What `comparemodels data` prints: its table, and its messages on one line."""

    def data(name, *flags):
        outcome = cli("data", next(CASES.glob(f"{name}*")), *flags)
        table = pd.read_csv(io.StringIO(outcome.stdout)) if outcome.status == 0 else None
        return table, " ".join(outcome.stderr.split())

    return data


def column(table, name="cases"):
    return [None if value != value else value for value in table[name].tolist()]


def case(name, **reading):
    return load_series(next(CASES.glob(f"{name}*")), reading=reading)[0]


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("07", "--missing -99", [40, 52, 47, 61, _, 58, 66, 71, _, 80]),
        ("09", "--sum age_group", [13, 19, 29]),
        ("09", "--where age_group=15+", [10, 14, 21]),
        ("09", "--where age_group=15+ --where age_group=0-14", [13, 19, 29]),
        ("10", "--where disease=cholera", [10, 14, 21]),
        ("11", "", [1, 2, 0, 2, 1]),
        ("12", "", [1, 1, 1, 0, 1, 0, 0, 1, 1]),
        ("13", "", [1, 2, 4, 5, 8]),
        ("14", "", [410, 390, 520, 610, 480, 300]),
        ("15", "", [_, _, 14, 22, 31]),
        ("18", "", [3, 5, 4]),
        ("19", "", [31, 46, 50]),
    ],
)
def test_the_only_column_has_its_right_values(data, name, flags, expected):
    table, _ = data(name, *flags.split())
    [target] = table.columns[2:]
    assert column(table, target) == expected


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("07", ["line 6", "--missing -99"]),
        ("09", ["'age_group'", "--where age_group=0-14", "--sum age_group"]),
        ("10", ["'disease'", "--where disease=Measles"]),
        ("16", ["line 5", "2021 has no week 53"]),
    ],
)
def test_a_refusal_names_the_real_cause(data, name, words):
    table, said = data(name)
    assert table is None
    assert all(word in said for word in words)


def test_a_total_that_could_be_new_counts_gives_both_sums(data):
    _, said = data("01")
    assert all(word in said.split("Warnings:")[1] for word in ("330", "991", "--counts cases"))
    table, said = data("01", "--counts", "cases")
    assert (table["cases"].sum(), "Warnings" in said) == (991, False)


def test_a_running_total_with_revisions_is_a_running_total(data):
    table, said = data("02")
    assert table["cases"].sum() == 1325
    assert "8 taken from earlier counts" in said


@pytest.mark.parametrize(
    ("name", "end", "peak"),
    [("03-", "2022-03-06", 190), ("03b", "2022-02-08", 85), ("17", "2022-06-26", 210)],
)
def test_a_peak_is_pointed_out_and_moved_only_on_request(data, name, end, peak):
    table, said = data(name)
    assert column(table) == column(pd.read_csv(next(CASES.glob(f"{name}*"))))
    assert "--repair" in said
    repaired, said = data(name, "--repair")
    left = repaired.set_index("end")["cases"][end]
    assert (left < peak / 2, repaired["cases"].sum()) == (True, table["cases"].sum())
    assert f"{peak - left} moved" in said or f"{peak} spread" in said


def test_people_in_care_are_levels():
    series = case("05")
    week = series.observe(series.names).values
    assert [each[0] for each in week.values()] == pytest.approx(
        [182, 221.14, 12.86, 186.14], abs=0.01
    )


def test_weeks_are_of_the_system_that_leaves_no_gap(data):
    table, _ = data("06")
    assert list(table["start"]) == [
        str(d.date()) for d in pd.date_range("2015-12-13", None, 6, "7D")
    ]
    assert column(table) == [40, 52, 61, 75, 90, 110]


def test_rows_before_the_window_do_not_spoil_its_weeks(data):
    table, _ = data("yearly", "--week-date", "start", "--start", "2030-01-01")
    assert list(table.iloc[0]) == ["2030-01-06", "2030-01-12", 70]
    assert column(table)[:3] == [70, 84, 63]


def test_days_with_no_row_are_counted_and_may_be_zeros():
    assert "15 of 35 days have no row" in case("04-").warnings_of(["cases"])[0]
    series = case("04-", absent="zero")
    assert list(series.timeline(["cases"], "week").records["cases"].values) == [4, 10, 26, 21, 4]
    assert not series.warnings_of(["cases"])


def test_weeks_with_a_missing_day_keep_the_other_days():
    cases = case("04b").timeline(["cases"], "week").records["cases"]
    assert (len(cases.values), cases.values.sum(), np.sum(cases.closes - cases.opens)) == (
        6,
        790,
        39,
    )
    assert "275 in weeks" in case("04b").account_of(["cases"], "week")[1]


def test_headings_join_a_place_and_a_measure(data):
    table, _ = data("08", "--location", "Northvale")
    assert table.iloc[:, 2:].to_dict("list") == {"cases": [3, 5, 2, 6], "deaths": [0, 1, 0, 0]}
    assert "cases_northvale" in case("08").names


def test_an_undated_row_is_accounted_for(data):
    assert "1 row, from line 5 on, with 7 in 'cases'" in data("18")[1]


def test_a_series_keeps_its_versions(values):
    series = case("19")
    [name] = series.names
    assert values(series.until("2024-01-26"), name) == [30, 40]
    assert values(series.cut("2024-01-13"), name) == [31, 46]
    copy = type(series).from_json(series.to_json())
    assert values(copy.until("2024-01-26"), name) == [30, 40]
    assert list(copy.versions.astype(str)) == ["2024-01-20", "2024-01-27"]


@pytest.mark.parametrize(
    ("name", "step", "days", "last"),
    [("months", "month", 365.25 / 12, "2021-10-31"), ("fortnights", "fortnight", 14, "2021-05-20")],
)
def test_numbered_periods_keep_their_length(name, step, days, last):
    timeline = case(name).timeline(["cases"])
    assert (timeline.origin, timeline.step) == (None, step)
    assert timeline.closes == pytest.approx(days * np.arange(1, 11))
    dated = case(name, first_date="2021-01-01").timeline(["cases"])
    assert (dated.origin, dated.step, str(dated.labels[-1])) == (dt.date(2021, 1, 1), step, last)
    with pytest.raises(InputError, match=f"by {step}, and this command needs regular days or"):
        case(name).observe(["cases"])


def test_a_date_may_be_in_1600(data):
    assert data("year-1600")[0]["start"][0] == "1600-03-01"


def test_codes_beside_names_are_scored(cli, tmp_path):
    files = (CASES / "20-forecast.csv", "--data", CASES / "20-truth-code-and-name.csv")
    assert cli("score", *files, "--location", "all", "--out", tmp_path / "run").status == 0
    scores = pd.read_csv(tmp_path / "run" / "forecast_scores.csv").query("model == 'team-a'")
    natural = scores.query("scale == 'natural'")
    assert set(natural["location"]) == {"Northvale", "Southvale"}
    assert natural["wis"].to_numpy() == pytest.approx(4 / 3)


def test_a_doubt_and_the_account_reach_the_terminal_and_the_report(cli, tmp_path):
    flags = [
        "--population",
        "100000",
        "--models",
        "seir",
        "--workers",
        "1",
        "--out",
        tmp_path / "run",
    ]
    outcome = cli("compare", "--data", CASES / "01-weekly-total-rising.csv", *flags)
    for text in (" ".join(outcome.stdout.split()), (tmp_path / "run" / "report.html").read_text()):
        assert all(part in text for part in ("991 in all", "--counts", "cases: 330 used"))


@pytest.mark.parametrize(
    ("name", "total", "last"),
    [("04b-weeks-dropped-unsaid", 790, "2022-06-12"), ("year-1600", 105, "1600-03-12")],
)
def test_compare_fits_every_case_at_its_date(name, total, last):
    result = comparemodels.compare(
        data=CASES / f"{name}.csv", models="seir", population=10_000, workers=1
    )
    assert result["observed"].sum() == total
    assert result["time"].values[-1] == np.datetime64(last)
