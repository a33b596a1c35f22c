"""The columns of a sample: the varied parameters, then a dummy that nothing reads."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .distributions import Distribution, Drawn

DUMMY = "dummy"


@dataclass(frozen=True)
class Factor:
    name: str
    distribution: Distribution | Drawn
    value: float  # where elasticities are taken
    group: str  # its own name, unless it moves with others
    domain: tuple[float, float] = (-math.inf, math.inf)


@dataclass(frozen=True)
class Factors:
    varied: tuple[Factor, ...]
    dummy: str = DUMMY

    @property
    def columns(self) -> tuple[Factor, ...]:
        return (*self.varied, Factor(self.dummy, Distribution(0, 1), 0.5, self.dummy))

    @property
    def names(self) -> list[str]:
        return [factor.name for factor in self.columns]

    @property
    def groups(self) -> dict[str, list[int]]:
        """The columns of each group, in order of first appearance, as SALib orders them."""
        members: dict[str, list[int]] = {}
        for column, factor in enumerate(self.columns):
            members.setdefault(factor.group, []).append(column)
        return members

    def unit_problem(self, *, grouped: bool) -> dict[str, Any]:
        problem = unit_problem(self.names)
        if grouped:
            problem["groups"] = [factor.group for factor in self.columns]
        return problem

    def scale(self, shares: np.ndarray) -> np.ndarray:
        """Turn a sample of the unit cube into parameter values, in place."""
        for column, factor in enumerate(self.columns):
            shares[:, column] = factor.distribution.quantile(shares[:, column])
        return shares

    def by_name(self, samples: np.ndarray) -> dict[str, np.ndarray]:
        """What a model is given: every column but the dummy."""
        return {factor.name: samples[:, column] for column, factor in enumerate(self.varied)}


def unit_problem(names: list[str]) -> dict[str, Any]:
    """SALib's description of a unit cube."""
    return {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}
