"""Finding the header among titles, export details, group names and units."""

from collections.abc import Collection
from dataclasses import dataclass

from ..words import folded, words_of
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

    def score(index: int) -> tuple[bool, bool, int, int]:
        words = rows[index].words
        named = any(folded(word) in wanted for word in words)
        timed = any(len(w := words_of(word)) < 6 and TIME_WORDS.intersection(w) for word in words)
        return named, timed, len(set(words)), -index

    # Export details may hold a date and a number too, so the data start where such rows persist.
    width = max((row.dates + row.numbers + len(row.words) for row in rows), default=0)
    candidates = []
    for index, row in enumerate(rows):
        if row.dates >= LEAST_DATES_IN_A_WIDE_HEADER and not row.numbers:
            if not any(score(c)[1] and len(rows[c].words) >= row.dates for c in candidates):
                return Header(opening[index][0], _stripped(opening[index][1]), index + 1)
            break
        if row.only_words and len(row.words) > 1:
            candidates.append(index)
        elif row.numbers and any(len(rows[c].words) >= width - 1 for c in candidates):
            break
    followed = [c for c in candidates if any(row.numbers for row in rows[c + 1 : c + 30])]
    if not candidates:
        return None
    return _with_second_row(opening, rows, max(followed or candidates, key=score))


def _with_second_row(opening: list[Row], rows: list[_Census], index: int) -> Header:
    """Join a header of two rows where one alone does not tell the columns apart."""
    line, names = opening[index][0], _stripped(opening[index][1])
    written = [name for name in names if name]
    if index + 1 < len(rows) and rows[index + 1].only_words:
        below = _stripped(opening[index + 1][1])
        if any(name and not above for above, name in zip(names + [""], below, strict=False)):  # noqa: RUF005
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
    return [" ".join(cell.split()) for cell in cells]


def _census(cells: list[str]) -> _Census:
    dates, numbers, words = 0, 0, []
    for cell in cells[:CELLS_EXAMINED]:
        if is_number(cell):
            numbers += 1
        elif any(map(str.isdigit, cell[:100])) and is_date(cell):
            dates += 1
        elif not is_blank(cell):
            words.append(cell)
    return _Census(dates, numbers, words)
