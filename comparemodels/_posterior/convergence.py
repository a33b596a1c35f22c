"""Whether the chains have converged, and what to tell the user if they have not."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .diagnostics import LARGEST_R_HAT, LEAST_ESS, MOST_DIVERGENT, Mixing, mixing
from .sampler import Array, Sampler

_ONE_IN = 12  # of a curve's values gets ArviZ's diagnostics, by each of two rough measures
# Means and standard deviations are then good to about 2% of a standard deviation.
_WANTED_SHARE = 0.45


@dataclass(frozen=True, eq=False)
class Convergence:
    by_name: Mapping[str, Mixing]
    draws: int
    divergent: float  # share of transitions
    wanted_ess: float

    @property
    def r_hat(self) -> float:
        return max(self._r_hats.values(), default=1.0)

    @property
    def ess(self) -> float:
        return min(self._sizes.values(), default=self.draws)

    @property
    def attainable(self) -> bool:
        return self.draws >= LEAST_ESS

    @property
    def shortfall(self) -> float:
        """How many times more effective draws are wanted."""
        return max((self.r_hat - 1) / (LARGEST_R_HAT - 1), self.wanted_ess / max(self.ess, 1))

    @property
    def converged(self) -> bool:
        mixed = self.r_hat <= LARGEST_R_HAT and self.ess >= LEAST_ESS
        return mixed and self.attainable and self.divergent <= MOST_DIVERGENT

    @property
    def message(self) -> str:
        if self.converged:
            return "converged"
        if not self.attainable:
            return f"{self.draws} draws cannot give an ESS of {LEAST_ESS}; try --draws 4000"
        faults = []
        if self.r_hat > LARGEST_R_HAT:
            faults.append(
                f"R-hat is {self.r_hat:.3f} for {max(self._r_hats, key=self._r_hats.__getitem__)}"
            )
        if self.ess < LEAST_ESS:
            faults.append(
                f"ESS is {self.ess:.0f} for {min(self._sizes, key=self._sizes.__getitem__)}"
            )
        if self.divergent > MOST_DIVERGENT:
            faults.append(f"{self.divergent:.1%} of paths diverged")
        advice = "a --prior or --fixed for what the data cannot fix"
        if self.r_hat < 1.1 and self.divergent <= MOST_DIVERGENT:
            advice = f"more --draws, which also lengthens the run, or {advice}"
        return f"the chains did not converge: {', and '.join(faults)}; try {advice}"

    @property
    def _r_hats(self) -> dict[str, float]:
        return {
            name: float(np.fmax.reduce(each.r_hat, initial=1.0))
            for name, each in self.by_name.items()
        }

    @property
    def _sizes(self) -> dict[str, float]:
        return {
            name: float(np.fmin.reduce(each.ess, initial=np.inf))
            for name, each in self.by_name.items()
        }


def check(values: Mapping[str, Array], sampler: Sampler, rough: bool = False) -> Convergence:
    """`values` are (chain, draw, ...). Of a curve, the values that mix worst stand for the rest.

    A `rough` check takes a hundredth of the time, and only says when a real one is worth making.
    """
    found = {}
    for name, each in values.items():
        each = each.reshape(*each.shape[:2], -1)
        each = np.moveaxis(each[..., np.isfinite(each).all(axis=(0, 1))], 2, 0)
        if rough:
            found[name] = _rough_mixing(each)
        elif len(each) > 1:
            quick, count = _rough_mixing(each), 1 + len(each) // _ONE_IN
            worst = [np.argsort(-quick.r_hat)[:count], np.argsort(quick.ess)[:count]]
            found[name] = mixing(each[np.union1d(*worst)])
        else:
            found[name] = mixing(each)
    draws = sampler.chains * sampler.length
    divergent = sampler.divergences / (sampler.transitions * sampler.chains)
    wanted = max(LEAST_ESS, _WANTED_SHARE * draws * sampler.has_time)
    return Convergence(found, draws, divergent, wanted)


def _rough_mixing(values: Array) -> Mixing:
    """From how far half chains differ in place or in spread, and from the means of short runs."""
    length = values.shape[2]
    half, run = max(length // 2, 1), max(int(length**0.5), 1)
    with np.errstate(all="ignore"):
        centred = values - values.mean(axis=(1, 2), keepdims=True)
        centred = np.tanh(centred / (2 * np.abs(centred).mean(axis=(1, 2), keepdims=True)))
        r_hats, sizes = [], []
        for each in (centred, np.abs(centred)):
            variance = each.var(axis=(1, 2))
            halves = np.hstack([each[..., :half].mean(axis=2), each[..., -half:].mean(axis=2)])
            r_hats.append((1 - 1 / half) ** 0.5 * (1 - halves.var(axis=1) / variance) ** -0.5)
            runs = each[..., : length // run * run].reshape(*each.shape[:2], length // run, run)
            sizes.append(
                runs.shape[1] * runs.shape[2] * variance / runs.mean(axis=3).var(axis=(1, 2))
            )
    return Mixing(np.fmax(*r_hats), sizes[0], sizes[1])
