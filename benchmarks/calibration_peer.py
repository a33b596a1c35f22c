"""One calibration of `reinfection` to weekly cases and deaths, against lmfit over odeint.

Both minimise the same penalised deviance from the same start: on the log scale first, then as
negative binomial. The peer has its own equations. It is handed our starting
point and our dispersions, stops as soon as it is near our deviance, and is charged only for its
time inside odeint. We are charged for everything.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any
from unittest.mock import patch

import lmfit
import numba
import numpy as np
from equations import REINFECTION, REINFECTION_STATES, reinfection
from measuring import Record, one_core, timed
from scipy.integrate import odeint

from comparemodels._calibration import Evidence, FitSettings, Problem, optimise, stream
from comparemodels._calibration.starts import log_scales, starting_points
from comparemodels._data import load_series
from comparemodels._models import TRANSMISSION, load_model
from comparemodels._solver import Solution

NEAR = 1.0  # in units of deviance
# The peer gets the first of these that reaches our deviance. Its differences are between separate
# solves, so their errors must be far below the step, which MINPACK makes √epsfcn times each value.
TOLERANCES = (1e-5, 1e-6, 1e-7)
SHIFT = 10.0  # keeps the values, and so those steps, away from 0
ROUGH_TOLERANCE = 2e-3
ALPHA, ETA1, ETA2 = map(list(REINFECTION).index, ("alpha", "eta1", "eta2"))

_equations = numba.njit(reinfection, fastmath=True)


@numba.njit
def _compiled_slopes(y: np.ndarray, t: float, p: np.ndarray, days: Any, logs: Any) -> np.ndarray:
    """With transmission times a log-linear chain, and detected cases as an eleventh state."""
    knot = min(max(np.searchsorted(days, t), 1), len(days) - 1)
    share = min(max((t - days[knot - 1]) / (days[knot] - days[knot - 1]), 0.0), 1.0)
    now = p.copy()
    now[0] *= np.exp(logs[knot - 1] + share * (logs[knot] - logs[knot - 1]))
    detected = p[ALPHA] * y[2] + p[ETA1] * y[3] + p[ETA2] * y[4]
    return np.array((*_equations(y, t, now), detected))


def _python_slopes(state: np.ndarray, t: float, values: np.ndarray, days: Any, logs: Any) -> Any:
    y, p = state.tolist(), values.tolist()
    p[0] *= math.exp(np.interp(t, days, logs))
    return *reinfection(y, t, p), p[ALPHA] * y[2] + p[ETA1] * y[3] + p[ETA2] * y[4]


@dataclass
class _Odeint:
    """Stands in for our solver under the observation layer, and keeps count of its own cost."""

    slopes: Callable[..., Any]
    tolerance: float
    seconds: float = 0.0
    solves: int = 0

    def __call__(
        self, model: Any, days: float, parameters: Any, *, events: Any, times: Any, **_: Any
    ) -> Solution:
        (chain,) = events
        values = model.values | {name: value.item() for name, value in parameters.items()}
        state = model.initial_state(values)
        start = [*(np.squeeze(state[name]) for name in REINFECTION_STATES), 0.0]
        logs = chain.log_values.ravel() + np.log(values[TRANSMISSION])
        arguments = np.array([values[name] for name in REINFECTION]), chain.knot_days, logs
        options = {"rtol": self.tolerance, "atol": self.tolerance, "mxstep": 5000}
        work = partial(odeint, self.slopes, start, [0, *times], arguments, **options)
        seconds, run = timed(work)
        self.seconds, self.solves = self.seconds + seconds, self.solves + 1
        outputs = {"deaths": run[None, 1:, -2], "detected": run[None, 1:, -1]}
        return Solution(times, outputs, np.zeros(1, np.int8))


def _lmfit(
    residuals: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    epsfcn: float,
    ftol: float,
    goal: float = 0.0,
) -> tuple[float, np.ndarray]:
    """The lowest sum of squares found, and its place."""
    best = np.inf, x

    def evaluate(parameters: lmfit.Parameters) -> np.ndarray:
        nonlocal best
        point = np.array([each.value for each in parameters.values()]) - SHIFT
        found = residuals(point)
        best = min(best, (found @ found, point), key=lambda pair: pair[0])
        return found

    parameters = lmfit.Parameters()
    parameters.add_many(*[(f"x{index}", value + SHIFT) for index, value in enumerate(x)])
    lmfit.minimize(
        evaluate,
        parameters,
        iter_cb=lambda *_: best[0] <= goal,
        calc_covar=False,
        max_nfev=50 * len(x),
        ftol=ftol,
        epsfcn=epsfcn,
        diag=np.ones(len(x)),
        factor=1 / np.linalg.norm(x + SHIFT),  # a first step of length 1, as ours is
    )
    return best


def _with_solver(peer: _Odeint, work: Callable[[], Any]) -> Any:
    with patch.object(stream, "solve", peer):
        return work()


def calibration(record: Record) -> None:
    series = load_series()[0]
    evidence = Evidence(series.timeline(["cases", "deaths"], "week"), series.need_population())
    # The peer's equations count no infections, which only this plain form can do without.
    settings = FitSettings(starts=1, format_1=True)
    pose = partial(Problem, load_model("reinfection"), evidence, settings)

    def residuals(errors: Any, x: np.ndarray) -> np.ndarray:
        return problem.residuals(x[None], errors)[0]

    def usual_way(epsfcn: float) -> float:
        on_logs = partial(residuals, log_scales(problem))
        rough = _lmfit(on_logs, starts[0], epsfcn, ROUGH_TOLERANCE)[1]
        return _lmfit(deviance, rough, epsfcn, 1e-6, goal + NEAR)[0]

    def seconds_a_solve(slopes: Callable[..., Any], tolerance: float) -> float:
        """Also checks that the peer's equations give our deviance at our optimum."""
        peers = [_Odeint(slopes, tolerance) for _ in range(10)]
        for peer in peers:
            if abs(np.sum(_with_solver(peer, partial(deviance, found.x)) ** 2) - goal) > NEAR:
                raise RuntimeError("The peer's equations are not those of our model.")
        return min(peer.seconds for peer in peers)

    with one_core():
        ours, found = timed(lambda: optimise(pose()), repeats=4)
        problem = found.problem
        starts = starting_points(problem, np.random.default_rng(0))
        deviance = partial(residuals, found.errors)
        goal = float(np.sum(deviance(found.x) ** 2))
        slowdown = seconds_a_solve(_python_slopes, 1e-7) / seconds_a_solve(_compiled_slopes, 1e-7)
        for tolerance in TOLERANCES:
            peer = _Odeint(_compiled_slopes, tolerance)
            reached = _with_solver(peer, partial(usual_way, tolerance / 10))
            if reached <= goal + NEAR:
                break

    short = "" if reached <= goal + NEAR else " (which stopped short)"
    peers = {
        f"lmfit over odeint, equations in Python{short}": peer.seconds * slowdown,
        f"lmfit over odeint, equations in Numba{short}": peer.seconds,
    }
    rows = [("comparemodels, from one start", ours, goal), *((*p, reached) for p in peers.items())]
    record.table(
        f"One calibration: {len(problem.days)} synthetic weeks, {problem.size} unknowns",
        [{"by": name, "seconds": time, "deviance": f"{cost:.1f}"} for name, time, cost in rows],
    )
    record.say(
        f"The peer took {peer.solves:,} solves, at a tolerance of {tolerance:g}. "
        "Its time in Python is scaled from the ratio of single solves."
    )
    for name, seconds in peers.items():
        record.ratio("One calibration, to the same deviance", name, seconds / ours, 50)
