"""What happened: a series for each location, with a column for each target that is scored."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._common.errors import InputError
from .._data import Reading, Series, load_many
from .._data.load import ALL
from .._data.places import country_code
from .._data.reports import Column, Reports
from .._data.words import folded, quoted
from .cells import header_of
from .hub import Hub
from .matching import some
from .submitted import Account, Group

Key = tuple[str, Group]  # a target as the files have it
Dated = tuple[np.ndarray, Column]


@dataclass(frozen=True)
class Truth:
    locations: list[Series]
    refused: dict[str, str]
    columns: dict[Key, str]
    names: dict[str, str]  # of locations, by code


@dataclass(frozen=True, eq=False)
class Data:
    """What the user said about the data."""

    given: Any
    hub: Hub
    selection: Mapping[str, Any]  # the other arguments of `load_many`
    reading: Reading

    @property
    def location(self) -> list[str]:
        given = self.selection["location"] or []
        asked = [given] if isinstance(given, str) or not np.iterable(given) else given
        return [name for name in map(str, asked) if name.casefold() != ALL]

    @property
    def spelling(self) -> Reading:
        """The part of `reading` that holds for any table."""
        return Reading(**self.reading.model_dump(include={"date_order", "decimal", "encoding"}))

    @property
    def where(self) -> Group:
        return tuple((self.reading.where or {}).items())

    @cached_property
    def header(self) -> list[str]:
        if isinstance(self.given, pd.DataFrame):
            return list(map(str, self.given.columns))
        if isinstance(self.given, str | os.PathLike) and os.path.isfile(self.given):  # noqa: PTH113
            return header_of(Path(self.given), self.reading)
        return []

    def has_column(self, name: str) -> bool:
        return folded(name) in map(folded, self.header)

    def load(
        self, source: Any, location: list[str], where: Group = ()
    ) -> tuple[list[Series], dict[str, str]]:
        reading = self.reading.model_copy(update={"where": dict(where)})
        is_country = isinstance(source, str) and not self.header and country_code(source)
        location = location or ([] if is_country else [ALL])
        found, refused = load_many(
            source, **{**self.selection, "location": location, "reading": reading}
        )
        # A week is first published after it ends, so the version of that day would lack the last
        # week that the teams saw. The references get the latest version instead.
        return [
            replace(each, reports=replace(each.reports, revisions=())) for each in found
        ], refused


def labelled(columns: Mapping[Key, str]) -> dict[Key, str]:
    """Where a target has several groups, each is a target of its own: "cases (65+)"."""
    groups: dict[str, set[Group]] = {}
    for (_, group), column in columns.items():
        groups.setdefault(column, set()).add(group)
    return {
        (target, group): f"{column} ({', '.join(value for _, value in group)})"
        if group and len(groups[column]) > 1
        else column
        for (target, group), column in columns.items()
    }


def check_where(where: Group, in_data: Callable[[str], bool], account: Account) -> None:
    for column, _ in where:
        if not in_data(column) and folded(column) not in account.columns_filtered:
            raise InputError(
                f"--where: neither the forecasts nor the data have a column {quoted(column)}."
            )


def check_groups(keys: list[Key], in_data: Callable[[str], bool]) -> None:
    """Nothing says whether groups that the data lack share one outcome, or divide it."""
    values: dict[tuple[str, str], set[str]] = {}
    for target, group in keys:
        for column, value in group:
            values.setdefault((target, column), set()).add(value)
    for (_, column), own in values.items():
        if len(own) > 1 and not in_data(column):
            raise InputError(
                f"The forecasts are by {column} ({some(sorted(own))}), and the data have no such "
                f"column. Choose the one that the data describe, with --where {column}=VALUE."
            )


def on_one_grid(columns: Mapping[str, Dated]) -> Reports:
    dates = np.unique(np.concatenate([each for each, _ in columns.values()]))
    days = 1 if (np.diff(dates).astype(int) % 7).any() else 7
    grid = np.arange(dates[0], dates[-1] + 1, days)

    def spread(at: np.ndarray, values: np.ndarray | None) -> np.ndarray | None:
        if values is None:
            return None
        filled = np.full(len(grid), np.nan)
        filled[np.searchsorted(grid, at)] = values
        return filled

    return Reports(
        grid,
        days,
        {
            name: replace(own, values=spread(at, own.values), totals=spread(at, own.totals))
            for name, (at, own) in columns.items()
        },
    )
