"""Rows of quantiles as a row for each forecast, or a fault with its file and line."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._common.errors import InputError
from .._data.words import quoted
from .hub import Hub
from .submitted import Account, Batch

# Levels are rounded, so that 0.15000000000000002 is 0.15.
LEVEL_DECIMALS = 6
MOST_LEVELS = 1_000
# A fall this small, relative to the value, is rounding.
ROUNDING = 1e-9
# All models are scored on the same levels. Those that this share of them give are not given up.
USUAL_SHARE = 0.8


@dataclass(frozen=True)
class QuantileRows:
    file: str
    forecasts: np.ndarray  # the number of each row's forecast, from 0
    levels: np.ndarray
    values: np.ndarray
    lines: np.ndarray
    describe: Callable[[int], str]  # a row's forecast, in words

    def by_forecast(self) -> tuple[np.ndarray, np.ndarray]:
        """The levels, and the row that holds each [forecast, level]."""
        order = np.lexsort((self.levels, self.forecasts))
        self._check_neighbours(order)
        given, counts = np.unique(self.levels, return_counts=True)
        needed = np.unique(np.concatenate([given, 1 - given, [0.5]]).round(LEVEL_DECIMALS))
        sizes = np.bincount(self.forecasts)
        if (sizes < len(needed)).any():
            # An unpaired level that few forecasts have is a slip there, not a gap in the others.
            unpaired = ~np.isin((1 - given).round(LEVEL_DECIMALS), given)
            self._refuse_slips(given[unpaired & (counts < len(sizes) / 2)])
            raise self._gap(order[self.forecasts[order] == (sizes < len(needed)).argmax()], needed)
        if len(needed) > MOST_LEVELS:
            raise self._fault(0, f"more than the limit of {MOST_LEVELS:,} quantile levels.")
        return needed, order.reshape(len(sizes), len(needed))

    def _check_neighbours(self, order: np.ndarray) -> None:
        follows = np.diff(self.forecasts[order]) == 0
        values = self.values[order]
        for index in np.flatnonzero(follows & (np.diff(self.levels[order]) == 0)):
            first, row = order[index : index + 2]
            raise self._fault(
                row,
                f"quantile {self.levels[row]:g} of {self.describe(row)} is repeated from line "
                f"{self.lines[first]}. Keep one row for each level; with scenarios or age groups, "
                "choose one with --where COLUMN=VALUE.",
            )
        for index in np.flatnonzero(follows & (np.diff(values) < -ROUNDING * np.abs(values[1:]))):
            lower, row = order[index : index + 2]
            raise self._fault(
                row,
                f"quantiles cross in {self.describe(row)}: level {self.levels[row]:g} is "
                f"{self.values[row]:,.10g}, below the {self.values[lower]:,.10g} of level "
                f"{self.levels[lower]:g} on line {self.lines[lower]}.",
            )

    def _refuse_slips(self, slips: np.ndarray) -> None:
        for row in np.flatnonzero(np.isin(self.levels, slips)).tolist():
            raise self._fault(
                row,
                f"quantile {self.levels[row]:g} of {self.describe(row)} is missing from this "
                "model's other forecasts. Give every forecast the same levels.",
            )

    def _gap(self, rows: np.ndarray, needed: np.ndarray) -> InputError:
        missing = np.setdiff1d(needed, self.levels[rows])
        nearest = rows[min(np.searchsorted(self.levels[rows], missing[0]), len(rows) - 1)]
        return self._fault(
            nearest,
            f"quantile {_listed(missing)} is missing from {self.describe(nearest)} (lines "
            f"{self.lines[rows].min()} to {self.lines[rows].max()}). Every forecast needs the "
            "same levels: the median, and both ends of each interval.",
        )

    def _fault(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.file}, line {self.lines[row]}: {cause}")


def leave_out_sparse(batches: list[Batch], target: str, hub: Hub, account: Account) -> None:
    """One file with few levels must not change what every other model is scored on."""
    levels = np.unique(np.concatenate([each.levels for each in batches]))
    by_model: dict[str, list[np.ndarray]] = {}
    for each in batches:
        by_model.setdefault(each.model, []).append(np.isin(levels, each.levels))
    habits = np.array([np.mean(files, axis=0) >= 0.5 for files in by_model.values()])
    usual = levels[habits.mean(axis=0) >= USUAL_SHARE]
    required = [level for name in {each.target for each in batches} for level in hub.levels(name)]
    usual = np.union1d(usual, np.intersect1d(levels, np.round(required, LEVEL_DECIMALS)))
    for each in batches:
        if len(missing := np.setdiff1d(usual, each.levels)):
            account.leave_out(
                each.file,
                each.model,
                f"{each.file}, line {each.lines[0]}: quantile {_listed(missing)} is missing from "
                f"{quoted(each.target)}. The other files have {len(usual)} levels.",
            )
    shared = levels
    for each in (kept := account.sound(batches)):
        shared = np.intersect1d(shared, each.levels)
    if any(len(each.levels) > len(shared) for each in kept):
        account.caveats.append(
            f"The models' quantile levels differ, so {target} is scored on those that all the "
            f"forecasts for a location have: at the least, {_listed(shared)}."
        )


def _listed(levels: np.ndarray) -> str:
    return ", ".join(f"{level:g}" for level in levels[:23])
