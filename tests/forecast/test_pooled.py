"""`pooled` and `combined`, on made-up weekly counts in several locations."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import comparemodels
from comparemodels._data import load_series
from comparemodels._forecast import LEVELS, Pool, pooled
from comparemodels._forecast.pool import Panel

SATURDAY = np.datetime64("2020-01-04")


def table(counts, **columns):
    """From [location, week]."""
    dates = SATURDAY + 7 * np.arange(counts.shape[1])
    return pd.concat(
        pd.DataFrame({"location": f"P{place}", "date": dates, "cases": row, "population": 1e7})
        .assign(**{name: values[place] for name, values in columns.items()})
        for place, row in enumerate(counts)
    )  # fmt: skip


def waves(places=5, weeks=18, seed=0):
    random = np.random.default_rng(seed)
    phases = random.uniform(0, 2, (places, 1))
    return random.poisson(1000 * np.exp(np.sin(np.arange(weeks) / 4 + phases)))


def ahead(counts, kind="count", **others):
    """Quantiles[location, horizon, level] from the end of counts[location, week]."""
    values = np.array([counts, *others.values()], dtype=float)
    places, weeks = list(range(len(counts))), SATURDAY + 7 * np.arange(counts.shape[1])
    panel = Panel(places, np.full(len(places), 1e7), ("cases", *others), weeks, values)
    with np.errstate(all="ignore"):
        return pooled.forecast_panel(panel, dict.fromkeys(panel.targets, kind))["cases"]


def error(quantiles, truth):
    return np.abs(np.log(quantiles[..., 11] / truth)).mean()


def backtest(data, **arguments):
    arguments = {"location": "P0", "models": "none", "workers": 1} | arguments
    return comparemodels.backtest(data=data, **arguments)


@pytest.fixture(scope="module")
def whole():
    return backtest(table(waves()), models="seir")


def test_five_locations_add_both_chosen_or_not(whole):
    models = ["seir", "ensemble", "pooled", "combined", "baseline", "trend"]
    assert list(whole["model"].values) == models
    roots = whole["predicted"] ** 0.25
    expected = (roots.sel(model="ensemble") + 3 * roots.sel(model="pooled")) / 4
    assert np.allclose(roots.sel(model="combined"), expected)
    assert np.allclose(*roots.sel(model=["seir", "ensemble"]).squeeze())
    assert "pooled" not in backtest(table(waves(4)))["model"]
    assert "pooled" not in backtest(table(waves()), pool="none")["model"]


def test_it_is_the_same_for_any_choice_spacing_or_command(whole):
    expected = whole["predicted"].sel(model="pooled", location="P0")
    every = backtest(table(waves()), location="all", every=3, population=5e6)["predicted"]
    assert every.sel(model="pooled", location="P0").equals(expected.isel(reference_date=[0, 3]))
    single = comparemodels.forecast(
        data=table(waves()), location="P0", models="none", end="2020-04-06", workers=1
    )["predicted"]
    assert single.sel(model="pooled", location="P0").equals(expected.isel(reference_date=[2]))


def test_a_result_holds_the_locations_that_were_not_chosen():
    result = backtest(table(waves()))
    assert comparemodels.rerun(result, workers=1)["predicted"].equals(result["predicted"])


def test_no_location_s_later_data_change_an_earlier_forecast(whole):
    later = waves(weeks=22, seed=1) * 7
    later[:, :14] = waves()[:, :14]
    later[1, 14:17], later[2, 15] = 0, -20_000  # each is repaired by rewriting earlier weeks
    newcomer = table(later)[14:22].assign(location="A")
    result = backtest(pd.concat([table(later), newcomer]), models="seir", repair=True)
    before = {"reference_date": slice(None, "2020-04-04")}
    assert result["predicted"].sel(before).sizes["reference_date"] == 3
    assert result["predicted"].sel(before).equals(whole["predicted"].sel(before))


def test_earlier_data_elsewhere_do_change_it(whole):
    counts = waves()
    counts[3, 5:9] *= 2
    other = backtest(table(counts))["predicted"].sel(model="pooled")
    assert not np.allclose(other, whole["predicted"].sel(model="pooled"))


def test_it_learns_from_other_locations_that_waves_turn():
    # The first location has only risen so far; the others have been through whole waves.
    weeks = np.arange(64)
    means = 1000 * np.exp(2 * np.sin((weeks + np.arange(12)[:, None] * 2) * 2 * np.pi / 24))
    counts = np.random.default_rng(0).poisson(means).astype(float)
    counts[0, :43] = np.nan
    assert means[0, 53] > means[0, 52] and means[0, 57] < means[0, 53]
    truth, alone = means[0, 54:58], ahead(counts[:1, :54])[0]
    assert error(ahead(counts[:, :54])[0], truth) < min(0.15, error(alone, truth) / 2)


def test_it_learns_the_season():
    # Nothing but the time of year gives warning of these rises.
    in_year = np.arange(200) % 52.18
    means = np.tile(np.where((in_year > 30) & (in_year < 42), 3000, 300), (8, 1))
    counts = np.random.default_rng(0).poisson(means)
    origin = 3 * 52 + 29
    assert ahead(counts[:, :origin])[:, 3, 11].min() > 1500
    assert ahead(counts[:, : origin - 15])[:, 3, 11].max() < 450


def test_it_learns_that_one_target_follows_another():
    random = np.random.default_rng(0)
    leading = 1e4 * np.exp(random.normal(0, 0.2, (10, 80)).cumsum(axis=1))
    following, truth = leading[:, :-2], leading[:, -2:]
    assert error(ahead(following, other=leading[:, 2:])[:, :2], truth) < 0.05
    assert error(ahead(following)[:, :2], truth) > 0.12


def test_its_intervals_cover_a_random_walk():
    counts = 1e5 * np.exp(np.random.default_rng(0).normal(0, 0.1, (400, 44)).cumsum(axis=1))
    quantiles, truth = ahead(counts[:, :40]), counts[:, 40:, None]
    inside = ((quantiles <= truth) & (truth <= quantiles[..., ::-1])).mean(axis=(0, 1))
    assert 0.45 < inside[6] < 0.55
    assert 0.93 < inside[1] < 0.97


def test_a_week_that_nobody_has_reported_lengthens_the_horizons():
    counts = waves(weeks=40).astype(float)
    late = np.pad(counts, ((0, 0), (0, 1)), constant_values=np.nan)
    assert ahead(late)[:, :3] == pytest.approx(ahead(counts)[:, 1:])


@settings(max_examples=25)
@given(
    arrays(
        float,
        st.tuples(st.integers(1, 6), st.integers(1, 30)),
        elements=st.floats(0, 1e7) | st.sampled_from([0.0, np.nan]),
    ),
    st.sampled_from(["count", "rate"]),
)
def test_quantiles_never_cross_and_stay_possible(counts, kind):
    counts[0, -1] = 5.0
    counts[1:, -1] = np.nan_to_num(counts[1:, -1])
    quantiles = ahead(counts / (1e7 if kind == "rate" else 1), kind)
    assert quantiles.shape == (len(counts), 4, len(LEVELS))
    assert np.isfinite(quantiles).all()
    assert (np.diff(quantiles) >= 0).all()
    assert quantiles.min() >= 0
    assert kind != "rate" or quantiles.max() <= 1


def test_days_and_running_totals_are_pooled_as_whole_weeks():
    days = pd.DataFrame({"date": pd.date_range("2021-01-01", periods=25), "cases": range(1, 26)})
    data = pd.concat([days.assign(location=name) for name in "AB"])
    totals = data.assign(cases=data.groupby("location")["cases"].cumsum().to_numpy())
    for frame, reading, first in ((data, "counts", 49), (totals, "cumulative", np.nan)):
        found = load_series(frame, location="all", reading={reading: "cases"})
        panel = Pool.of(found, ("cases",), None).at(np.datetime64("2021-01-24"))
        np.testing.assert_equal(panel.values[0, 1, -2:], [98, 147])
        assert np.isnan(first) or panel.values[0, 1, 0] == first


@pytest.mark.parametrize(("length", "stays"), [(1, False), (6, True)])
def test_it_learns_whether_silences_last(length, stays):
    counts = waves(12, 60).astype(float)
    for place in range(1, 12):
        counts[place, 4 * place : 4 * place + length] = 0
    counts[0, -1] = 0
    median = ahead(counts)[0, :, 11]
    assert (median == 0).all() if stays else (median > counts[0, -2] / 2).all()
