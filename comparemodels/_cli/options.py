"""Flags that several commands share. Use them as annotations: `out: Out = DEFAULT_OUT`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Option

from .._common.errors import InputError

DEFAULT_OUT = Path("run")

_SEED = Option(metavar="N", help="The same seed gives the same numbers.")

Out = Annotated[Path, Option(metavar="DIR", help="Folder for the results and the report.")]
Seed = Annotated[int, _SEED]
# For commands whose study or design file may set the seed.
OptionalSeed = Annotated[int | None, _SEED]
Workers = Annotated[int | None, Option(metavar="N", help="Cores to use. Default: all.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]

Data = Annotated[
    str | None,
    Option(
        metavar="SOURCE",
        help="Your file, or a country to download. Default: a synthetic series like Kenya's.",
    ),
]
Location = Annotated[
    list[str] | None, Option(metavar="NAME", help="A place in the data. Repeat it, or say 'all'.")
]
Population = Annotated[float | None, Option(metavar="N", help="People who live in the place.")]
Start = Annotated[str | None, Option(metavar="YYYY-MM-DD", help="First day of data to use.")]
End = Annotated[str | None, Option(metavar="YYYY-MM-DD", help="Last day of data to use.")]
Models = Annotated[
    list[str] | None, Option(metavar="A,B,MY.TOML", help="Shipped models, or your own files.")
]


def pairs(given: Sequence[str] | None, flag: str) -> dict[str, str]:
    """The values of a repeated flag such as `--set beta=0.3`, by name."""
    found: dict[str, str] = {}
    for text in given or ():
        name, equals, value = text.partition("=")
        name = name.strip()
        if not equals or not name:
            raise InputError(f"{flag} {text}: write it as NAME=VALUE.")
        if name in found:
            raise InputError(f"{flag}: '{name}' is given twice.")
        found[name] = value
    return found
