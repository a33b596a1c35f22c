"""Columns such as age, sex or disease: rows are chosen by them, or summed over them."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._common.errors import InputError, suggest
from .headings import counts_something, plain_name
from .remarks import Remarks
from .reports import Floats, Indices
from .row_dates import is_total
from .strands import Groups, combined, factorize, is_text, position_of, repeats
from .tables import Table
from .tables.numbers import is_number
from .words import counted, folded, loosely, quoted, words_of

MOST_GROUPS_SPLIT = 200
GROUPS_LISTED = 6
# What --sum can name besides a column.
EVERY_COLUMN, EVERY_ROW = "columns", "rows"

_USUAL = frozenset(
    ["age", "agegroup", "altersgruppe", "edad", "sex", "gender", "sexo", "sexe", "geschlecht"]
) | {"disease", "pathogen", "serotype", "strain", "variant", "group", "stratum", "syndrome"}
_EVERYONE = re.compile(
    r"(all|total|both|any|alle|todos|todas|tous)( .*)?|.* (total|combined)|persons|insgesamt|t"
)


def chosen_rows(table: Table, said: Remarks) -> Table:
    """The rows that --where keeps. A column with several values kept is to be summed."""
    reading = table.reading
    for heading, asked in reading.where.items():
        column = position_of(heading, table)
        codes, names = factorize(table.cells[:, column])
        values = [asked] if _matches(asked, names) else asked.split(",")
        kept = []
        for value in values:
            if not (found := _matches(value, names)):
                hint = "" if table.personal else f" {suggest(value, map(_short, names))}"
                raise InputError(
                    f"{table.label}, column {quoted(table.header[column])}: no row has "
                    f"{quoted(value)}, which --where asks for.{hint}"
                )
            kept += found
        rows = np.flatnonzero(np.isin(codes, kept))
        said.note(f"--where {heading}={asked} keeps {len(rows):,} of {counted(len(codes), 'row')}.")
        table = table.take(rows)
        if len(values) > 1:
            reading = reading.model_copy(update={"sum": (*reading.sum, heading)})
    return replace(table, reading=reading)


def columns_grouped(table: Table) -> list[int]:
    named = [*table.reading.split, *table.reading.sum]
    named = [name for name in named if name not in (EVERY_COLUMN, EVERY_ROW)]
    return list(dict.fromkeys(position_of(name, table) for name in named))


def group_rows(
    table: Table, rows: Indices, key: Indices, others: list[int], sizes: Floats, said: Remarks
) -> Groups:
    """`key` is alike for rows of one place and date, and `others` are the columns of no known use.

    `sizes` holds one count from each row, by which a row of totals can be known.
    """
    columns = columns_grouped(table)
    labels = {column: factorize(table.cells[rows, column]) for column in columns}
    parts = combined(np.zeros(len(rows), np.intp), *(codes for codes, _ in labels.values()))
    if EVERY_ROW in table.reading.sum:
        parts = combined(parts, pd.Series(key).groupby(combined(key, parts)).cumcount().to_numpy())
    groups = Groups(columns, _by_row(table, rows, parts), np.ones(len(table.cells), dtype=bool))
    split = [position_of(name, table) for name in table.reading.split]
    totals_of_split = np.zeros(len(rows), dtype=bool)
    for column, (codes, names) in labels.items():
        alike = combined(key, *(labels[other][0] for other in columns if other != column))
        heading = quoted(table.header[column])
        total = _total_among(codes, names, alike, sizes)
        if total is not None:
            groups.summed[rows[np.isin(alike, alike[codes == total]) & (codes != total)]] = False
            totals_of_split |= (codes == total) & (column in split)
            said.note(f"In {heading}, {quoted(names[total])} holds the total, and is not added.")
        elif overlap := _overlap(names):
            raise InputError(
                f"{table.label}, column {heading}: the groups {overlap} overlap, so their sum "
                f"would count people twice. Choose some with --where {table.header[column]}=A,B."
            )
        else:
            said.note(f"The {counted(len(names), 'group')} in {heading} are summed.")
    if split:
        _split(table, rows, [labels[column] for column in split], totals_of_split, groups)
    _find_mixed(table, rows, combined(key, parts), [p for p in others if p not in columns], groups)
    if groups.mixed is None:
        _doubt_usual_groups(table, rows, [p for p in others if p not in columns], said)
    return groups


def column_to_split(table: Table, wanted: Collection[str]) -> str | None:
    """The column whose groups end some of the targets asked for, as 0-19 ends deaths_0_19."""
    for position, heading in enumerate(table.header):
        names = set(table.cells[:5000, position]) if wanted and _is_usual(heading) else set()
        endings = tuple(f"_{plain_name(name)}" for name in names if plain_name(name))
        if 1 < len(names) <= MOST_GROUPS_SPLIT and any(n.endswith(endings) for n in wanted):
            return None if heading in table.reading.sum else heading
    return None


def ranges_of(names: list[str]) -> dict[str, tuple[float, float]]:
    """The groups that are ranges of age, such as 5-14, 65+ or <5."""
    found = {}
    for name in names:
        text = re.sub(r"[a-z ]*$|^[a-z _]*", "", name.casefold().replace("–", "-"))
        if both := re.fullmatch(r"(\d+) ?(?:-|to|_) ?(\d+)", text):
            found[name] = float(both[1]), float(both[2])
        elif upwards := re.fullmatch(r"(\d+) ?\+|(?:>=|≥) ?(\d+)", text):
            found[name] = float(upwards[1] or upwards[2]), math.inf
        elif below := re.fullmatch(r"< ?(\d+)", text):
            found[name] = 0.0, float(below[1])
    return found


def _matches(value: str, names: list[str]) -> list[int]:
    def as_number(text: str) -> object:
        return float(text) if re.fullmatch(r"\d+(\.\d*)?", text.strip()) else text

    for form in (loosely, as_number):
        if found := [code for code, name in enumerate(names) if form(name) == form(value)]:
            return found
    return []


def _short(name: str) -> str:
    return quoted(name)[1:-1]


def _by_row(table: Table, rows: Indices, values: Indices) -> Indices:
    spread = np.zeros(len(table.cells), dtype=np.intp)
    spread[rows] = values
    return spread


def _total_among(codes: Indices, names: list[str], alike: Indices, sizes: Floats) -> int | None:
    """The group that is named as a total, or whose counts are the sum of the others'."""
    if len(names) < 2:
        return None
    ranges = ranges_of(names)
    for code, name in enumerate(names):
        named = is_total(name) or _EVERYONE.fullmatch(" ".join(words_of(name)))
        if named or ranges.get(name) == (0, math.inf):
            return code
    sizes = np.nan_to_num(sizes)
    rest = np.bincount(alike, sizes)[alike] - sizes
    telling = (rest > 0) & (np.bincount(alike)[alike] > 2)
    equal = pd.Series(np.abs(sizes - rest) <= 0.02 * rest)[telling].groupby(codes[telling])
    found = equal.mean()[equal.sum() >= min(2, alike.max() + 1)]
    return int(found.idxmax()) if len(found) and found.max() >= 0.9 else None


def _overlap(names: list[str]) -> str:
    for (one, (low, high)), (other, (start, stop)) in combinations(ranges_of(names).items(), 2):
        if max(low, start) < min(high, stop):
            return f"{quoted(one)} and {quoted(other)}"
    return ""


def _split(
    table: Table,
    rows: Indices,
    labels: list[tuple[Indices, list[str]]],
    totals: NDArray[np.bool_],
    groups: Groups,
) -> None:
    codes = combined(*(own for own, _ in labels))
    firsts = np.unique(codes, return_index=True)[1]
    if len(firsts) > MOST_GROUPS_SPLIT:
        raise InputError(
            f"{table.label}: --split gives {len(firsts):,} groups, past the limit of "
            f"{MOST_GROUPS_SPLIT}."
        )
    for first in firsts:
        name = "_".join(plain_name(names[own[first]]) or "unknown" for own, names in labels)
        groups.names.append(name + "_" * groups.names.count(name))
    groups.split = _by_row(table, rows, np.where(totals, -1, codes))


def _find_mixed(
    table: Table, rows: Indices, key: Indices, others: list[int], groups: Groups
) -> None:
    """The fewest columns that tell apart the rows of one place and date."""
    if not (left := repeats(key)):
        return
    codes = {
        column: factorize(table.cells[rows, column])
        for column in others[:100]
        if is_text(table.cells[rows, column])
        or _is_usual(table.header[column])
        or (5 * left > len(rows) and _numbers_groups(table, rows, column, key))
    }
    codes = {column: each for column, each in codes.items() if 1 < len(each[1]) < len(rows)}
    chosen: list[int] = []
    while codes.keys() - chosen and left:
        remaining = {c: repeats(key, codes[c][0]) for c in codes if c not in chosen}
        best = min(remaining, key=lambda c: (remaining[c], not _is_usual(table.header[c])))
        if remaining[best] == left:
            break
        chosen.append(best)
        key, left = combined(key, codes[best][0]), remaining[best]
    if not chosen:
        return
    groups.mixed = _by_row(table, rows, combined(*(codes[column][0] for column in chosen)))
    differ = " and ".join(f"{quoted(table.header[c])} ({_some(codes[c][1])})" for c in chosen)
    headings = [table.header[column] for column in chosen]
    choices = " ".join(
        f"--where {_as_typed(f'{heading}={_short(codes[column][1][0])}')}"
        for heading, column in zip(headings, chosen, strict=True)
    )
    listed = _as_typed(",".join(headings))
    groups.advice = (
        f"a date has several rows, which differ in {differ}. Choose one, as with {choices}; add "
        f"them up with --sum {listed}; or make a target of each with --split {listed}. If they "
        f"are places, give --column {_as_typed(f'location={headings[0]}')}."
    )


def _numbers_groups(table: Table, rows: Indices, column: int, key: Indices) -> bool:
    """As a column of 1s, 2s and 3s for the replicates does."""
    cells = table.cells[rows, column]
    few = len(set(cells)) <= np.bincount(key).max()
    return bool(few and not counts_something(table.header[column]) and not repeats(key, cells))


def _doubt_usual_groups(table: Table, rows: Indices, others: list[int], said: Remarks) -> None:
    """Rows of two diseases need not share a date, and are two series all the same."""
    for column in others:
        heading, cells = table.header[column], table.cells[rows, column]
        if _is_usual(heading) and is_text(cells):
            names = [name for name in factorize(cells)[1] if name and not is_number(name)]
            if len(names) > 1 and sum(map(is_number, cells[:1000])) < len(cells[:1000]) / 2:
                said.doubt(
                    f"The rows differ in {quoted(heading)} ({_some(names)}), and are read as one "
                    f"series. Choose some with --where {_as_typed(f'{heading}=VALUE')}."
                )


def _is_usual(heading: str) -> bool:
    named = _USUAL.intersection(words_of(heading)) or folded(heading) in _USUAL
    return bool(named) and not counts_something(heading)


def _some(names: list[str]) -> str:
    more = f" and {len(names) - GROUPS_LISTED:,} more" * (len(names) > GROUPS_LISTED)
    return ", ".join(map(_short, names[:GROUPS_LISTED])) + more


def _as_typed(text: str) -> str:
    return text if re.fullmatch(r"[\w=,.+-]+", text) else f'"{text}"'
