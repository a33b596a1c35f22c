"""Small problems for the benchmarks of posteriors."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import odeint

from comparemodels._calibration import Problem, load_study
from comparemodels._calibration.gathering import gather_evidence

SIR = """
compartments = ["S", "I", "R"]
[parameters]
beta = { value = 1.5, range = [0.1, 10], free = true }
gamma = { value = 0.5, range = [0.01, 5], free = true }
[initial]
S = "population - 1"
I = 1
[[flows]]
from = "S"
to = "I"
rate = "beta * S * I / N"
infection = true
[[flows]]
from = "I"
to = "R"
rate = "gamma * I"
[targets]
in_bed = "I"
"""


def problem_of(**arguments: Any) -> Problem:
    """What `compare` would fit, for one model and one place."""
    study = load_study(None, **arguments)
    (model,), (series, failures) = study.load_models(), study.load_series()
    names = study.choose_targets(series, [model])
    (evidence,) = gather_evidence(study, series, [model], names, failures).values()
    return Problem(model, evidence, study.fit_settings(model, names))


def waves(weeks: int, seed: int) -> dict[str, Any]:
    """Arguments of `compare`: weekly SEIR cases, with transmission that rises and falls."""
    people, reported = 50e6, 0.02

    def slopes(y: np.ndarray, t: float) -> list[float]:
        beta = 0.2 * np.exp(0.1 + t / 1500 + 0.45 * np.cos(t / 27))
        infections = beta * y[0] * y[2] / people
        return [-infections, infections - 0.25 * y[1], 0.25 * y[1] - 0.2 * y[2], 0.25 * y[1]]

    onsets = odeint(slopes, [people, 0, 3000, 0], np.arange(-28, 7 * weeks + 1, 7), rtol=1e-9)[
        4:, 3
    ]
    means = reported * np.diff(onsets)
    cases = np.random.default_rng(seed).negative_binomial(40, 40 / (40 + means))
    dates = pd.date_range("2021-01-10", periods=weeks, freq="7D")
    return {
        "data": pd.DataFrame({"date": dates, "cases": cases}),
        "population": people,
        "models": ["seir"],
        "scales": {"cases": reported},
    }
