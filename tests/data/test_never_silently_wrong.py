"""Made-up epidemics, each written in many shapes, are read right or else flagged."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from comparemodels import InputError
from comparemodels._data import load_series

STEPS = {"day": "D", "week": "W-SAT", "month": "M"}
CURVES = {
    "rising": lambda t, random: np.exp(random.uniform(1, 6) * (t - 1)),
    "falling": lambda t, random: np.exp(-random.uniform(1, 6) * t),
    "wave": lambda t, random: np.exp(-(((t - random.uniform(0.3, 1)) / 0.2) ** 2)),
    "spiky": lambda t, random: np.where(random.random(len(t)) < 0.1, 1, 0.08),
    "sparse": lambda t, random: np.full(len(t), random.uniform(0.0002, 0.002)),
}
HEADINGS = {
    "new": ["cases", "new_cases", "Total cases", "Cholera", "confirmed"],
    "total": ["cases", "cumulative cases", "Total cases", "Cholera", "confirmed"],
}


def epidemic(curve, length, random):
    mean = CURVES[curve](np.linspace(0, 1, length), random) * 10 ** random.uniform(1.5, 4)
    size = random.choice([5, 50, 5000])
    counts = random.negative_binomial(size, size / (size + mean))
    counts[0] += 1
    return counts


def running_total(counts, revised, random):
    """A revised total is too high for one report. Its first and last values are right."""
    totals = np.cumsum(counts)
    for index in random.integers(1, len(totals) - 1, revised * (1 + len(totals) // 15)):
        totals[index] = totals[index + 1] + 1 + totals[index] // 50
    return totals


def written(values, heading, step, shape, random):
    """The table, and the flags that its shape calls for."""
    periods = pd.period_range("2021-01-04", periods=len(values), freq=STEPS[step])
    ends = periods.end_time.date
    table = pd.DataFrame({"date": ends, heading: values})
    if shape == "edges":
        table = table.rename(columns={"date": "end"}).assign(start=periods.start_time.date)
    elif shape == "numbered":
        table = pd.DataFrame({step: np.arange(len(values)) + 1, heading: values})
    elif shape == "shuffled":
        table = table.sample(frac=1, random_state=random)
    elif shape == "stacked":
        table = table.melt("date")
    elif shape == "groups":
        young = values // 3
        parts = {"0-14": young, "15+": values - young, "Total": values}
        table = pd.concat(table.assign(age=age, **{heading: n}) for age, n in parts.items())
        return table, {"sum": "age"}
    elif shape == "versions":
        early = table.assign(as_of="2030-01-01", **{heading: values // 2})
        table = pd.concat([table.assign(as_of="2030-02-01"), early])
    return table, {}


def outcome(seed, curve, length, form, step, shape):
    random = np.random.default_rng(seed)
    counts = epidemic(curve, length, random)
    values = counts if form == "new" else running_total(counts, form == "revised", random)
    heading = random.choice(HEADINGS["new" if form == "new" else "total"])
    table, reading = written(values, str(heading), step, shape, random)
    try:
        [series] = load_series(table, reading=reading)
    except InputError:
        return "refused"
    [name] = series.names
    timeline = series.timeline([name])
    read = timeline.records[name].values
    if "opens at" in " ".join(series.repairs):  # its first value is left out, and that is said
        read = np.r_[values[0], read[~np.isnan(read)]]
    right = read.sum() == counts.sum() if form == "revised" else np.array_equal(read, counts)
    doubted = any("could be" in text for text in series.warnings_of([name]))
    assert timeline.step == step
    return "right" if right else "flagged" if doubted else "wrong"


SHAPES = ["plain", "edges", "numbered", "shuffled", "stacked", "groups", "versions"]


@settings(max_examples=150)
@given(
    st.integers(0, 10**6),
    st.sampled_from(list(CURVES)),
    st.integers(5, 80),
    st.sampled_from(["new", "total", "revised"]),
    st.sampled_from(list(STEPS)),
    st.sampled_from(SHAPES),
)
def test_an_epidemic_is_read_right_or_flagged(seed, curve, length, form, step, shape):
    assert outcome(seed, curve, length, form, step, shape) in ("right", "flagged")


@pytest.mark.parametrize("form", ["new", "total"])
def test_a_whole_wave_needs_no_flag(form):
    assert {outcome(seed, "wave", 60, form, "day", "plain") for seed in range(8)} == {"right"}


def test_smooth_counts_with_a_batch_are_not_taken_for_a_total_without_a_word():
    smooth = np.round(200 * 1.05 ** np.arange(42))
    cases = np.concatenate([smooth[:20], [0, 0, 0, smooth[20:24].sum()], smooth[24:]])
    table = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=42), "cases": cases})
    (series,) = load_series(table, population=1e8)
    assert any("--counts" in warning for warning in series.warnings_of(["cases"]))
