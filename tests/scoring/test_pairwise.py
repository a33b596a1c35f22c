import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import gmean

import comparemodels
from comparemodels._scoring.bootstrap import compare_wis
from comparemodels._scoring.pairwise import compare_pairwise, relative_skill

ORIGINS = np.datetime64("2024-01-06") + 7 * np.arange(80)


def compared(wis):
    return compare_pairwise(wis, ORIGINS[: wis.shape[2]], np.ones(wis.shape[1], bool), 0, seed=1)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_relative_skill_is_the_geometric_mean_of_ratios_on_shared_forecasts(seed):
    generator = np.random.default_rng(seed)
    wis = np.where(generator.random((4, 30)) < 0.6, generator.lognormal(size=(4, 30)), np.nan)
    frame = pd.DataFrame(wis.T)
    shared = [[frame[frame[m].notna() & frame[r].notna()] for r in frame] for m in frame]
    skill = [
        gmean([both[m].mean() / both[r].mean() for r, both in enumerate(row) if len(both)])
        for m, row in enumerate(shared)
    ]
    expected = np.divide(skill, skill[0])
    assert relative_skill(wis, 0) == pytest.approx(expected)
    assert compared(wis[None, ..., None])[0].ratio == pytest.approx(expected)


@pytest.mark.parametrize("locations", [1, 6])
def test_with_no_gaps_it_agrees_with_resampling_in_full(locations):
    generator = np.random.default_rng(0)
    wis = generator.lognormal(0, 0.6, (locations, 3, 80, 2)) * generator.lognormal(
        0, 0.1, (locations, 3, 1, 1)
    )
    full = compare_wis(wis.sum(axis=-1), ORIGINS, np.ones(3, bool), seed=1)
    relative, pairs = compared(wis)
    assert pairs.ratio == pytest.approx(full.ratio)
    assert pairs.error == pytest.approx(full.error, rel=0.06, abs=1e-9)
    assert relative.error == pytest.approx(full.error[:, 0], rel=0.06, abs=1e-9)
    assert pairs.first == pytest.approx(full.first, abs=0.03)


def test_a_model_with_few_origins_gets_no_interval():
    wis = np.random.default_rng(0).lognormal(size=(1, 3, 80, 1))
    wis[:, 2, 10:] = np.nan
    assert np.isfinite(compared(wis)[0].interval()[1]).tolist() == [True, True, False]


def test_teams_with_few_forecasts_in_common_are_compared_in_pairs_and_a_visitor_cannot_lead():
    weeks = pd.DatetimeIndex(ORIGINS)
    data = pd.DataFrame({"date": weeks, "cases": 100 + 9 * (np.arange(80) % 3)})
    teams = {"early": (20, 10, 50), "late": (40, 30, 70), "visitor": (10, 40, 42)}
    rows = [
        (name, weeks[at], "cases", 1, "quantile", 0.5, data["cases"][at + 1] + error)
        for name, (error, first, last) in teams.items()
        for at in range(first, last)
    ]
    names = "model_id reference_date target horizon output_type output_type_id value"
    result = comparemodels.score(pd.DataFrame(rows, columns=names.split()), data=data)
    result = result.sel(scale="natural").squeeze()
    assert result.attrs["comparison"] == "pairwise"
    assert result["common"].sum("reference_date").values.tolist()[:3] == [40, 40, 2]
    assert result["wis_ratio"].sel(model="early", rival="late") == pytest.approx(0.5)
    assert result["share_first"].values[:3] == pytest.approx([1, 0, np.nan], nan_ok=True)
