"""The shapes that a table can have: dates down its rows, or across its header."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._common.errors import InputError
from .groups import columns_grouped, group_rows
from .headings import (
    TIME_ROLES,
    counts_something,
    end_of_week_named,
    is_label,
    meaning_of,
    names_a_time,
    period_named,
    with_role,
)
from .intervals import Timing
from .joined import UNNAMED, places_in_headings
from .remarks import Remarks
from .reports import Dates, Floats, Indices
from .row_dates import date_rows, is_total
from .strands import (
    Layout,
    Strand,
    column_for,
    columns_given,
    combined,
    factorize,
    is_text,
    repeats,
)
from .tables import Table
from .tables.dates import is_date
from .tables.header import is_wide
from .tables.numbers import Cells, is_blank
from .tables.periods import month_number
from .tables.table import not_a_date
from .words import counted, folded, quoted

Places = tuple[Indices, list[str], dict[str, list[str]]]  # by row; their names; their codes


def lay_out(table: Table, measure: str, asked: list[str], said: Remarks) -> Layout:
    """`measure` names cells that no heading does, and `asked` lists the user's locations."""
    given = columns_given(table)
    if is_wide(table.header):
        return _dates_across(table, given, measure, said)
    layout = _dates_down(table, given, said)
    if layout.places == [""]:
        places_in_headings(table, layout, measure, asked, said)
    return layout


def with_months_down(table: Table, measure: str, said: Remarks) -> Table:
    """A row for each year with a column for each month becomes a row for each month."""
    numbers = [month_number(folded(h)) if h.isalpha() else 0 for h in table.header]
    months = [position for position, number in enumerate(numbers) if number]
    if [numbers[p] for p in months] != list(range(1, 13)) or not with_role("year", table.header):
        return table
    kept = [p for p, h in enumerate(table.header) if p not in months and not is_total(h)]
    rows, order = np.repeat(np.arange(len(table.cells)), 12), np.arange(1, 13).astype(str)
    added = [np.tile(order.astype(object), len(table.cells)), table.cells[:, months].ravel()]
    header = [*(table.header[p] for p in kept), "month", measure]
    said.note("Each column is a month.", UNNAMED)
    cells = np.column_stack([table.cells[rows][:, kept], *added])
    return replace(table, header=header, cells=cells, lines=table.lines[rows])


def _dates_down(table: Table, given: dict[str, int], said: Remarks) -> Layout:
    dated = date_rows(table, given, said)
    rows, dates = dated.rows, dated.dates
    heading = table.header[dated.columns[0]] if dated.columns else ""
    period = table.reading.time_unit or period_named(heading)
    timing = _timing(table, dates, end_of_week_named(heading), dated.unit, period)

    variable = _text_column("variable", table, given, rows)
    value = column_for("value", table, given)
    stacked = [] if variable is None or value is None else [variable, value]
    if variable in columns_grouped(table):
        stacked = []
    published = _published(table, given, rows, dated.columns, said)
    keys = [dates, *(table.cells[rows, column] for column in stacked[:1])]
    keys += [] if published is None else [published[rows]]
    (places, names, codes), used = _place_rows(table, given, rows, keys, said)
    people = column_for("population", table, given)
    timed = [p for role in TIME_ROLES for p in with_role(role, table.header)]
    used += [*dated.columns, *timed, *given.values(), *stacked, people]
    others = [column for column in range(len(table.header)) if column not in used]
    counting = (
        stacked[1:] or [p for p in others if counts_something(table.header[p])] or others[-1:]
    )
    layout = _grouped(table, timing, rows, [places, *keys], others, counting, said)
    layout.places, layout.codes, layout.published = names, codes, published
    parts = layout.groups.parts[rows]

    def strand(heading: str, column: int) -> Strand:
        columns = np.broadcast_to(column, len(rows))
        return Strand(heading, rows, columns, dates, places, parts, dated.lengths)

    if people is not None:
        layout.population = strand("population", people)
    if stacked:
        layout.strands = _by_variable(strand("", stacked[1]), table.cells[rows, stacked[0]])
        return layout
    named_by_user = {folded(heading) for heading in table.reading.columns.values()}
    layout.strands = [
        strand(heading, column)
        for column in others
        if column not in layout.groups.columns
        and (
            folded(heading := table.header[column]) in named_by_user
            or not (is_label(heading) or names_a_time(heading))
        )
    ]
    return layout


def _dates_across(table: Table, given: dict[str, int], measure: str, said: Remarks) -> Layout:
    dated = [position for position, heading in enumerate(table.header) if is_date(heading)]
    columns = np.array([p for p in range(dated[0], dated[-1] + 1) if not is_total(table.header[p])])
    headings = np.array(table.header, dtype=object)[columns]

    def where(index: int) -> str:
        return f"{table.label}, line {table.header_line}, column {columns[index] + 1}"

    parsed = table.parse_dates(headings, "", where)
    if (wrong := np.isnat(parsed.values)).any():
        raise not_a_date(where(int(wrong.argmax())), headings[wrong.argmax()])
    said.note(f"Dates run across line {table.header_line}.", parsed.note)

    labels = [p for p in range(len(table.header)) if not dated[0] <= p <= dated[-1]]
    texts = [p for p in labels if p not in columns_grouped(table)]
    filled = np.array([not all(map(is_blank, row)) for row in table.cells[:, columns]])
    totals = np.array([any(map(is_total, row)) for row in table.cells[:, texts]], dtype=bool)
    rows = np.flatnonzero(filled & ~totals if (filled & ~totals).any() else filled)
    if not rows.size:
        raise InputError(f"{table.label}: no row has numbers below the dates.")
    if len(rows) < np.count_nonzero(filled):
        said.note(f"Line {table.lines[totals.argmax()]} holds totals, and is left out.")

    texts = [p for p in texts if is_text(table.cells[rows, p])]
    variable = _text_column("variable", table, given, rows)
    if variable is None:
        variable = next((p for p in texts if _names_measures(table.cells[rows, p])), None)
    if "location" not in given and _text_column("location", table, given, rows) is None:
        if others := [p for p in texts if p != variable]:
            given = {**given, "location": others[0]}
    elif "location" in given:
        rows = rows[[bool(cell.strip()) for cell in table.cells[rows, given["location"]]]]
    keys = [] if variable is None else [table.cells[rows, variable]]
    (places, names, codes), used = _place_rows(table, given, rows, keys, said)
    others = [p for p in texts if p not in (*used, variable)]
    timing = _timing(table, parsed.values)
    layout = _grouped(table, timing, rows, [places, *keys], others, [columns[-1]], said)
    layout.places, layout.codes = names, codes
    if with_role("part", table.header):  # JHU lists some provinces more than once
        layout.groups.parts, layout.groups.mixed = np.arange(len(table.lines)), None
    parts = layout.groups.parts[rows]
    if (people := column_for("population", table, given)) is not None:
        at, first = np.full(len(rows), people), np.full(len(rows), parsed.values[0])
        layout.population = Strand("population", rows, at, first, places, parts)

    said.note(UNNAMED if variable is None else "")
    down, across = (a.ravel() for a in np.indices((len(rows), len(columns))))
    lengths = None if parsed.lengths is None else parsed.lengths[across]
    whole = Strand(
        measure,
        rows[down],
        columns[across],
        parsed.values[across],
        places[down],
        parts[down],
        lengths,
    )
    layout.strands = (
        [whole] if variable is None else _by_variable(whole, table.cells[whole.rows, variable])
    )
    return layout


def _timing(
    table: Table,
    dates: Dates,
    side: str | None = None,
    unit: str | None = None,
    period: str | None = None,
) -> Timing:
    reading = table.reading
    return Timing(
        unit=unit,
        dated_by=reading.week_date or side,
        period=None if period == "day" else period,
        absent=reading.absent,
        by_day=reading.repair,
        every=np.unique(dates) if reading.absent == "zero" else None,
    )


def _grouped(
    table: Table,
    timing: Timing,
    rows: Indices,
    keys: list[Cells],
    others: list[int],
    counting: list[int],
    said: Remarks,
) -> Layout:
    sizes: Floats = np.zeros(len(rows))
    if counting and columns_grouped(table):
        sizes = table.parse_numbers(table.cells[rows, counting[0]], str, whole=True).values
    provinces = [p for p in with_role("part", table.header)[:1] if _has_provinces(table, p)]
    own = [factorize(table.cells[:, p])[0] for p in provinces]
    key = combined(*keys, *(each[rows] for each in own))
    groups = group_rows(table, rows, key, others, sizes, said)
    groups.parts = combined(groups.parts, *own)
    return Layout(groups, timing)


def _has_provinces(table: Table, column: int) -> bool:
    """Whether that column divides the locations, and is not itself the location."""
    given = columns_given(table)
    return column != column_for("location", table, given)


def _published(
    table: Table, given: dict[str, int], rows: Indices, timing: list[int], said: Remarks
) -> Dates | None:
    column = column_for("as_of", table, given)
    if column is None or column in timing or len(set(table.cells[rows, column])) < 2:
        return None
    heading = table.header[column]
    dates = table.parse_dates(table.cells[:, column], heading, lambda r: table.where(r, column))
    if (unread := np.isnat(dates.values[rows])).any():
        if unread.all() and "as_of" not in given:
            return None
        row = rows[unread.argmax()]
        raise not_a_date(table.where(row, column), table.cells[row, column])
    versions = np.unique(dates.values[rows])
    said.note(
        f"{quoted(heading)} gives {counted(len(versions), 'version')}, from {versions[0]} to "
        f"{versions[-1]}. Each date has its latest value; a backtest sees them as they stood."
    )
    return dates.values


def _by_variable(whole: Strand, variables: Cells) -> list[Strand]:
    codes, headings = factorize(variables)
    groups = pd.Series(codes).groupby(codes).indices
    return [replace(whole.take(at), heading=headings[code]) for code, at in groups.items()]


def _place_rows(
    table: Table, given: dict[str, int], rows: Indices, keys: list[Cells], said: Remarks
) -> tuple[Places, list[int | None]]:
    """Each row's place, and the columns that describe places. `keys` tell a place's rows apart."""
    usual, coded = with_role("location", table.header), with_role("code", table.header)
    usual += [p for p in with_role("place", table.header) if _names_several(table.cells[rows, p])]
    candidates = [given["location"]] if "location" in given else [*usual, *coded]
    if {*usual, *coded} & set(grouped := columns_grouped(table)) and "location" not in given:
        candidates = usual  # the codes of places that are summed do not part them again
    # The CDC writes X for the region of national figures.
    candidates = [
        column
        for column in candidates
        if column not in grouped
        and any(cell.strip() not in ("", "X") for cell in table.cells[rows, column])
    ]
    if not candidates:
        return (np.zeros(len(rows), dtype=np.intp), [""], {}), [*usual, *coded]

    column = candidates[0]
    summed = any(_has_provinces(table, p) for p in with_role("part", table.header))
    if not summed and len(set(candidates) - set(coded)) > 1:
        # With a country and its counties, the place is the one that has each date once.
        column = min(candidates, key=lambda c: repeats(table.cells[rows, c], *keys))
    places, names = factorize(table.cells[rows, column])
    if "" in names:
        row = rows[(places == names.index("")).argmax()]
        raise InputError(f"{table.where(row, column)}: the location is missing.")
    first_rows = rows[np.unique(places, return_index=True)[1]]
    codes = {
        name: [table.cells[row, c].strip() for c in coded if c != column]
        for name, row in zip(names, first_rows, strict=True)
    }
    heading = quoted(table.header[column])
    said.note(f"Locations are in column {heading}{', with provinces summed' * summed}.")
    return (places, names, codes), [*usual, *coded, column]


def _text_column(role: str, table: Table, given: dict[str, int], rows: Indices) -> int | None:
    column = column_for(role, table, given)
    return column if column is not None and is_text(table.cells[rows, column]) else None


def _names_several(cells: Cells) -> bool:
    return is_text(cells) and len(names := set(cells)) > 1 and "" not in names


def _names_measures(cells: Cells) -> bool:
    return any(cell.strip() and meaning_of(cell).known for cell in cells[:1000])
