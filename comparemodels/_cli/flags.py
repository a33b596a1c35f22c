"""A command's options as Typer's flags, and their layout in `--help`."""

import inspect
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from .._options import Option, Options
from .._options.declaring import HEADINGS, REQUIRED


def signature_of(options: type[Options]) -> inspect.Signature:
    declared = options.declared().values()
    return inspect.Signature([_parameter(each) for each in declared if each.flag or each.argument])


def _parameter(option: Option) -> inspect.Parameter:
    typed, required = option.kind.typed, option.default is REQUIRED
    text = option.described + (" May repeat." if "=" in option.metavar else "")
    shown: dict[str, Any] = {"metavar": option.metavar or None, "help": text}
    if option.flag:
        how = typer.Option(option.flag, rich_help_panel=option.heading, **shown)
    else:
        how = typer.Argument(**shown)
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        # A flag that is not given is None, and the function applies the default.
        default=REQUIRED if required else option.terminal_default,
        annotation=Annotated[typed if required else typed | None, how],
    )


class Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Under their headings, which Typer shows only with Rich, and that is slow to import."""
        sections: dict[str, list[Any]] = {heading: [] for heading in ("Arguments", *HEADINGS)}
        for each in self.params:
            heading = getattr(each, "rich_help_panel", None) or "Arguments"
            sections[heading].append(each.get_help_record(ctx))
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)
