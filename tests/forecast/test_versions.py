"""Data with `as_of`: a week is first published at half its size, and mended a week later."""

import numpy as np
import pandas as pd
import pytest

import comparemodels
from comparemodels._report import page_of

WEEKS = pd.date_range("2021-01-09", periods=20, freq="7D")
FINAL = 1000 + 100 * (np.arange(20) % 5)


def versions(delay=0, first=0, places="A"):
    return pd.concat(
        pd.DataFrame({"date": WEEKS[: last + 1], "cases": [*FINAL[:last], FINAL[last] // 2]})
        .assign(as_of=WEEKS[last] + pd.Timedelta(days=delay), location=place)
        for last in range(first, len(WEEKS))
        for place in places
    )  # fmt: skip


def run(command, data, **arguments):
    arguments = {"location": "A", "models": "none", "workers": 1} | arguments
    return getattr(comparemodels, command)(data=data, **arguments)


def last_seen(result):
    """The baseline's median is the last value that it saw."""
    return list(result["predicted"].sel(model="baseline", level=0.5, horizon=1).values.ravel())


def caveats(result):
    return " ".join(page_of(result).caveats)


def test_forecasts_see_the_data_as_they_stood_and_are_scored_on_the_last_version():
    result = run("backtest", versions())
    assert last_seen(result) == list(FINAL[11:-1] // 2)
    assert list(result["observed"].values.ravel()[:-1]) == list(FINAL[:-1])
    assert "as they stood at its origin" in caveats(result)
    assert "--wait" not in caveats(result)


def test_a_week_that_is_published_late_is_seen_only_by_waiting():
    result = run("backtest", versions(delay=4))
    assert last_seen(result) == list(FINAL[10:-2] // 2)
    assert "--wait DAYS" in caveats(result)
    assert last_seen(run("backtest", versions(delay=4), wait=3)) == last_seen(result)
    assert last_seen(run("backtest", versions(delay=4), wait=4)) == list(FINAL[11:-1] // 2)


def test_there_is_no_origin_before_the_first_version_unless_there_would_be_none():
    assert run("backtest", versions(first=15))["reference_date"][0] == WEEKS[15]
    result = run("backtest", versions(first=18, delay=1))
    assert last_seen(result) == [*FINAL[11:18], FINAL[18] // 2]
    assert "in their first version, of 2021-05-16" in caveats(result)


@pytest.mark.parametrize(("end", "week"), [(None, 19), ("2021-05-12", 17), ("2021-05-11", 16)])
def test_a_forecast_uses_all_that_was_published_by_its_end(end, week):
    result = run("forecast", versions(delay=4), end=end)
    assert list(result["reference_date"].values) == [WEEKS[week]]
    assert last_seen(result) == [FINAL[week] // 2]
    assert last_seen(comparemodels.rerun(result, workers=1)) == last_seen(result)


def test_no_later_version_of_any_location_changes_an_earlier_forecast():
    data = versions(places="ABCDE")[lambda rows: rows["as_of"] <= WEEKS[16]]
    altered = data.assign(cases=np.where(data["as_of"] > WEEKS[13], 3, 1) * data["cases"])
    shown = {}

    def spy(history):
        shown[history.origin] = list(history.others["B"])
        return np.ones((4, 23))

    first, second = (
        run("backtest", each, models="seir", population=1e6, forecasters=spy)["predicted"]
        for each in (altered, data)
    )
    assert shown[WEEKS[13].date()] == [*FINAL[:13], FINAL[13] // 2]
    same = (first == second).all(["location", "target", "horizon", "level"]).drop_sel(model="spy")
    assert (same == (same["reference_date"] <= WEEKS[13])).all()


@pytest.mark.parametrize("first", [15, 19])
def test_a_location_that_joins_later_brings_its_past_only_then(first):
    shown = {}

    def spy(history):
        shown[history.origin] = list(history.others)
        return np.ones((4, 23))

    run("backtest", pd.concat([versions(), versions(first=first, places="B")]), forecasters=spy)
    assert list(shown.values()) == [["B"] * (week >= first) for week in range(11, 19)]
