import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparemodels._models import load_model
from comparemodels._solver import solve
from comparemodels._waves.curve import Curve
from comparemodels._waves.plan import DAY, EXTENT, Kind, Plan, put_in_order
from comparemodels._waves.runs import Runner
from comparemodels._waves.schedule import Frame, model_in
from comparemodels._waves.split import split_into_waves

DAYS = np.arange(400)


def frame(title=""):
    return Frame(load_model("sird"), title, "", dt.date(2021, 1, 1), 300, 1e6, "I", "share")


def bump(centre, height, width=20):
    return height * np.exp(-0.5 * ((DAYS - centre) / width) ** 2)


def split(values, rises=()):
    return split_into_waves(Curve(values, 1e-4 * values.max()), values, list(rises))


def test_the_search_solves_what_the_schedule_file_says():
    kinds = (Kind.START, Kind.RAMP, Kind.JUMP, Kind.RAMP, Kind.EXPONENTIAL, Kind.JUMP, Kind.RAMP)
    days, rates = [0, 20, 90, 100, 150, 200, 230], [0.2, 0.1, 0.15, 0.3, 0.05, 0.12, 0.2]
    plan = Plan(kinds, np.column_stack([days, np.log(rates), [1, 10, 25, 50, 0, 160, 300]]))
    runner = Runner(model_in(frame().text()))
    written = model_in(frame().schedule(runner.model, plan, runner.held))
    expected = solve(written, 300).values["I"][0]

    whole = runner.run(kinds, plan.rows[None], 0, runner.blank_past(), 300)
    assert whole.curve[0] == pytest.approx(expected, rel=1e-4)
    for row, day in list(enumerate(days))[1:]:
        late = runner.run(kinds, plan.rows[None], row, whole.states[0, :, : day + 1], 300)
        assert late.curve[0] == pytest.approx(expected[day:], rel=1e-4)


@given(st.lists(st.tuples(st.floats(-50, 150), st.floats(-50, 150)), min_size=4, max_size=4))
def test_tidied_events_never_cross_or_overlap(numbers):
    kinds = (Kind.START, Kind.RAMP, Kind.RAMP, Kind.JUMP, Kind.RAMP)
    rows = np.array([(0, 0, 0), *((day, 0, extent) for day, extent in numbers)], dtype=float)
    rows[3, DAY] = 40
    put_in_order(kinds, rows[None], 0, 100)
    plan = Plan(kinds, rows)
    for row in range(1, 5):
        plan = plan.rounded(row)
    days, extents = plan.rows[:, DAY], plan.rows[:, EXTENT]
    assert plan.is_possible(100)
    assert (plan.rows % 1 == 0).all()
    assert (days[1:3] + extents[1:3] <= days[2:4]).all()
    assert 0 <= extents[3] < days[3] == 40


@given(st.text(max_size=30))
def test_any_place_name_stays_text_in_a_schedule(name):
    title = f"<{name}>"
    assert model_in(frame(title).text()).title == "".join(filter(str.isprintable, title))


@pytest.mark.parametrize("smoothing", [1, 7])
def test_the_noise_is_that_of_a_weeks_mean(smoothing):
    roots = 10 + np.random.default_rng(0).normal(0, 1, 7000)
    roots = np.convolve(roots, np.ones(smoothing) / smoothing, "valid")
    assert Curve(roots**3, 0, smoothing > 1).noise == pytest.approx(7**-0.5, rel=0.1)


def test_the_best_level_for_lumps_is_their_mean():
    curve = Curve(np.tile([0.0, 0, 0, 40], 25), 1e-6)
    levels = np.arange(1.0, 20)
    misfits = [np.square(curve.errors(np.full(100, level), DAYS[:100])).sum() for level in levels]
    assert levels[np.argmin(misfits)] == 10


def test_a_wave_starts_with_the_last_rise_late_in_the_fall():
    waves = split(bump(100, 100) + bump(260, 30), rises=[105, 150, 160, 230])
    assert [(wave.start, wave.peak, wave.end) for wave in waves] == [(0, 100, 159), (160, 260, 399)]
    assert split(bump(100, 100) + bump(260, 100), rises=[105])[1].start == 180


def test_a_shoulder_and_a_backlog_are_no_waves():
    values = bump(100, 100) + bump(160, 60) + 1
    values[300:307] += 500
    assert [wave.peak for wave in split(values)] == [100]


def test_a_rise_at_the_end_is_a_wave_and_a_fall_at_the_start_is_not():
    (wave,) = split(bump(-10, 100, 60) + bump(410, 100, 60))
    assert (wave.start, wave.peak) == (200, 399)
