"""Periods, groups, line lists and populations."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

import comparemodels
from comparemodels import InputError
from comparemodels._data import Series, load_many, load_series


def intervals(series, name="cases"):
    """Each reported span as its first day, its last day and its count."""
    timeline = series.timeline([name])
    record, origin = timeline.records[name], np.datetime64(timeline.origin)
    return [
        (str(origin + int(opens)), str(origin + int(closes) - 1), record.values[row])
        for opens, closes, row in zip(record.opens, record.closes, record.rows, strict=True)
    ]


FEBRUARY, SPRING = ("2020-02-01", "2020-02-29"), ("2020-04-01", "2020-06-30")
PERIODS = {
    "month\n2020-01|2020-02|2020-03": FEBRUARY,
    "month\nJan-20|Feb-20|Mar-20": FEBRUARY,
    "when\nJanuary 2020|February 2020|March 2020": FEBRUARY,
    "date\n01/2020|02/2020|03/2020": FEBRUARY,
    "date\n2020-01-01|2020-02-01|2020-03-01": FEBRUARY,
    "date\n2020-01-31|2020-02-29|2020-03-31": FEBRUARY,
    "date\n2020-01-15|2020-02-15|2020-03-15": FEBRUARY,
    "year,month\n2020,1|2020,2|2020,3": FEBRUARY,
    "Année,Mois\n2020,janvier|2020,février|2020,mars": FEBRUARY,
    "period\n202001|202002|202003": FEBRUARY,
    "start,end\n1/1/2020,31/1/2020|1/2/2020,29/2/2020|1/3/2020,31/3/2020": FEBRUARY,
    "from,to\n2020-01-01,2020-02-01|2020-02-01,2020-03-01|2020-03-01,2020-04-01": FEBRUARY,
    "quarter\n2020Q1|2020Q2|2020Q3": SPRING,
    "year,quarter\n2020,Q1|2020,Q2|2020,Q3": SPRING,
    "date\n2020-01-01|2020-04-01|2020-07-01": SPRING,
    "periodname\nJanuary - March 2020|April - June 2020|July - September 2020": SPRING,
    "year\n2019|2020|2021": ("2020-01-01", "2020-12-31"),
    "week_ending\n2020-01-12|2020-01-26|2020-02-09": ("2020-01-13", "2020-01-26"),
    "start,end\n2020-01-01,2020-01-03|2020-01-04,2020-01-20|2020-02-01,2020-02-02": (
        *("2020-01-04", "2020-01-20"),
    ),
    "date\n2020-01-01|2020-01-06|2020-01-15": ("2020-01-02", "2020-01-06"),
    # DHIS2's own codes
    "periodid\n2020BiW1|2020BiW2|2020BiW3": ("2020-01-13", "2020-01-26"),
    "periodid\n2020SunW1|2020SunW2|2020SunW3": ("2020-01-05", "2020-01-11"),
    "periodid\n2020W1|2020W2|2020W3": ("2020-01-06", "2020-01-12"),
    "periodid\n202001B|202002B|202003B": ("2020-03-01", "2020-04-30"),
    "periodid\n2020S1|2020S2|2021S1": ("2020-07-01", "2020-12-31"),
    "periodid\n2019July|2020July|2021July": ("2020-07-01", "2021-06-30"),
}


@pytest.mark.parametrize(("written", "second"), PERIODS.items())
def test_a_row_covers_its_period(read, written, second):
    header, rows = written.split("\n")
    lines = [f"{time},{count}" for time, count in zip(rows.split("|"), (5, 9, 2), strict=True)]
    series = read("\n".join([f"{header},cases", *lines]))
    assert intervals(series)[1] == (*second, 9)
    saved = json.loads(json.dumps(series.to_json(), allow_nan=False))
    assert intervals(Series.from_json(saved)) == intervals(series)
    assert intervals(load_series(comparemodels.data(series))[0]) == intervals(series)


def test_months_may_run_across_or_be_a_pandas_index(read):
    expected = [("2020-01-01", "2020-01-31", 5), (*FEBRUARY, 9), ("2020-03-01", "2020-03-31", 2)]
    assert intervals(read("clinic,Jan 2020,Feb 2020,Mar 2020\nNorth,5,9,2")) == expected
    months = pd.Series([5, 9, 2], pd.period_range("2020-01", periods=3, freq="M"))
    assert intervals(load_series(months)[0]) == expected


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("2020-01-01,2020-01-10,4\n2020-01-08,2020-01-20,6", "01-10 and 2020-01-08 to .* overlap"),
        ("2020-01-01,2020-12-31,40\n2020-12-01,2020-12-31,6", "line 3.* overlap"),
        ("2020-01-01,2020-01-10,4\n2020-01-20,2020-01-11,6", "line 3.* ends before it starts"),
        ("0,2,4\n1,3,6", "overlap"),
    ],
)
def test_intervals_that_cannot_be_are_refused(read, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(f"start,end,cases\n{rows}")


def test_time_may_be_a_number_with_fractions(read):
    content = "time,I,cumulative cases\n0,7,0\n0.5,14,12\n1,22,38\n2.5,8,143\n"
    assert "--time-unit" in read(content).warnings_of([])[0]
    timeline = read(content, time_unit="week").timeline(["I", "cases"])
    level, count = timeline.records.values()
    assert (timeline.origin, list(timeline.labels)) == (None, [0, 0.5, 1, 2.5])
    assert list(level.opens) == list(level.closes) == [0, 3.5, 7, 17.5]
    assert (list(count.opens), list(count.values)) == ([-np.inf, 0, 3.5, 7], [0, 12, 26, 105])
    assert list(read(content, start=0.5, end=1).timeline(["I"]).labels) == [0.5, 1]
    with pytest.raises(InputError, match="--start is 2020-01-01, but here it must be a number"):
        read(content, start="2020-01-01")


def test_a_count_covers_the_step_that_ends_at_its_time(read):
    cases = read("  1.0e+00  4\n  2.0e+00  5\n  4.0e+00  2\n  5.0e+00  1\n").timeline(["cases"])
    assert list(cases.records["cases"].opens) == [0, 1, 3, 4]


def test_weeks_that_start_again_are_counted_on(read):
    timeline = read("week,cases\n51,4\n52,9\n1,7\n2,3\n").timeline(["cases"])
    assert list(timeline.labels) == [51, 52, 53, 54]


def test_weekly_totals_and_levels_stand_at_their_dates(read):
    mondays = "date,cumulative_cases,in_bed\n2021-03-01,4,2\n2021-03-08,9,6\n"
    timeline = read(mondays).timeline(["cases", "in_bed"], totals=True)
    days = {
        name: [timeline.origin + dt.timedelta(time) for time in record.closes]
        for name, record in timeline.records.items()
    }
    assert days["in_bed"] == [dt.date(2021, 3, 1), dt.date(2021, 3, 8)]
    assert days["cases"] == [dt.date(2021, 3, 2), dt.date(2021, 3, 9)]


def test_the_next_row_may_hold_the_days_that_have_none(read):
    weekdays = "date,cases\n2021-03-04,5\n2021-03-05,4\n2021-03-08,15\n2021-03-09,3\n"
    assert intervals(read(weekdays, absent="next"))[2] == ("2021-03-06", "2021-03-08", 15)


def test_a_total_for_the_year_to_date_runs_on(read, values):
    new = np.tile([30, 50, 20, 40], 6)
    weeks = pd.date_range("2020-10-04", periods=24, freq="7D")
    to_date = pd.Series(new, weeks).groupby(weeks.year).cumsum().rename("cumulative cases")
    assert values(read(to_date.to_csv(index_label="date"))) == list(new)


def by_group(groups, heading="age"):
    sizes = {"young": [3, 5, 2], "middle": [4, 1, 6], "old": [9, 8, 9], "sum": [16, 14, 17]}
    rows = [
        f"2021-03-0{day + 1},{label},{sizes[group][day]}"
        for day in range(3)
        for label, group in zip(groups, sizes, strict=False)
    ]
    return "\n".join([f"date,{heading},deaths", *rows])


@pytest.mark.parametrize("total", [[], ["Total"], ["All ages"], ["00+"], ["Kila mtu"]])
def test_a_row_of_totals_is_not_counted_twice(read, values, total):
    content = by_group(["0-19", "20-59", "60+", *total])
    assert values(read(content, sum="age"), "deaths") == [16, 14, 17]
    series = read(content, split="age")
    assert series.names == ("deaths", "deaths_0_19", "deaths_20_59", "deaths_60")
    assert (values(series, "deaths"), values(series, "deaths_60")) == ([16, 14, 17], [9, 8, 9])


def test_groups_that_overlap_are_not_summed(read):
    with pytest.raises(InputError, match="'25-49' and '25-64' overlap"):
        read(by_group(["0-24", "25-49", "25-64"]), sum="age")


def test_a_value_that_no_row_has_gets_the_nearest(read):
    with pytest.raises(InputError, match=r"no row has 'Colera'.* Did you mean 'Cholera'"):
        read(by_group(["Measles", "Cholera"], "disease"), where={"disease": "Colera"})


def test_a_group_that_misses_a_report_leaves_the_running_total_unknown(read):
    rows = "2021-03-01,f,4\n2021-03-01,m,5\n2021-03-02,f,6\n2021-03-03,f,7\n2021-03-03,m,9"
    series = read(f"date,sex,cumulative_cases\n{rows}", sum="sex")
    np.testing.assert_array_equal(series.reports.columns["cases"].totals, [9, np.nan, 16])


def test_groups_that_share_no_date_and_rows_that_repeat_are_doubted(read, values):
    mixed = read("date,disease,cases\n2021-03-01,Measles,4\n2021-03-02,Cholera,1")
    assert "--where disease=" in mixed.warnings_of(["cases"])[0]
    twice = "date,cases\n2021-03-01,1\n2021-03-01,1\n2021-03-02,1"
    assert "--sum rows" in read(twice).warnings_of(["cases"])[0]
    assert values(read(twice, sum="rows")) == [2, 1]


def test_the_targets_that_are_wanted_name_groups_and_lone_columns(tmp_path):
    (path := tmp_path / "table.csv").write_text(by_group(["0-19", "20-59", "60+"]))
    assert "deaths_0_19" in load_many(path, wanted=["deaths_0_19"])[0][0].names
    path.write_text("month,dengue_total\n2020-01,5\n2020-02,2\n")
    assert load_many(path, wanted=["cases"])[0][0].names == ("cases",)
    assert load_many(path, wanted=["cases", "dengue_total"])[0][0].names == ("dengue_total",)


PEOPLE = """\
case_id,name,age,sex,district,date of birth,date_of_onset,date_of_death,died
7001,Zebedee,87,M,Northvale,1934-02-01,2021-03-01,2021-03-04,1
7002,Zenobia,61,F,Southvale,1960-01-09,2021-03-03,,0
7003,Zillah,45,F,Northvale,1976-01-20,2021-03-03,,0
7004,Zadok,33,M,Northvale,1988-02-11,ask Zadok's aunt,,0
"""
FIELDS = ["Z", "700", "vale", "1934", "1960", "aunt"]


def test_a_line_list_is_counted_and_nothing_else_of_it_is_kept(read, values):
    series = read(PEOPLE, name="list.csv")
    assert (series.names, values(series)) == (("cases",), [1, 0, 2])
    assert "Line 5" in series.warnings_of(["cases"])[0]
    kept = json.dumps(series.to_json() | {"source": "", "sha256": ""})
    assert not [field for field in FIELDS if field in kept]


def test_a_line_list_is_divided_only_on_request(read, values):
    assert values(read(PEOPLE, location="northvale")) == [1, 0, 1]
    assert values(read(PEOPLE, where={"sex": "F"})) == [2]
    assert values(read(PEOPLE, split="sex"), "cases_m") == [1, 0, 0]
    both = read(PEOPLE, columns={"deaths": "date_of_death"})
    assert (values(both), values(both, "deaths")) == ([1, 0, 2, 0], [0, 0, 0, 1])


@pytest.mark.parametrize(
    ("content", "choices"),
    [
        (PEOPLE, {"location": "Northvile"}),
        (PEOPLE, {"where": {"name": "Sillah"}}),
        (PEOPLE, {"columns": {"date": "name"}}),
        (PEOPLE.replace("2021-03-0", "1934/01/1").replace("1934/01/1", "01/02/201"), {}),
        (PEOPLE.replace("2021-", "Z-"), {}),
    ],
)
def test_no_message_quotes_a_persons_record(read, tmp_path, content, choices):
    with pytest.raises(InputError) as refusal:
        read(content, **choices)
    message = str(refusal.value).replace(str(tmp_path), "")
    assert not [field for field in (*FIELDS, "01/02") if field in message]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("record,weight_kg", "1,70|2,55|3,81"),
        ("Full name,Telephone,Village", "A B,0712345678,Ako|C D,0722345671,Ako|E F,0733345672,Bo"),
        ("age,temperature", "30,38.5|44,39.1|51,37.9"),
        ("id,age,sex,count", "1,30,F,1|2,30,F,1|3,51,M,1"),
        ("sample_id,age,result,num_tests", "1,30,pos,2|2,30,neg,1|3,51,pos,3"),
    ],
)
def test_people_are_known_by_many_marks(read, values, header, rows):
    dated = map("{},2021-03-0{}".format, rows.split("|"), (1, 1, 3))
    series = read("\n".join([f"{header},onset", *dated]))
    assert (series.names, values(series)) == (("cases",), [2, 0, 1])


def test_numbered_rows_of_small_counts_are_no_line_list(read, values):
    assert values(read("id,date,age,cases\n1,2021-03-01,all,1\n2,2021-03-02,all,0")) == [1, 0]


def test_the_full_name_of_a_place_is_no_persons(read, values):
    rows = "KENYA,2021-03-01,4\nKENYA,2021-03-02,1"
    assert values(read(f"full_name,date,dengue\n{rows}"), "dengue") == [4, 1]


def test_a_year_may_have_a_column_for_each_month(read):
    months = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
    series = read(f"Year,{months},Total\n2020,4,9,3,4,5,6,7,8,9,1,2,3,61\n2021,1,2,,,,,,,,,,,3")
    assert (intervals(series)[1], len(intervals(series))) == ((*FEBRUARY, 9), 14)


def test_a_code_for_missing_counts_is_not_one_for_times(read):
    timeline = read("day,cases\n0,3\n1,0\n2,2", missing=0).timeline(["cases"])
    np.testing.assert_array_equal(timeline.records["cases"].values, [3, np.nan, 2])


def test_counts_by_age_and_sex_are_no_line_list(read):
    rows = [f"2021-03-0{d},{age},{sex},{d + age}" for d in (1, 2) for age in (5, 6) for sex in "FM"]
    with pytest.raises(InputError, match=r"differ in 'age' .* and 'sex'"):
        read("\n".join(["date,age,sex,influenza", *rows]))


@pytest.mark.parametrize(
    "census",
    [
        "county,population\nMuranga,900\nEmbu,400\nMeru,1",
        "County;0-14;15+\nMURANG'A;300;600\nEmbu;100;300",
        "County,0-14,15+,Total\nMuranga,300,600,900\nEmbu,100,300,400",
        "county,sex,population\nMuranga,f,500\nMuranga,m,400\nMuranga,all,900\nEmbu,all,400",
    ],
)
def test_populations_come_from_a_table(tmp_path, census):
    (tmp_path / "census.csv").write_text(census)
    frame = pd.DataFrame({"date": ["2021-03-01"], "Murang'a": [1], "Embu": [2], "Lamu": [3]})
    found = load_series(frame, location="all", reading={"populations": tmp_path / "census.csv"})
    assert [series.population for series in found] == [900, 400, None]


def test_populations_of_several_years_are_not_summed(read, tmp_path):
    (tmp_path / "census.csv").write_text("county,year,population\nEmbu,2009,300\nEmbu,2019,400")
    with pytest.raises(InputError, match="line 3: this location has a row already"):
        read("date,cases\n2021-03-01,1", populations=tmp_path / "census.csv")
