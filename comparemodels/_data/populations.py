"""A table of locations and their populations, such as a census."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._common.errors import InputError
from .groups import group_rows, ranges_of
from .headings import with_role
from .places import find_place
from .reading import Reading
from .remarks import Remarks
from .reports import Floats
from .row_dates import is_total
from .strands import factorize, is_text
from .tables import Table, read_table, table_from_bytes
from .words import words_of


@dataclass(frozen=True)
class Populations:
    label: str
    sizes: dict[str, float]
    codes: dict[str, list[str]]

    def of(self, *names: str) -> float | None:
        """By a location's name, or else by one of its codes."""
        found = (find_place(name, self.codes) for name in names if name)
        size = self.sizes[place] if (place := next(filter(None, found), None)) else 0
        return size if size >= 1 else None


def read_populations(source: Any) -> Populations:
    if isinstance(source, pd.Series | Mapping):
        source = pd.DataFrame(list(source.items()), columns=["location", "population"])
    if isinstance(source, pd.DataFrame):
        text = source.to_csv(index=source.index.names != [None])
        table = table_from_bytes(text.encode(), "--populations", Reading(decimal="."))
    elif isinstance(source, str | os.PathLike):
        table = read_table(Path(source).expanduser())
    else:
        raise InputError(f"populations must be a file or a dict, not {type(source).__name__}.")
    coded = with_role("code", table.header)
    texts = [p for p in range(len(table.header)) if is_text(table.cells[:, p])]
    named = [
        *with_role("location", table.header),
        *with_role("place", table.header),
        *coded,
    ] or texts[:1]
    if not named:
        raise InputError(f"{table.label}, line {table.header_line}: no column names locations.")
    # With a country and its counties, the location is the finer.
    column = max(named, key=lambda p: len(set(table.cells[:, p])))
    places, names = factorize(table.cells[:, column])
    sizes = _sizes(table, [p for p in range(len(table.header)) if p not in (*texts, *named)])
    sizes = sizes * _counted_once(table, places, [p for p in texts if p not in named], sizes)
    firsts = np.unique(places, return_index=True)[1]
    return Populations(
        table.label,
        dict(zip(names, np.bincount(places, np.nan_to_num(sizes)).tolist(), strict=True)),
        {name: list(table.cells[row, coded]) for name, row in zip(names, firsts, strict=True)},
    )


def _sizes(table: Table, numeric: list[int]) -> Floats:
    """A column of populations, or of totals, or else the sum of those for each age."""
    header = table.header
    ages = [p for p in numeric if ranges_of([header[p]])]
    worded = [p for p in numeric if {"population", "pop", "people"} & set(words_of(header[p]))]
    totals = [p for p in numeric if is_total(header[p])]
    for found in (with_role("population", header)[:1], worded, totals, numeric):
        if len(found) == 1:
            return table.numbers(found[0], whole=True)
    if len(ages) > 1:
        return np.sum([table.numbers(column, whole=True) for column in ages], axis=0)
    raise InputError(
        f"{table.label}, line {table.header_line}: no one column holds the populations. "
        "Head it 'population'."
    )


def _counted_once(table: Table, places: Any, texts: list[int], sizes: Floats) -> Any:
    """A location's rows are summed if they are groups, such as ages. Years are not."""
    if len(set(places)) == len(places):
        return 1
    reading = Reading(sum=tuple(table.header[p] for p in texts))
    grouped = replace(table, reading=reading)
    groups = group_rows(grouped, np.arange(len(places)), places, [], sizes, Remarks())
    again = pd.DataFrame({"place": places, "part": groups.parts}).duplicated().to_numpy()
    if again.any():
        row = int(again.argmax())
        raise InputError(
            f"{table.label}, line {table.lines[row]}: this location has a row already. "
            "Keep one for each location, or for each of its groups."
        )
    return groups.summed
