"""Against the reference files, and against SciPy on equations that are written out again here."""

from bisect import bisect_right
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import comparemodels as cm
from comparemodels._solver import tableau

TOLERANCE = 1e-5  # of each compartment's peak


def worst_error(found, expected):
    return np.max(np.abs(found - expected).max(axis=-1) / np.abs(expected).max(axis=-1))


@pytest.mark.parametrize(
    ("file", "model", "values"),
    [
        ("sird-seven-waves", "sird", {}),
        ("reinfection-published", "reinfection", {}),
        ("reinfection-kappa0", "reinfection", {"kappa": 0}),
        ("slihrd-published", "slihrd", {}),
        ("slihrd-as-printed", "slihrd-as-printed", {}),
        ("slihrd-long-delay", "slihrd", {"tau": 4.5, "epsilon": 0, "eta": 1e-5}),
    ],
)
def test_trajectories_match_the_reference_files(shared, file, model, values):
    expected = pd.read_csv(shared / "reference" / f"{file}.csv", index_col=0)
    run = cm.simulate(model, days=len(expected) - 1, parameters=values)
    assert worst_error(run[list(expected)].to_array().values, expected.to_numpy().T) < TOLERANCE


def reinfection(y, p):
    S, E, Ia, Im, Is, H, Id, RI, RL, _ = y
    infectious = Is + p.theta_m * Im + p.theta_a * Ia + p.theta_h * H
    force = (1 - p.omega) * (1 - p.kappa) * p.beta * infectious / (sum(y[:9]) - p.q * (H + Id))
    return [
        -force * S,
        force * (S + p.theta * RL) - p.sigma * E,
        p.f * p.sigma * E - (p.alpha + p.xi + p.d_a + p.gamma1) * Ia,
        (1 - p.f) * p.sigma * E + p.xi * Ia - (p.nu + p.eta1 + p.d_m + p.gamma2) * Im,
        p.nu * Im - (p.d_s + p.eta2) * Is,
        p.eta1 * Im + p.eta2 * Is - (p.gamma3 + p.d_h) * H,
        p.alpha * Ia - (p.d_d + p.gamma4) * Id,
        p.gamma1 * Ia + p.gamma2 * Im + p.gamma3 * H + p.gamma4 * Id - p.rho * RI,
        p.rho * RI - p.theta * force * RL,
        p.d_a * Ia + p.d_m * Im + p.d_s * Is + p.d_h * H + p.d_d * Id,
    ]


def slihrd(y, p, earlier_latent):
    S, L, Is, Ia, H, _, _ = y
    force = (p.beta1 * Ia + p.beta2 * Is + p.beta3 * H) / (1 + p.eta * (Is + H)) / 47_000_012
    arriving, share = p.gamma * earlier_latent, np.exp(-p.gamma * p.tau)
    discharged = p.omega * H / (1 + p.zeta * H)
    return [
        -(1 - p.epsilon) * force * S,
        (1 - p.epsilon) * force * S - p.gamma * L,
        share * arriving + p.alpha2 * (1 - p.rho) * Ia - (p.alpha1 + p.mu_s) * Is,
        (1 - share) * arriving - (p.alpha2 + p.kappa) * Ia,
        p.alpha1 * Is + p.alpha2 * p.rho * Ia - discharged - p.mu_h * H,
        p.kappa * Ia + discharged,
        p.mu_h * H + p.mu_s * Is,
    ]


def by_scipy(slopes, start, samples, days, piece):
    """All samples as one system, in pieces no longer than the delay: the method of steps."""
    shape, starts, pieces = (len(start), samples), [], []

    def past(t):
        if t <= 0:
            return np.repeat(start, samples).reshape(shape)
        return pieces[bisect_right(starts, t) - 1](t).reshape(shape)

    y = past(0).ravel()
    for first in np.arange(round(days / piece)) * piece:
        solved = solve_ivp(
            lambda t, y: np.ravel(slopes(t, y.reshape(shape), past)),
            (first, first + piece),
            y,
            "DOP853" if piece > 1 else "RK45",
            rtol=1e-11,
            atol=1e-11,
            first_step=min(piece / 1.001, 0.1),
            dense_output=True,
        )
        starts.append(first), pieces.append(solved.sol)
        y = solved.y[:, -1]
    return np.stack([past(day) for day in range(days + 1)], axis=-1)


def test_reinfection_matches_scipy_across_its_ranges(across_ranges):
    model = cm.Model.load("reinfection")
    values = across_ranges(model, 40)
    p, start = SimpleNamespace(**values), [47e6, 0, 100, 50, 20, 0, 3, 0, 0, 0]
    expected = by_scipy(lambda t, y, past: reinfection(y, p), start, 40, 1050, 1050)
    run = cm.simulate(model, days=1050, parameters=values, outputs=model.compartments)
    assert worst_error(run[list(model.compartments)].to_array().values, expected) < TOLERANCE


@pytest.mark.parametrize(("tau", "days"), [(0, 364), (0.01, 30), (14, 364)])
def test_slihrd_matches_scipy_across_its_ranges(across_ranges, tau, days):
    model = cm.Model.load("slihrd")
    values = across_ranges(model, 20) | {"tau": tau}
    p = SimpleNamespace(**values)

    def slopes(t, y, past):
        return slihrd(y, p, past(t - tau)[1] if tau else y[1])

    expected = by_scipy(slopes, [47e6, 10, 1, 1, 0, 0, 0], 20, days, tau or days)
    together = cm.simulate(model, days=days, parameters=values)[list(model.compartments)]
    assert worst_error(together.to_array().values, expected) < TOLERANCE
    # Alone, a run takes longer steps than it does beside a harder one.
    for sample in range(20):
        one = {name: np.broadcast_to(value, 20)[sample] for name, value in values.items()}
        alone = cm.simulate(model, days=days, parameters=one)[list(model.compartments)]
        assert worst_error(alone.to_array().values, expected[:, sample]) < TOLERANCE


def test_delays_may_differ_within_a_batch():
    delays, values = np.array([0, 0.01, 0.7, 4.5, 14]), {"eta": 1e-6, "epsilon": 0}
    together = cm.simulate("slihrd", parameters=values | {"tau": delays})["Is"].values
    for tau, found in zip(delays, together, strict=True):
        alone = cm.simulate("slihrd", parameters=values | {"tau": tau}, tolerance=1e-10)
        assert worst_error(found, alone["Is"].values) < TOLERANCE


def test_the_tableau_has_its_orders():
    weights, nodes = np.append(tableau.WEIGHTS[-1], 0), tableau.NODES
    np.testing.assert_allclose(tableau.WEIGHTS.sum(axis=1), nodes, atol=1e-14)
    for power in range(5):
        assert weights @ nodes**power == pytest.approx(1 / (power + 1), abs=1e-13)
    for power in range(4):
        assert tableau.ERROR_WEIGHTS @ nodes**power == pytest.approx(0, abs=1e-13)
        exact = np.eye(4)[power] / (power + 1)
        np.testing.assert_allclose(tableau.INTERPOLANT @ nodes**power, exact, atol=1e-12)
