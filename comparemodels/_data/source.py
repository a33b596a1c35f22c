"""A table that has been understood: its locations, and the figures of each on demand."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._common.errors import InputError
from .grid import Figures
from .layout import Layout, lay_out
from .measures import Measure, measures_of, read_strand, unreadable_error
from .tables import Table
from .words import quoted

MOST_COLUMNS_DESCRIBED = 12


@dataclass(eq=False)
class Place:
    """Its parts are read only when asked for, so that one bad cell spoils one location."""

    codes: list[str]
    figures: list[Callable[[], Figures]]
    population: Callable[[], float | None]


@dataclass(eq=False)
class Source:
    label: str
    sha256: str
    places: dict[str, Place]  # one, named "", if the table names none
    notes: list[str]
    week_date: str | None = None
    credits: list[str] = field(default_factory=list)

    @property
    def codes(self) -> dict[str, list[str]]:
        return {name: place.codes for name, place in self.places.items()}


def source_of(table: Table, measure: str, asked: list[str]) -> Source:
    layout = lay_out(table, measure, asked)
    notes = [*table.notes, *layout.notes]
    measures = measures_of(table, layout, notes)
    described = [each.describe() for each in measures[:MOST_COLUMNS_DESCRIBED]]
    if len(measures) > len(described):
        described.append(f"and {len(measures) - len(described):,} more")
    notes.append(f"Columns: {'; '.join(described)}.")
    people = None
    if layout.population is not None:
        people, _ = read_strand(table, layout.population, "population", True, notes)
    places = {
        name: Place(
            layout.codes.get(name, []),
            [partial(_figures, table, layout, each, index) for each in measures],
            partial(_population, table, layout, people, index),
        )
        for index, name in enumerate(layout.places)
    }
    return Source(table.label, table.sha256, places, notes, layout.week_date)


def _population(table: Table, layout: Layout, people: Measure | None, place: int) -> float | None:
    if people is None:
        return None
    values = _figures(table, layout, people, place).values
    # The first, so that nothing known only later reaches a forecast.
    return float(values[values > 0][0]) if (values > 0).any() else None


def _figures(table: Table, layout: Layout, measure: Measure, place: int) -> Figures:
    strand = measure.strand
    at = np.arange(*np.searchsorted(strand.places, [place, place + 1]))
    if measure.unreadable[at].any():
        raise unreadable_error(table, measure, at[measure.unreadable[at].argmax()])

    parts = np.zeros_like(at) if layout.parts is None else layout.parts[strand.rows[at]]
    order = np.lexsort((np.isnan(measure.values[at]), parts, strand.dates[at]))
    at, parts = at[order], parts[order]
    dates, values = strand.dates[at], measure.values[at]
    repeated = np.zeros(len(at), dtype=bool)
    repeated[1:] = (dates[1:] == dates[:-1]) & (parts[1:] == parts[:-1])
    clashes = np.flatnonzero(repeated & ~np.isnan(values) & (values != np.roll(values, 1)))
    if clashes.size:
        raise _given_twice(table, measure, at[clashes[0] - 1], at[clashes[0]])

    dates, firsts, sizes = np.unique(dates[~repeated], return_index=True, return_counts=True)
    sums = np.add.reduceat(values[~repeated], firsts) if firsts.size else values
    if measure.kind == "rate":
        sums[sizes > 1] = np.nan  # provinces' rates do not add up
    return Figures(measure.name, measure.kind, measure.cumulative, dates, sums)


def _given_twice(table: Table, measure: Measure, first: int, second: int) -> InputError:
    rows, columns = (
        each[[first, second]] for each in (measure.strand.rows, measure.strand.columns)
    )
    earlier, later = (quoted(cell.strip()) for cell in table.cells[rows, columns])
    return InputError(
        f"{table.where(rows[1], columns[1])}: {measure.strand.dates[first]} is given twice, with "
        f"{later} here and {earlier} on line {table.lines[rows[0]]}. Keep one of them; if they are "
        "different places or groups, name their column with --column location=HEADER."
    )
