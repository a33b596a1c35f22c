"""Metropolis-Hastings with independent proposals, for problems with few unknowns.

A batch of solves costs microseconds each, and proposals that do not depend on the chain can all be
solved at once. They are importance samples too, so they give the evidence for nothing.
"""

import math

import numpy as np

from .diagnostics import LARGEST_K, pareto_k
from .mixture import Mixture, effective_size, fitted
from .modes import find_modes
from .sampler import Array, Density, Evidence, Sampler, Start

_LARGEST_BATCH = 8192
_EVALUATIONS_A_DRAW = 300
_CLIMBS = 64  # from scattered points, in search of other modes
_MOST_TUNINGS = 12
_FLATTER = 0.4
_GOOD, _HOPELESS = 0.3, 0.004  # effective draws for each proposal


class Independence(Sampler):
    chains = 4
    words = (
        "Metropolis-Hastings with independent proposals from a mixture of t distributions, tuned "
        "by importance sampling from the modes that a search found"
    )

    def __init__(self, start: Start, draws: int, random: np.random.Generator) -> None:
        super().__init__(draws, random)
        size = start.points.shape[1]
        self._budget = _EVALUATIONS_A_DRAW * max(draws, 1000)
        self._wide = Mixture.around(start.points[0], np.diag(start.prior_sd**2))
        self._start, self._proposal = start, self._wide
        self._batch = min(256 * (size + 1), _LARGEST_BATCH)
        self._tried: list[tuple[Array, Array, Array]] = []  # points, log densities, log weights
        self._efficiencies: list[float] = []
        self._components = 1
        self._planned = 0  # transitions of each chain; none while it is tuning
        self._log_weights: list[Array] = []
        self._states = np.zeros((self.chains, size))
        self._state_weights = np.zeros(self.chains)

    @property
    def hopeless(self) -> bool:
        """Whether the posterior is too thin and curved for any mixture that was found."""
        return bool(self._planned) and self._efficiencies[-1] < _HOPELESS

    @property
    def has_time(self) -> bool:
        return self.evaluations < self._budget / 4

    def advance(self, density: Density) -> bool:
        if not self.evaluations:
            self._search(density)
        elif not self._planned:
            self._tune(density)
        else:
            self._sample(density)
        return 0 < self._planned <= self.transitions

    def go_on(self, shortfall: float) -> bool:
        left = (self._budget - self.evaluations) // self.chains
        if left < self.length:
            return False
        if shortfall > 2 and left > 2 * self._planned:
            # The chains stuck where the proposal was too thin. Those points now teach it.
            self._planned, self._efficiencies = 0, self._efficiencies[-1:]
            self._batch = min(2 * self._batch, _LARGEST_BATCH)
            self._refit()
        else:
            self._planned += min(int(self._planned * np.clip(shortfall - 0.8, 0.3, 1)), left)
        return True

    def evidence(self, density: Density) -> Evidence:
        logs = np.concatenate(self._log_weights)
        weights = np.exp(logs - logs.max())
        se = float(weights.std() / weights.mean() / math.sqrt(len(weights)))
        # Weights that are bounded in fact can have a high k, while none of them counts for much.
        wild = weights.max() > 0.01 * weights.sum() and (k := pareto_k(logs)) > LARGEST_K
        doubt = f"its importance weights have a Pareto k of {k:.2f}" if wild else ""
        return Evidence(float(logs.max() + np.log(weights.mean())), se, doubt)

    def _search(self, density: Density) -> None:
        start = self._start
        others = self._wide.draw(_CLIMBS, self.random)
        modes = find_modes(
            lambda batch: self._evaluate(density, batch),
            np.vstack([start.points, others]),
            start.prior_sd,
        )
        if modes is not None:
            self._components = 2 * len(modes.shares)
            self._proposal = Mixture.of((0.75, modes), (0.25, modes.widened(2)))

    def _propose(self, density: Density, count: int) -> tuple[Array, Array]:
        points = self._proposal.draw(count, self.random)
        logs = self._evaluate(density, points)
        log_weights = logs - self._proposal.log_density(points)
        if np.isfinite(logs).any():
            self._tried = [*self._tried[-15:], (points, logs, log_weights)]
        return points, log_weights

    def _tune(self, density: Density) -> None:
        points, logs = self._propose(density, self._batch)
        weights = np.exp(logs - logs.max()) if np.isfinite(logs).any() else np.eye(1, len(logs))[0]
        before = self._efficiencies
        before.append(efficiency := effective_size(weights) / len(weights))
        stalled = len(before) > 3 and max(before[-3:]) < 1.15 * max(before[:-3])
        settled = stalled and efficiency > max(0.6 * max(before), 5 * _HOPELESS)
        # Where one component would not do, the tails need more rounds to be found.
        plain = len(before) == 2 and self._is_plain(points, weights)
        if (
            plain
            or (efficiency > _GOOD and len(before) > 4)
            or settled
            or len(before) >= _MOST_TUNINGS
        ):
            self._forget()
            self._log_weights = []
            chosen = self.random.choice(len(points), self.chains, p=weights / weights.sum())
            self._states, self._state_weights = points[chosen], logs[chosen]
            left = (self._budget - self.evaluations) // self.chains
            self._planned = max(min(int(2.5 * self.length / efficiency), left), self.length)
        elif self._tried:
            self._refit()
            if len(before) > 2:
                self._batch = min(int(1.5 * self._batch), _LARGEST_BATCH)

    def _is_plain(self, points: Array, weights: Array) -> bool:
        """Whether a single t distribution would be a fair proposal."""
        single = fitted(points, weights, 1, self.random)
        _, logs, log_weights = self._tried[-1]
        gaps = logs - log_weights.max() - np.log(weights.mean()) - single.log_density(points)
        divergence = np.average(np.where(weights > 0, gaps, 0), weights=weights)
        return bool(divergence < 0.25 and effective_size(weights) > _GOOD * len(weights))

    def _refit(self) -> None:
        """A part of the proposal follows a flatter posterior, and so reaches along bent ridges."""
        close, flatter = self._fitted(1.0), self._fitted(_FLATTER)
        self._components += 4
        self._proposal = Mixture.of(
            (0.65, close), (0.25, flatter), (0.08, flatter.widened(2)), (0.02, self._wide)
        )

    def _fitted(self, temperature: float) -> Mixture:
        points = np.concatenate([each[0] for each in self._tried])
        pooled = []
        for _, logs, log_weights in self._tried:
            tilted = log_weights - (1 - temperature) * np.where(np.isfinite(logs), logs, 0)
            # Each batch counts for its effective size. A power keeps one point from being all.
            power, least = 1.0, min(5 * (points.shape[1] + 1), np.isfinite(logs).sum() / 2)
            while effective_size(weights := np.exp(power * (tilted - tilted.max()))) < least:
                power *= 0.8
            pooled.append(weights / weights.sum() * effective_size(weights) * power**2)
        return fitted(points, np.concatenate(pooled), self._components, self.random)

    def _sample(self, density: Density) -> None:
        length = min(self._planned - self.transitions, _LARGEST_BATCH // self.chains)
        points, logs = self._propose(density, length * self.chains)
        self._log_weights.append(logs)
        order = self.random.permutation(len(logs)).reshape(self.chains, length)
        bars = logs[order] + self.random.standard_exponential(order.shape)
        points = np.concatenate([points, self._states])
        weights = np.concatenate([logs, self._state_weights]).tolist()
        visited = []
        for chain in range(self.chains):
            state = len(logs) + chain
            for proposed, bar in zip(order[chain].tolist(), bars[chain].tolist(), strict=True):
                state = proposed if bar > weights[state] else state
                visited.append(state)
            self._states[chain], self._state_weights[chain] = points[state], weights[state]
        self._keep(points[np.reshape(visited, order.shape)])
