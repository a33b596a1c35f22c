"""From strands of cells to named numbers: cases or beds, new or cumulative, count or rate."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._common.errors import InputError, unknown
from .faults import negative_code
from .headings import MEASURES, Meaning, meaning_of, outcome_named, plain_name
from .inference import Candidate, weigh
from .remarks import Remarks
from .reports import Floats, Kind
from .strands import ROLES_GIVEN, Layout, Strand, combined
from .tables import Table
from .tables.numbers import is_number
from .tables.table import not_a_number
from .words import folded, quoted

MOST_LEFT_OUT_NAMED = 3
_COMPARTMENTS = ("s", "i", "susceptible", "susceptibles", "infected", "infectious")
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
    lone_negative: bool = False  # no place has any other negative value, so it may be a code
    rival: str | None = None  # the flag for another reading that the evidence leaves open

    def describe(self) -> str:
        what = "a running total" if self.cumulative else _DESCRIPTIONS[self.kind]
        return f"{self.name} is {quoted(self.strand.heading)}, {what}"


_DESCRIPTIONS = {"count": "new counts", "rate": "a rate", "level": "a level"}
_KINDS: dict[str | None, Kind] = {
    "cumulative": "count",
    "counts": "count",
    "levels": "level",
    "rates": "rate",
}


class _CodeError(InputError):
    """One column's code for missing values is likely to be in the others too."""


def measures_of(table: Table, layout: Layout, said: Remarks) -> list[Measure]:
    meanings = _meanings(table, layout)
    stated = _stated(table, layout.strands, meanings)
    order = {name: position for position, name in enumerate(MEASURES)}

    def rank(strand: Strand) -> tuple[int, int, bool]:
        meaning = meanings[strand]
        return order.get(meaning.name, len(order)), meaning.rank, not meaning.form

    read: dict[Strand, Measure] = {}
    left_out = []
    for strand in sorted(layout.strands, key=rank):
        meaning, flag = meanings[strand], stated.get(strand)
        needed = meaning.known or flag is not None or meaning.rank < 0
        if not needed and not strand.is_numeric(table):
            continue
        try:
            measure = _measure(table, strand, meaning, flag, said)
            if not needed and measure.unreadable.any():
                raise unreadable_error(table, measure, int(measure.unreadable.argmax()))
        except InputError as problem:
            if needed or not read or isinstance(problem, _CodeError):
                raise
            left_out.append(f"{quoted(strand.heading)} is left out: {problem}")
            continue
        if needed or not _is_a_clock(measure) or len(layout.strands) == 1:
            read[strand] = measure
        else:
            said.note(f"{quoted(strand.heading)} only counts time, and is left out.")
    said.note(*left_out[:MOST_LEFT_OUT_NAMED])
    if len(left_out) > MOST_LEFT_OUT_NAMED:
        said.note(f"So are {len(left_out) - MOST_LEFT_OUT_NAMED:,} more columns.")
    if not read:
        raise InputError(
            f"{table.label}, line {table.header_line}: no column holds counts. Name it with "
            "--column cases=HEADER; or, if each row is one case, give --line-list."
        )
    _decide_kinds(table, layout, read, meanings, stated)
    return _one_of_each(table, read, meanings)


def _decide_kinds(
    table: Table,
    layout: Layout,
    read: dict[Strand, Measure],
    meanings: dict[Strand, Meaning],
    stated: dict[Strand, str],
) -> None:
    undecided = [
        strand
        for strand, measure in read.items()
        if strand not in stated and (measure.kind == "count" or meanings[strand].either)
    ]
    candidates = [_candidate(read[strand], meanings[strand], layout) for strand in undecided]
    if any(each.name.casefold() in _COMPARTMENTS for each in read.values()):
        candidates = [
            replace(
                each, beside_compartments=each.meaning.name in ("recovered", "removed", "deaths")
            )
            for each in candidates
        ]
    for strand, verdict in zip(undecided, weigh(candidates), strict=True):
        read[strand] = replace(
            read[strand],
            kind="level" if verdict.reading == "levels" else "count",
            cumulative=verdict.reading == "cumulative",
            rival=verdict.rival,
        )


def _candidate(measure: Measure, meaning: Meaning, layout: Layout) -> Candidate:
    strand = measure.strand
    at = np.flatnonzero(measure.values >= 0)
    keys = [strand.places[at], strand.parts[at]]
    if layout.groups.mixed is not None:
        keys.append(layout.groups.mixed[strand.rows[at]])
    codes = combined(*keys)
    if layout.published is not None:  # each date's latest version is enough
        newest = np.argsort(layout.published[strand.rows[at]], kind="stable")[::-1]
        kept = np.unique(combined(codes, strand.dates[at])[newest], return_index=True)[1]
        kept = np.sort(newest[kept])
        at, codes = at[kept], codes[kept]
    order = np.argsort(codes, kind="stable")
    pieces = np.split(at[order], np.flatnonzero(np.diff(codes[order])) + 1)
    pieces.sort(key=lambda piece: measure.values[piece].sum())
    largest = {tuple(strand.places[piece[:1]]): piece for piece in pieces}  # part of each place
    pieces = sorted(largest.values(), key=len, reverse=True)
    gaps = np.diff(np.unique(strand.dates[pieces[0]])).astype(float)
    uneven = strand.lengths is None and len(set(gaps)) > 2 and np.median(gaps) > gaps.min()
    by_period = strand.lengths is not None or layout.timing.period is not None
    # A total with a 0 for each day with no report is still a total.
    series = [measure.values[piece] for piece in pieces]
    series = [each[each > 0] if _only_rises_between_zeros(each) else each for each in series]
    return Candidate(meaning, series, by_period, bool(uneven))


def _only_rises_between_zeros(values: Floats) -> bool:
    steps = np.diff(values[values > 0])
    return int(np.sum(steps > 0)) > max(10, 8 * int(np.sum(steps < 0)))


def _one_of_each(
    table: Table, read: dict[Strand, Measure], meanings: dict[Strand, Meaning]
) -> list[Measure]:
    """A name has at most new counts and a running total. Any other column keeps its heading."""
    found: dict[tuple[str, bool], Measure] = {}
    taken = {measure.name for measure in read.values()}
    for strand, measure in read.items():
        if (rival := found.get((measure.name, measure.cumulative))) is not None:
            if np.array_equal(rival.values, measure.values, equal_nan=True):
                continue
            if meanings[strand].known and meaning_of(rival.strand.heading) == meanings[strand]:
                raise InputError(
                    f"{table.label}, line {table.header_line}: {quoted(rival.strand.heading)} and "
                    f"{quoted(strand.heading)} could each be {measure.name}. Rename one, or choose "
                    f"with --column {measure.name}=HEADER."
                )
            own = _own_name(strand, MEASURES)
            names = (own if n == 1 else f"{own}_{n}" for n in itertools.count(1))
            measure = replace(measure, name=next(n for n in names if n not in taken))
        taken.add(measure.name)
        found[measure.name, measure.cumulative] = measure
    return list(found.values())


def _is_a_clock(measure: Measure) -> bool:
    """Whether a column only numbers the days or the rows, or repeats their dates."""
    dates, values = measure.strand.dates, measure.values
    if dates.dtype.kind != "M" or len(values) < 5 or np.isnan(values).any():
        return False
    days = (dates - dates[0]).astype(float)
    if values[0] > 1e7:
        sample = np.char.replace(dates[:100].astype(str), "-", "").astype(float)
        return np.array_equal(sample, values[:100])
    per_row = np.diff(np.unique(days)).min(initial=np.inf)
    return bool(days.any()) and any(
        np.array_equal(values - values[0], days / n) for n in (1, per_row)
    )


def unreadable_error(table: Table, measure: Measure, index: int) -> InputError:
    row, column = measure.strand.rows[index], measure.strand.columns[index]
    where, cell = table.where(row, column), table.cells[row, column]
    if measure.values[index] < 0 and measure.kind != "rate":
        return _CodeError(
            f"{where}: {cell.strip()} is not a count. If it stands for a missing value, give "
            f"--missing {measure.values[index]:g}. If it corrects earlier counts, give --repair."
        )
    if measure.kind == "rate" and is_number(cell):
        return InputError(f"{where}: {quoted(cell)} is outside 0 to 1 (100%), so it is not a rate.")
    return not_a_number(where, cell)


def read_strand(
    table: Table, strand: Strand, name: str, whole: bool, said: Remarks
) -> tuple[Measure, bool]:
    """The numbers of a strand as they stand, and whether they had per cent signs."""
    strand = strand.take(np.lexsort((strand.dates, strand.places)))
    rows, columns = strand.rows, strand.columns
    numbers = table.parse_numbers(
        table.cells[rows, columns], lambda index: table.where(rows[index], columns[index]), whole
    )
    said.note(numbers.note)
    measure = Measure(name, "count", False, strand, numbers.values, numbers.unreadable)
    return measure, numbers.percent


def _own_name(strand: Strand, taken: Collection[str]) -> str:
    symbol = len(strand.heading) < 3 and strand.heading.isidentifier()  # a compartment, such as I
    name = strand.heading if symbol else plain_name(strand.heading) or "unnamed"
    return f"{name}_column" if name in taken else name


def _meanings(table: Table, layout: Layout) -> dict[Strand, Meaning]:
    strands = layout.strands
    meanings = {strand: meaning_of(strand.heading) for strand in strands}
    for strand, meaning in meanings.items():
        if not meaning.known:
            meanings[strand] = replace(meaning, name=_own_name(strand, RESERVED))
    for name in ("cases", "deaths") if layout.joined else ():
        alike = [s for s in strands if outcome_named(s.heading) == name and not meanings[s].kind]
        if len(alike) == 1 and all(meaning.name != name for meaning in meanings.values()):
            meanings[alike[0]] = replace(meanings[alike[0]], name=name, known=True, kind="count")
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
        if usual.known:
            meanings[chosen[0]] = replace(meanings[chosen[0]], known=True, either=False)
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
    table: Table, strand: Strand, meaning: Meaning, flag: str | None, said: Remarks
) -> Measure:
    """Its numbers, and whether it is a rate or a level. What kind of count comes later."""
    kind = _KINDS.get(flag, meaning.kind)
    measure, had_signs = read_strand(table, strand, meaning.name, kind != "rate", said)
    values = measure.values[~np.isnan(measure.values)]
    if kind == "rate" or (had_signs and kind is None):
        certain = meaning.name == "positivity" or flag is not None or meaning.percent or had_signs
        if certain or not (values > 1).any():
            often = np.count_nonzero(values > 1) > len(values) / 20
            if not had_signs and (meaning.percent or often):
                said.note(f"{quoted(strand.heading)} is read as per cent.")
                measure = replace(measure, values=measure.values / 100)
            outside = (measure.values < 0) | (measure.values > 1)
            return replace(measure, kind="rate", unreadable=measure.unreadable | outside)
        kind = "level"  # such as cases per 100,000
    if kind is None:
        kind = "level" if not meaning.form and (values % 1).any() else "count"
    lone = len(np.unique(values[values < 0])) == 1
    measure = replace(measure, kind=kind, cumulative=flag == "cumulative", lone_negative=lone)
    code = negative_code(values, kind, measure.cumulative or meaning.form == "cumulative")
    if code is not None and not table.reading.repair:
        measure = replace(measure, unreadable=measure.unreadable | (measure.values == code))
    return measure
