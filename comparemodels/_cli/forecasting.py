"""Flags that `backtest` and `forecast` share."""

from typing import Annotated, Any

from typer import Argument, Option

from .options import pairs

_Many = list[str] | None

Study = Annotated[str | None, Argument(help="A study file, or a shipped study's name.")]
Targets = Annotated[_Many, Option(metavar="A,B", help="Default: cases and deaths.")]
Values = Annotated[_Many, Option("--set", metavar="NAME=VALUE", help="A parameter's value.")]
Free = Annotated[_Many, Option(metavar="A,MODEL.B", help="Refit these parameters too.")]
Fixed = Annotated[_Many, Option(metavar="A,MODEL.B", help="Keep these at their values.")]
Budget = Annotated[int | None, Option(metavar="N", help="Evaluations for each fit.")]


def as_arguments(flags: dict[str, Any]) -> dict[str, Any]:
    values = pairs(flags.pop("values"), "--set")
    return flags | {"set": values}
