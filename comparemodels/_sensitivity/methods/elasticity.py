"""Local elasticities, d log output / d log parameter, at the model's own values."""

from typing import ClassVar

import numpy as np
import pandas as pd

from .method import SOLVER_NOISE, Estimate, Method, around

STEP = 1e-4
# Two central differences, one twice as wide: their disagreement measures the error.
MULTIPLES = 1 + STEP * np.array([1, -1, 2, -2])
SLIGHT = 0.1  # an elasticity under a tenth of this is negligible, even if it is the largest


class Elasticity(Method):
    name = "elasticity"
    title = "Elasticity"
    main_index = "elasticity"
    indices: ClassVar = {"elasticity": "Elasticity"}
    signed = ("elasticity",)
    reading = "An elasticity is the % change in an output for a 1% rise in a parameter."
    description = "Elasticities were taken by central differences at the model's own values."
    size_unit = "point"
    default_size = 1
    local = True

    @property
    def runs(self) -> int:
        return 1 + len(MULTIPLES) * len(self.factors.names)

    @property
    def least_size(self) -> int:
        return 1

    def sample(self, seed: int) -> np.ndarray:
        columns = self.factors.columns
        samples = np.tile([float(factor.value) for factor in columns], (self.runs, 1))
        moved = samples[1:].reshape(len(columns), len(MULTIPLES), -1)
        for column, factor in enumerate(columns):
            # On the edge of its domain, a parameter's difference becomes one-sided.
            moved[column, :, column] = np.clip(factor.value * MULTIPLES, *factor.domain)
        return samples

    def analyse(self, samples: np.ndarray, outputs: np.ndarray) -> list[Estimate]:
        count = samples.shape[1]
        inputs = np.einsum("iji->ij", samples[1:].reshape(count, len(MULTIPLES), count))
        moved = outputs[1:].reshape(count, len(MULTIPLES), -1)
        steps = inputs[:, 0::2] - inputs[:, 1::2]
        per_step = np.divide(samples[0][:, None], steps, out=np.zeros_like(steps), where=steps != 0)
        centre = np.where(outputs[0] == 0, np.nan, outputs[0])  # 0 has no relative change
        both = (moved[:, 0::2] - moved[:, 1::2]) * per_step[..., None] / centre
        narrow, wide = both[:, 0], both[:, 1]
        margin = around(narrow, np.abs(narrow - wide) + SOLVER_NOISE)
        return [Estimate("elasticity", self.factors.names, narrow, margin)]

    @staticmethod
    def variance_shares(rows: pd.DataFrame) -> pd.Series:
        return (rows["value"] / max(rows["value"].abs().max(), SLIGHT)) ** 2
