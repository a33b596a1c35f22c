import numpy as np
import pytest


@pytest.fixture
def across_ranges():
    """Seeded parameter sets that cover each range in a model's file."""

    def draw(model, count, seed=0):
        random = np.random.default_rng(seed)
        return {
            name: np.exp(random.uniform(*np.log(each.range), count))
            if each.log
            else random.uniform(*each.range, count)
            for name, each in model.parameters.items()
            if each.range
        }

    return draw
