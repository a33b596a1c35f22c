"""Partial pooling: the groups' values of a parameter are taken to be alike, to an unknown degree.

On the scale x, each group departs from its listed value by a common shift, and by a normal amount
of its own. The standard deviation of those is integrated out, over quantiles of its prior. A
minimiser and a sampler then see one smooth density, with no spike where the groups are all equal.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from .._common.errors import InputError
from .._common.priors import Prior, parse_prior
from .._models import Model
from .free import FreeParameter

Array = NDArray[np.float64]

USUAL_PRIOR = "lognormal(-0.7, 0.6)"
_SHIFT_SD = 2.0
_NODES = 64


@dataclass(frozen=True, eq=False)
class Pool:
    """Each member's own prior is normal, and so wide that only their mean feels it."""

    parameter: str
    columns: list[int]  # in x
    centres: Array
    prior: Prior  # of the standard deviation

    @property
    def name(self) -> str:
        return f"sd of {self.parameter}"

    @property
    def own_sd(self) -> float:
        return _SHIFT_SD * math.sqrt(len(self.columns))

    @cached_property
    def _sds(self) -> Array:
        return np.maximum(self.prior.quantile((np.arange(_NODES) + 0.5) / _NODES), 1e-6)

    def member(self, free: FreeParameter) -> FreeParameter:
        return replace(free, weak_sd=self.own_sd, prior=None)

    def _departures(self, x: Array) -> tuple[Array, Array]:
        moved = x[:, self.columns] - self.centres
        moved = moved - moved.mean(axis=1, keepdims=True)
        return moved, np.sum(moved**2, axis=1, keepdims=True)

    def _log_normals(self, squares: Array, sds: Array | float) -> Array:
        return -0.5 * squares / sds**2 - (len(self.columns) - 1) * np.log(sds)

    def _log_mixture(self, squares: Array) -> Array:
        return logsumexp(self._log_normals(squares, self._sds), axis=1) - math.log(_NODES)

    def log_factor(self, x: Array) -> Array:
        """What turns the members' own log priors into the joint one. x is (sample, unknown)."""
        _, squares = self._departures(x)
        return self._log_mixture(squares) - self._log_normals(squares, self.own_sd)[:, 0]

    def gradient(self, x: Array) -> Array:
        """Of `log_factor`, by the members."""
        moved, squares = self._departures(x)
        precision = softmax(self._log_normals(squares, self._sds), axis=1) @ self._sds**-2
        return moved * (self.own_sd**-2 - precision[:, None])

    def residuals(self, x: Array) -> Array:
        """Their squares sum to the deviance of the departures."""
        moved, squares = self._departures(x)
        squares = np.maximum(squares, 1e-4 * self._sds[0] ** 2)
        deviance = 2 * (self._log_mixture(np.zeros((1, 1))) - self._log_mixture(squares))
        return moved * np.sqrt(deviance[:, None] / squares)

    def draw(self, count: int, random: np.random.Generator) -> Array:
        own = random.standard_normal((count, len(self.columns)))
        own = (own - own.mean(axis=1, keepdims=True)) * random.choice(self._sds, (count, 1))
        return self.centres + own + random.normal(0, _SHIFT_SD, (count, 1))


def pools_of(model: Model, free: Sequence[FreeParameter], priors: Mapping[str, str]) -> list[Pool]:
    """A group with a prior of its own stays out. `sd of NAME = none` turns pooling off."""
    pools = []
    for parameter, members in model.members.items():
        columns = [i for i, e in enumerate(free) if e.name in members and e.name not in priors]
        if len(columns) > 1:
            try:
                prior = parse_prior(priors.get(f"sd of {parameter}", USUAL_PRIOR)).cut(0, math.inf)
            except ValueError as cause:
                raise InputError(f"{model.name}: the prior on sd of {parameter}: {cause}") from None
            if prior.family != "none":
                pools.append(
                    Pool(parameter, columns, np.array([free[i].centre for i in columns]), prior)
                )
    return pools
