import json

import numpy as np
import pytest
import scoringrules
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from comparemodels._forecast import LEVELS
from comparemodels._scoring.metrics import CALIBRATION, WIS_PARTS

numbers = st.floats(-1e6, 1e6)
FIVE = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


def parts(quantiles, observed, levels):
    arguments = np.array(quantiles), np.array(observed), np.array(levels)
    return {name: float(metric(*arguments)) for name, metric in WIS_PARTS.items()}


def test_wis_and_its_parts_match_the_values_of_scoringutils(shared):
    cases = json.loads((shared / "reference" / "wis-cases.json").read_text())
    assert len(cases) > 10
    for case in cases:
        found = parts(case["quantiles"], case["observed"], case["quantile_levels"])
        assert sum(found.values()) == pytest.approx(case["wis"])
        for name, value in found.items():
            assert case[name] is None or value == pytest.approx(case[name])


@given(arrays(float, 23, elements=numbers), numbers)
def test_wis_is_the_quantile_crps_of_scoringrules(quantiles, observed):
    quantiles = np.sort(quantiles)
    found = parts(quantiles, observed, LEVELS)
    expected = scoringrules.crps_quantile(
        np.array([observed]), quantiles[None], LEVELS, backend="numpy"
    )
    assert sum(found.values()) == pytest.approx(expected[0], abs=1e-6)
    assert min(found.values()) >= 0
    assert found["overprediction"] * found["underprediction"] == 0


@pytest.mark.parametrize(
    ("observed", "coverage_50", "coverage_95", "bias"),
    [(0, 0, 0, 1), (1, 0, 1, 0.95), (2.5, 1, 1, 0.5), (3, 1, 1, 0), (4, 1, 1, -0.5), (9, 0, 0, -1)],
)
def test_coverage_includes_the_bounds_and_bias_is_positive_when_too_high(
    observed, coverage_50, coverage_95, bias
):
    found = [metric(np.arange(1.0, 6), np.array(observed), FIVE) for metric in CALIBRATION.values()]
    assert found == pytest.approx([coverage_50, coverage_95, bias])


def test_coverage_is_missing_where_the_levels_lack_that_interval():
    levels = np.array([0.1, 0.5, 0.9])
    assert np.isnan(CALIBRATION["coverage_95"](np.arange(3.0), np.array(1.0), levels))
