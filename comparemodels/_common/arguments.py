"""Arguments that arrive as text from the command line, or as values from Python."""

import math
import numbers
import os
from collections.abc import Iterable, Sequence
from typing import Any, cast

from .errors import InputError, unknown


def as_list(value: Any) -> list[Any]:
    """A list from nothing, one item, many items, or text with commas."""
    if value is None:
        return []
    if isinstance(value, str):
        if os.path.isfile(value):  # noqa: PTH113  a file's name may hold a comma
            return [value]
        return [part.strip() for part in value.split(",") if part.strip()]
    if isinstance(value, Iterable):
        return [item for each in value for item in as_list(each)]
    return [value]


def one_of(value: str, choices: Sequence[str], what: str) -> str:
    if value not in choices:
        raise unknown(what, str(value), choices)
    return value


def whole_number(value: Any, what: str, least: int = 0, most: float = math.inf) -> int:
    if not isinstance(value, numbers.Real) or not math.isfinite(value) or value % 1:
        raise InputError(f"{what} must be a whole number, not {value!r}.")
    number = int(cast(float, value))
    if number < least:
        raise InputError(f"{what} must be at least {least:,}, not {number:,}.")
    if number > most:
        raise InputError(f"{what} is {number:,}, past the limit of {most:,.0f}.")
    return number
