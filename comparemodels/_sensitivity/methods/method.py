"""What every method provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd

from ..factors import Factors

Z_95 = 1.959963984540054
# Two solutions of one problem differ by the solver's error, so a parameter with no effect can
# show a tiny one. Intervals are widened by this share of the output's spread to cover it.
SOLVER_NOISE = 1e-5
SALIB = ("herman2017", "iwanaga2022")


@dataclass(frozen=True)
class Estimate:
    """One index. Every array is [parameter, column of the outputs]."""

    index: str
    parameters: list[str]
    value: np.ndarray
    margin: tuple[np.ndarray, np.ndarray] | None = None  # the 95% interval
    partners: list[str] | None = None  # the other half of each pair
    extras: dict[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class Method(ABC):
    """A sampler and its analyser in one object, so that neither can meet another's."""

    factors: Factors
    size: int
    second_order: bool = False  # whether the sample has the runs that pairs need
    with_pairs: bool = True  # whether to analyse them, if it has

    name: ClassVar[str]
    title: ClassVar[str]
    main_index: ClassVar[str]  # the one that ranks parameters
    indices: ClassVar[dict[str, str]]  # each with the name that a reader sees
    signed: ClassVar[tuple[str, ...]] = ()  # those that have a direction
    reading: ClassVar[str]  # how to read the main index, for a caption
    description: ClassVar[str]  # for the methods text, with {size} and {runs}
    sources: ClassVar[tuple[str, ...]] = ()  # keys of references.bib
    size_unit: ClassVar[str]
    default_size: ClassVar[int]
    tolerance: ClassVar[float] = 0.05  # the sampling error at which the main index has converged
    needs_every_run: ClassVar[bool] = True
    local: ClassVar[bool] = False
    on_draws: ClassVar[bool] = False  # whether it runs a fit's draws, in place of ranges
    # Peak memory while sampling and analysing, in copies of the sample.
    sample_copies: ClassVar[int] = 1

    @property
    @abstractmethod
    def runs(self) -> int:
        """The rows of the sample. A smaller size's analysis reads the first rows of a larger's."""

    @property
    @abstractmethod
    def least_size(self) -> int: ...

    @abstractmethod
    def sample(self, seed: int) -> np.ndarray:
        """Parameter values, as [run, factor]."""

    @abstractmethod
    def analyse(self, samples: np.ndarray, outputs: np.ndarray) -> list[Estimate]:
        """Indices of finite outputs [run, column]. What a constant column gets is discarded."""

    @staticmethod
    def variance_shares(rows: pd.DataFrame) -> pd.Series:
        """Roughly the share of the output's variance behind each row of the main index."""
        return rows["value"]


def around(
    value: np.ndarray, half: np.ndarray, least: float = -np.inf
) -> tuple[np.ndarray, np.ndarray]:
    return np.maximum(value - half, least), value + half


def standardised(outputs: np.ndarray) -> np.ndarray:
    """Columns with mean 0 and variance 1. Scaled first, so that squares cannot overflow."""
    centred = outputs - outputs.mean(axis=0)
    largest = np.abs(centred).max(axis=0)
    centred /= np.where(largest > 0, largest, 1)
    spread = centred.std(axis=0)
    centred /= np.where(spread > 0, spread, 1)
    return centred
