import numpy as np
import pytest
from scipy.integrate import solve_ivp

import comparemodels as cm
from comparemodels._models import EVER_INFECTED, INFECTIONS, counting_infections
from comparemodels._solver import solve

DAYS = 300
START = {"S": 990, "I": 10}
SIR = ("S>I!: 0.4 * S * I / N", "I>R: 0.2 * I")


def counts(model):
    solution = solve(counting_infections(model), DAYS)
    assert solution.ok.all()
    return {name: values[0] for name, values in solution.values.items()}


def integrated(slopes, start):
    days = np.arange(DAYS + 1)
    return solve_ivp(
        lambda t, y: slopes(*y), (0, DAYS), start, t_eval=days, rtol=1e-10, atol=1e-10
    ).y


@pytest.mark.parametrize("name", ["reinfection", "slihrd"])
def test_where_nobody_returns_to_s_it_costs_no_compartment(name):
    model = cm.Model.load(name).with_values({"transmission_factor": 3})
    counting = counting_infections(model)
    assert counting.compartments == model.compartments
    assert counting_infections(counting) is counting
    found, size = counts(model), sum(model.initial_state({}).values())
    np.testing.assert_allclose(found[EVER_INFECTED], 1 - found["S"] / size, rtol=1e-9)
    assert found[INFECTIONS][-1] >= (found["S"][0] - found["S"][-1]) * (1 - 1e-9)


def test_waning_and_vaccination_count_each_person_once(build):
    def slopes(s, i, r, never_s, never_r, infections):
        force = 0.4 * i / 1000
        return (
            -force * s + 0.02 * r - 0.003 * s,
            force * s - 0.2 * i,
            0.2 * i - 0.02 * r + 0.003 * s,
            -force * never_s + 0.02 * never_r - 0.003 * never_s,
            0.003 * never_s - 0.02 * never_r,
            force * s,
        )

    start = {"S": 890, "I": 10, "R": 100}
    found = counts(build("S I R", start, *SIR, "R>S: 0.02 * R", "S>R: 0.003 * S"))
    *_, never_s, never_r, infections = integrated(slopes, [890, 10, 100, 890, 0, 0])
    np.testing.assert_allclose(found[EVER_INFECTED], 1 - (never_s + never_r) / 1000, rtol=1e-5)
    np.testing.assert_allclose(found[INFECTIONS], infections, rtol=1e-5)
    assert infections[-1] > 2000


def test_the_removed_still_count_and_the_vaccinated_do_not(build):
    flows = ("S>I!: 0.4 * S * I", "I>: 0.2 * I", "S>V: 0.004 * S: 14")
    found = counts(build("S I V", {"S": 0.89, "I": 0.01, "V": 0.1}, *flows, fractions=True))
    np.testing.assert_allclose(found[EVER_INFECTED], 0.01 + found[INFECTIONS], rtol=1e-9)


def test_with_births_it_is_a_share_of_the_living(build):
    deaths = [f"{name}>: 0.01 * {name}" for name in "SIR"]
    found = counts(build("S I R", START, *SIR, ">S: 0.02 * N", *deaths))
    living = found["S"] + found["I"] + found["R"]
    np.testing.assert_allclose(found[EVER_INFECTED], 1 - found["S"] / living, rtol=1e-5)


def test_vectors_are_not_counted(build):
    vectors = ("V>W!: 0.3 * V * I / 1000", "W>V: 0.1 * W")
    hosts = ("S>I!: 0.2 * S * W / 1000", SIR[1])
    found = counts(build("V W S I R", START | {"V": 5000}, *vectors, *hosts))
    np.testing.assert_allclose(found[EVER_INFECTED], 1 - found["S"] / 1000, rtol=1e-9)
    np.testing.assert_allclose(found[INFECTIONS], 990 - found["S"], atol=1e-6)
