"""The date of each row of a table, and the rows that are not data."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from .._common.errors import InputError
from .headings import end_of_week_named, names_a_time, with_role
from .reports import WEEK, Dates
from .tables import Table
from .tables.dates import ParsedDates, is_date
from .tables.numbers import Cells, is_blank, is_number
from .tables.table import not_a_date
from .words import folded, quoted, words_of

ROWS_SAMPLED = 50

_TOTALS = frozenset(
    ["total", "totals", "subtotal", "sum", "summe", "gesamt", "totaal", "totale", "jumla", "all"]
) | {"overall", "average", "mean"}


@dataclass(frozen=True, eq=False)
class DatedRows:
    rows: NDArray[np.intp]
    dates: Dates
    columns: list[int]  # those that the dates came from
    numbered_weeks: bool
    notes: list[str]


def is_total(cell: str) -> bool:
    words = words_of(cell)
    return 0 < len(words) < 3 and _TOTALS.issuperset(set(words) - {"grand", "general"} or {""})


def date_rows(table: Table, given: dict[str, int]) -> DatedRows:
    columns, parsed = _find_dates(table, given)
    undated = np.isnat(parsed.values)
    notes = [f"Dates are in {' and '.join(quoted(table.header[c]) for c in columns)}.", parsed.note]
    rows = np.flatnonzero(~undated)
    totals = []
    for row in np.flatnonzero(undated).tolist():
        cells, own = table.cells[row], table.cells[row, columns[0]]
        numbers = [cell for cell in cells if is_number(cell)]
        total = _TOTALS.intersection(words_of(" ".join(cells[columns]))) or (
            any(map(is_total, cells)) and not any(map(str.isdigit, own))
        )
        if total or (numbers and row > rows[-1] and _sums_a_column(table, rows, row, own)):
            totals.append(table.lines[row])
        elif numbers or (rows[0] < row < rows[-1] and own.strip()[:1].isdigit()):
            raise not_a_date(table.where(row, columns[0]), own)
    if totals:
        notes.append(f"Rows of totals are left out: {len(totals):,}, from line {totals[0]} on.")
    return DatedRows(rows, parsed.values[rows], columns, parsed.lengths is not None, notes)


def _sums_a_column(table: Table, rows: NDArray[np.intp], row: int, date: str) -> bool:
    """Whether an undated last row, with no label that we know, is the sum of those above."""
    if any(map(str.isdigit, date)) or row > rows[-1] + 3:
        return False
    for cells in table.cells[[*rows, row]].T:
        if is_number(cells[-1]):
            values = table.parse_numbers(cells, lambda _: table.label, whole=True).values
            if values[-1] > 0 and np.isclose(np.nansum(values[:-1]), values[-1]):
                return True
    return False


def _find_dates(table: Table, given: dict[str, int]) -> tuple[list[int], ParsedDates]:
    def column(role: str) -> int | None:
        return given.get(role, next(iter(with_role(role, table.header)), None))

    year, month, week, day = map(column, ("year", "month", "week", "day"))
    named = [p for p, heading in enumerate(table.header) if names_a_time(heading)]
    named.sort(key=lambda p: _preference(table.header[p]))
    sample = table.cells[:: max(len(table.cells) // ROWS_SAMPLED, 1)]
    if "date" in given:
        attempts = [[given["date"]]]
    else:
        combined = [[year, month, day], [week, year], [week]]
        attempts = [] if "week" in given else [[p] for p in named]
        attempts += [cast(list[int], columns) for columns in combined if None not in columns]
        attempts += [[p] for p in range(sample.shape[1]) if _mostly(is_date, sample[:, p])]
    for columns in attempts:
        parsed = _parse(table, columns)
        written = sum(not is_blank(cell) for cell in table.cells[:1000, columns[0]])
        if np.count_nonzero(~np.isnat(parsed.values[:1000])) > written // 3:
            return columns, parsed

    for numbered in (given.get("date"), day, week, *named):
        if numbered is not None and _mostly(is_number, sample[:, numbered]):
            return [numbered], _from_first_date(table, numbered, weeks=numbered == week)
    if attempts:
        first = attempts[0][0]
        row = int(np.isnat(_parse(table, [first]).values).argmax())
        raise not_a_date(table.where(row, first), table.cells[row, first])
    raise InputError(
        f"{table.label}, line {table.header_line}: no column holds dates or weeks. "
        "Name it with --column date=HEADER."
    )


def _preference(heading: str) -> tuple[bool, bool, bool]:
    words = words_of(heading)
    end = end_of_week_named(heading)
    return folded(heading) != "date", end != "end", "date" not in words and end is None


def _parse(table: Table, columns: list[int]) -> ParsedDates:
    cells = table.cells[:, columns[0]]
    if len(columns) == 3:
        cells = np.array(["-".join(map(_whole, row)) for row in table.cells[:, columns]], object)
    elif len(columns) == 2:
        weeks, year = [], ""
        for week, written in table.cells[:, columns]:
            year = _whole(written) or year  # a merged cell is written once
            weeks.append(f"{year}-W{re.sub(r'^[^0-9]+', '', _whole(week))}")
        cells = np.array(weeks, object)
    return table.parse_dates(cells, table.header[columns[0]], lambda r: table.where(r, columns[0]))


def _from_first_date(table: Table, column: int, weeks: bool) -> ParsedDates:
    """Rows that are numbered 1, 2, 3 and so on."""
    unit = "week" if weeks else "day"
    if table.reading.first_date is None:
        raise InputError(
            f"{table.where(0, column)}: {quoted(table.cells[0, column])} is a number, not a date. "
            f"If the {unit}s are numbered, say when the first one begins with --first-date."
        )
    numbers = np.array(
        [
            int(text) if re.fullmatch(r"-?\d{1,5}", text) else np.nan
            for text in map(_whole, table.cells[:, column])
        ]
    )
    if np.isnan(numbers).all():
        raise not_a_date(table.where(0, column), table.cells[0, column])
    length = WEEK if weeks else 1
    offsets = ((numbers - np.nanmin(numbers) + 1) * length - 1).astype("timedelta64[D]")
    note = f"The first {unit} begins on {table.reading.first_date}."
    return ParsedDates(
        np.datetime64(table.reading.first_date) + offsets, np.ones(1) if weeks else None, note
    )


def _whole(cell: str) -> str:
    """A number without the decimals that a spreadsheet may add."""
    with suppress(ValueError):
        if (number := float(cell.replace(",", "."))).is_integer():
            return str(int(number))
    return cell.strip()


def _mostly(test: Callable[[str], bool], cells: Cells) -> bool:
    return sum(map(test, cells)) > len(cells) / 2
