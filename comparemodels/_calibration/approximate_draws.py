"""Approximate draws around an optimum, after randomise-then-optimise (Bardsley et al. 2014).

Good fits lie on a thin, curved sheet, and a draw from the normal approximation lies far off it.
So each is moved until it gives what the linear model promised for it. All draws share the
optimum's Jacobian, and are solved as one batch.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import chi2

from .likelihoods import Likelihood
from .problem import Problem
from .quantities import Runs
from .steering import slopes_of_infections, steered

Array = NDArray[np.float64]

_SHARES = (1.0, 0.6, 0.3, 0.1)  # of its step, tried in turn by a draw that does not fit
_ROUNDS = 8
_LONGEST_MOVE = 2.0  # of any element of x, in one round
_WIDEST_SD = 2.0  # of a logit, which further out only sits on its bound


def approximate_draws(
    problem: Problem,
    x: Array,
    errors: Sequence[Likelihood],
    count: int,
    random: np.random.Generator,
    held: tuple[int, float] | None = None,
) -> Array:
    """(draw, x). `held` is an element of x, and the standard deviation to which it is held."""
    sheet = _Sheet(problem, x, errors, held)
    normals = random.standard_normal(((count + 1) // 2, problem.size))
    steps = np.vstack([normals, -normals])[:count] @ np.linalg.inv(sheet.root).T

    def costs(batch: Array) -> Array:
        # The pin only says which part of R0 is called a rate, and changes no epidemic.
        return np.sum(np.delete(problem.residuals(batch, errors), problem.rows[-1].stop, 1) ** 2, 1)

    # Twice what an exact draw would seldom reach.
    worst = costs(x[None]) + 2 * chi2.isf(0.001, problem.size)
    draws, waiting = np.tile(x, (count, 1)), np.arange(count)
    with np.errstate(all="ignore"):
        for share in _SHARES:
            found = sheet.nearest(share * steps[waiting])
            fits = costs(found) < worst
            draws[waiting[fits]], waiting = found[fits], waiting[~fits]
            if not len(waiting):
                break
    return draws


class _Sheet:
    def __init__(
        self,
        problem: Problem,
        x: Array,
        errors: Sequence[Likelihood],
        held: tuple[int, float] | None,
    ) -> None:
        self.problem, self.x, near = problem, x, problem.linearised(x)
        limits = np.zeros(problem.size)
        limits[[index for index, each in problem.free.items() if each.prior]] = 1 / _WIDEST_SD
        if held:
            limits[held[0]] = 1 / held[1]
        self.linear = np.vstack([problem.penalty, np.diag(limits)[limits > 0]])
        self.jacobian = np.vstack([near.data_jacobian(errors), near.beliefs, self.linear])
        self.root = np.linalg.qr(self.jacobian, mode="r")
        parts = zip(errors, problem.streams, near.means, strict=True)
        self.weights = np.concatenate([e.residuals(s.observed, m)[1] for e, s, m in parts])
        self.means = np.concatenate(near.means)
        self.at_x = self.residuals(x[None], problem.run(x[None]))
        if len(problem.knot_days):
            self.infections, self.slopes = slopes_of_infections(problem, x)

    def residuals(self, batch: Array, runs: Runs) -> Array:
        """On the log scale the sheet is flattest. A mean far below its error counts as it is."""
        levels = np.abs(self.means) + 0.3 / np.maximum(self.weights, 1e-100)
        changes = (np.hstack(self.problem.means(runs)) - self.means) / levels
        of_data = self.weights * levels * np.log1p(np.maximum(changes, -1 + 1e-9))
        return np.hstack([of_data, self.problem.beliefs(batch, runs), batch @ self.linear.T])

    def nearest(self, steps: Array) -> Array:
        """The points whose residuals are nearest to what these steps from x should give."""
        problem, batch = self.problem, self.x + steps
        promised = self.at_x + steps @ self.jacobian.T
        if not len(problem.knot_days):
            return self._moved(batch, slice(None), slice(None), promised, problem.run)
        # The model's rates first, which must keep such things as the generation time...
        first, solved = problem.rows[-1].stop + 1, problem.knots.stop
        unsolved = np.isfinite(problem.beliefs(batch[:1], problem.unsolved(batch[:1])))[0, 1:]
        if unsolved.any():
            rates = slice(problem.knots.start)
            rows = [*(first + np.flatnonzero(unsolved))]
            batch = self._moved(batch, rates, rows, promised, problem.unsolved)
        # ...then transmission, and last reporting, which needs no solve.
        batch = steered(
            problem, batch, self.infections + steps[:, :solved] @ self.slopes.T, self.slopes
        )
        runs = problem.run(batch)
        return self._moved(
            batch,
            slice(solved, None),
            slice(None),
            promised,
            lambda each: problem.rescaled(runs, each),
        )

    def _moved(
        self, batch: Array, part: slice, rows: Any, promised: Array, run: Callable[[Array], Runs]
    ) -> Array:
        """Newton's method on a part of x, with Anderson mixing for the shared Jacobian's error."""
        slopes = self.jacobian[rows, part]
        if not slopes.size:
            return batch
        inverse = np.linalg.pinv(slopes).T
        onto = inverse @ slopes.T
        best, least, points, gaps = batch.copy(), np.full(len(batch), np.inf), [], []
        for turn in range(1, _ROUNDS + 1):
            gap = (self.residuals(batch, run(batch)) - promised)[:, rows] @ onto
            misses = np.nan_to_num(np.sum(gap**2, axis=1), nan=np.inf)
            best[misses < least], least = batch[misses < least], np.minimum(misses, least)
            if least.max() < 0.1:
                break
            points.append(batch[:, part])
            gaps.append(np.nan_to_num(gap, nan=1e6, posinf=1e6, neginf=-1e6))
            past = np.stack(gaps, axis=1)
            gram = past @ past.swapaxes(1, 2)
            gram += np.eye(turn) * (1e-8 * gram + 1e-12)
            mix = np.linalg.solve(gram, np.ones((len(batch), turn, 1))).swapaxes(1, 2)
            mix /= mix.sum(axis=2, keepdims=True)
            move = (mix @ past)[:, 0] @ inverse
            move /= np.maximum(np.abs(move).max(axis=1, keepdims=True) / _LONGEST_MOVE, 1)
            batch = batch.copy()
            batch[:, part] = np.nan_to_num((mix @ np.stack(points, axis=1))[:, 0] - move)
        return best
