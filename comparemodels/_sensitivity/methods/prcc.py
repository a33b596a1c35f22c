"""Partial rank correlation on a Latin hypercube."""

import math
from typing import ClassVar

import numpy as np
import pandas as pd
from SALib.sample import latin
from scipy import stats

from .method import SALIB, Z_95, Estimate, Method, standardised

# Where one parameter fixes the ranks, the others' correlations are 0/0. This makes them 0.
LEAST_UNEXPLAINED = 1e-14
BINS = 8
# A turn counts if it passes this many standard errors (28 pairs of bins are tried for each
# parameter), and this share of the ranks' standard deviation.
TURN_ERRORS = 3.5
LEAST_TURN = 0.03


class Prcc(Method):
    name = "prcc"
    title = "LHS-PRCC"
    main_index = "prcc"
    indices: ClassVar = {"prcc": "PRCC"}
    signed = ("prcc",)
    reading = (
        "PRCC is how steadily an output rises (+1) or falls (−1) with a parameter, net of the "
        "others. Grey bars are not statistically significant; † marks a response that turns."
    )
    description = (
        "Partial rank correlation coefficients (PRCC) were computed from a Latin hypercube of "
        "{size} samples, drawn by SALib, with 95% intervals from Fisher's transformation and t "
        "tests corrected for the number of parameters by Holm's method."
    )
    sources = ("mckay1979", "marino2008", *SALIB)
    size_unit = "samples"
    default_size = 10_000
    needs_every_run = False
    sample_copies = 4

    @property
    def runs(self) -> int:
        return self.size

    @property
    def least_size(self) -> int:
        count = len(self.factors.names)
        return max(count + 10, math.ceil(4 * count / 3))

    def sample(self, seed: int) -> np.ndarray:
        problem = self.factors.unit_problem(grouped=False)
        return self.factors.scale(latin.sample(problem, self.size, seed=seed))

    def analyse(self, samples: np.ndarray, outputs: np.ndarray) -> list[Estimate]:
        runs, count = samples.shape
        inputs, response = _ranks(samples), _ranks(outputs)
        # One regression on all ranks gives every partial correlation, through its t statistics.
        precision = np.linalg.pinv(inputs.T @ inputs / runs, hermitian=True)
        slopes = precision @ (inputs.T @ response / runs)
        residuals = response - inputs @ slopes
        unexplained = np.maximum((residuals**2).mean(axis=0), LEAST_UNEXPLAINED)
        noise = np.sqrt(np.outer(np.diag(precision), unexplained))
        t_per_freedom = np.divide(slopes, noise, out=np.zeros_like(slopes), where=noise > 0)
        freedom = runs - count - 1
        p_value = 2 * stats.t.sf(np.abs(t_per_freedom) * math.sqrt(freedom), freedom)
        fisher = np.arcsinh(t_per_freedom)  # equals artanh of the correlation
        half = Z_95 / math.sqrt(freedom - 1)
        extras = {
            "p_value": p_value,
            "p_adjusted": holm(p_value),
            "turns": _turns(inputs, slopes, residuals),
            "rank_r2": np.broadcast_to(1 - unexplained, slopes.shape),
        }
        margin = np.tanh(fisher - half), np.tanh(fisher + half)
        return [Estimate("prcc", self.factors.names, np.tanh(fisher), margin, extras=extras)]

    @staticmethod
    def variance_shares(rows: pd.DataFrame) -> pd.Series:
        """The squared semi-partial correlation.

        Where the ranks are explained almost wholly, even a trifling effect has a PRCC near 1.
        """
        squared = rows["value"] ** 2
        unexplained = (1 - rows["rank_r2"]).clip(lower=LEAST_UNEXPLAINED)
        return unexplained * squared / (1 - squared).clip(lower=LEAST_UNEXPLAINED)


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down correction, down each column."""
    order = np.argsort(p_values, axis=0)
    remaining = np.arange(len(p_values), 0, -1)[:, None]
    stepped = np.maximum.accumulate(np.take_along_axis(p_values, order, 0) * remaining, axis=0)
    adjusted = np.empty_like(p_values)
    np.put_along_axis(adjusted, order, np.minimum(stepped, 1), 0)
    return adjusted


def _ranks(values: np.ndarray) -> np.ndarray:
    ranks = np.empty(values.shape)
    for column in range(values.shape[1]):
        ranks[:, column] = stats.rankdata(values[:, column])
    return standardised(ranks)


def _turns(inputs: np.ndarray, slopes: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Whether the response, net of the other parameters, both rises and falls along each one."""
    runs = len(inputs)
    size = runs // BINS
    turns = np.zeros(slopes.shape, dtype=bool)
    if size < 5:
        return turns
    errors = stats.t.isf(stats.norm.sf(TURN_ERRORS), size - 1)  # more, where bins are small
    for column, slope in enumerate(slopes):
        order = np.argsort(inputs[:, column])[: size * BINS].reshape(BINS, size)
        partial = residuals[order] + inputs[order, column][..., None] * slope
        means, variances = partial.mean(axis=1), partial.var(axis=1, ddof=1) / size
        earlier, later = np.triu_indices(BINS, 1)
        change = means[later] - means[earlier]
        needed = errors * np.sqrt(variances[later] + variances[earlier])
        needed = np.maximum(needed, LEAST_TURN)
        turns[column] = (change > needed).any(axis=0) & (change < -needed).any(axis=0)
    return turns
