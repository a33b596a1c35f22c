import numpy as np
import pytest

from comparemodels._forecast.blending import blended

WEEKS = 60
TRUTH = 1000 * 1.05 ** np.arange(WEEKS + 4)
EXACT = np.array([TRUTH[week + 1 : week + 5] for week in range(WEEKS)])


def test_with_no_errors_yet_the_held_future_has_a_tenth():
    points = np.array([[[1.0**4] * 4], [[11.0**4] * 4]])
    assert blended(points, np.array([5.0]), "count") == pytest.approx(2.0**4)


@pytest.mark.parametrize("factors", [(1.01, 0.5), (0.5, 1.01)])
def test_the_future_that_has_been_right_takes_over(factors):
    points = np.multiply.outer(factors, EXACT)
    assert blended(points, TRUTH[:WEEKS], "count")[-1] == pytest.approx(1.01 * EXACT[-1], rel=1e-3)
