"""The columns that a model takes as inputs: as they stand, with nothing repaired or differenced."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._common.errors import InputError, unknown
from .groups import chosen_rows
from .headings import names_a_time, with_role
from .places import find_place, unknown_place
from .reading import Reading
from .remarks import Remarks
from .tables import Table, read_table, table_from_bytes
from .tables.dates import is_date
from .tables.numbers import is_number
from .tables.table import not_a_date
from .words import folded, quoted, tidy

ROWS_SAMPLED = 20


def inputs_table(source: Any, reading: Reading | None = None) -> Table:
    """From a file or a DataFrame."""
    if isinstance(source, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(source)
        numbered = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
        text = frame.to_csv(index=not numbered, index_label=frame.index.name or "date")
        plainly = (reading or Reading()).model_copy(update={"decimal": "."})
        return table_from_bytes(text.encode(errors="replace"), "the table of inputs", plainly)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"inputs must be a file or a DataFrame, not {type(source).__name__}.")
    return read_table(Path(os.path.expanduser(source)), reading)  # noqa: PTH111  as in load.py


def has_column(table: Table, heading: str) -> bool:
    return folded(heading) in map(folded, table.header)


def input_columns(
    table: Table, headings: Sequence[str], location: str | None = None, days_a_unit: float = 1.0
) -> pd.DataFrame:
    """Those columns at one location, in order of `date`, or of `day` if time is a plain number."""
    table = _at_location(chosen_rows(table, Remarks()), location)
    time = _time_column(table, headings)
    table = table.take(np.flatnonzero([bool(cell.strip()) for cell in table.cells[:, time]]))
    name, moments = _moments(table, time, days_a_unit)
    frame = pd.DataFrame({each: table.numbers(_position(table, each)) for each in headings})
    for heading in headings:
        given = frame[heading].groupby(moments)
        if (clashes := given.transform("nunique") > 1).any():
            row = int(np.flatnonzero(clashes)[-1])
            raise InputError(
                f"{table.where(row, time)}: {quoted(table.cells[row, time])} has two values of "
                f"{quoted(heading)}. An input needs one value a date."
            )
        if frame[heading].isna().all():
            raise InputError(f"{table.label}: the column {quoted(heading)} has no values.")
    return frame.groupby(moments).first().rename_axis(name).reset_index()


def _position(table: Table, heading: str) -> int:
    for headings, wanted in (
        (table.header, heading),
        ([*map(folded, table.header)], folded(heading)),
    ):
        if wanted in headings:
            return headings.index(wanted)
    raise unknown("column", heading, filter(None, table.header), f"{table.label}, for an input")


def _at_location(table: Table, location: str | None) -> Table:
    given = table.reading.columns.get("location")
    columns = [_position(table, given)] if given else with_role("location", table.header)
    if not columns:
        return table
    cells = np.array([tidy(cell) for cell in table.cells[:, columns[0]]], dtype=object)
    places = dict.fromkeys(filter(None, cells), ())
    if len(places) <= 1:
        return table
    if location is None:
        raise InputError(
            f"{table.label}: it holds {len(places):,} locations. Keep the rows of one."
        )
    if (found := find_place(location, places)) is None:
        raise unknown_place(location, places, table.label)
    return table.take(np.flatnonzero(cells == found))


def _time_column(table: Table, headings: Sequence[str]) -> int:
    if given := table.reading.columns.get("date"):
        return _position(table, given)
    others = [p for p, name in enumerate(table.header) if folded(name) not in map(folded, headings)]
    named = [position for position in others if names_a_time(table.header[position])]
    named += [position for position in with_role("day", table.header) if position in others]
    sample = table.cells[:ROWS_SAMPLED]
    dated = [p for p in (*named, *others) if sum(map(is_date, sample[:, p])) > len(sample) / 2]
    if not dated + named:
        raise InputError(
            f"{table.label}, line {table.header_line}: no column holds dates or days. "
            "Head it 'date', or 'day'."
        )
    return (dated + named)[0]


def _moments(table: Table, column: int, days_a_unit: float) -> tuple[str, Any]:
    cells, heading = table.cells[:, column], table.header[column]
    if all(is_number(cell) and not is_date(cell) for cell in cells[:ROWS_SAMPLED]):
        return "day", table.numbers(column) * days_a_unit
    dates = table.parse_dates(cells, heading, lambda row: table.where(row, column))
    for row in np.flatnonzero(np.isnat(dates.values)).tolist():
        raise not_a_date(table.where(row, column), cells[row])
    # A week or a month is dated by its last day, and its value holds from its first.
    earlier = 0 if dates.lengths is None else np.nan_to_num(dates.lengths - 1).astype(int)
    return "date", (dates.values - earlier).astype("datetime64[s]")
