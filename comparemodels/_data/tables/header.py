"""Finding the header among titles, export details, group names and units."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from itertools import zip_longest

from ..words import folded, tidy, words_of
from .dates import is_date
from .numbers import is_blank, is_number
from .text import Row

LEAST_DATES_IN_A_WIDE_HEADER = 3
CELLS_EXAMINED = 200
TIME_WORDS = frozenset(
    ["date", "dates", "day", "week", "time", "epiweek", "isoweek", "yearweek", "weekending"]
) | {"fecha", "datum", "data", "jour", "tarehe", "semana", "semaine", "woche", "dia"}


@dataclass(frozen=True)
class Header:
    line: int
    names: list[str]
    rows_used: int  # of the opening rows, those that are not data
    made_up: bool = False


@dataclass(frozen=True)
class _Census:
    dates: int
    numbers: int
    words: list[str]

    @property
    def only_words(self) -> bool:
        return bool(self.words) and not self.dates and not self.numbers


def is_wide(names: list[str]) -> bool:
    """Whether the dates run across the header."""
    return _census(names).dates >= LEAST_DATES_IN_A_WIDE_HEADER


def find_header(opening: list[Row], named_by_user: Collection[str]) -> Header | None:
    """`opening` holds the first rows that are not empty."""
    rows = [_census(cells) for _, cells in opening]
    wanted = {folded(name) for name in named_by_user}

    def score(index: int) -> tuple[bool, bool, bool, int, int]:
        words = rows[index].words
        named = any(folded(word) in wanted for word in words)
        timed = any(len(w := words_of(word)) < 6 and TIME_WORDS.intersection(w) for word in words)
        return named, timed, not words[0].startswith("#"), len(set(words)), -index

    blocks: list[list[int]] = []  # of rows of words, each with no other line between them
    for index, (row, (line, cells)) in enumerate(zip(rows, opening, strict=True)):
        if row.dates >= LEAST_DATES_IN_A_WIDE_HEADER and not row.numbers:
            if not any(score(c)[1] and len(rows[c].words) >= row.dates for b in blocks for c in b):
                return Header(line, _stripped(cells), index + 1)
            break
        if row.only_words and len(row.words) > 1:
            if not blocks or opening[blocks[-1][-1]][0] < line - 1:
                blocks.append([])
            blocks[-1].append(index)
        elif blocks and sum(any(map(str.isdigit, cell[:100])) for cell in cells) > 1:
            break  # a date and a count: export details have one value to a line
    if not blocks:
        return None
    # The header is in the last block above the data. One below the data is a footnote.
    last_number = max((index for index, row in enumerate(rows) if row.numbers), default=0)
    above = [block for block in blocks if block[0] < last_number] or blocks[:1]
    timed = [block for block in above if any(score(c)[1] for c in block)] or above
    return _with_second_row(opening, rows, max(timed[-1], key=score))


def header_for_bare_rows(opening: list[Row]) -> Header | None:
    """For a single column under its heading, or for a time and numbers under none."""
    rows = [_census(cells) for _, cells in opening]
    first = next((index for index, row in enumerate(rows) if row.numbers or row.dates), None)
    if first is None or any(row.words for row in rows[first : first + 3]):
        return None
    line, cells = opening[first]
    width = max(position for position, cell in enumerate(cells, 1) if cell.strip())
    if width == 1 and first:
        return Header(opening[first - 1][0], _stripped(opening[first - 1][1])[:1], first)
    names = [f"column {position + 1}" for position in range(width)]
    if rows[first].dates or width > 1:
        names[0] = "date" if rows[first].dates else "time"
    if rows[first].numbers and width <= 2:
        names[-1] = "cases"
    return Header(line, names, first, made_up=True)


def _with_second_row(opening: list[Row], rows: list[_Census], index: int) -> Header:
    """Join a header of two rows where one alone does not tell the columns apart."""
    line, names = opening[index][0], _stripped(opening[index][1])
    written = [name for name in names if name]
    if index + 1 < len(rows) and rows[index + 1].only_words:
        below = _stripped(opening[index + 1][1])
        if any(name and not above for above, name in zip_longest(names, below)):
            return Header(line, _joined(names, below), index + 2)
    if index and len(set(written)) < len(written) and len(rows[index - 1].words) > 1:
        return Header(line, _joined(_stripped(opening[index - 1][1]), names), index + 1)
    return Header(line, names, index + 1)


def _joined(groups: list[str], names: list[str]) -> list[str]:
    joined, group = [], ""
    for position in range(max(len(groups), len(names))):
        own, name = ("".join(row[position : position + 1]) for row in (groups, names))
        group = own or group  # a merged cell is written once
        joined.append(f"{group} {name}".strip() if name else own)
    return joined


def _stripped(cells: list[str]) -> list[str]:
    return list(map(tidy, cells))


def _census(cells: list[str]) -> _Census:
    kinds = list(map(_kind, cells[:CELLS_EXAMINED]))
    words = [cell for cell, kind in zip(cells, kinds, strict=False) if kind == "word"]
    return _Census(kinds.count("date"), kinds.count("number"), words)


@lru_cache(maxsize=1024)  # a hub's thousands of files repeat a few cells
def _kind(cell: str) -> str:
    if is_number(cell):
        return "number"
    if any(map(str.isdigit, cell[:100])) and is_date(cell):
        return "date"
    return "blank" if is_blank(cell) else "word"
