"""Finding a location by its name or ISO code, in any letter case."""

import tomllib
from collections.abc import Mapping, Sequence
from functools import cache

import iso3166

from .._common.errors import InputError, suggest
from .._common.files import shipped
from .words import folded, quoted


def country_code(text: str) -> str | None:
    """The three-letter ISO code of a country's name or code."""
    return _codes().get(folded(text))


def country_names() -> list[str]:
    others = [name for names in _other_names().values() for name in names]
    return [country.name for country in iso3166.countries] + others


def find_place(asked: str, places: Mapping[str, Sequence[str]]) -> str | None:
    """The one of `places`, which maps names to their codes, that `asked` means."""
    if asked in places:
        return asked
    key, code = folded(asked), country_code(asked)
    for matches in (
        lambda name: name.casefold() == asked.strip().casefold(),
        lambda name: key and folded(name) == key,
        lambda name: key and key in map(folded, places[name]),
        lambda name: key.isdigit() and key.lstrip("0") in _numbers(name, *places[name]),
        lambda name: code and code in map(country_code, (name, *places[name])),
    ):
        if found := next(filter(matches, places), None):
            return found
    return None


def unknown_place(asked: str, places: Mapping[str, Sequence[str]], where: str) -> InputError:
    return InputError(f"{where}: unknown location {quoted(asked)}. {suggest(asked, places)}")


def _numbers(*codes: str) -> list[str]:
    """A spreadsheet turns the code 06 into 6."""
    return [code.lstrip("0") for code in codes if code.isdigit()]


@cache
def _codes() -> dict[str, str]:
    names = {c.alpha3: [c.name, c.alpha2, c.alpha3] for c in iso3166.countries}
    return {
        folded(name): code
        for table in (names, _other_names())
        for code, spellings in table.items()
        for name in spellings
    }


def _other_names() -> dict[str, list[str]]:
    return tomllib.loads((shipped("data") / "country-names.toml").read_text(encoding="utf-8"))
