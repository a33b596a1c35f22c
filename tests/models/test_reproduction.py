import numpy as np
import pytest
from scipy.special import lambertw

import comparemodels as cm
from comparemodels._models import (
    effective_reproduction,
    generation_time,
    growth_rate,
    reproduction_number,
    time_to,
)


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


def test_generation_time_growth_and_time_to_death_of_the_seir():
    model, sigma = cm.Model.load("seir"), np.array([0.25, 0.5])
    values = {"sigma": sigma}
    np.testing.assert_allclose(generation_time(model, values), 1 / sigma + 5)
    growth = (np.sqrt((sigma - 0.2) ** 2 + 1.6 * sigma) - sigma - 0.2) / 2
    np.testing.assert_allclose(growth_rate(model, values), growth)
    np.testing.assert_allclose(time_to(model, "cases", values), 1 / sigma)
    for variable in ("deaths", "D"):
        np.testing.assert_allclose(time_to(model, variable, values), 1 / sigma + 5)


def test_delays_and_uninfectious_stays_count_in_mean_times(build):
    flows = ("new=S>I!: beta * S * I / N: 3", "I>H: 0.2 * I: 2", "H>D: 0.1 * H", "H>R: 0.4 * H")
    outputs = {"cases": {"rate": "0.3 * new"}, "deaths": {"rate": "0.1 * H"}}
    model = build("S I H R D", {"S": 99, "I": 1}, *flows, parameters={"beta": 0.5}, outputs=outputs)
    assert generation_time(model) == pytest.approx(3 + 5)
    assert time_to(model, "cases") == pytest.approx(3)
    assert time_to(model, "deaths") == pytest.approx(3 + 5 + 2 + 2)
    assert time_to(model, "D") == pytest.approx(3 + 5 + 2 + 2)
    beta = np.array([0.001, 0.2, 5.0])
    expected = lambertw(3 * beta * np.exp(0.6)).real / 3 - 0.2
    np.testing.assert_allclose(growth_rate(model, {"beta": beta}), expected, atol=1e-12)


def test_r0_on_a_day_and_on_average_are_both_named(build):
    model = build("S I", {"S": 99, "I": 1}, "S>I!: 0.3 * exp(-0.01 * t) * S * I / N", "I>: 0.2 * I")
    days = np.array([0, 50])
    np.testing.assert_allclose(reproduction_number(model, day=days), 1.5 * np.exp(-0.01 * days))
    assert cm.models(model).attrs["about_r0"].startswith("R0 on day 0 = 1.50000. Rates depend")


def test_host_to_host_r0_and_generation_time(build):
    flows = ("S>I!: 0.3 * S * W / 100", "I>R: 0.2 * I", "V>W!: 0.2 * V * I / 100", "W>V: 0.1 * W")
    model = build("V W S I R", {"S": 90, "R": 10, "V": 400}, *flows)
    assert cm.models(model)["r0_host_to_host"] == pytest.approx(3 * 4)
    assert generation_time(model) == pytest.approx(5 + 10)


def test_a_model_needs_no_infection(build, tmp_path):
    model = build("drug", {"drug": 100}, "drug>: 0.1 * drug")
    assert np.isnan([model.r0(), *generation_time(model), *growth_rate(model)]).all()
    checked = cm.models("check", model)
    assert "undefined" in checked.attrs["about_r0"] and not checked["problem"].size
    run = cm.simulate(model, days=10, out=tmp_path / "run")
    assert run["drug"][-1] == pytest.approx(100 / np.e)
