"""The shapes that a table can have, each brought to one: a strand of dated cells per measure."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._common.errors import InputError, unknown
from .headings import end_of_week_named, is_label, meaning_of, names_a_time, with_role
from .places import country_code
from .reports import Dates
from .row_dates import date_rows, is_total
from .tables import Table
from .tables.dates import is_date
from .tables.header import is_wide
from .tables.numbers import Cells, is_blank, is_number
from .tables.table import not_a_date
from .words import folded, loosely, quoted, tidy

Indices = NDArray[np.intp]
# What --column can name besides measures.
ROLES_GIVEN = ("date", "year", "week", "location", "population", "variable", "value")
UNNAMED = (
    "No heading says what is counted, so the file's name decides: cases, unless it says deaths."
)


@dataclass(frozen=True, eq=False)
class Strand:
    """The cells of one measure, with the row, column, date and place of each."""

    heading: str
    rows: Indices
    columns: Indices
    dates: Dates
    places: Indices  # into Layout.places

    def is_numeric(self, table: Table) -> bool:
        distinct = list(dict.fromkeys(table.cells[self.rows, self.columns]))
        written = [cell for cell in distinct[:200] if not is_blank(cell)]
        return bool(written) and sum(map(is_number, written)) >= len(written) / 2


@dataclass(eq=False)
class Layout:
    strands: list[Strand] = field(default_factory=list)
    places: list[str] = field(default_factory=list)  # [""] if the table names none
    codes: dict[str, list[str]] = field(default_factory=dict)
    parts: Indices | None = None  # by row: its province, where provinces are summed
    population: Strand | None = None
    week_date: Literal["start", "end"] | None = None
    notes: list[str] = field(default_factory=list)


def lay_out(table: Table, measure: str, asked: list[str]) -> Layout:
    """`measure` names cells that no heading does, and `asked` lists the user's locations."""
    given = {
        role: position_of(heading, table)
        for role, heading in table.reading.columns.items()
        if role in ROLES_GIVEN
    }
    layout = Layout()
    if is_wide(table.header):
        _dates_across(table, layout, given, measure)
    else:
        _dates_down(table, layout, given, measure, asked)
    return layout


def position_of(heading: str, table: Table) -> int:
    for matches in (heading.__eq__, lambda other: folded(other) == folded(heading)):
        for position, other in enumerate(table.header):
            if matches(other):
                return position
    where = f"{table.label}, line {table.header_line}"
    raise unknown("column", heading, filter(None, table.full_header), where)


def _dates_down(
    table: Table, layout: Layout, given: dict[str, int], measure: str, asked: list[str]
) -> None:
    dated = date_rows(table, given)
    rows, dates = dated.rows, dated.dates
    layout.notes += dated.notes
    named = end_of_week_named(table.header[dated.columns[0]])
    layout.week_date = "end" if dated.numbered_weeks else table.reading.week_date or named

    variable = _text_column("variable", table, given, rows)
    value = given.get("value", next(iter(with_role("value", table.header)), None))
    stacked = variable is not None and value is not None
    keys = [dates, *([table.cells[rows, variable]] if stacked else [])]
    places, used = _place_rows(table, layout, given, rows, keys)
    if (people := _column("population", table, given)) is not None:
        layout.population = Strand("population", rows, np.full(len(rows), people), dates, places)

    def strand(heading: str, column: int) -> Strand:
        return Strand(heading, rows, np.broadcast_to(column, len(rows)), dates, places)

    if variable is not None and value is not None:
        layout.strands = _by_variable(strand("", value), table.cells[rows, variable])
        return
    timing = [p for role in ("year", "month", "week") for p in with_role(role, table.header)]
    used += [*dated.columns, *timing, *given.values(), people]
    named_by_user = {folded(heading) for heading in table.reading.columns.values()}
    layout.strands = [
        strand(heading, column)
        for column, heading in enumerate(table.header)
        if column not in used
        and (folded(heading) in named_by_user or not (is_label(heading) or names_a_time(heading)))
    ]
    if layout.places == [""] and not named_by_user - {
        folded(table.header[c]) for c in given.values()
    }:
        _places_across(table, layout, measure, asked)


def _places_across(table: Table, layout: Layout, measure: str, asked: list[str]) -> None:
    """A column for each place, if the headings are countries or what the user asked for."""
    strands = [
        strand
        for strand in layout.strands
        if not is_total(strand.heading) and strand.is_numeric(table)
    ]
    headings = [strand.heading for strand in strands]
    if not strands or any(meaning_of(heading).known for heading in headings):
        return
    countries = sum(len(heading) > 3 and bool(country_code(heading)) for heading in headings)
    wanted = {folded(part) for text in asked for part in (text, *text.split(","))}
    if countries > len(headings) / 2 or wanted & {"all", *map(folded, headings)}:
        layout.places = list(dict.fromkeys(headings))
        index = {name: position for position, name in enumerate(layout.places)}
        layout.strands = [
            Strand(
                measure,
                np.concatenate([strand.rows for strand in strands]),
                np.concatenate([strand.columns for strand in strands]),
                np.concatenate([strand.dates for strand in strands]),
                np.repeat([index[heading] for heading in headings], len(strands[0].rows)),
            )
        ]
        layout.notes += ["Each column is a location.", UNNAMED]


def _dates_across(table: Table, layout: Layout, given: dict[str, int], measure: str) -> None:
    dated = [position for position, heading in enumerate(table.header) if is_date(heading)]
    columns = np.array([p for p in range(dated[0], dated[-1] + 1) if not is_total(table.header[p])])
    headings = np.array(table.header, dtype=object)[columns]

    def where(index: int) -> str:
        return f"{table.label}, line {table.header_line}, column {columns[index] + 1}"

    parsed = table.parse_dates(headings, "", where)
    if (wrong := np.isnat(parsed.values)).any():
        raise not_a_date(where(int(wrong.argmax())), headings[wrong.argmax()])
    layout.week_date = "end" if parsed.lengths is not None else table.reading.week_date
    layout.notes += [f"Dates run across line {table.header_line}.", parsed.note]

    labels = [p for p in range(len(table.header)) if not dated[0] <= p <= dated[-1]]
    filled = np.array([not all(map(is_blank, row)) for row in table.cells[:, columns]])
    totals = np.array([any(map(is_total, row)) for row in table.cells[:, labels]])
    rows = np.flatnonzero(filled & ~totals if (filled & ~totals).any() else filled)
    if not rows.size:
        raise InputError(f"{table.label}: no row has numbers below the dates.")
    if len(rows) < np.count_nonzero(filled):
        layout.notes.append(f"Line {table.lines[totals.argmax()]} holds totals, and is left out.")

    texts = [p for p in labels if _is_text(table.cells[rows, p])]
    variable = _text_column("variable", table, given, rows)
    if variable is None:
        variable = next((p for p in texts if _names_measures(table.cells[rows, p])), None)
    if "location" not in given and _text_column("location", table, given, rows) is None:
        if others := [p for p in texts if p != variable]:
            given = {**given, "location": others[0]}
    elif "location" in given:
        rows = rows[[bool(cell.strip()) for cell in table.cells[rows, given["location"]]]]
    keys = [] if variable is None else [table.cells[rows, variable]]
    places, _ = _place_rows(table, layout, given, rows, keys)
    if with_role("part", table.header):
        layout.parts = np.arange(len(table.lines))
    if (people := _column("population", table, given)) is not None:
        first = np.full(len(rows), parsed.values[0])
        layout.population = Strand("population", rows, np.full(len(rows), people), first, places)

    layout.notes.append(UNNAMED if variable is None else "")
    spread = (np.repeat(rows, len(columns)), np.tile(columns, len(rows)))
    whole = Strand(
        measure, *spread, np.tile(parsed.values, len(rows)), np.repeat(places, len(columns))
    )
    layout.strands = (
        [whole] if variable is None else _by_variable(whole, table.cells[whole.rows, variable])
    )


def _by_variable(whole: Strand, variables: Cells) -> list[Strand]:
    codes, headings = _factorize(variables)
    groups = pd.Series(codes).groupby(codes).indices
    return [
        replace(
            whole,
            heading=headings[code],
            **{name: getattr(whole, name)[at] for name in ("rows", "columns", "dates", "places")},
        )
        for code, at in groups.items()
    ]


def _place_rows(
    table: Table, layout: Layout, given: dict[str, int], rows: Indices, keys: list[Cells]
) -> tuple[Indices, list[int | None]]:
    """Each row's place, and the columns that describe places. `keys` tell a place's rows apart."""
    usual, coded = with_role("location", table.header), with_role("code", table.header)
    candidates = [given["location"]] if "location" in given else [*usual, *coded]
    candidates = [c for c in candidates if any(map(str.strip, table.cells[rows, c]))]
    if not candidates:
        layout.places = [""]
        return np.zeros(len(rows), dtype=np.intp), [*usual, *coded]

    column, parts = candidates[0], with_role("part", table.header)
    if parts and parts[0] != column:
        layout.parts = _factorize(table.cells[:, parts[0]])[0]
    elif len(set(candidates) - set(coded)) > 1:
        # With a country and its counties, the place is the one that has each date once.
        column = next((c for c in candidates if _unique(table.cells[rows, c], keys)), column)
    places, layout.places = _factorize(table.cells[rows, column])
    if "" in layout.places:
        row = rows[(places == layout.places.index("")).argmax()]
        raise InputError(f"{table.where(row, column)}: the location is missing.")
    first_rows = rows[np.unique(places, return_index=True)[1]]
    for name, row in zip(layout.places, first_rows, strict=True):
        layout.codes[name] = [table.cells[row, c].strip() for c in coded if c != column]
    summed = ", with provinces summed" if layout.parts is not None else ""
    layout.notes.append(f"Locations are in column {quoted(table.header[column])}{summed}.")
    return places, [*usual, *coded]


def _unique(places: Cells, keys: list[Cells]) -> bool:
    return not pd.DataFrame(dict(enumerate([places, *keys]))).duplicated().any()


def _factorize(cells: Cells) -> tuple[Indices, list[str]]:
    """Codes and names. Spellings that differ only in how they were typed take the commonest."""
    codes, spellings = pd.factorize(cells)
    merged, keys = pd.factorize(np.array([loosely(each) for each in spellings], dtype=object))
    names = [""] * len(keys)
    for index in np.argsort(-np.bincount(codes), kind="stable")[::-1]:
        names[merged[index]] = tidy(spellings[index])
    return merged[codes], names


def _column(role: str, table: Table, given: dict[str, int]) -> int | None:
    return given.get(role, next(iter(with_role(role, table.header)), None))


def _text_column(role: str, table: Table, given: dict[str, int], rows: Indices) -> int | None:
    column = _column(role, table, given)
    return column if column is not None and _is_text(table.cells[rows, column]) else None


def _is_text(cells: Cells) -> bool:
    return any(cell.strip() and not is_number(cell) for cell in cells[:1000])


def _names_measures(cells: Cells) -> bool:
    return any(cell.strip() and meaning_of(cell).known for cell in cells[:1000])
