"""From strands of cells to named numbers: cases or beds, new or cumulative, count or rate."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._common.errors import InputError, unknown
from .headings import MEASURES, Meaning, meaning_of, plain_name
from .layout import ROLES_GIVEN, Layout, Strand
from .reports import Floats, Kind
from .tables import Table
from .tables.numbers import is_number
from .tables.table import not_a_number
from .words import folded, quoted

# A column with no telling heading that never falls is doubted after this many rises...
RISES_TO_DOUBT = 8
# ...and is a running total after this many.
RISES_TO_BE_SURE = 20
# Columns of the `data` command's output, and coordinates of its Dataset.
RESERVED = ("start", "end", "time", "location", "population")


@dataclass(frozen=True, eq=False)
class Measure:
    name: str
    kind: Kind
    cumulative: bool
    strand: Strand  # in order of place, then date
    values: Floats
    unreadable: NDArray[np.bool_]

    def describe(self) -> str:
        what = "a running total" if self.cumulative else _DESCRIPTIONS[self.kind]
        return f"{self.name} is {quoted(self.strand.heading)}, {what}"


_DESCRIPTIONS = {"count": "new counts", "rate": "a rate", "level": "a level"}


def measures_of(table: Table, layout: Layout, notes: list[str]) -> list[Measure]:
    meanings = _meanings(table, layout.strands)
    stated = _stated(table, layout.strands, meanings)
    found: dict[tuple[str, bool], Measure] = {}
    order = {name: position for position, name in enumerate(MEASURES)}
    for strand in sorted(
        layout.strands,
        key=lambda s: (
            order.get(meanings[s].name, len(order)),
            meanings[s].rank,
            not meanings[s].form,
        ),
    ):
        meaning, said = meanings[strand], stated.get(strand)
        needed = meaning.known or said is not None or meaning.rank < 0
        if not needed and not strand.is_numeric(table):
            continue
        totals_like = ("cases", True) in found and ("cases", False) not in found
        try:
            measure = _measure(table, strand, meaning, said, totals_like, layout, notes)
            if not needed and measure.unreadable.any():
                raise unreadable_error(table, measure, int(measure.unreadable.argmax()))
        except InputError as problem:
            if needed or not found:
                raise
            notes.append(f"{quoted(strand.heading)} is left out: {problem}")
            continue
        if (rival := found.get((measure.name, measure.cumulative))) is not None:
            if np.array_equal(rival.values, measure.values, equal_nan=True):
                continue
            if meaning_of(rival.strand.heading) == meaning:
                raise InputError(
                    f"{table.label}, line {table.header_line}: {quoted(rival.strand.heading)} and "
                    f"{quoted(strand.heading)} could each be {measure.name}. Rename one, or choose "
                    f"with --column {measure.name}=HEADER."
                )
            measure = replace(measure, name=_own_name(strand, MEASURES))
        found[measure.name, measure.cumulative] = measure
    if not found:
        raise InputError(
            f"{table.label}, line {table.header_line}: no column holds counts. "
            "The table needs one row per date, with a column such as 'cases'."
        )
    return list(found.values())


def unreadable_error(table: Table, measure: Measure, index: int) -> InputError:
    row, column = measure.strand.rows[index], measure.strand.columns[index]
    where, cell = table.where(row, column), table.cells[row, column]
    if measure.kind == "rate" and is_number(cell):
        return InputError(f"{where}: {quoted(cell)} is outside 0 to 1 (100%), so it is not a rate.")
    return not_a_number(where, cell)


def read_strand(
    table: Table, strand: Strand, name: str, whole: bool, notes: list[str]
) -> tuple[Measure, bool]:
    """The numbers of a strand as they stand, and whether they had per cent signs."""
    at = np.lexsort((strand.dates, strand.places))
    rows, columns = strand.rows[at], strand.columns[at]
    numbers = table.parse_numbers(
        table.cells[rows, columns], lambda index: table.where(rows[index], columns[index]), whole
    )
    notes.append(numbers.note)
    ordered = Strand(strand.heading, rows, columns, strand.dates[at], strand.places[at])
    return Measure(
        name, "count", False, ordered, numbers.values, numbers.unreadable
    ), numbers.percent


def _own_name(strand: Strand, taken: Collection[str]) -> str:
    symbol = len(strand.heading) < 3 and strand.heading.isidentifier()  # a compartment, such as I
    name = strand.heading if symbol else plain_name(strand.heading) or "unnamed"
    return f"{name}_column" if name in taken else name


def _meanings(table: Table, strands: list[Strand]) -> dict[Strand, Meaning]:
    meanings = {strand: meaning_of(strand.heading) for strand in strands}
    for strand, meaning in meanings.items():
        if not meaning.known:
            meanings[strand] = replace(meaning, name=_own_name(strand, RESERVED))
    for name, heading in table.reading.columns.items():
        if name in ROLES_GIVEN:
            continue
        if name in RESERVED or not name.isidentifier():
            raise InputError(f"--column: {quoted(name)} cannot name a target. Choose another.")
        chosen = [s for s in strands if s.heading == heading]
        chosen += [s for s in strands if folded(s.heading) == folded(heading)]
        if not chosen:
            raise unknown("column", heading, [s.heading for s in strands], table.label)
        for strand, meaning in meanings.items():
            if meaning.name == name and meaning.rank >= 0:
                meanings[strand] = replace(meaning, name=_own_name(strand, [name]), known=False)
        usual = meaning_of(name)
        kind = usual.kind or meanings[chosen[0]].kind
        meanings[chosen[0]] = replace(meanings[chosen[0]], name=name, rank=-1, kind=kind)
    return meanings


def _stated(
    table: Table, strands: list[Strand], meanings: dict[Strand, Meaning]
) -> dict[Strand, str]:
    """What the user said that columns are, by their headings or their names."""
    stated: dict[Strand, str] = {}
    for flag in ("cumulative", "counts", "levels", "rates"):
        for name in getattr(table.reading, flag):
            chosen = [s for s in strands if folded(s.heading) == folded(name)]
            chosen = chosen or [s for s in strands if meanings[s].name == name][:1]
            if not chosen:
                where = f"{table.label}, --{flag}"
                raise unknown("column", name, [s.heading for s in strands], where)
            if stated.setdefault(chosen[0], flag) != flag:
                raise InputError(f"{quoted(name)} is in both --{stated[chosen[0]]} and --{flag}.")
    return stated


def _measure(
    table: Table,
    strand: Strand,
    meaning: Meaning,
    said: str | None,
    totals_like: bool,
    layout: Layout,
    notes: list[str],
) -> Measure:
    kinds: dict[str | None, Kind] = {
        "cumulative": "count",
        "counts": "count",
        "levels": "level",
        "rates": "rate",
    }
    kind = kinds.get(said, meaning.kind)
    measure, had_signs = read_strand(table, strand, meaning.name, kind != "rate", notes)
    values = measure.values[~np.isnan(measure.values)]
    if kind == "rate" or (had_signs and kind is None):
        certain = meaning.name == "positivity" or said is not None or meaning.percent or had_signs
        if not certain and (values > 1).any():
            return replace(measure, kind="level")  # such as cases per 100,000
        if not had_signs and (meaning.percent or np.count_nonzero(values > 1) > len(values) / 20):
            notes.append(f"{quoted(strand.heading)} is read as per cent.")
            measure = replace(measure, values=measure.values / 100)
        outside = (measure.values < 0) | (measure.values > 1)
        return replace(measure, kind="rate", unreadable=measure.unreadable | outside)
    if kind == "level" or (kind is None and not meaning.form and (values % 1).any()):
        return replace(measure, kind="level")
    if said:
        return replace(measure, cumulative=said == "cumulative")
    if meaning.form in ("new", "cumulative"):
        return replace(measure, cumulative=meaning.form == "cumulative")
    return replace(
        measure, cumulative=_is_running_total(table, measure, meaning, totals_like, layout, notes)
    )


def _is_running_total(
    table: Table,
    measure: Measure,
    meaning: Meaning,
    expected: bool,
    layout: Layout,
    notes: list[str],
) -> bool:
    """New counts are noisy, so a column that rises unevenly and hardly ever falls is a total."""
    strand = measure.strand
    parts = np.zeros_like(strand.rows) if layout.parts is None else layout.parts[strand.rows]
    order = np.lexsort((parts, strand.places))
    order = order[~np.isnan(measure.values[order])]
    same = (np.diff(strand.places[order]) == 0) & (np.diff(parts[order]) == 0)
    steps = np.diff(measure.values[order])[same]
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if meaning.form == "total":
        return bool(falls <= rises / 3)
    if falls > rises / 20:
        return False
    if expected and rises:
        return True
    uneven = (np.maximum.accumulate(steps) - steps).max(initial=0) > 2
    advice = f"Say which with --cumulative {measure.name} or --counts {measure.name}."
    if uneven and RISES_TO_DOUBT <= rises < RISES_TO_BE_SURE:
        raise InputError(
            f"{table.where(strand.rows[0], strand.columns[0])}: the column never falls, so it "
            f"could be a running total or new counts that are growing. {advice}"
        )
    total = bool(uneven and rises >= RISES_TO_BE_SURE)
    if rises > 1:
        taken = "a running total, not new counts" if total else "new counts, not a running total"
        notes.append(
            f"{quoted(strand.heading)} hardly ever falls, and is taken as {taken}. {advice}"
        )
    return total
