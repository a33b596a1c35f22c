import numpy as np
import pytest

import comparemodels as cm
from comparemodels._models import effective_reproduction, reproduction_number


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sird", 0.184618 / (0.0518939 + 0.015)),
        ("reinfection", 1.14353),
        ("reinfection:baseline", 0.80824),
        ("slihrd", 1.14460),
        ("slihrd-as-printed", 14.3075),
        ("seasonal", 0.4 / (1 / 5 + 1 / (365.25 * 70))),
    ],
)
def test_r0_at_the_published_values(name, expected):
    assert cm.Model.load(name).r0() == pytest.approx(
        expected, rel=1e-4 if name == "seasonal" else 6e-6
    )


def test_the_parts_of_r0():
    expected = {"Ia": 0.42494, "Im": 0.07389, "Is": 0.10050, "H": 0.54421}
    assert cm.Model.load("reinfection").r0_parts() == pytest.approx(expected, abs=6e-6)


def test_discounting_by_growth_matches_the_closed_form():
    growth = np.array([-0.05, 0.0, 0.2])
    expected = 0.4 * 0.25 / ((0.25 + growth) * (0.2 + growth))
    np.testing.assert_allclose(reproduction_number(cm.Model.load("seir"), {}, growth), expected)


def test_rt_counts_depletion_and_behaviour():
    model = cm.Model.load("slihrd").with_values({"zeta": 0, "eta": 1e-3})
    state = {"S": 23_500_000, "L": 5, "Is": 400, "Ia": 7, "H": 600, "R": 0, "D": 0}
    assert effective_reproduction(model, state) == pytest.approx(model.r0() / 2 / 2)


def test_r0_of_a_host_and_a_vector_is_the_root_of_the_product(tmp_path):
    flows = [("S", "I", "0.3 * S * W / 100"), ("V", "W", "0.2 * V * I / 100")]
    text = 'compartments = ["S", "I", "V", "W"]\n[initial]\nS = 100\nV = 400\n'
    for source, target, rate in flows:
        text += (
            f'[[flows]]\nfrom = "{source}"\nto = "{target}"\nrate = "{rate}"\ninfection = true\n'
        )
        text += f'[[flows]]\nfrom = "{target}"\nto = "{source}"\nrate = "0.1 * {target}"\n'
    (tmp_path / "vector.toml").write_text(text)
    model = cm.Model.load(tmp_path / "vector.toml")
    assert model.r0() == pytest.approx(np.sqrt(3 * 8))
    assert sum(model.r0_parts().values()) == pytest.approx(np.sqrt(3 * 8))
