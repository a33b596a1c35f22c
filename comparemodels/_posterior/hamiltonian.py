"""Hamiltonian Monte Carlo with a chain in each lane, for problems with knots or many unknowns.

Paths follow a cheap field of force, and the exact density judges where they end. So an error in
the field can slow the chains, but cannot bias them.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._solver import LANES
from .bridge import bridge_evidence
from .diagnostics import MOST_DIVERGENT
from .rounded import Rounded
from .sampler import Array, Density, Evidence, Field, Sampler, Start
from .tuning import Window, first_root

_GRADIENTS_A_DRAW = 25
_WINDOWS = (8, 12, 20, 30, 40, 50, 70)  # transitions between tunings; the last may repeat
_LEAST_WINDOWS = 5
# An R-hat of 1.01 takes about this many effective draws in each chain. Tuning goes on until it has
# cost a share of what that would.
_EFFECTIVE_DRAWS, _TUNING_SHARE = 130, 0.25
_MOST_STEPS = 200
_DIVERGENT = 500.0  # a gain in energy
_TOLERATED = 0.06  # the force's error in work, over half a posterior's width
_NOT_YET: Array = np.empty(0)
_A_TURN = 300  # gradients, in one call of `advance`


class Hamiltonian(Sampler):
    chains = LANES
    words = (
        "Hamiltonian Monte Carlo with a dense metric, whose step and path length were tuned in a "
        "warm-up"
    )

    def __init__(self, start: Start, field: Field, draws: int, random: np.random.Generator) -> None:
        super().__init__(draws, random)
        self.space, self._start = Rounded(field), start
        self._met: list[tuple[Array, Array]] = []  # by window: positions and forces, the field's
        self.gradients = 0.0  # each counted at its cost
        self._budget = _GRADIENTS_A_DRAW * max(draws, 1000)
        self._step, self._steps, self._acceptance = 0.2, 8, 0.8
        self._window: Window | None = None
        self._windows = 0
        self._planned = 0  # transitions of each chain; none during the warm-up
        self._at_last_step = np.zeros(2, dtype=int)  # divergences and paths, when it was chosen
        self._positions = self._forces = self._logs = self._root = _NOT_YET

    def advance(self, density: Density) -> bool:
        if not self._positions.size:
            self._begin(density)
        until = self.gradients + _A_TURN
        while self.gradients < until and not 0 < self._planned <= self.transitions:
            self._transition(density)
            if self._window is None:
                self._keep(self._positions[:, None])
                self._watch_divergences()
                if self.gradients > self._budget and self.transitions >= self.length:
                    self._planned = self.transitions
            elif len(self._window) >= _WINDOWS[min(self._windows, len(_WINDOWS) - 1)]:
                self._retune(density, self._window)
        return 0 < self._planned <= self.transitions

    def go_on(self, shortfall: float) -> bool:
        self._planned = int(self._planned * np.clip(shortfall, 1.15, 1.7)) + 1
        return self.gradients < self._budget

    def draws(self) -> Array:
        positions = super().draws()
        return self.space.points(positions.reshape(-1, positions.shape[2]))[0].reshape(
            positions.shape
        )

    def median(self) -> Array:
        return self.space.points(np.median(super().draws(), axis=(0, 1))[None])[0][0]

    def evidence(self, density: Density) -> Evidence:
        return bridge_evidence(
            super().draws(), self._root, partial(self._log_density, density), self.random
        )

    def _watch_divergences(self) -> None:
        """Shorten the steps before paths diverge too often. Draws are dropped only if they did."""
        now = np.array([self.divergences, LANES * self.transitions])
        divergences, paths = now - self._at_last_step
        if divergences > 8 + 0.7 * MOST_DIVERGENT * paths and self.gradients < self._budget / 2:
            self._step, self._steps = 0.7 * self._step, min(int(self._steps / 0.7), _MOST_STEPS)
            self._at_last_step = now
            if now[0] > MOST_DIVERGENT * now[1]:
                self._forget()
                self._planned, self._at_last_step = self.length, 0 * now

    def _begin(self, density: Density) -> None:
        """Each chain starts at a draw from the normal approximation, or as far out as is sound."""
        points = self._start.points[np.arange(LANES) % len(self._start.points)]
        logs = self._evaluate(density, points)

        def gap(space: Rounded) -> float:
            found = self._evaluate(density, space.points(space.field.positions(points))[0])
            return float(np.nan_to_num(np.abs(found - logs).min(), nan=np.inf))

        self._refine(gap, 3.0)
        centres = self.space.field.positions(points)
        self._root = first_root(self.space.force, centres[0], self._start.prior_sd)
        self._move_to(density, centres)
        lowest = self._logs - 2 * centres.shape[1] - 10
        offsets = self.random.standard_normal(centres.shape) @ self._root.T
        for _ in range(12):
            self._move_to(density, centres + offsets)
            if (sound := (self._logs > lowest) & np.isfinite(self._forces).all(axis=1)).all():
                break
            offsets[~sound] /= 2
        else:
            self._move_to(density, centres + offsets * sound[:, None])
        self._window = Window()
        self._check_field(density, self._positions)

    def _check_field(self, density: Density, met: Array) -> None:
        """The work done by a true force is the change in the exact log density."""
        starts = self._positions
        moves = 0.5 * self.random.standard_normal(starts.shape) @ self._root.T
        nodes, weights = np.polynomial.legendre.leggauss(6)

        def error(space: Rounded) -> float:
            forces = [space.force(starts + moves * node / 2) for node in nodes]
            work = np.einsum("n,nlj,lj->l", weights / 2, forces, moves)
            down, up = (
                self._log_density(density, starts + moves * end, space) for end in (-0.5, 0.5)
            )
            with np.errstate(invalid="ignore"):
                misses = np.abs(work - (up - down))[np.isfinite(up - down)]
            return float(np.median(np.nan_to_num(misses, nan=1e9))) if misses.size else 1e9

        self.space.learn(met, self.random)
        self._refine(error, _TOLERATED)
        self._move_to(density, starts)

    def _refine(self, error: Callable[[Rounded], float], tolerated: float) -> None:
        now = error(self.space)
        while now > tolerated:
            for space in self.space.finer():
                # A small error slows the chains less than a much dearer force would.
                pays = now > tolerated * space.field.cost / self.space.field.cost / 2
                if pays and ((then := error(space)) < now / 2 or now > 1e3):
                    self.space, now = space, then
                    break
            else:
                break
        self._error = now

    def _log_density(
        self, density: Density, positions: Array, space: Rounded | None = None
    ) -> Array:
        points, log_jacobians = (space or self.space).points(positions)
        return self._evaluate(density, points) + np.nan_to_num(log_jacobians)

    def _move_to(self, density: Density, positions: Array) -> None:
        self._positions, self._forces = positions, self.space.force(positions)
        self._logs = self._log_density(density, positions)

    def _transition(self, density: Density) -> None:
        random, root, window = self.random, self._root, self._window
        steps = int(random.integers(-(-self._steps // 2), self._steps + self._steps // 2 + 1))
        # Now and then a lane takes short steps, which get it out of a narrow place.
        factors = np.where(random.random(LANES) < 0.15, 0.4, random.uniform(0.8, 1.1, LANES))
        step = self._step * factors[:, None]
        momenta = random.standard_normal(self._positions.shape)
        energies = _kinetic(momenta) - self._logs
        positions, forces = self._positions, self._forces
        lost = np.zeros(LANES, dtype=bool)
        path: list[Any] = []
        kick = step / 2 * (forces @ root)
        for _ in range(steps):
            momenta += kick
            positions = positions + step * (momenta @ root.T)
            forces = self.space.force(positions)
            kick = step / 2 * (forces @ root)
            momenta += kick
            # The test is the same along the path reversed, so rejecting by it keeps the balance.
            lost |= ~(_kinetic(momenta) < positions.shape[1] + _DIVERGENT)
            if lost.any():
                positions[lost], momenta[lost], kick[lost] = self._positions[lost], 0.0, 0.0
            if window is not None:
                path.append((positions, forces))
        self.gradients += steps * self.space.field.cost
        logs = self._log_density(density, positions)
        gains = np.where(lost, np.inf, _kinetic(momenta) - logs - energies)
        gains[np.isnan(gains)] = np.inf
        taken = gains < random.standard_exponential(LANES)
        # A point outside the prior's support is refused, but is no fault of the path.
        divergent = lost | ((gains > _DIVERGENT) & np.isfinite(logs))
        self.divergences += int(divergent.sum())
        if window is not None:
            window.add(self._positions, path, taken, divergent)
            chance = np.exp(-np.maximum(gains, 0)).mean() - 5 * divergent.mean()
            gain = 1.5 / math.sqrt(len(window) + 2 * self._windows + 1)
            self._step *= math.exp(gain * max(chance - self._acceptance, -0.7))
            window.steps.append(self._step)
        self._positions = np.where(taken[:, None], positions, self._positions)
        self._forces = np.where(taken[:, None], forces, self._forces)
        self._logs = np.where(taken, logs, self._logs)

    def _retune(self, density: Density, window: Window) -> None:
        self._windows += 1
        self._step = window.step
        self._steps = min(window.best_steps(), 4 * self._steps, _MOST_STEPS)
        if self._windows <= 3:
            # A chain that is this far below the others is caught where there is no mass.
            low = self._logs < np.median(self._logs) - 15 - 5 * math.sqrt(self._positions.shape[1])
            self._positions = np.where(
                low[:, None], self._positions[self._logs.argmax()], self._positions
            )
        self._check_field(density, window.states)
        to_come = _EFFECTIVE_DRAWS * window.memory * self._steps * self.space.field.cost
        unsettled = self._windows <= _LEAST_WINDOWS or self.gradients < _TUNING_SHARE * to_come
        if unsettled and self.gradients < self._budget / 5:
            self._met = [*self._met[-3:], self.space.to_field(*window.met)]
            positions, forces = map(
                np.concatenate, zip(*self._met[-max(self._windows - 2, 1) :], strict=True)
            )
            now = self.space.to_field(self._positions, self._forces)
            self.space, self._root = self.space.refitted(positions, forces, self._root)
            self._move_to(density, self.space.from_field(*now)[0])
            self._window = Window()
            return
        self._window = None
        self._forget()
        self._planned = self.length


def _kinetic(momenta: Array) -> Array:
    return 0.5 * np.einsum("ij,ij->i", momenta, momenta)
