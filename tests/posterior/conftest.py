from importlib import import_module

import numpy as np
import pandas as pd
import pytest

SIR = """
start = 1978-01-21
compartments = ["S", "I", "R"]
[parameters]
beta = { value = 1.5, range = [0.1, 10], free = true }
gamma = { value = 0.5, range = [0.01, 5], free = true }
[initial]
S = "population - 1"
I = 1
[[flows]]
name = "infection"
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

# Poisson counts at a constant rate, so that a gamma prior is conjugate.
STEADY = """
population = 1_000_000
compartments = ["Seen"]
[parameters]
rate = { value = 4, range = [0, 1000], free = true }
[initial]
Seen = 0
[[flows]]
name = "arrival"
to = "Seen"
rate = "rate"
[outputs]
cases = { rate = "arrival" }
"""


@pytest.fixture
def model_file(tmp_path):
    def write(text, name="model"):
        (tmp_path / f"{name}.toml").write_text(text)
        return tmp_path / f"{name}.toml"

    return write


@pytest.fixture
def sir(model_file):
    return model_file(SIR, "sir")


@pytest.fixture
def steady(model_file):
    """The arguments of `compare`, less the priors."""
    counts = np.random.default_rng(0).poisson(5, 12)
    return {
        "data": pd.DataFrame({"date": pd.date_range("2024-01-01", periods=12), "cases": counts}),
        "reading": {"as_reported": True},
        "models": [model_file(STEADY, "steady")],
        "protocol": "as-written",
        "loss": "poisson",
        "method": "mcmc",
        "workers": 1,
    }


@pytest.fixture
def from_benchmarks(root, monkeypatch):
    """Imports a module of benchmarks/, whose small problems and quick forms the tests share."""
    monkeypatch.syspath_prepend(root / "benchmarks")
    return import_module
