"""The flags that say what cannot be inferred from a table, for every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from .._common.errors import InputError

PANEL = "Reading a table"

_MANY, _ONE = list[str] | None, str | None
_FLAGS: dict[str, tuple[Any, str, str]] = {
    "column": (_MANY, "NAME=HEADER", "Which column holds date, location, cases... May repeat."),
    "cumulative": (_MANY, "NAMES", "Columns that are running totals."),
    "counts": (_MANY, "NAMES", "Columns that are new counts in each interval."),
    "levels": (_MANY, "NAMES", "Columns that are a state at a time, such as people in bed."),
    "rates": (_MANY, "NAMES", "Columns that are shares, such as test positivity."),
    "date_order": (_ONE, "dmy|mdy|ymd", "How to read a date such as 03/04/21."),
    "week_date": (_ONE, "start|end", "Which day of its week a weekly row is dated by."),
    "week_system": (_ONE, "iso|mmwr", "Whether numbered weeks start on Monday or on Sunday."),
    "first_date": (_ONE, "YYYY-MM-DD", "When the first row begins, if rows are only numbered."),
    "decimal": (_ONE, ".|,", "The decimal mark, where 1.234 could be read two ways."),
    "encoding": (_ONE, "NAME", "The text encoding, such as cp1251."),
    "sheet": (_ONE, "NAME", "The sheet of an Excel file."),
    "as_reported": (bool, "", "Leave zeros, weekly totals and backlogs as they were reported."),
}


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `reading` parameter by the flags, and pass them to it as a dict.

    The dict holds only the flags that were given, and is None if there were none.
    """

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        reading = {name: value for name in _FLAGS if (value := arguments.pop(name))}
        if "column" in reading:
            reading["columns"] = dict(map(_name_and_header, reading.pop("column")))
        command(**arguments, reading=reading or None)

    signature = inspect.signature(command, eval_str=True)
    kept = [each for each in signature.parameters.values() if each.name != "reading"]
    parameters = [*kept, *map(_parameter, _FLAGS)]
    with_flags.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


def _parameter(name: str) -> inspect.Parameter:
    kind, metavar, about = _FLAGS[name]
    flag = f"--{name.replace('_', '-')}"
    option = typer.Option(flag, metavar=metavar or None, help=about, rich_help_panel=PANEL)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if kind is bool else None,
        annotation=Annotated[kind, option],
    )


def _name_and_header(text: str) -> tuple[str, str]:
    name, _, header = (part.strip() for part in text.partition("="))
    if not name or not header:
        raise InputError(f"--column '{text}': write NAME=HEADER, such as cases='New positives'.")
    return name, header
