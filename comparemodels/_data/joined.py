"""Headings that name a place: alone, or joined to a measure, as in Cases_Guinea."""

import re
from collections import Counter
from dataclasses import replace

from .groups import EVERY_COLUMN
from .headings import counts_something, is_vocabulary, meaning_of, outcome_named
from .places import country_code, find_place, unknown_place
from .remarks import Remarks
from .row_dates import is_total
from .strands import Layout, Strand
from .tables import Table
from .words import folded, quoted

UNNAMED = (
    "No heading says what is counted, so the file's name decides: cases, unless it says deaths."
)
_WORD = re.compile(r"[^\s_:|/,()\[\].]+?(?=[\s_:|/,()\[\].]|$)")
_KINDS_OF_PLACE = {"county", "district", "province", "region", "state", "city", "hospital"}
_GROUPS = {"male", "males", "female", "females", "men", "women", "age", "other", "unknown"}


def places_in_headings(
    table: Table, layout: Layout, measure: str, asked: list[str], said: Remarks
) -> None:
    """Where no column names locations. A strand for each place becomes one for each measure."""
    strands = [s for s in layout.strands if not is_total(s.heading) and s.is_numeric(table)]
    named = [h for role, h in table.reading.columns.items() if role not in ("date", "time")]
    chosen = {folded(heading) for heading in named} & {folded(s.heading) for s in strands}
    wanted = [part.strip() for text in asked for part in (text, *text.split(","))]
    everywhere = "all" in map(folded, wanted)
    if chosen or not strands:
        return
    if EVERY_COLUMN in table.reading.sum:
        whole = Strand.joined(measure, strands, list(range(len(strands))))
        parts = whole.parts * len(strands) + whole.places
        layout.strands = [replace(whole, parts=parts, places=whole.places * 0)]
        said.note(f"The {len(strands):,} columns of numbers are summed.", UNNAMED)
        return

    pairs = _place_and_measure([s for s in strands if not meaning_of(s.heading).known])
    places = dict.fromkeys((place for place, _ in pairs.values()), ())
    if any(find_place(name, places) for name in wanted) or (everywhere and len(places) > 1):
        _regroup(layout, pairs)
        said.note("Each heading joins a location and a measure.")
        return
    headings = [strand.heading for strand in strands]
    countries = sum(len(heading) > 3 and bool(country_code(heading)) for heading in headings)
    bare = not any(meaning_of(heading).known for heading in headings)
    if bare and (
        everywhere
        or countries > len(headings) / 2
        or any(find_place(name, dict.fromkeys(headings, ())) for name in wanted)
    ):
        _regroup(layout, {strand: (strand.heading, measure) for strand in strands})
        said.note("Each column is a location.", UNNAMED)
    elif len(places) > 1 and 2 * len(pairs) > len(strands):
        some = ", ".join(map(quoted, list(places)[:3])) + ", ..." * (len(places) > 3)
        if wanted and sum(bool(country_code(name)) for name in places) > len(places) / 2:
            raise unknown_place(wanted[0], places, table.label)
        text = f"The headings may name locations ({some}); --location chooses among them."
        if wanted:
            said.doubt(f"{text} None is {quoted(wanted[0])}, so every column is read.")
        else:
            said.note(text)


def _regroup(layout: Layout, pairs: dict[Strand, tuple[str, str]]) -> None:
    index: dict[str, int] = {}
    measures: dict[str, list[Strand]] = {}
    layout.places = []
    seen: Counter[tuple[str, str]] = Counter()
    for strand, (place, measure) in pairs.items():
        seen[folded(place), folded(measure)] += 1
        if (times := seen[folded(place), folded(measure)]) > 1:  # two clinics may share a name
            place = f"{place} ({times})"
            pairs[strand] = place, measure
        if index.setdefault(folded(place), len(index)) == len(layout.places):
            layout.places.append(place)
        measures.setdefault(folded(measure), []).append(strand)
    layout.strands = [
        Strand.joined(pairs[strands[0]][1], strands, [index[folded(pairs[s][0])] for s in strands])
        for strands in measures.values()
    ]
    layout.joined = True


def _place_and_measure(strands: list[Strand]) -> dict[Strand, tuple[str, str]]:
    """The measure is the end of a heading that many others share, and that names a count."""
    cuts = {strand: _cuts(strand.heading) for strand in strands}
    shared = Counter((side, folded(m)) for each in cuts.values() for side, _, m, _ in each)
    readings = []
    for wanted_side in (0, 1):
        pairs = {}
        for strand, each in cuts.items():
            ranked = [
                (shared[side, folded(measure)] * words, words, place, measure)
                for side, place, measure, words in each
                if side == wanted_side
                and (shared[side, folded(measure)] > 1 or meaning_of(measure).known)
            ]
            if ranked:
                _, _, place, measure = max(ranked)
                if _may_be_a_place(place):
                    pairs[strand] = place, measure
        counting = sum(counts_something(m) or bool(outcome_named(m)) for _, m in pairs.values())
        telling = counting or any(meaning_of(measure).kind for _, measure in pairs.values())
        readings.append((counting, pairs if telling else {}))
    return max(readings, key=lambda reading: (reading[0], len(reading[1])))[1]


def _cuts(heading: str) -> list[tuple[int, str, str, int]]:
    """Each way to part a heading: which end is the measure, the place, the measure, its words."""
    words = list(_WORD.finditer(heading[:300]))
    found = []
    for count in range(1, len(words)):
        before = heading[words[0].start() : words[count - 1].end()].strip(" -")
        after = heading[words[count].start() : words[-1].end()].strip(" -")
        if folded(words[count - 1][0]) not in _KINDS_OF_PLACE:
            found.append((0, after, before, count))
        if folded(words[count][0]) not in _KINDS_OF_PLACE:
            found.append((1, before, after, len(words) - count))
    return found


def _may_be_a_place(text: str) -> bool:
    grouping = is_vocabulary(text) or not _GROUPS.isdisjoint(map(folded, _WORD.findall(text)))
    return text[:1].isalpha() and not grouping and not is_total(text)
