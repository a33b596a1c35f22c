"""A file as a header and rows of text, each with the line that it came from."""

import hashlib
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._common.errors import InputError, unknown
from ..reading import Reading
from ..reports import Dates, Floats
from ..words import folded, quoted
from . import limits
from .dates import ParsedDates, TwoOrders, is_date, parse_dates, year_without_week_53
from .excel import is_workbook, sheets_of
from .header import Header, find_header, header_for_bare_rows
from .numbers import Cells, Numbers, TwoWays, decimal_mark, is_number, parse_numbers
from .packed import is_parquet, parquet_cells, unpacked
from .plain import plain_cells
from .text import Row, count_lines, text_rows

CELLS_SAMPLED = 5_000

# From the header, the positions of the columns to keep.
Keep = Callable[[list[str]], Sequence[int]]
Where = Callable[[int], str]


@dataclass(frozen=True, eq=False)
class Table:
    label: str
    sha256: str
    header: list[str]
    header_line: int
    full_header: list[str]  # with the columns that were not kept
    cells: Cells  # [row, column]
    lines: NDArray[np.int64]
    separator: str
    reading: Reading
    notes: list[str] = field(default_factory=list)
    personal: bool = False  # its rows are people, so no message may quote a cell

    def where(self, row: int, column: int) -> str:
        return f"{self.label}, line {self.lines[row]}, column {quoted(self.header[column])}"

    def take(self, rows: NDArray[np.intp]) -> "Table":
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def numbers(self, column: int, whole: bool = False) -> Floats:
        """A column in which every cell must be a number or blank."""
        cells = self.cells[:, column]
        numbers = self.parse_numbers(cells, lambda row: self.where(row, column), whole)
        if numbers.unreadable.any():
            row = int(numbers.unreadable.argmax())
            raise not_a_number(self.where(row, column), cells[row])
        return numbers.values

    def dates(self, column: int) -> Dates:
        """A column in which every cell must be a date."""
        cells = self.cells[:, column]
        dates = self.parse_dates(cells, self.header[column], lambda row: self.where(row, column))
        if np.isnat(dates.values).any():
            row = int(np.isnat(dates.values).argmax())
            raise not_a_date(self.where(row, column), cells[row])
        return dates.values

    def parse_numbers(self, cells: Cells, where: Where, whole: bool) -> Numbers:
        try:
            return parse_numbers(
                cells,
                given=self.reading.decimal,
                elsewhere=self._decimal_mark,
                separator=self.separator,
                whole=whole,
                missing=self.reading.missing,
            )
        except TwoWays as doubt:
            raise InputError(f"{where(doubt.index)}: {doubt}") from None

    def parse_dates(self, cells: Cells, header: str, where: Where) -> ParsedDates:
        try:
            return parse_dates(cells, header, self.reading.date_order, self.reading.week_system)
        except TwoOrders as doubt:
            cell = "the date" if self.personal else quoted(cells[doubt.index])
            raise InputError(f"{where(doubt.index)}: {cell} {doubt}") from None

    @cached_property
    def _decimal_mark(self) -> str | None:
        return decimal_mark(self.cells[:: max(self.cells.size // CELLS_SAMPLED, 1)].ravel())


def not_a_number(where: str, cell: str) -> InputError:
    return InputError(
        f"{where}: {quoted(cell.strip())} is not a usable number. "
        "Correct it, or name it with --missing if it means that nothing was reported."
    )


def not_a_date(where: str, cell: str) -> InputError:
    cause = f"{quoted(cell.strip())} is not a date" if cell.strip() else "the date is missing"
    if is_date(cell):
        cause = f"{quoted(cell.strip())} is not a date in the form or order of the others"
    if year := year_without_week_53(cell):
        return InputError(
            f"{where}: {year} has no week 53. If it is the week that ends in January {year}, "
            f"it belongs to {year - 1}; if it is the year's last days, add it to week 52."
        )
    return InputError(f"{where}: {cause}. Write it as YYYY-MM-DD, or a week as YYYY-Www.")


def read_table(path: Path, reading: Reading | None = None, keep: Keep | None = None) -> Table:
    """A CSV, TSV, Excel or Parquet file, which may be packed with gzip."""
    try:
        limits.check_limit(str(path), path.stat().st_size, limits.MOST_BYTES, "bytes")
        with path.open("rb") as file:
            # A pipe has no size to check, and may never end.
            raw = file.read() if path.is_file() else file.read(limits.MOST_BYTES + 1)
    except OSError as failure:
        raise InputError(f"{path}: cannot be read: {failure.strerror}.") from None
    return table_from_bytes(raw, str(path), reading or Reading(), keep)


def table_from_bytes(raw: bytes, label: str, reading: Reading, keep: Keep | None = None) -> Table:
    limits.check_limit(label, len(raw), limits.MOST_BYTES, "bytes")
    notes: list[str] = []
    sha256, raw = hashlib.sha256(raw).hexdigest(), unpacked(raw, label)
    if is_parquet(raw):
        return _from_parquet(raw, label, sha256, reading, keep)
    if is_workbook(raw):
        header, rows = _choose_sheet(sheets_of(raw, label), label, reading, notes)
        separator = ""
    else:
        rows, separator = text_rows(raw, label, reading.encoding, notes)
        header, rows = _split(rows, label, reading)
        limits.check_limit(label, count_lines(raw) * len(header.names), limits.MOST_CELLS, "cells")
    if header.made_up:
        notes.append(
            f"There is no header, so the columns are called {', '.join(header.names[:4])}."
        )
    positions = list(keep(header.names) if keep else range(len(header.names)))
    cells = None
    if separator == "," and header.line == header.rows_used == 1 and not reading.encoding:
        cells = plain_cells(raw, len(header.names), positions)
    if cells is None:
        cells, lines = _collect(rows, len(header.names), positions, label)
    else:
        lines = np.arange(len(cells)) + 2
    if not len(lines):
        raise InputError(f"{label}: no rows of data below the header on line {header.line}.")
    names = [header.names[position] for position in positions]
    return Table(
        label, sha256, names, header.line, header.names, cells, lines, separator, reading, notes
    )


def _from_parquet(
    raw: bytes, label: str, sha256: str, reading: Reading, keep: Keep | None
) -> Table:
    """Its lines are numbered as they would be in a CSV file."""
    header, cells = parquet_cells(raw, label)
    if not cells.size:
        raise InputError(f"{label}: no rows of data.")
    positions = list(keep(header) if keep else range(len(header)))
    names, lines = [header[position] for position in positions], np.arange(len(cells)) + 2
    reading = reading.model_copy(update={"decimal": reading.decimal or "."})
    return Table(label, sha256, names, 1, header, cells[:, positions], lines, "", reading)


class _NoHeaderError(InputError):
    pass


def _split(rows: Iterator[Row], label: str, reading: Reading) -> tuple[Header, Iterator[Row]]:
    opening = list(islice((row for row in rows if "".join(row[1]).strip()), limits.OPENING_ROWS))
    if not opening:
        raise _NoHeaderError(f"{label}: the file is empty.")
    limits.check_limit(label, max(len(c) for _, c in opening), limits.MOST_COLUMNS, "columns")
    header = find_header(opening, reading.columns.values()) or header_for_bare_rows(opening)
    if header is None:
        raise _NoHeaderError(
            f"{label}, line {opening[0][0]}: no header was found from here on. "
            "A table needs a row of column names, such as date,cases."
        )
    return header, chain(opening[header.rows_used :], rows)


def _choose_sheet(
    sheets: dict[str, Iterator[Row]], label: str, reading: Reading, notes: list[str]
) -> tuple[Header, Iterator[Row]]:
    if reading.sheet is not None:
        for title, rows in sheets.items():
            if folded(title) == folded(reading.sheet):
                return _split(rows, label, reading)
        raise unknown("sheet", reading.sheet, sheets, label)
    if len(sheets) == 1:
        return _split(next(iter(sheets.values())), label, reading)
    tables = {}
    for title, rows in sheets.items():
        try:
            header, rest = _split(rows, label, reading)
        except _NoHeaderError:
            continue
        first = list(islice(rest, limits.OPENING_ROWS))
        if sum(any(map(is_number, cells)) for _, cells in first) > 1:
            tables[title] = header, chain(first, rest)
    if len(tables) != 1:
        found = f"sheets {', '.join(map(quoted, tables))} each hold" if tables else "no sheet holds"
        raise InputError(f"{label}: {found} a table of numbers. Choose one with --sheet.")
    [(title, table)] = tables.items()
    notes.append(f"The table is on sheet {quoted(title)}.")
    return table


def _collect(
    rows: Iterator[Row], width: int, positions: list[int], label: str
) -> tuple[Cells, NDArray[np.int64]]:
    pick = itemgetter(*positions, 0, 0)  # always a tuple, however few positions there are
    kept: list[str] = []
    lines: list[int] = []
    for line, cells in rows:
        if len(cells) != width:
            if "".join(cells[width:]).strip() and any(map(is_number, cells)):
                raise InputError(
                    f"{label}, line {line}: {len(cells)} cells, but the header has {width}. "
                    "A number or a name that holds the separator needs quotation marks."
                )
            cells += [""] * (width - len(cells))
            limits.check_limit(label, len(kept), limits.MOST_CELLS, "cells")
        if cells[0].strip() or "".join(cells).strip():
            # Dates, names and small counts repeat, and one copy of each saves most of the memory.
            kept.extend(map(sys.intern, pick(cells)[:-2]))
            lines.append(line)
    table = np.array(kept, dtype=object).reshape(len(lines), len(positions))
    return table, np.array(lines, dtype=np.int64)
