"""A batch of `reinfection`: SciPy, numbalsoda and diffrax, each in its quickest forms.

Errors are measured on every compartment, and times with Is alone kept, where a solver allows it.
The absolute tolerance is the relative one times one person.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numba
import numpy as np
import race
from equations import (
    REINFECTION,
    REINFECTION_START,
    REINFECTION_STATES,
    reinfection,
    reinfection_values,
)
from measuring import Record, one_core, timed
from race import BATCH, CHECKED, DAYS, TIMES, Contender
from scipy.integrate import odeint, solve_ivp

import comparemodels
from comparemodels._execution import worker_count

# Unsorted, so that neighbours in our vector lanes, or in a vmap, need different steps.
BETAS = np.random.default_rng(0).uniform(0.5, 1.0, BATCH)
VMAP_WIDTH = 128
STATES, PARAMETERS = len(REINFECTION_STATES), len(REINFECTION)


@cache
def compiled_slopes() -> Callable[..., np.ndarray]:
    equations = numba.njit(reinfection, fastmath=True)
    return numba.njit(lambda y, t, p: np.array(equations(y, t, p)))


def by_odeint(rows: Any, tolerance: float, slopes: Any = None) -> np.ndarray:
    run = partial(odeint, slopes or compiled_slopes(), rtol=tolerance, atol=tolerance)
    return np.array([run(REINFECTION_START, TIMES, (row,)) for row in rows])


def by_plain_odeint(rows: np.ndarray, tolerance: float) -> np.ndarray:
    # Python's floats are quicker than NumPy's.
    return by_odeint(rows.tolist(), tolerance, lambda y, t, p: reinfection(y.tolist(), t, p))


def _odeint_compiled() -> Contender:
    return Contender(lambda betas, tol: by_odeint(reinfection_values(beta=betas), tol), CHECKED)


def _odeint_python() -> Contender:
    return Contender(
        lambda betas, tol: by_plain_odeint(reinfection_values(beta=betas), tol), CHECKED
    )


def _solve_ivp(method: str) -> Contender:
    slopes = compiled_slopes()

    def solve(betas: np.ndarray, tolerance: float) -> np.ndarray:
        run = partial(solve_ivp, lambda t, y, p: slopes(y, t, p), (0, DAYS), REINFECTION_START)
        options = {"method": method, "t_eval": TIMES, "rtol": tolerance, "atol": tolerance}
        return np.array([run(args=(p,), **options).y.T for p in reinfection_values(beta=betas)])

    return Contender(solve, CHECKED)


def _numbalsoda(method: str) -> Contender:
    import numbalsoda

    equations, integrate = numba.njit(reinfection, fastmath=True), getattr(numbalsoda, method)

    @numba.cfunc(numbalsoda.lsoda_sig, fastmath=True)
    def slopes(t: float, y: Any, out: Any, p: Any) -> None:
        found = equations(numba.carray(y, STATES), t, numba.carray(p, PARAMETERS))
        for state in range(STATES):
            out[state] = found[state]

    @numba.njit
    def loop(address: int, rows: np.ndarray, tolerance: float, first: int, last: int) -> np.ndarray:
        kept = np.empty((len(rows), len(TIMES), last - first))
        for sample in range(len(rows)):
            start, times = REINFECTION_START.copy(), TIMES.copy()
            run = integrate(address, start, times, rows[sample], tolerance, tolerance)[0]
            kept[sample] = run[:, first:last]
        return kept

    def solve(first: int, last: int, betas: np.ndarray, tolerance: float) -> np.ndarray:
        return loop(slopes.address, reinfection_values(beta=betas), tolerance, first, last)

    kept = REINFECTION_STATES.index("Is")
    return Contender(partial(solve, 0, STATES), 512, partial(solve, kept, kept + 1))


def _diffrax(method: str) -> Contender:
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    others = list(REINFECTION.values())[1:]
    term = diffrax.ODETerm(lambda t, y, beta: jnp.stack(reinfection(y, t, [beta, *others])))

    def keeping(kept: Any) -> race.Solve:
        def one(beta: Any, tolerance: Any) -> Any:
            return diffrax.diffeqsolve(
                term,
                getattr(diffrax, method)(),
                t0=0.0,
                t1=float(DAYS),
                dt0=0.1,
                y0=jnp.array(REINFECTION_START),
                args=beta,
                saveat=diffrax.SaveAt(ts=TIMES, fn=lambda t, y, _: y[kept]),
                stepsize_controller=diffrax.PIDController(tolerance, tolerance),
                adjoint=diffrax.ForwardMode(),  # a plain loop, with no checkpoints for gradients
                throw=False,
            ).ys

        many = jax.jit(jax.vmap(one, (0, None)))
        return lambda betas, tolerance: np.concatenate(
            [
                many(betas[at : at + VMAP_WIDTH], tolerance)
                for at in range(0, len(betas), VMAP_WIDTH)
            ]
        )

    return Contender(keeping(slice(None)), 512, keeping(REINFECTION_STATES.index("Is")))


def solves(record: Record) -> None:
    builders = {
        race.OURS: partial(race.ours, "reinfection", "beta", {}, REINFECTION_STATES),
        "odeint, equations in Python": _odeint_python,
        "odeint, equations in Numba": _odeint_compiled,
        "solve_ivp, LSODA": partial(_solve_ivp, "LSODA"),
        "solve_ivp, DOP853": partial(_solve_ivp, "DOP853"),
        "numbalsoda, lsoda": partial(_numbalsoda, "lsoda"),
        "numbalsoda, dop853": partial(_numbalsoda, "dop853"),
        "diffrax, Tsit5": partial(_diffrax, "Tsit5"),
        "diffrax, Dopri5": partial(_diffrax, "Dopri5"),
        "diffrax, Dopri8": partial(_diffrax, "Dopri8"),
    }
    with one_core():
        truth = _solve_ivp("DOP853").solve(BETAS[:CHECKED], 1e-13)
        points, rows = race.race(builders, BETAS, truth, record)
        batch = {"beta": BETAS}
        rows += race.through_simulate("reinfection", batch, REINFECTION_STATES, truth, rows)
    race.draw(points, "reinfection", record)
    record.table(f"Solving reinfection for {DAYS:,} days, to {race.ERROR:g} of each peak", rows)
    work = f"{BATCH:,} solves of reinfection"
    for peer in ("odeint, equations in Python", "odeint, equations in Numba"):
        record.ratio(work, peer, race.lead_over(rows, peer), 150)
    compiled = race.lead_over(rows, "numbalsoda", "diffrax")
    record.ratio(work, "the faster of numbalsoda and diffrax", compiled, 5)


def cores(record: Record) -> None:
    work, betas = "A large batch on two cores", np.tile(BETAS, 4)
    if worker_count(2) < 2:
        record.ratio(work, "one core", "there is only one", 1.7)
        return
    run = partial(
        comparemodels.simulate, "reinfection", days=DAYS, parameters={"beta": betas}, outputs=["Is"]
    )
    one, two = (timed(partial(run, workers=workers), repeats=5)[0] for workers in (1, 2))
    record.table(work, [{"samples": len(betas), "one core, s": one, "two cores, s": two}])
    record.ratio(work, "one core", one / two, 1.7)
