from itertools import combinations

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_rgb

from comparemodels._report.style import PALETTE, REFERENCE_COLOURS, colour_of

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISION = {
    "normal": np.eye(3),
    "protan": [[0.1523, 1.0526, -0.2049], [0.1145, 0.7863, 0.0992], [-0.0039, -0.0481, 1.052]],
    "deutan": [[0.3673, 0.8606, -0.228], [0.2801, 0.6725, 0.0474], [-0.0118, 0.0429, 0.9689]],
}
RGB_TO_XYZ = [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]


def cielab(colour, vision):
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    x, y, z = np.cbrt(RGB_TO_XYZ @ (VISION[vision] @ linear).clip(0, 1) / [0.9505, 1, 1.089])
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISION)
def test_colour_blind_readers_can_tell_every_two_colours_apart(vision):
    seen = [cielab(colour, vision) for colour in (*PALETTE, *REFERENCE_COLOURS.values())]
    assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) > 12


def with_models(*names):
    return xr.Dataset(coords={"model": list(names)})


def test_a_shipped_model_has_one_colour_whatever_it_is_compared_with():
    company = [("sird",), ("mine", "sird"), ("slihrd", "reinfection", "ensemble", "sird")]
    assert len({colour_of(with_models(*names), "sird") for names in company}) == 1


def test_nine_models_and_the_references_all_differ():
    names = ["sird", *"abcdefg", "slihrd", "ensemble", "baseline", "trend"]
    assert len({colour_of(with_models(*names), name) for name in names}) == len(names)
