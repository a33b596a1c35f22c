"""Local elasticities, d log output / d log parameter, at the model's own values."""

import numpy as np

from .method import SOLVER_NOISE, Estimate, Method, around

STEP = 1e-4
# Two central differences, one twice as wide: their disagreement measures the error.
MULTIPLES = 1 + STEP * np.array([1, -1, 2, -2])


class Elasticity(Method):
    name = "elasticity"
    title = "Elasticity"
    main_index = "elasticity"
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
