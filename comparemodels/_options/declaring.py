"""How an option, and a command's set of options, are declared."""

import dataclasses
import inspect
from collections.abc import Sequence
from functools import cache
from typing import Any, ClassVar, dataclass_transform, get_args

from .kinds import PLAIN, Kind

REQUIRED: Any = inspect.Parameter.empty
HEADINGS = ("Data", "Models", "Options", "Reading a table", "Running")


@dataclasses.dataclass(frozen=True)
class Option:
    metavar: str
    help: str
    default: Any = None
    python: str = ""  # added to the help in the function's docstring
    flag: str | None = ""  # if not the name with dashes; None if there is no flag
    argument: bool = False  # on the command line, given by position
    terminal_default: Any = None
    choices: Sequence[str] = ()
    least: float | None = None
    above: float | None = None
    most: float | None = None
    saved: bool = True  # False if a rerun must not be given it: another setting holds its effect
    in_study: bool = True

    # These come from where it is declared.
    name: str = ""
    annotation: Any = Any
    kind: Kind = PLAIN[Any]
    heading: str = ""
    keyword_only: bool = True

    @property
    def label(self) -> str:
        """What a message calls it."""
        return (self.flag or "").partition("/")[0] or self.name

    @property
    def described(self) -> str:
        if self.default in (None, REQUIRED) or "efault" in self.help:
            return self.help
        shown = ("off", "on")[self.default] if isinstance(self.default, bool) else self.default
        return f"{self.help} Default: {str(shown).removesuffix('.0')}."


def option(metavar: str, text: str, default: Any = None, **details: Any) -> Any:
    """A field of an `Options` class. The `details` are fields of `Option`."""
    declared = Option(metavar, text, default, **details)
    return dataclasses.field(default=default, metadata={"option": declared})


@dataclass_transform()
class Options:
    """The options of the command that a subclass is named after, or a part that several share.

    Its docstring is the command's help. Fields before `_: KW_ONLY` are positional in Python.
    """

    heading: ClassVar[str] = "Options"
    # A file gives what is not given here, so the defaults are applied only after it is read.
    overrides_a_file: ClassVar[bool] = False
    # The package that worker processes will need, so that one can start loading it at once.
    fits_with: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(cls, eq=False, repr=False)

    @classmethod
    def command(cls) -> str:
        return cls.__name__.removesuffix("Options").lower()

    @classmethod
    @cache
    def declared(cls) -> dict[str, Option]:
        """By name: the positional ones, and then the others by heading."""
        found = [_located(cls, field) for field in dataclasses.fields(cls)]  # type: ignore[arg-type]
        found.sort(key=lambda each: each.name != "data")
        found.sort(key=lambda each: HEADINGS.index(each.heading) if each.keyword_only else -1)
        return {each.name: each for each in found}


def _located(options: type[Options], field: dataclasses.Field[Any]) -> Option:
    declared: Option = field.metadata["option"]
    first = [each for each in options.__mro__ if field.name in inspect.get_annotations(each)][-1]
    parts = get_args(field.type) or (field.type,)
    kind = parts[-1] if isinstance(parts[-1], Kind) else PLAIN.get(parts[0], PLAIN[Any])
    flag = None if declared.argument else declared.flag
    if flag == "":
        word = field.name.replace("_", "-")
        flag = f"--{word}/--no-{word}" if kind.typed is bool else f"--{word}"
    return dataclasses.replace(
        declared,
        name=field.name,
        annotation=parts[0] if parts[-1] is kind else field.type,
        kind=kind,
        flag=flag,
        heading=vars(first).get("heading", Options.heading),
        keyword_only=field.kw_only is True,
    )
