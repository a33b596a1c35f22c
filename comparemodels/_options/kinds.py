"""The types that an option may have, besides plain `bool`, `int`, `float`, `str` and `Any`."""

import datetime as dt
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any, NamedTuple

from .._common.arguments import as_list
from .._common.dates import DateLike, as_date
from .._common.errors import InputError
from .._common.files import PathLike

EVERY_OTHER = "*"


class Kind(NamedTuple):
    typed: Any  # what the flag takes; a list may repeat
    checked: Any  # what a study or a `Reading` holds
    # From whatever form the value was given in. The second argument names it in a message.
    convert: Callable[[Any, str], Any] = lambda value, _: value


def as_table(given: Any, flag: str) -> dict[str, Any]:
    """From a mapping, or from texts such as `beta=0.3`. A value may hold commas."""
    table: dict[str, Any] = {}
    if hasattr(given, "items"):
        for key, value in given.items():
            if isinstance(value, Mapping):  # TOML reads `sird.beta = 1` as a table within a table
                table |= {f"{key}.{name}": each for name, each in value.items()}
            else:
                table[key] = value
        return table
    for text in given if isinstance(given, list | tuple) else [given]:
        name, equals, value = (part.strip() for part in str(text).partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} {text}: write it as NAME=VALUE.")
        if name in table:
            raise InputError(f"{flag}: '{name}' is given twice.")
        table[name] = value
    return table


def _as_name_or_table(given: Any, flag: str) -> str | dict[str, Any]:
    """A bare name holds for everything, or, among pairs, for `EVERY_OTHER`."""
    if not isinstance(given, Mapping):
        given = [each if "=" in str(each) else f"{EVERY_OTHER}={each}" for each in as_list(given)]
    table = as_table(given, flag)
    return table[EVERY_OTHER] if table.keys() == {EVERY_OTHER} else table


def _as_time(given: Any, flag: str) -> dt.date | float:
    try:
        return as_date(given, flag)
    except InputError:
        with suppress(TypeError, ValueError):
            if math.isfinite(number := float(given)):
                return number
        raise


def _as_list(given: Any, _: str) -> list[Any]:
    return as_list(given)


PLAIN = {kind: Kind(kind, kind) for kind in (bool, int, float, str)} | {Any: Kind(str, Any)}

File = Annotated[PathLike | None, PLAIN[Any]]
Date = Annotated[DateLike | None, Kind(str, dt.date)]
Time = Annotated[DateLike | float | None, Kind(str, dt.date | float, _as_time)]

# The flags of all these may repeat. `Names` and `Sources` are also split at commas.
Repeated = Annotated[Any, Kind(list[str], Any)]
Places = Annotated[str | Sequence[str] | None, Kind(list[str], str | list[str])]
Names = Annotated[str | Sequence[str] | None, Kind(list[str], tuple[str, ...], _as_list)]
Sources = Annotated[Any, Kind(list[str], tuple[Any, ...], _as_list)]  # names, paths or objects
Numbers = Annotated[Mapping[str, Any] | None, Kind(list[str], dict[str, float], as_table)]
Texts = Annotated[Mapping[str, str] | None, Kind(list[str], dict[str, str], as_table)]
NameOrTable = Annotated[
    str | Mapping[str, str] | None, Kind(list[str], str | dict[str, str], _as_name_or_table)
]
