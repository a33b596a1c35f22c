"""Sobol indices, with SALib's sample and estimators.

Each estimator is a ratio of two means over the base sample, so its standard error follows from the
delta method. SALib's bootstrap tends to the same figure, at a hundred times the time and memory.
"""

import itertools
import warnings
from typing import ClassVar

import numpy as np
from SALib.analyze import sobol as estimators
from SALib.sample import sobol as sampler

from .method import SALIB, SOLVER_NOISE, Z_95, Estimate, Method, around, standardised


class Sobol(Method):
    name = "sobol"
    title = "Sobol"
    main_index = "ST"
    indices: ClassVar = {"S1": "First-order Sobol index", "ST": "Total Sobol index"}
    reading = (
        "A total Sobol index is the share of an output's variance that a parameter causes, alone "
        "or together with others."
    )
    description = (
        "Sobol indices were estimated with SALib from a scrambled Sobol sequence of {size} base "
        "samples ({runs} runs), by Saltelli's estimator for first-order and Jansen's for total "
        "indices, with 95% intervals from the delta method."
    )
    sources = ("sobol2001", "saltelli2010", *SALIB)
    size_unit = "base samples"
    default_size = 8192

    @property
    def runs(self) -> int:
        return self.size * ((2 if self.second_order else 1) * len(self.factors.groups) + 2)

    @property
    def least_size(self) -> int:
        return max(8, len(self.factors.groups))

    def sample(self, seed: int) -> np.ndarray:
        problem = self.factors.unit_problem(grouped=True)
        shares = sampler.sample(problem, self.size, calc_second_order=self.second_order, seed=seed)
        return self.factors.scale(shares)

    def analyse(self, samples: np.ndarray, outputs: np.ndarray) -> list[Estimate]:
        names = list(self.factors.groups)
        # SALib's order within each base sample: A, each AB, each BA if second order, B.
        blocks = standardised(outputs).reshape(self.size, -1, outputs.shape[1])
        a, *mixed, b = blocks.transpose(1, 0, 2)
        ab, ba = mixed[: len(names)], mixed[len(names) :]
        centre = (a.mean(axis=0) + b.mean(axis=0)) / 2
        squares = ((a - centre) ** 2 + (b - centre) ** 2) / 2
        variance = np.maximum(squares.mean(axis=0), np.finfo(float).eps)

        def half_width(terms: np.ndarray) -> np.ndarray:
            influence = (terms - terms.mean(axis=0) / variance * squares) / variance
            return Z_95 * influence.std(axis=0, ddof=1) / np.sqrt(self.size) + SOLVER_NOISE

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Constant values")  # the caller labels them
            first = np.array([estimators.first_order(a, each, b) for each in ab])
            total = np.array([estimators.total_order(a, each, b) for each in ab])
            pairs = list(itertools.combinations(range(len(ba)), 2)) if self.with_pairs else []
            second = np.array(
                [estimators.second_order(a, ab[j], ab[k], ba[j], b) for j, k in pairs]
            )
        first_half = np.array([half_width(b * (each - a)) for each in ab])
        total_half = np.array([half_width((a - each) ** 2 / 2) for each in ab])
        estimates = [
            Estimate("S1", names, first, around(first, first_half)),
            Estimate("ST", names, total, around(total, total_half, least=0)),
        ]
        if pairs:
            half = np.array(
                [half_width(ba[j] * ab[k] - a * b - b * (ab[j] + ab[k] - 2 * a)) for j, k in pairs]
            )
            lefts, rights = [names[j] for j, _ in pairs], [names[k] for _, k in pairs]
            estimates.append(Estimate("S2", lefts, second, around(second, half), rights))
        return estimates
