"""Which fitted values the data fix, and which combinations they fix where single values are loose.

It reads the Jacobian at the fit, so it sees another optimum only among the fit's rivals.
"""

from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from .._common.priors import Z_95
from .optimum import Optimum, inverse_of_gram

Array = NDArray[np.float64]

# On the log or logit scale. At this, the 95% interval is a factor of 2 either way.
LOOSEST_SD = 0.35
_NEAR_BOUND = 0.08
_PARALLEL = 1 - 1e-7
_TIGHT_COMBINATION = 0.2
_LEAST_POWER = 0.25
# The chain can mimic most parameters. Its smoothing is an assumption and no evidence about them.
_CHAIN_WEIGHT = 0.1
_FLAT_PRIOR = 1e-3


class Identifiability:
    def __init__(self, fit: Optimum, with_priors: bool = False) -> None:
        """`with_priors` counts the priors that were given as evidence, beside the data."""
        self.fit, self.unknowns = fit, fit.problem.free
        problem, near = fit.problem, fit.linearised
        pin, smoothing = near.beliefs[: None if with_priors else 1], problem.smoothness
        on_chain = smoothing[:, problem.knots].any(axis=1, keepdims=True)
        self.evidence = np.vstack([near.data_jacobian(fit.errors), pin])
        loosened = smoothing * np.where(on_chain, _CHAIN_WEIGHT, 1.0)
        # The fit's own priors would make every parameter look known. In their place, each is told
        # that the others lie in their ranges: give or take half the range, in units of x.
        self._ranges = np.zeros(problem.size)
        for index, unknown in self.unknowns.items():
            if unknown.bounds:
                self._ranges[index] = 2 * expit(fit.x[index]) * expit(-fit.x[index])
        limits = np.diag(np.hypot(self._ranges, _FLAT_PRIOR))
        self._within_ranges = inverse_of_gram(np.vstack([self.evidence, loosened, limits]))
        self.sd = np.sqrt([self._covariance([index])[0, 0] for index in range(problem.size)])
        for group in self._inseparable:
            self.sd[group] = 1 / _FLAT_PRIOR
        rival_sd = np.abs([np.zeros(problem.size), *fit.rivals]).max(axis=0) / Z_95
        self._contested = (self.sd <= LOOSEST_SD) & (rival_sd > LOOSEST_SD)
        self.sd[self._contested] += rival_sd[self._contested]

    def is_identified(self, index: int) -> bool:
        return bool(self.sd[index] <= LOOSEST_SD)

    def note(self, index: int) -> str:
        """Why a value is not identified, or nothing."""
        if self.is_identified(index):
            return ""
        if self._contested[index]:
            return "a very different value fits as well"
        for group in self._inseparable:
            if index in group:
                return f"acts only through {self._written(group, self._powers_of(group))}"
        unknown, x = self.unknowns[index], self.fit.x[index]
        pushed = abs(x) > abs(unknown.centre) + 0.5
        if unknown.bounds and pushed and expit(-abs(x)) < _NEAR_BOUND:
            return f"lies at or near its {'upper' if x > 0 else 'lower'} bound"
        return "the data cannot fix it"

    def combinations(self) -> list[str]:
        """A sentence for each group of parameters of which only a combination counts."""
        sentences = []
        for group in self._inseparable:
            powers = self._powers_of(group)
            sentence = (
                f"Only one combination of {self._listed(group)} can be fixed, "
                f"{self._written(group, powers)}: no data can separate them."
            )
            if (sd := self._log_sd(group, powers)) <= LOOSEST_SD:
                sentence += f" These data fix it to within {np.expm1(Z_95 * sd):.0%}."
            sentences.append(sentence)
        return sentences + [
            f"The data fix {self._written(group, powers)} to within "
            f"{np.expm1(Z_95 * self._log_sd(group, powers)):.0%}, "
            f"but not {self._listed(group)} one by one."
            for group, powers in self._tight_combinations()
        ]

    def _covariance(self, group: list[int]) -> Array:
        """Of these elements of x, with no help from their own ranges."""
        known = np.linalg.pinv(self._within_ranges[np.ix_(group, group)], rcond=0, hermitian=True)
        precisions, axes = np.linalg.eigh(known - np.diag(self._ranges[group] ** 2))
        return axes / np.maximum(precisions, _FLAT_PRIOR**2) @ axes.T

    @cached_property
    def _positive(self) -> list[int]:
        """The unknowns that have a logarithm, and so can be part of a product of powers."""
        values = {index: each.value(self.fit.x[index]) for index, each in self.unknowns.items()}
        return [index for index, value in values.items() if value > 0 and self._slope(index) > 0]

    def _slope(self, index: int) -> float:
        free, x = self.unknowns[index], self.fit.x[index]
        return float(free.slope(x) / free.value(x))

    @cached_property
    def _inseparable(self) -> list[list[int]]:
        """Groups of parameters that all move the predictions in exactly the same way."""
        lengths = np.linalg.norm(self.evidence, axis=0)
        directions = self.evidence / np.maximum(lengths, 1e-300)
        left, groups = [index for index in self._positive if lengths[index] > 1e-3], []
        while left:
            cosines = np.abs(directions[:, left].T @ directions[:, left[0]])
            groups.append([i for i, c in zip(left, cosines, strict=True) if c > _PARALLEL])
            left = [index for index in left if index not in groups[-1]]
        return [group for group in groups if len(group) > 1]

    def _powers_of(self, group: list[int]) -> Array:
        effects = self.evidence[:, group] / [self._slope(index) for index in group]
        return effects.T @ effects[:, 0] / (effects[:, 0] @ effects[:, 0])

    def _log_covariance(self, group: list[int]) -> Array:
        slopes = np.array([self._slope(index) for index in group])
        return self._covariance(group) * np.outer(slopes, slopes)

    def _log_sd(self, group: list[int], powers: Array) -> float:
        return float(np.sqrt(abs(powers @ self._log_covariance(group) @ powers)))

    def _tight_combinations(self) -> list[tuple[list[int], Array]]:
        """Products of two or three loose parameters that are known well. Each is in at most one."""
        taken = {index for group in self._inseparable for index in group}
        loose = [i for i in self._positive if not self.is_identified(i)]
        loose = [i for i in loose if self._slope(i) * self.sd[i] > 2 * _TIGHT_COMBINATION]
        found = []
        for size in (2, 3) if len(loose) <= 20 else (2,):
            candidates = []
            for group in map(list, combinations([i for i in loose if i not in taken], size)):
                direction = np.linalg.eigh(self._log_covariance(group))[1][:, 0]
                powers = direction / np.abs(direction).max() * np.sign(direction[0])
                if np.abs(powers).min() >= _LEAST_POWER:
                    candidates.append((self._log_sd(group, powers), group, powers))
            for sd, group, powers in sorted(candidates, key=lambda each: each[0]):
                if sd <= _TIGHT_COMBINATION and taken.isdisjoint(group):
                    found.append((group, powers))
                    taken.update(group)
        return found

    def _listed(self, group: list[int]) -> str:
        *first, last = (self.unknowns[index].name for index in group)
        return f"{', '.join(first)} and {last}"

    def _written(self, group: list[int], powers: Array) -> str:
        factors = []
        for index, power in zip(group, powers, strict=True):
            name, value = self.unknowns[index].name, self.unknowns[index].value(self.fit.x[index])
            name = f"[{name}]" if " " in name else name
            # A share often enters as its complement, and then that has a whole power.
            of_complement = -power * (1 - value) / value
            if value < 1 and not _is_whole(power) and _is_whole(of_complement):
                name, power = f"(1 − {name})", of_complement
            factors.append(name if round(power, 2) == 1 else f"{name}^{round(power, 2):g}")
        return " × ".join(factors)


def _is_whole(power: float) -> bool:
    return round(power) != 0 and abs(power - round(power)) < 1e-3
