"""First-order indices from a fit's draws, by SALib's estimator for given data.

Var(E[Y | X]) / Var(Y) needs no independence between the inputs. It is the share of an answer's
variance that would go, on average, if X alone were measured exactly.
"""

from typing import ClassVar

import numpy as np
from SALib.analyze import rbd_fast
from scipy import stats

from ..distributions import Drawn
from .method import SALIB, Estimate, Method, standardised

MOST_HARMONICS = 10
BLOCKS = 20  # of consecutive draws, so that the interval allows for a chain's autocorrelation


class GivenDraws(Method):
    name = "draws"
    title = "Given-data analysis"
    main_index = "S1_given"
    indices: ClassVar = {"S1_given": "Share of variance removed"}
    reading = (
        "Each bar is the share of an output's variance that would go, on average, if that one "
        "unknown were measured exactly. Correlated unknowns overlap, so the shares do not add up."
    )
    description = (
        "First-order indices were estimated from {size} draws of the fit, which keep the "
        "correlations between its unknowns, by SALib's bias-corrected spectral estimator for given "
        f"data (EASI), with up to {MOST_HARMONICS} harmonics and 95% intervals from a block "
        "jackknife."
    )
    sources = ("plischke2010", *SALIB)
    size_unit = "draws"
    default_size = 4000
    tolerance = 0.1  # the question is which unknown comes first
    needs_every_run = False
    on_draws = True

    @property
    def runs(self) -> int:
        return self.size

    @property
    def least_size(self) -> int:
        return 100

    def sample(self, seed: int) -> np.ndarray:
        spreads = [factor.distribution for factor in self.factors.varied]
        columns = [each.values for each in spreads if isinstance(each, Drawn)]
        return np.column_stack([*columns, np.random.default_rng(seed).random(self.size)])

    def analyse(self, samples: np.ndarray, outputs: np.ndarray) -> list[Estimate]:
        outputs, rows = standardised(outputs), np.arange(len(samples))
        # Each harmonic follows a sharper bend, and adds noise that few draws cannot bear.
        harmonics = min(round(len(rows) ** (1 / 3)), MOST_HARMONICS)
        value = _first_order(samples, outputs, harmonics)
        kept = (np.delete(rows, block) for block in np.array_split(rows, BLOCKS))
        again = np.array([_first_order(samples[each], outputs[each], harmonics) for each in kept])
        half = stats.t.ppf(0.975, BLOCKS - 1) * np.sqrt((BLOCKS - 1) * again.var(axis=0))
        low, value, high = np.clip([value - half, value, value + half], 0, 1)
        return [Estimate(self.main_index, self.factors.names, value, (low, high))]


def _first_order(samples: np.ndarray, outputs: np.ndarray, harmonics: int) -> np.ndarray:
    shares = np.empty((samples.shape[1], outputs.shape[1]))
    for row, values in zip(shares, samples.T, strict=True):
        # SALib's `compute_first_order`, for every column at once.
        power = np.abs(np.fft.fft(rbd_fast.permute_outputs(values, outputs), axis=0)[1:]) ** 2
        row[:] = 2 * power[:harmonics].sum(axis=0) / power.sum(axis=0)
    return rbd_fast.unskew_S1(shares, harmonics, len(samples))
