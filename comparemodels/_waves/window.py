"""Fit the latest rows of a plan to the days up to a horizon, with the earlier rows left alone."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._calibration.minimise import minimise
from .._solver import finite_differences
from .curve import WEEK, Curve
from .plan import DAY, EXTENT, LEVEL, Kind, Plan, put_in_order
from .runs import Runner

USUAL_RAMP = 15  # days: the papers' default m

# Weak priors, as standard deviations of logs. They decide what the data leave open, such as the
# length of a ramp that has not ended.
LENGTH_SPREAD = 1.5
LEVEL_SPREAD = 2.0
# A jump goes to a day with as many infected (equation 10 of the 2025 paper), to about a tenth.
# The penalty flattens beyond that, so one jump can follow a true break in the data.
MISMATCH_SPREAD = 0.1

LEVEL_RANGE = np.log([1e-3, 1e2])  # times the model's own rate
NEARBY = np.linspace(-1, 1, 15)
ANYWHERE = np.linspace(-4, LEVEL_RANGE[1], 17)
FAILED = 1e3  # the error given to every day of a run that failed
STEP, FIRST_MOVE, PULL, TOLERANCE = 1e-6, 0.5, 1e-3, 2e-3
DAYS_PER_LEVEL = 20.0  # a move of so many days is about as large as a change of 1 in a level


@dataclass(frozen=True)
class Trial:
    plan: Plan
    misfit: float
    converged: bool = True


class Window:
    """Rows before `settled` have whole days. The last of them opens the window, and only its
    level is free. `past[compartment, day]` holds the states up to its day."""

    def __init__(
        self, runner: Runner, curve: Curve, past: np.ndarray, settled: int, horizon: int
    ) -> None:
        self.runner, self.curve, self.past = runner, curve, past
        self.settled, self.horizon = settled, horizon
        self.first = max(settled - 1, 0)
        self.opens = past.shape[1] - 1
        inside = slice(*np.searchsorted(curve.observed_days, (self.opens, horizon)))
        self.days = curve.observed_days[inside]
        self._lowest, self._highest = runner.own_level + LEVEL_RANGE

    def states(self, plan: Plan) -> np.ndarray:
        """Of each compartment, from day 0 to the horizon."""
        run = self.runner.run(plan.kinds, plan.rows[None], self.first, self.past, self.horizon)
        return np.hstack([self.past[:, :-1], run.states[0]])

    def residuals(self, kinds: tuple[Kind, ...], batch: np.ndarray) -> np.ndarray:
        """The weighted errors, then the priors, of each sample. `batch` is tidied in place."""
        levels = batch[:, :, LEVEL]
        # Reflected at the top, where a clip would leave no slope to come down by.
        levels -= 2 * np.maximum(levels - self._highest, 0)
        np.maximum(levels, self._lowest, out=levels)
        put_in_order(kinds, batch, self.first, self.horizon)
        run = self.runner.run(kinds, batch, self.first, self.past, self.horizon)
        ramps = [row for row in range(self.first, len(kinds)) if kinds[row] is Kind.RAMP]
        terms = [
            self.curve.errors(run.curve[:, self.days - self.opens], self.days),
            np.log(batch[:, ramps, EXTENT] / USUAL_RAMP) / LENGTH_SPREAD,
            (levels[:, self.first :] - self.runner.own_level) / LEVEL_SPREAD,
            2 * np.arcsinh(run.mismatches / MISMATCH_SPREAD / 2),
        ]
        residuals = np.hstack(terms)
        return np.where(np.isfinite(residuals), residuals, FAILED)

    def unexplained(self, plan: Plan, weeks: int) -> float:
        """The misfit of the last weeks' means: about the most that another event could gain."""
        errors = self.residuals(plan.kinds, plan.rows[None].copy())[0, : len(self.days)]
        week = (self.horizon - 1 - self.days) // WEEK
        gains = np.bincount(week, errors) ** 2 / np.maximum(np.bincount(week), 1)
        return float(np.maximum(gains[:weeks] - 1, 0).sum())

    def best_level(self, plan: Plan, row: int) -> Trial:
        """The best of many levels for one row. Far from the data there is no slope to follow."""
        batch = np.repeat(plan.rows[None], len(NEARBY) + len(ANYWHERE), axis=0)
        batch[: len(NEARBY), row, LEVEL] += NEARBY
        batch[len(NEARBY) :, row, LEVEL] = self.runner.own_level + ANYWHERE
        misfits = np.square(self.residuals(plan.kinds, batch)).sum(axis=1)
        return Trial(plan.with_rows(batch[misfits.argmin()]), float(misfits.min()))

    def fit(self, plan: Plan, budget: int, *, levels_only: bool = False) -> Trial:
        """Levenberg-Marquardt, with the value and the Jacobian from one batch."""
        free = self._free(plan, levels_only)
        plans: dict[bytes, Plan] = {}

        @lru_cache(maxsize=1)
        def evaluate(point: bytes) -> tuple[np.ndarray, np.ndarray]:
            # The minimiser's first step is at most 1.
            move = FIRST_MOVE * np.frombuffer(point)
            plans[point], residuals, jacobian = self._linearise(plan, free, move)
            return residuals[None], FIRST_MOVE * jacobian

        best = minimise(
            lambda points: evaluate(points.tobytes())[0],
            np.zeros(free.shape[1]),
            budget - 1,  # it does not count the starting point
            jacobian=lambda point: evaluate(point.tobytes())[1],
            tolerance=TOLERANCE,
        )
        return Trial(plans[best.x.tobytes()], best.cost, best.converged)

    def standard_errors(self, plan: Plan) -> np.ndarray:
        """Shaped as the plan's rows, given its kinds of event. NaN for what has no slope."""
        free = self._free(plan, levels_only=False)
        jacobian = self._linearise(plan, free, np.zeros(free.shape[1]))[2]
        errors = np.full(plan.rows.shape, np.nan)
        errors[*free] = np.linalg.norm(np.linalg.pinv(jacobian), axis=1) * np.abs(_units(free))
        return errors

    def _linearise(
        self, plan: Plan, free: np.ndarray, move: np.ndarray
    ) -> tuple[Plan, np.ndarray, np.ndarray]:
        """The plan after a move of its free numbers, its residuals and their Jacobian."""
        moved = plan

        def residuals(moves: np.ndarray) -> np.ndarray:
            nonlocal moved
            batch = np.repeat(plan.rows[None], len(moves), axis=0)
            batch[:, *free] += moves * _units(free)
            moved = plan.with_rows(batch[0])
            # The pull keeps the problem well posed, whatever the gaps in the data.
            return np.hstack([self.residuals(plan.kinds, batch), PULL * moves])

        value, jacobian = finite_differences(residuals, move, STEP)
        return moved, value, jacobian

    def _free(self, plan: Plan, levels_only: bool) -> np.ndarray:
        """The rows, then the columns, of the numbers to fit."""
        free = []
        for row in range(self.first, len(plan.kinds)):
            kind = plan.kinds[row]
            free.append((row, LEVEL))
            if kind is Kind.START:
                free.append((row, EXTENT))
            elif row >= self.settled and not levels_only:
                free += [(row, column) for column in _TIMINGS[kind]]
        return np.array(free).T


def _units(free: np.ndarray) -> np.ndarray:
    """An extent counts downwards, since a ramp often rests against the next event."""
    rows, columns = free
    sizes = np.where((columns != LEVEL) & (rows > 0), DAYS_PER_LEVEL, 1.0)
    return np.where(columns == EXTENT, -sizes, sizes)


# A batch shares the days of its jumps and exponential phases, so `moves` tries those one by one.
_TIMINGS = {Kind.RAMP: (DAY, EXTENT), Kind.JUMP: (EXTENT,), Kind.EXPONENTIAL: ()}
