import datetime as dt
import pickle

import pandas as pd
import pytest

import comparemodels as cm
from comparemodels._models import reading_inputs
from comparemodels._solver import solve

START = dt.date(2021, 1, 1)
DOSES = pd.DataFrame({"date": pd.date_range(START, periods=4, freq="10D"), "doses": [0, 8, 2, 4]})


@pytest.fixture
def given(build):
    """V is the running total of the doses."""

    def given(between="step", events=(), table=DOSES, **keys):
        inputs = {"doses": {"between": between, **keys}}
        model = build("V", {}, ">V: doses", inputs=inputs, start=START, events=list(events))
        return reading_inputs(model, table)

    return given


def totals(model, *days):
    return solve(model, days[-1], times=days).values["V"][0]


def test_a_step_holds_from_its_date_and_a_line_joins_dates(given):
    assert totals(given(), 10, 15, 30, 40) == pytest.approx([0, 40, 100, 140])
    assert totals(given("linear"), 5, 10, 20, 30) == pytest.approx([10, 40, 90, 120])


@pytest.mark.parametrize(
    ("events", "step", "linear"),
    [
        ([{"day": 15, "scale": {"doses": 2}}], 40 + 2 * 60, 72.5 + 2 * 47.5),
        ([{"day": 10, "scale": {"doses": 2}}], 200, 40 + 2 * 80),
        ([{"day": 15, "set": {"doses": 1}}], 40 + 15, 72.5 + 15),
        ([{"day": 20, "glide": {"doses": 0}, "days": 10}], 80 + 10, 90 + 10),
        ([{"day": 0, "shift": {"doses": -10}}], 140, 80 + 40),
        ([{"day": 10, "shift": {"doses": 10}}], 80, 40 + 90),
        ([{"day": 10, "replace": {"doses": {"10": 1, "2021-01-21": 3}}}], 40, 40 + 20 + 30),
    ],
)
def test_events_change_an_input(given, events, step, linear):
    assert totals(given("step", events), 30) == pytest.approx(step)
    assert totals(given("linear", events, after="last"), 30) == pytest.approx(linear)


def test_an_input_must_cover_the_run(given):
    with pytest.raises(
        cm.InputError, match=r"to 2021-02-11. .* values from 2021-01-01 to 2021-01-31"
    ):
        totals(given(), 41)
    with pytest.raises(cm.InputError, match="does not cover"):
        totals(given("linear"), 32)
    earlier = START - dt.timedelta(5)
    with pytest.raises(cm.InputError, match="before = 0"):
        totals(given().starting_on(earlier), 20)
    assert totals(given(before=1, after="last").starting_on(earlier), 55) == pytest.approx(185)
    with pytest.raises(cm.InputError, match="has no values for this run"):
        totals(given(table=None), 1)
    with pytest.raises(cm.InputError, match="is an input"):
        given().with_values({"doses": 3})


def test_nothing_after_the_cut_is_seen(given):
    model = pickle.loads(pickle.dumps(given("linear").inputs_until(dt.date(2021, 1, 20))))
    assert totals(model, 20, 100) == pytest.approx([40 + 80, 40 + 720])


def test_a_result_reruns_without_the_file(given, tmp_path):
    path = tmp_path / "doses.csv"
    path.write_text("day;given\n0;1,5\n1;\n2;3\n3;0\n")
    model = given(table=None, column="given")
    result = cm.simulate(model, inputs=path, days=3, out=tmp_path / "run")
    path.unlink()
    assert list(result["V"].values) == pytest.approx([0, 1.5, 3, 6])
    assert cm.rerun(tmp_path / "run")["V"].equals(result["V"])
