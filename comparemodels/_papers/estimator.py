"""The estimator of Ogana et al. (2021, section 4) for the recovery and transmission rates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._models import SEED, Model
from .._solver import LANES, solve

Floats = NDArray[np.float64]

GAMMAS, BETAS = (0.01, 1.0), (0.0, 1.0)  # the paper's Table 2
# The paper's grid has 1,000 by 750 nodes. The minimum is refined apart from it, so fewer serve.
GRID = (200, 250)
RINGS = 40
NEAR = 1.1  # values whose objective is within this factor of the least are as good
WELL_FIXED = 2.0  # the most that R0 or gamma may vary among those, as a ratio
_NODES, _ZOOMS = 17, 6
_VALUES_AT_A_TIME = 500_000


@dataclass(frozen=True)
class Period:
    """New cases on each day, and deaths so far if they are known, both as shares of `tested`."""

    model: Model
    infected: Floats
    dead: Floats | None
    tested: float
    delta: float

    @property
    def first_infected(self) -> float:
        """One case, as in the paper, unless the series opens with more."""
        return max(1 / self.tested, float(self.infected[0]))

    def objective(self, gamma: Floats | float, beta: Floats | float) -> Floats:
        """Equation 10: the sum of the RMSEs of S, I, R and D, for arrays of any one shape."""
        gamma, beta = np.broadcast_arrays(gamma, beta)
        size = max(_VALUES_AT_A_TIME // (len(self.infected) * LANES), 1) * LANES
        pairs = np.array([gamma.ravel(), beta.ravel()], dtype=float)
        sums = [self._sums(*pairs[:, first : first + size]) for first in range(0, gamma.size, size)]
        return np.nan_to_num(np.concatenate(sums), nan=np.inf).reshape(gamma.shape)

    def _sums(self, gamma: Floats, beta: Floats) -> Floats:
        # Node 0 is the starting state, and nodes 1 to k_M are the days of data, as in Table 2.
        days = len(self.infected)
        seed = self.first_infected / float(self.model.initial_state({})["I"])
        solved = solve(
            self.model,
            days,
            {"gamma": gamma, "beta": beta, "delta": self.delta, SEED: seed},
            record=self.model.compartments,
            events=[],
            times=np.arange(1, days + 1),
        ).values
        earlier = np.cumsum([self.first_infected, *self.infected[:-1]])
        recovered = gamma[:, None] * earlier  # equation 4a
        dead = self.delta * earlier if self.dead is None else self.dead  # equation 4b
        observed = {"I": self.infected, "R": recovered, "D": dead}
        observed["S"] = 1 - self.infected - dead - recovered
        errors = [solved[name] - seen for name, seen in observed.items()]
        return np.sum([np.sqrt(np.einsum("sk,sk->s", e, e) / days) for e in errors], axis=0)

    def best_beta(self, gammas: Floats) -> tuple[Floats, Floats]:
        """For each gamma, the best beta and the objective there, by dividing ever finer."""
        rows = np.arange(len(gammas))
        low, high = (np.full(len(gammas), bound) for bound in BETAS)
        for _ in range(_ZOOMS):
            betas = np.linspace(low, high, _NODES, axis=1)
            sums = self.objective(gammas[:, None], betas)
            best = sums.argmin(axis=1)
            low = betas[rows, np.maximum(best - 1, 0)]
            high = betas[rows, np.minimum(best + 1, _NODES - 1)]
        return betas[rows, best], sums[rows, best]


@dataclass(frozen=True)
class Estimate:
    """The least objective, the valley that it lies in, and the paper's averages over rings."""

    gamma: float
    beta: float
    delta: float
    objective: float
    as_good: float
    valley: dict[str, Floats]
    rings: dict[str, Floats]

    @property
    def r0(self) -> float:
        return self.beta / (self.gamma + self.delta)

    @property
    def growth(self) -> float:
        return self.beta - self.gamma - self.delta

    @property
    def r0_range(self) -> tuple[float, float]:
        return self._range("R0", self.r0)

    @property
    def identified(self) -> bool:
        ranges = self.r0_range, self._range("gamma", self.gamma)
        inside = GAMMAS[0] < self.gamma < GAMMAS[1] and BETAS[0] < self.beta < BETAS[1]
        return inside and all(high < WELL_FIXED * low for low, high in ranges)

    def _range(self, name: str, best: float) -> tuple[float, float]:
        near = [best, *self.valley[name][self.valley["objective"] <= self.as_good]]
        return float(min(near)), float(max(near))


def estimate(period: Period) -> Estimate:
    gammas = np.geomspace(*GAMMAS, RINGS)
    betas, sums = period.best_beta(gammas)
    valley = _points(period, gammas, betas, sums)
    for _ in range(2):
        best = int(sums.argmin())
        gammas = np.linspace(
            gammas[max(best - 1, 0)], gammas[min(best + 1, len(gammas) - 1)], _NODES
        )
        betas, sums = period.best_beta(gammas)
    best = int(sums.argmin())
    gamma, beta, least = (float(each[best]) for each in (gammas, betas, sums))
    # A difference of less than one person says nothing, however small the least is.
    as_good = max(NEAR * least, least + 1 / period.tested)
    return Estimate(gamma, beta, period.delta, least, as_good, valley, _rings(period))


def _rings(period: Period) -> dict[str, Floats]:
    """The mean of the nodes whose objective is under a percentage of the largest, as it grows."""
    middles = [
        np.linspace(*bounds, 2 * count + 1)[1::2]
        for bounds, count in zip((GAMMAS, BETAS), GRID, strict=True)
    ]
    gammas, betas = (mesh.ravel() for mesh in np.meshgrid(*middles))
    sums = period.objective(gammas, betas)
    percents = 100 * sums / sums[np.isfinite(sums)].max()
    # Geometric radii: nearly all that matters happens below 1%.
    radii = np.geomspace(percents.min(), 100, RINGS)
    means = np.array([[each[percents <= r].mean() for r in radii] for each in (gammas, betas)])
    return _points(period, means[0], means[1], period.objective(*means)) | {"percent": radii}


def _points(period: Period, gammas: Floats, betas: Floats, sums: Floats) -> dict[str, Floats]:
    return {
        "gamma": gammas,
        "beta": betas,
        "R0": betas / (gammas + period.delta),
        "objective": sums,
    }
