"""A batch of `slihrd` with a delay of 4.5 days, against jitcdde."""

import tempfile
import warnings
from contextlib import chdir
from functools import partial

import numpy as np
import race
from equations import SLIHRD_CHANGES, SLIHRD_START, SLIHRD_STATES, slihrd
from measuring import Record, one_core
from race import BATCH, CHECKED, DAYS, TIMES, Contender
from scipy.integrate import solve_ivp

CONTACT_RATES = np.random.default_rng(0).uniform(0.3, 0.8, BATCH)
TAU = SLIHRD_CHANGES["tau"]


def by_steps(rates: np.ndarray) -> np.ndarray:
    """The reference: one delay at a time, each reading the dense output of the one before."""
    shape = len(SLIHRD_STATES), len(rates)
    state, past, pieces = np.repeat(SLIHRD_START, len(rates)), None, []

    def slopes(t: float, y: np.ndarray) -> np.ndarray:
        latent = SLIHRD_START[1] if past is None else past(t - TAU).reshape(shape)[1]
        return np.concatenate(slihrd(y.reshape(shape), latent, rates))

    for start in np.arange(0, DAYS + TAU, TAU):
        span = start, start + TAU
        run = solve_ivp(slopes, span, state, "DOP853", dense_output=True, rtol=1e-13, atol=1e-11)
        state, past = run.y[:, -1], run.sol
        pieces += [past(day) for day in TIMES[(span[0] <= TIMES) & (span[1] > TIMES)]]
    return np.reshape(pieces, (-1, *shape)).transpose(2, 0, 1)


def _jitcdde() -> Contender:
    import symengine
    from jitcdde import jitcdde, t, y

    beta2 = symengine.Symbol("beta2")
    equations = slihrd([y(index) for index in range(len(SLIHRD_STATES))], y(1, t - TAU), beta2)
    system = jitcdde(equations, control_pars=[beta2], delays=[TAU], max_delay=TAU, verbose=False)
    # It builds with setuptools, which would read any pyproject.toml in the working folder.
    with tempfile.TemporaryDirectory() as empty, chdir(empty):
        system.compile_C(simplify=False)

    def solve_one(rate: float, tolerance: float) -> list[np.ndarray]:
        system.purge_past()
        system.constant_past(SLIHRD_START, time=0.0)
        system.set_integration_parameters(rtol=tolerance, atol=tolerance, max_step=TAU)
        system.set_parameters(rate)
        system.adjust_diff(1e-8)
        return [SLIHRD_START, *map(system.integrate, TIMES[1:].tolist())]

    def solve(rates: np.ndarray, tolerance: float) -> np.ndarray:
        with warnings.catch_warnings():
            # It warns whenever a step passes the next day, which it then interpolates.
            warnings.simplefilter("ignore")
            return np.array([solve_one(rate, tolerance) for rate in rates])

    return Contender(solve, CHECKED)


def delays(record: Record) -> None:
    builders = {
        race.OURS: partial(race.ours, "slihrd", "beta2", SLIHRD_CHANGES, SLIHRD_STATES),
        "jitcdde": _jitcdde,
    }
    with one_core():
        truth = by_steps(CONTACT_RATES[:CHECKED])
        points, rows = race.race(builders, CONTACT_RATES, truth, record)
        parameters = {**SLIHRD_CHANGES, "beta2": CONTACT_RATES}
        rows += race.through_simulate("slihrd", parameters, SLIHRD_STATES, truth, rows)
    race.draw(points, "slihrd", record)
    record.table(f"Solving slihrd for {DAYS:,} days, to {race.ERROR:g} of each peak", rows)
    record.ratio(f"A batch of slihrd, tau {TAU}", "jitcdde", race.lead_over(rows, "jitcdde"), 30)
