"""The one shape that every table is brought to: a strand of dated cells for each measure."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._common.errors import unknown
from .headings import with_role
from .intervals import Timing
from .reports import Dates, Floats, Indices, Times
from .tables import Table
from .tables.numbers import Cells, is_missing, is_number
from .words import folded, loosely, tidy

# What --column can name besides measures.
ROLES_GIVEN = (
    *("date", "time", "start", "end", "year", "month", "week", "as_of"),
    *("location", "population", "variable", "value"),
)


@dataclass(frozen=True, eq=False)
class Strand:
    """The cells of one measure, with the row, column, date and place of each."""

    heading: str
    rows: Indices
    columns: Indices
    dates: Times
    places: Indices  # into Layout.places
    parts: Indices  # the provinces or groups of a place, which are summed
    lengths: Floats | None = None  # in days, if the table gives its intervals

    def take(self, at: NDArray[Any]) -> "Strand":
        return replace(self, **{name: array[at] for name, array in self._arrays().items()})

    def is_numeric(self, table: Table) -> bool:
        distinct = list(dict.fromkeys(table.cells[self.rows, self.columns]))
        written = [cell for cell in distinct[:200] if not is_missing(cell, table.reading.missing)]
        return bool(written) and sum(map(is_number, written)) >= len(written) / 2

    @classmethod
    def joined(cls, heading: str, strands: list["Strand"], places: list[int]) -> "Strand":
        """One strand from a column for each place."""
        each = [strand._arrays() for strand in strands]
        arrays = {name: np.concatenate([one[name] for one in each]) for name in each[0]}
        arrays["places"] = np.repeat(places, [len(strand.rows) for strand in strands])
        return cls(heading, **arrays)

    def _arrays(self) -> dict[str, Any]:
        named = {each.name: getattr(self, each.name) for each in fields(self)[1:]}
        return {name: array for name, array in named.items() if array is not None}


@dataclass(eq=False)
class Groups:
    """How the rows of one place and date differ. The arrays run over all the table's rows."""

    columns: list[int]  # those that the user asked to sum or split
    parts: Indices
    summed: NDArray[np.bool_]  # False where a row of totals holds this row's count already
    split: Indices | None = None  # into `names`; -1 for a row of totals
    names: list[str] = field(default_factory=list)
    # Groups that the user has said nothing about, and the message that names them.
    mixed: Indices | None = None
    advice: str = ""


@dataclass(eq=False)
class Layout:
    groups: Groups
    timing: Timing
    strands: list[Strand] = field(default_factory=list)
    places: list[str] = field(default_factory=lambda: [""])  # [""] if the table names none
    codes: dict[str, list[str]] = field(default_factory=dict)
    population: Strand | None = None
    published: Dates | None = None  # by row of the table, if it holds several versions
    joined: bool = False  # its measures were cut from headings that name places too


def position_of(heading: str, table: Table) -> int:
    for matches in (heading.__eq__, lambda other: folded(other) == folded(heading)):
        for position, other in enumerate(table.header):
            if matches(other):
                return position
    where = f"{table.label}, line {table.header_line}"
    raise unknown("column", heading, filter(None, table.full_header), where)


def columns_given(table: Table) -> dict[str, int]:
    return {
        "date" if role == "time" else role: position_of(heading, table)
        for role, heading in table.reading.columns.items()
        if role in ROLES_GIVEN
    }


def column_for(role: str, table: Table, given: dict[str, int]) -> int | None:
    return given.get(role, next(iter(with_role(role, table.header)), None))


def factorize(cells: Cells) -> tuple[Indices, list[str]]:
    """Codes and names. Spellings that differ only in how they were typed take the commonest."""
    codes, spellings = pd.factorize(cells)
    merged, keys = pd.factorize(np.array([loosely(each) for each in spellings], dtype=object))
    names = [""] * len(keys)
    for index in np.argsort(-np.bincount(codes), kind="stable")[::-1]:
        names[merged[index]] = tidy(spellings[index])
    return merged[codes], names


def combined(*keys: NDArray[Any]) -> Indices:
    """A code for each distinct combination, counting from 0."""
    codes = np.zeros(len(keys[0]), dtype=np.intp)
    for key in keys:
        own, distinct = pd.factorize(key.astype(np.int64) if key.dtype.kind == "M" else key)
        codes = pd.factorize(codes * (len(distinct) + 1) + own)[0]
    return codes


def repeats(*keys: NDArray[Any]) -> int:
    return len(keys[0]) - 1 - int(combined(*keys).max(initial=-1))


def is_text(cells: Cells) -> bool:
    return any(cell.strip() and not is_number(cell) for cell in cells[:1000])
