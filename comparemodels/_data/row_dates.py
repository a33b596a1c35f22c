"""The date of each row of a table, and the rows that are not data."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from .._common.errors import InputError
from .headings import counts_something, end_of_week_named, names_a_time, period_named, with_role
from .numbered import numbered_times, whole_text
from .remarks import Remarks
from .reports import DAYS_IN, Floats, Indices, Times
from .tables import Table
from .tables.dates import ParsedDates, is_date
from .tables.numbers import Cells, is_missing, is_number
from .tables.periods import month_number
from .tables.table import not_a_date, not_a_number
from .words import amount, counted, folded, quoted, words_of

ROWS_SAMPLED = 50

_TOTALS = frozenset(
    ["total", "totals", "subtotal", "sum", "summe", "gesamt", "totaal", "totale", "jumla", "all"]
) | {"overall", "average", "mean"}


@dataclass(frozen=True, eq=False)
class DatedRows:
    rows: Indices
    dates: Times  # for a period, its last day
    lengths: Floats | None  # in days, if the table gives its intervals
    columns: list[int]  # those that the dates came from
    unit: str | None  # if the dates are plain numbers


def is_total(cell: str) -> bool:
    words = words_of(cell)
    return 0 < len(words) < 3 and _TOTALS.issuperset(set(words) - {"grand", "general"} or {""})


def date_rows(table: Table, given: dict[str, int], said: Remarks) -> DatedRows:
    columns, parsed, unit = find_dates(table, given, said)
    undated = np.isnan(parsed.values)
    if columns:
        named = " and ".join(quoted(table.header[column]) for column in columns)
        said.note(f"{'Times' if unit else 'Dates'} are in {named}.")
    said.note(parsed.note)
    rows = np.flatnonzero(~undated)
    totals, unknown = [], []
    for row in np.flatnonzero(undated).tolist():
        cells, own = table.cells[row], table.cells[row, columns[0]]
        numbers = [cell for cell in cells if is_number(cell)]
        total = _TOTALS.intersection(words_of(" ".join(cells[columns]))) or (
            any(map(is_total, cells)) and not any(map(str.isdigit, own))
        )
        inside = rows[0] < row < rows[-1]
        if total or (numbers and row > rows[-1] and _sums_a_column(table, rows, row, own)):
            totals.append(table.lines[row])
        elif numbers and any(is_missing(c) and (c.strip() or not inside) for c in cells[columns]):
            unknown.append(row)
        elif whole_text(own) == "53" and _holds_nothing(table, row, columns):
            said.note("A week 53 with no cases is left out of the years that have none.")
        elif unit and numbers:
            raise not_a_number(table.where(row, columns[0]), own)
        elif numbers or (inside and own.strip()[:1].isdigit()):
            raise _not_a_time(table, row, columns)
    if totals:
        said.note(f"Rows of totals are left out: {len(totals):,}, from line {totals[0]} on.")
    if unknown:
        said.doubt(_undated(table, unknown, columns))
    lengths = None if parsed.lengths is None else parsed.lengths[rows]
    return DatedRows(rows, parsed.values[rows], lengths, columns, unit)


def _holds_nothing(table: Table, row: int, timing: list[int]) -> bool:
    cells = np.delete(table.cells[row], timing)
    return not any(is_number(cell) and re.search("[1-9]", cell) for cell in cells)


def _not_a_time(table: Table, row: int, columns: list[int]) -> InputError:
    column = next((c for c in columns if not is_date(table.cells[row, c])), columns[0])
    cell = table.cells[row, column]
    if len(columns) == 2 and whole_text(cell) == "53":
        cell = f"{whole_text(table.cells[row, columns[1]])}-W53"
    return not_a_date(table.where(row, column), cell)


def _undated(table: Table, rows: list[int], timing: list[int]) -> str:
    others = [p for p in range(len(table.header)) if p not in timing]
    held = []
    for column in [p for p in others if counts_something(table.header[p])] or others:
        numbers = table.parse_numbers(table.cells[rows, column], lambda _: table.label, True)
        if total := np.nansum(numbers.values):
            held.append(f"{amount(total)} in {quoted(table.header[column])}")
    return (
        f"Left out for having no date: {counted(len(rows), 'row')}, from line "
        f"{table.lines[rows[0]]} on{', with ' * bool(held)}{' and '.join(held[:3])}."
    )


def _sums_a_column(table: Table, rows: Indices, row: int, date: str) -> bool:
    """Whether an undated last row, with no label that we know, is the sum of those above."""
    if any(map(str.isdigit, date)) or row > rows[-1] + 3:
        return False
    for cells in table.cells[[*rows, row]].T:
        if is_number(cells[-1]):
            values = table.parse_numbers(cells, lambda _: table.label, whole=True).values
            if values[-1] > 0 and np.isclose(np.nansum(values[:-1]), values[-1]):
                return True
    return False


def find_dates(
    table: Table, given: dict[str, int], said: Remarks
) -> tuple[list[int], ParsedDates, str | None]:
    """The columns that give each row's time, those times, and their unit if they are numbers."""

    def column(role: str) -> int | None:
        return given.get(role, next(iter(with_role(role, table.header)), None))

    year, quarter, month, fortnight, week, day = map(
        column, ("year", "quarter", "month", "fortnight", "week", "day")
    )
    sample = table.cells[:: max(len(table.cells) // ROWS_SAMPLED, 1)]
    if (edges := _edges(table, given, sample)) is not None:
        return edges, *_between(table, edges, sample, said)
    named = [p for p, heading in enumerate(table.header) if names_a_time(heading)]
    # A date says on which day its week ends, and a week's number does not.
    named.sort(key=lambda p: (*_preference(table.header[p]), _numbers_weeks(sample[:, p])))
    if "date" in given:
        attempts = [[given["date"]]]
    else:
        dated = [p for p in range(sample.shape[1]) if _mostly(is_date, sample[:, p])]
        dated.sort(key=lambda p: -len(set(table.cells[:1000, p])))
        by_parts = [[year, month, day], [week, year], [week], [column("period")]]
        coarse = [[fortnight, year], [month, year], [quarter, year], [month]]
        tried = [[p] for p in named if "week" not in given] + by_parts + [[p] for p in dated]
        tried += coarse + [[year]] * ({month, fortnight, week, day, *named} <= {None, year})
        attempts = [cast(list[int], columns) for columns in tried if None not in columns]
        # When the figures were published says nothing about when they happened.
        attempts.sort(key=lambda columns: columns[0] == column("as_of"))
    for columns in attempts:
        parsed = _parse(table, columns)
        written = sum(not is_missing(cell) for cell in table.cells[:1000, columns[0]])
        if np.count_nonzero(~np.isnat(parsed.values[:1000])) > written // 3:
            return columns, parsed, None

    timed = [p for p, heading in enumerate(table.header) if period_named(heading)]
    timed = [p for p in timed if not counts_something(table.header[p])]
    for numbered in (given.get("date"), day, week, fortnight, month, *named, *timed):
        test = _is_month if numbered == month else is_number
        if numbered is not None and _mostly(test, sample[:, numbered]):
            return [numbered], *numbered_times(table, numbered, said)
    if attempts:
        first = attempts[0]
        raise _not_a_time(table, int(np.isnat(_parse(table, first).values).argmax()), first)
    if len(table.header) == 1:
        return [], *numbered_times(table, None, said)
    raise InputError(
        f"{table.label}, line {table.header_line}: no column holds dates or times. "
        "Name it with --column date=HEADER."
    )


def _edges(table: Table, given: dict[str, int], sample: Cells) -> list[int] | None:
    """The columns in which each interval starts and ends, if the table has both."""
    if "start" in given and "end" in given:
        return [given["start"], given["end"]]
    if given.keys() & {"date", "week"} or "date" in map(folded, table.header):
        return None
    sides: dict[str, int] = {}
    for position, heading in enumerate(table.header):
        if side := end_of_week_named(heading):
            bare = len(words_of(heading)) == 1 or words_of(heading)[0] in ("time", "t")
            if _mostly(is_date, sample[:, position]) or (
                bare and _mostly(is_number, sample[:, position])
            ):
                sides.setdefault(side, position)
    return [sides["start"], sides["end"]] if len(sides) == 2 else None


def _between(
    table: Table, edges: list[int], sample: Cells, said: Remarks
) -> tuple[ParsedDates, str | None]:
    # Read together, since one column may settle the other's order of day and month.
    count, unit = len(table.cells), None
    both = replace(table, cells=table.cells[:, edges].T.reshape(-1, 1), header=["time"])
    parsed = table.parse_dates(
        both.cells[:, 0], "", lambda index: table.where(index % count, edges[index // count])
    )
    if np.isnat(parsed.values).all() and _mostly(is_number, sample[:, edges[0]]):
        reading = table.reading.model_copy(update={"first_date": None})
        both = replace(both, lines=np.tile(table.lines, 2), reading=reading)
        parsed, unit = numbered_times(both, 0, said)
    starts, ends = parsed.values[:count], parsed.values[count:]
    known = ~(np.isnan(starts) | np.isnan(ends))
    if not known.any():
        raise _not_a_time(table, 0, edges)
    if (backwards := known & (ends < starts)).any():
        where = table.where(int(backwards.argmax()), edges[1])
        raise InputError(f"{where}: the interval ends before it starts.")
    ends = np.where(np.isnan(starts), starts, ends)
    if unit:
        return ParsedDates(ends, (ends - starts) * DAYS_IN[unit], parsed.note), unit
    firsts, lasts = np.unique(starts[known]), np.unique(ends[known])
    if len(firsts) > 2 and np.array_equal(firsts[1:], lasts[:-1]) and (ends > starts)[known].all():
        said.note(
            "Each interval starts on the date that ends the last, so it stops the day before."
        )
        ends = ends - 1
    earlier = 0 if parsed.lengths is None else parsed.lengths[:count] - 1
    lengths = (ends - starts) / np.timedelta64(1, "D") + 1 + earlier
    return ParsedDates(ends, lengths, parsed.note), None


def _preference(heading: str) -> tuple[bool, bool, bool]:
    words = words_of(heading)
    end = end_of_week_named(heading)
    return folded(heading) != "date", end != "end", "date" not in words and end is None


def _is_month(cell: str) -> bool:
    return is_number(cell) or (cell.strip().isalpha() and month_number(folded(cell)) > 0)


def _numbers_weeks(cells: Cells) -> bool:
    return _mostly(lambda cell: is_number(cell) or "w" in cell.casefold()[4:6], cells)


def _parse(table: Table, columns: list[int]) -> ParsedDates:
    """One column; a year, a month and a day; or a part of a year, and the year."""
    cells, heading = table.cells[:, columns[0]], table.header[columns[0]]
    if len(columns) == 3:
        rows = table.cells[:, columns]
        texts = [f"{whole_text(y)}-{_ordinal(m)}-{whole_text(d)}" for y, m, d in rows]
        cells = np.array(texts, object)
    elif len(columns) == 2:
        mark = {"fortnight": "BiW", "month": "M", "quarter": "Q"}.get(period_named(heading) or "")
        texts, year = [], ""
        for part, written in table.cells[:, columns]:
            year = whole_text(written) or year  # a merged cell is written once
            texts.append(f"{year}-{mark or 'W'}{_ordinal(part)}")
        cells = np.array(texts, object)
    return table.parse_dates(cells, heading, lambda row: table.where(row, columns[0]))


def _ordinal(cell: str) -> str:
    """The number in 'W7', 'Q2' or 'March'."""
    text = whole_text(cell)
    return re.sub(r"^[^0-9]+", "", text) or str(month_number(folded(text)))


def _mostly(test: Callable[[str], bool], cells: Cells) -> bool:
    return sum(map(test, cells)) > len(cells) / 2
