"""Anyone's quantile forecasts, one to a row, and what was left out on the way."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._common.errors import InputError

DAY = np.timedelta64(1, "D")
STEP_DAYS = {"day": 1, "week": 7}

# The values of a forecast's other task columns, such as (("age_group", "65+"),).
Group = tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class Batch:
    """What one file holds of one model, target and group. Arrays run over its forecasts."""

    file: str
    model: str
    target: str
    group: Group
    unit: str  # of the horizons, and of what is counted: "day" or "week"
    locations: np.ndarray
    made_on: np.ndarray
    horizon_zero: np.ndarray  # the last day of the week, or the day, from which horizons count
    ends: np.ndarray
    lines: np.ndarray
    levels: np.ndarray
    quantiles: np.ndarray  # [forecast, level]


@dataclass(eq=False)
class Account:
    """All that a reader of the scores must be told."""

    understood: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    left_out: dict[tuple[str, str], str] = field(default_factory=dict)  # by file and model: why
    columns_filtered: set[str] = field(default_factory=set)  # of the forecasts, by --where

    def leave_out(self, file: str, model: str, fault: InputError | str) -> None:
        self.left_out.setdefault((file, model), str(fault))

    def sound(self, batches: list[Batch]) -> list[Batch]:
        """Those from files without a fault. If there is none, the first fault is raised."""
        kept = [each for each in batches if (each.file, each.model) not in self.left_out]
        if self.left_out and not kept:
            first, *others = self.left_out.values()
            more = f" The {len(others):,} other files have faults too." if len(others) > 1 else ""
            raise InputError(first + more)
        return kept


def as_rows(batches: list[Batch]) -> pd.DataFrame:
    """A row for each forecast. `batch` and `row` say where its quantiles are."""
    sizes = [len(each.ends) for each in batches]
    columns = {
        name: np.concatenate([getattr(each, name) for each in batches])
        for name in ("made_on", "horizon_zero", "ends", "lines")
    }
    batch = np.repeat(np.arange(len(batches)), sizes)
    return pd.DataFrame(
        {
            "batch": batch,
            "row": np.concatenate([np.arange(size) for size in sizes]),
            "model": pd.Series([each.model for each in batches], dtype=object).to_numpy()[batch],
            "location": np.concatenate([each.locations for each in batches]),
            **columns,
        }
    )


def days(dates: pd.Series) -> np.ndarray:
    return dates.to_numpy("datetime64[D]")


def quantiles_of(rows: pd.DataFrame, batches: list[Batch]) -> tuple[np.ndarray, np.ndarray]:
    """All the levels that these rows have, and their quantiles as [row, level]."""
    by_batch = rows.groupby("batch").indices
    levels = np.unique(np.concatenate([batches[index].levels for index in by_batch]))
    quantiles = np.full((len(rows), len(levels)), np.nan)
    positions = rows["row"].to_numpy()
    for index, at in by_batch.items():
        columns = np.searchsorted(levels, batches[index].levels)
        quantiles[at[:, None], columns] = batches[index].quantiles[positions[at]]
    return levels, quantiles
