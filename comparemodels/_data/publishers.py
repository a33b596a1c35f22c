"""What is particular to the files of JHU CSSE, Our World in Data and the WHO."""

import hashlib
import os
import tomllib
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from .._common.errors import InputError
from .._common.files import shipped
from .grid import Figures
from .headings import meaning_of, plain_name
from .places import country_code
from .reading import Reading
from .source import Source, source_of
from .strands import position_of
from .tables import Table, read_table
from .tables.header import is_wide
from .words import words_of

JHU_MEASURES = ("cases", "deaths", "recovered")
# Of OWID's 67 columns. Most others are constant, smoothed or per head; --column brings any back.
OWID_COLUMNS = frozenset(
    ["iso_code", "code", "location", "country", "date", "population", "positive_rate"]
    + [f"{form}_{name}" for form in ("new", "total") for name in ("cases", "deaths", "tests")]
    + ["hosp_patients", "icu_patients"]
)


@cache
def catalogue() -> dict[str, Any]:
    return tomllib.loads((shipped("data") / "downloads.toml").read_text(encoding="utf-8"))


def read_file(path: Path, reading: Reading, asked: list[str], wanted: Collection[str]) -> Source:
    """Any one file, with its publisher's credit if we know its form."""
    table = read_table(path, reading, keep=partial(columns_to_keep, reading))
    source = understand(table, measure_in_name(path), asked, wanted)
    lookup = path.with_name(Path(catalogue()["jhu"]["files"]["population"]).name)
    if _publisher(table.full_header) == "jhu" and os.path.isfile(lookup):  # noqa: PTH113
        _add_populations(source, read_table(lookup), table)
    return source


def understand(
    table: Table, measure: str, asked: list[str], wanted: Collection[str] = ()
) -> Source:
    publisher = _publisher(table.full_header)
    if publisher == "jhu" and not table.reading.counts:
        measure = f"cumulative {measure}"
    if publisher:
        settled = {"repair": True, "week_date": table.reading.week_date or "end"}
        table = replace(table, reading=table.reading.model_copy(update=settled))
    source = source_of(table, measure, asked, wanted)
    if publisher:
        source.credits.append(catalogue()[publisher]["credit"])
        source.feed = True
    return source


def columns_to_keep(reading: Reading, header: list[str]) -> Sequence[int]:
    if _publisher(header) != "owid":
        return range(len(header))
    named = (*reading.columns.values(), *reading.cumulative, *reading.counts, *reading.levels)
    wanted = OWID_COLUMNS | set(map(plain_name, (*named, *reading.rates, *reading.where)))
    return [position for position, name in enumerate(header) if plain_name(name) in wanted]


def measure_in_name(path: Path) -> str:
    """What a table holds when only dates and places head it."""
    found = {meaning.name for meaning in map(meaning_of, words_of(path.stem)) if meaning.known}
    others = found - {"cases"}
    return others.pop() if len(others) == 1 else "cases"


def jhu_files(folder: Path) -> dict[str, Path]:
    """The JHU files in a folder, or in a copy of the publisher's repository."""
    names = {key: Path(name) for key, name in catalogue()["jhu"]["files"].items()}
    roots = (folder, folder / "csse_covid_19_data", folder.absolute().parent)
    found = {}
    for key, name in names.items():
        near = roots if key == "population" else roots[:2]
        paths = [root / part for root in near for part in (name.name, name)]
        if path := next(filter(os.path.isfile, paths), None):
            found[key] = path
    return found if set(found) - {"population"} else {}


def read_jhu_tables(files: Mapping[str, Path], reading: Reading) -> dict[str, Table]:
    return {
        key: read_table(path, reading if key in JHU_MEASURES else None)
        for key, path in files.items()
    }


def join_jhu(tables: Mapping[str, Table], label: str) -> Source:
    names = [name for name in JHU_MEASURES if name in tables]
    sources = [understand(tables[name], name, []) for name in names]
    joined = replace(sources[0], label=label)
    for source in sources[1:]:
        joined.sha256 = _hash_of_both(joined.sha256, source.sha256)
        for name in joined.places.keys() & source.places.keys():
            joined.places[name].figures += source.places[name].figures
    measures = ", ".join(names)
    joined.said.notes = [f"JHU CSSE's running totals of {measures}, with provinces summed."]
    if "population" in tables:
        _add_populations(joined, tables["population"], tables[names[0]])
    return joined


def read_owid_testing(path: Path) -> Source:
    wanted = {"location": "Entity", "date": "Date", "positivity": "Short-term positive rate"}
    names = {"iso_code", *map(plain_name, wanted.values())}
    table = read_table(
        path,
        Reading(columns=wanted),
        keep=lambda header: [p for p, name in enumerate(header) if plain_name(name) in names],
    )
    return source_of(table, "positivity", [])


def add_positivity(source: Source, testing: Source) -> None:
    """OWID may list a country once for each way of counting tests; the fullest is taken."""
    by_country: dict[str | None, list[Callable[[], Figures]]] = {}
    for entity, place in testing.places.items():
        codes = map(country_code, (entity.rsplit(" - ", 1)[0], *place.codes))
        by_country.setdefault(next(filter(None, codes), None), []).extend(place.figures)
    by_country.pop(None, None)
    for name, place in source.places.items():
        if rivals := by_country.get(country_code(name)):
            place.figures.append(partial(_fullest, rivals))
    source.sha256 = _hash_of_both(source.sha256, testing.sha256)
    source.credits.append(catalogue()["owid"]["credit"])
    source.said.note("Positivity, where there is any, is Our World in Data's 7-day rate.")


def _fullest(rivals: list[Callable[[], Figures]]) -> Figures:
    readable = []
    for figures in rivals:
        with suppress(InputError):  # a fault in positivity is no reason to refuse the cases
            readable.append(figures())
    nothing = Figures("positivity", "rate", False, np.empty(0, "datetime64[D]"), np.empty(0))
    return max(readable, key=lambda each: np.isfinite(each.values).sum(), default=nothing)


def read_lookup(table: Table) -> dict[tuple[str, str], tuple[list[str], float]]:
    """Codes and population by country and province, from JHU's lookup table. Unknown is 0."""
    iso2, iso3, county, province, country, people = (
        position_of(heading, table)
        for heading in ("iso2", "iso3", "Admin2", "Province_State", "Country_Region", "Population")
    )
    sizes = np.nan_to_num(table.numbers(people, whole=True)).tolist()
    return {
        (row[country].strip(), row[province].strip()): ([row[iso2], row[iso3]], size)
        for row, size in zip(table.cells, sizes, strict=True)
        if not row[county].strip()
    }


def places_listed(table: Table) -> set[tuple[str, str]]:
    """The countries and provinces of a JHU time series."""
    columns = [position_of(heading, table) for heading in ("Country/Region", "Province/State")]
    return {(country.strip(), province.strip()) for country, province in table.cells[:, columns]}


def _add_populations(source: Source, table: Table, series: Table) -> None:
    """A country's row in the lookup table leaves out the territories that are summed with it."""
    lookup = read_lookup(table)
    summed: dict[str, float] = {}
    for country, province in sorted(places_listed(series)):
        summed[country] = summed.get(country, 0) + lookup.get((country, province), ([], 0))[1]
    provinces = {province: (list[str](), size) for (_, province), (_, size) in lookup.items()}
    for name, place in source.places.items():
        place.codes, size = lookup.get((name, "")) or provinces.get(name) or (place.codes, 0)
        if size := max(size, summed.get(name, 0)):
            place.population = partial(float, size)
    source.sha256 = _hash_of_both(source.sha256, table.sha256)
    source.said.note("Populations are from JHU's lookup table.")


def _publisher(header: list[str]) -> str | None:
    names = set(map(plain_name, header[:100]))
    if {"province_state", "country_region"} <= names and is_wide(header):
        return "jhu"
    if {"date_reported", "who_region"} <= names:
        return "who"
    per_head = any(name.endswith(("_per_million", "_per_hundred")) for name in names)
    if per_head and {"date", "total_cases"} <= names and names & {"location", "country"}:
        return "owid"
    return None


def _hash_of_both(first: str, second: str) -> str:
    return hashlib.sha256((first + second).encode()).hexdigest()
