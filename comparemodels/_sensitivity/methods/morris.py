"""Morris's elementary effects, sampled and analysed by SALib."""

from typing import ClassVar

import numpy as np
import pandas as pd
from SALib.analyze import morris as analyser
from SALib.sample import morris as sampler

from ..factors import unit_problem
from .method import SALIB, SOLVER_NOISE, Z_95, Estimate, Method, around

LEVELS = 4


class Morris(Method):
    name = "morris"
    title = "Morris"
    main_index = "mu_star"
    indices: ClassVar = {"mu_star": "Morris μ*", "mu": "Morris μ", "sigma": "Morris σ"}
    signed = ("mu",)
    reading = "Morris's μ* is the mean absolute effect of a parameter's whole range on an output."
    description = (
        f"Morris screening, by SALib, used {{size}} trajectories on a grid of {LEVELS} levels "
        "({runs} runs)."
    )
    sources = ("morris1991", "campolongo2007", *SALIB)
    size_unit = "trajectories"
    default_size = 1000
    tolerance = 0.1  # of the largest μ*: screening needs only an order
    sample_copies = 4

    @property
    def runs(self) -> int:
        return self.size * (len(self.factors.groups) + 1)

    @property
    def least_size(self) -> int:
        return 4

    def sample(self, seed: int) -> np.ndarray:
        problem = self.factors.unit_problem(grouped=True)
        shares = sampler.sample(problem, self.size, num_levels=LEVELS, seed=seed)
        return self.factors.scale(shares)

    def analyse(self, samples: np.ndarray, outputs: np.ndarray) -> list[Estimate]:
        groups = self.factors.groups
        names = list(groups)
        # SALib reads only which column moved and which way, so one member can stand for a group.
        moves = samples[:, [members[0] for members in groups.values()]]
        found = [
            # The least bootstrap that SALib allows: the error of a mean needs none.
            analyser.analyze(unit_problem(names), moves, column, 2, num_levels=LEVELS, seed=1)
            for column in outputs.T
        ]
        mu, mu_star, sigma = (
            np.array([each[key] for each in found]).T for key in ("mu", "mu_star", "sigma")
        )
        size = self.size
        absolute_variance = np.maximum(sigma**2 + (mu**2 - mu_star**2) * size / (size - 1), 0)
        noise = SOLVER_NOISE * outputs.std(axis=0)
        star_half = Z_95 * np.sqrt(absolute_variance / size) + noise
        mu_half = Z_95 * sigma / np.sqrt(size) + noise
        # The members of a group move in different directions, so its effects have no sign.
        alone = [len(members) == 1 for members in groups.values()]
        singles = [name for name, single in zip(names, alone, strict=True) if single]
        return [
            Estimate("mu_star", names, mu_star, around(mu_star, star_half, least=0)),
            Estimate("mu", singles, mu[alone], around(mu[alone], mu_half[alone])),
            Estimate("sigma", singles, sigma[alone]),
        ]

    @staticmethod
    def variance_shares(rows: pd.DataFrame) -> pd.Series:
        return (rows["value"] / rows["value"].max()) ** 2
