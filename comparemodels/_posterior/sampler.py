"""What a sampler needs of a posterior, and what every sampler keeps."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Density(Protocol):
    """Over unbounded points, as rows of a batch."""

    def log_density(self, batch: Array) -> Array:
        """With normalised priors and likelihood. NaN where the model could not be solved."""


@dataclass(frozen=True, eq=False)
class Start:
    """Where an optimiser ended: the best point first, and then any that fitted about as well."""

    points: Array
    prior_sd: Array  # roughly, for each coordinate


@dataclass(frozen=True, eq=False)
class Evidence:
    log: float
    se: float
    doubt: str  # why it cannot be trusted, or nothing


class Field(ABC):
    """Over positions, which are points after a change of variables with a constant Jacobian."""

    cost = 1.0  # of a force, where 1 is about a millisecond
    log_jacobian = 0.0
    drivers = 0  # the leading coordinates, with which the posterior may bend
    has_funnel = False  # whether the last coordinate is the log of the knots' standard deviation

    @abstractmethod
    def force(self, positions: Array) -> Array:
        """About the gradient of the log density, at LANES positions."""

    def positions(self, points: Array) -> Array:
        """Of LANES points, roughly."""
        return points

    def points(self, positions: Array) -> Array:
        return positions

    def roughness(self, positions: Array) -> Array:
        """Where it has a funnel: the standardised residuals of the knots' prior."""
        raise NotImplementedError

    def learn(self, positions: Array, random: np.random.Generator) -> None:  # noqa: B027
        """Become more exact where the chains have been."""

    def finer(self) -> Iterator["Field"]:
        """Costlier fields over the same positions, which may be more exact."""
        yield from ()


class Sampler(ABC):
    """All of a run's state is here and can be pickled, so a run may stop and go on elsewhere."""

    chains: ClassVar[int]
    words: ClassVar[str]  # for the methods text

    def __init__(self, draws: int, random: np.random.Generator) -> None:
        self.random, self.length = random, -(-draws // self.chains)
        self.evaluations = self.failures = self.transitions = self.divergences = 0
        self._kept: list[Array] = []
        self._stride = 1

    @abstractmethod
    def advance(self, density: Density) -> bool:
        """Do a second's work or less. Returns whether the draws are now worth checking."""

    @abstractmethod
    def go_on(self, shortfall: float) -> bool:
        """Plan to multiply the effective draws by `shortfall`. False if the budget is spent."""

    @abstractmethod
    def evidence(self, density: Density) -> Evidence: ...

    @property
    def has_time(self) -> bool:
        """Whether it is cheap to go on past convergence, for more exact summaries."""
        return False

    def median(self) -> Array:
        return np.median(self.draws(), axis=(0, 1))

    def draws(self) -> Array:
        """(chain, draw, x), evenly spaced over all that followed the last tuning."""
        kept = np.concatenate(self._kept, axis=1)
        return kept[:, np.linspace(0, kept.shape[1] - 1, self.length).round().astype(int)]

    def _evaluate(self, density: Density, batch: Array) -> Array:
        logs = density.log_density(batch)
        self.evaluations += len(batch)
        self.failures += int(np.isnan(logs).sum())
        return np.where(logs < np.inf, logs, -np.inf)

    def _keep(self, states: Array) -> None:
        """`states` is (chain, transition, x). Thinning keeps a long run's memory bounded."""
        self._kept.append(states[:, -self.transitions % self._stride :: self._stride].copy())
        self.transitions += states.shape[1]
        while self.transitions > 3 * self.length * self._stride:
            self._kept = [np.concatenate(self._kept, axis=1)[:, ::2].copy()]
            self._stride *= 2

    def _forget(self) -> None:
        self._kept, self._stride, self.transitions, self.divergences = [], 1, 0, 0
