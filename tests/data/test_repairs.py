from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparemodels._data import Series
from comparemodels._data.reports import Column, Reports

MONDAY = np.datetime64("2021-03-01")
STEADY = [100, 110, 90, 105, 95, 100, 100] * 6


def series_of(new=None, totals=None, days=1, **settings):
    arrays = [None if each is None else np.array(each, dtype=float) for each in (new, totals)]
    ends = MONDAY + days * np.arange(1, len(totals if new is None else new) + 1) - 1
    reports = Reports(ends, days, {"cases": Column("count", *arrays)})
    return Series("here", reports, "test", "", start=MONDAY.item(), **settings)


def test_a_negative_count_is_taken_from_earlier_days(values):
    series = series_of([*STEADY, -330, *STEADY])
    repaired = values(series)
    assert sum(repaired) == 2 * sum(STEADY) - 330
    assert repaired[43:] == STEADY
    assert repaired[:42] == pytest.approx(0.9 * np.array(STEADY), abs=1.5)
    assert series.repairs == (
        "cases: negative count (2021-04-12): 330 taken from earlier counts, in proportion.",
    )


def test_a_slip_in_a_running_total_changes_only_its_own_days(values):
    totals = np.cumsum([100] * 40)
    totals[30] += 9000
    assert values(series_of(totals=totals)) == [100] * 40


def test_a_gap_in_a_running_total_does_not_pile_up(values):
    assert values(series_of(totals=[10, 20, np.nan, np.nan, 50, 60])) == [10] * 6


def test_a_running_total_that_drops_to_zero_has_stopped(values):
    assert values(series_of(totals=[10, 20, 30, 0, 0, 0])) == [10, 10, 10]


def test_an_opening_total_is_not_one_days_count(values):
    series = series_of(totals=[5000, 5010, 5030])
    assert values(series) == [None, 10, 20]
    assert "opens at 5,000" in series.repairs[0]


def test_a_backlog_moves_to_earlier_days(values):
    repaired = values(series_of([*STEADY, 2250, *STEADY]))
    assert sum(repaired) == 2 * sum(STEADY) + 2250
    assert repaired[:42] == pytest.approx(1.5 * np.array(STEADY), abs=1.5)
    assert repaired[43:] == STEADY


def test_weekly_totals_after_daily_reports_are_spread(values):
    for gap in (0, np.nan):
        series = series_of(STEADY + ([gap] * 6 + [700]) * 4)
        assert values(series) == STEADY + [100] * 28
        assert "weekly total" in series.repairs[0]


def test_a_weekly_report_moved_by_a_holiday_leaves_no_gap(values):
    week, late, short = ([np.nan] * (days - 1) + [100 * days] for days in (7, 8, 6))
    assert values(series_of(STEADY + week * 3 + late + short + week * 3)) == STEADY + [100] * 56


def test_weekends_with_no_rows_are_covered_by_monday(values):
    assert (
        values(series_of([100] * 5 + [np.nan, np.nan, 300, 100, 100, 100, 100] * 4)) == [100] * 33
    )


def test_zeros_amid_high_counts_are_spread_or_missing(values):
    assert values(series_of([*STEADY, 0, 0, 300, *STEADY]))[42:45] == [100] * 3
    assert values(series_of([*STEADY, 0, 0, 100, *STEADY]))[42:45] == [None, None, 100]


def test_stale_zeros_at_the_end_are_not_data(read, values):
    frame = pd.DataFrame({"cases": STEADY + [0] * 30, "deaths": [1] * 42 + [0] * 30})
    text = frame.set_axis(pd.date_range(MONDAY, periods=72)).to_csv(index_label="date")
    series = read(text, repair=True)
    assert (values(series), values(series, "deaths")) == (STEADY, [1] * 42)


def test_weeks_of_zeros_after_low_but_steady_counts_are_stale_too(values):
    assert values(series_of([4, 2, 3] * 20 + [0] * 30)) == [4, 2, 3] * 20


def test_repairs_before_the_window_are_not_listed():
    series = series_of([*STEADY, -330, *STEADY])
    assert not replace(series, start=(MONDAY + 50).item()).repairs


def test_blanks_beside_a_flat_total_are_zeros_only_while_reports_go_on(values):
    series = series_of([2, np.nan, 3, np.nan, np.nan], totals=[2, 2, 5, 5, 5], days=7)
    assert values(series) == [2, 0, 3]


REAL = {
    "a surge that doubles every two days": [*STEADY, *(100 * 1.42 ** np.r_[:12, 12:0:-1]).round()],
    "a surge on the last day": [*STEADY, 900],
    "a weekday rhythm": [20, 900, 150, 150, 150, 100, 20] * 8,
    "weekend zeros": [300, 100, 100, 100, 100, 0, 0] * 8,
    "an outbreak from one source": [1, 2, 120, 20, 6, 2, 1, 1, 0, 1, 0, 0, 0, 1],
    "the end of an outbreak": [5, 30, 90, 140, 80, 35, 12, 4] + [0] * 30,
    "a wave that fades": [*STEADY, *(100 * 0.85 ** np.arange(32)).round()] + [0] * 60,
    "rare deaths": [0, 1, 0, 0, 2, 0, 0, 0, 0, 3, 0, 1] * 6,
    "a single missing day": [*STEADY, None, *STEADY],
}


@pytest.mark.parametrize("what", REAL)
def test_real_features_are_left_alone(values, what):
    series = series_of(REAL[what])
    assert (values(series), series.repairs) == (REAL[what], ())


def test_as_reported_keeps_zeros_and_backlogs(values):
    faulty = [*STEADY, 0, 0, 5000, *STEADY]
    assert values(series_of(faulty, as_reported=True)) == faulty


reports = st.lists(
    st.sampled_from([0, 0, 0, 1, 80, 100, 120, 5000, -40, np.nan]), min_size=1, max_size=120
).map(lambda counts: [5000, *counts])


@given(reports, st.sampled_from([1, 7]))
def test_repairs_keep_the_total_in_whole_counts_that_are_not_negative(counts, days):
    repaired = series_of(counts, days=days).observe(["cases"], "day" if days == 1 else "week")
    known = repaired.values["cases"][~np.isnan(repaired.values["cases"])]
    assert known.sum() == np.nansum(counts)
    assert (known >= 0).all()
    assert not (known % 1).any()


@given(reports, reports)
def test_what_comes_after_a_cut_changes_nothing_before_it(values, past, future):
    cut = series_of(past + future).until(MONDAY + len(past) - 1)
    assert (values(cut), cut.repairs) == (values(series_of(past)), series_of(past).repairs)
