"""A table that has been understood: its locations, and the figures of each on demand."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial

from .figures import figures_of, population_of
from .grid import Figures
from .groups import chosen_rows, column_to_split
from .intervals import Timing
from .layout import lay_out, with_months_down
from .line_list import counted_by_date, is_line_list
from .measures import measures_of, read_strand
from .remarks import Remarks
from .tables import Table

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
    said: Remarks
    timing: Timing
    personal: bool = False  # it was counted from people's records
    feed: bool = False  # a COVID-19 publisher's, for which the repairs were made
    credits: list[str] = field(default_factory=list)

    @property
    def codes(self) -> dict[str, list[str]]:
        return {name: place.codes for name, place in self.places.items()}


def source_of(table: Table, measure: str, asked: list[str], wanted: Collection[str] = ()) -> Source:
    """`asked` lists the user's locations, and `wanted` the targets that could be used."""
    said = Remarks(list(table.notes))
    table = with_months_down(table, measure, said)
    table = replace(table, personal=is_line_list(table))
    table = chosen_rows(table, said)
    reading = table.reading
    if not (reading.split or table.personal) and (heading := column_to_split(table, wanted)):
        table = replace(table, reading=reading.model_copy(update={"split": (heading,)}))
    if table.personal:
        table = counted_by_date(table, asked, said)
    told = Remarks() if table.personal else said  # the table of counts is ours, not the user's
    layout = lay_out(table, measure, asked, told)
    measures = measures_of(table, layout, told)
    described = [each.describe() for each in measures[:MOST_COLUMNS_DESCRIBED]]
    if len(measures) > len(described):
        described.append(f"and {len(measures) - len(described):,} more")
    told.note(f"Columns: {'; '.join(described)}.")
    people = None
    if layout.population is not None:
        people, _ = read_strand(table, layout.population, "population", True, told)
    groups = [None, *range(len(layout.groups.names))]
    places = {
        name: Place(
            layout.codes.get(name, []),
            [
                partial(figures_of, table, layout, each, index, group)
                for each in measures
                for group in groups
            ],
            partial(population_of, table, layout, people, index),
        )
        for index, name in enumerate(layout.places)
    }
    return Source(table.label, table.sha256, places, said, layout.timing, table.personal)
