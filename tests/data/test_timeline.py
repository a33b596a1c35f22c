"""Observations at their own times."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from comparemodels._data import Series, Timeline, load_series

UNEVEN = "date,total_cases,in_bed\n2021-03-01,4,2\n2021-03-04,10,\n2021-03-06,,7\n2021-03-11,30,5\n"


@pytest.fixture
def frame():
    """Five weeks and five days, from a Wednesday."""
    counts = np.random.default_rng(0).poisson(50, 40).astype(float)
    dates = pd.date_range("2021-03-03", periods=40, name="date")
    return pd.DataFrame({"cases": counts, "in_bed": counts[::-1]}, dates)


def spans(record):
    return list(zip(record.opens.tolist(), record.closes.tolist(), strict=True))


@pytest.mark.parametrize("step", ["day", "week"])
def test_complete_days_give_the_regular_observations(frame, step):
    [series] = load_series(frame)
    ours = series.timeline(series.names, step)
    regular = Timeline.of(series.observe(series.names, step))
    assert (ours.origin, ours.step, spans(ours)) == (regular.origin, step, spans(regular))
    for name, record in ours.records.items():
        assert spans(record) == spans(regular.records[name])
        assert record.values.tolist() == regular.records[name].values.tolist()


def test_a_missing_day_does_not_cost_its_week(frame):
    frame = frame.drop(pd.Timestamp("2021-03-10"))
    timeline = load_series(frame)[0].timeline(["cases"], "week")
    cases = timeline.records["cases"]
    assert list(cases.values) == list(frame["cases"].resample("W-SUN").sum()[1:])
    assert spans(cases)[:3] == [(0, 2), (3, 7), (7, 14)]
    assert timeline.account[1] == (
        f"cases: {frame['cases'][5:].sum():,.0f} used; 1 day had no report. "
        f"Left out: {frame['cases'][:5].sum():.0f} in a part week at either end."
    )


def test_a_running_total_gives_counts_over_the_gaps_between_its_reports(read):
    timeline = read(UNEVEN).timeline(["cases", "in_bed"])
    assert (timeline.origin, timeline.step) == (dt.date(2021, 3, 1), "interval")
    assert spans(timeline) == [(0, 1), (1, 4), (4, 6), (6, 11)]
    cases, in_bed = timeline.records.values()
    np.testing.assert_array_equal(cases.values, [4, 6, np.nan, 20])
    assert spans(cases) == [(-np.inf, 1), (1, 4), (4, 11)]
    assert spans(in_bed) == [(0, 0), (5, 5), (10, 10)]


def test_totals_stand_as_published_at_the_end_of_their_dates(read):
    cases = read(UNEVEN, start="2021-03-02").timeline(["cases"], totals=True).records["cases"]
    assert (cases.kind, list(cases.values), spans(cases)) == ("total", [10, 30], [(3, 3), (10, 10)])


def test_a_large_opening_total_is_no_count_but_is_a_total(read):
    series = read("date,cumulative_cases\n2021-03-01,5000\n2021-03-02,5010\n2021-03-03,5030\n")
    assert list(series.timeline(["cases"]).records["cases"].values) == [10, 20]
    totals = series.timeline(["cases"], totals=True).records["cases"]
    assert list(totals.values) == [5000, 5010, 5030]


def test_a_series_of_format_1_keeps_its_regular_weeks(frame):
    saved = load_series(frame.drop(pd.Timestamp("2021-03-10")))[0].to_json()
    del saved["regular_only"]
    assert np.isnan(Series.from_json(saved).timeline(["cases"], "week").records["cases"].values[0])
