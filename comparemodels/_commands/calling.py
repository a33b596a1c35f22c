"""The start of every command: from a call's arguments to its checked options."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import xarray as xr

from .._common.arguments import one_of, whole_number
from .._options import Option, Options, ReadingOptions
from .._options.declaring import REQUIRED

Arguments = ParamSpec("Arguments")
Given = TypeVar("Given", bound=Options)


def command(
    declaration: Callable[Arguments, Given],
) -> Callable[[Callable[[Given], xr.Dataset]], Callable[Arguments, xr.Dataset]]:
    """Make a public function, with these options as its arguments, of one that takes them whole.

    That one's docstring says what is returned.
    """
    options = cast(type[Given], declaration)
    declared = options.declared()
    signature = inspect.Signature(
        [_parameter(each, options) for each in declared.values()], return_annotation=xr.Dataset
    )
    # Where a flag has another name than its argument, Python takes that too.
    names = {each.label.lstrip("-").replace("-", "_"): name for name, each in declared.items()}

    def decorate(body: Callable[[Given], xr.Dataset]) -> Callable[Arguments, xr.Dataset]:
        def function(*positional: Any, **named: Any) -> xr.Dataset:
            for alias in (named.keys() & names.keys()) - declared.keys():
                if names[alias] not in named:
                    named[names[alias]] = named.pop(alias)
            return body(_given(options, signature.bind(*positional, **named).arguments))

        function.__name__ = function.__qualname__ = body.__name__
        function.__module__ = body.__module__
        function.__doc__ = _docstring(options, inspect.getdoc(body) or "")
        function.__signature__ = signature  # type: ignore[attr-defined]
        return function

    return decorate


def _parameter(option: Option, options: type[Options]) -> inspect.Parameter:
    from_file = options.overrides_a_file and option.default is not REQUIRED
    gathered = option.name in ReadingOptions.declared()
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY
        if option.keyword_only
        else inspect.Parameter.POSITIONAL_OR_KEYWORD,
        default=None if from_file or gathered else option.default,
        annotation=option.annotation,
    )


def _given(options: type[Given], arguments: dict[str, Any]) -> Given:
    values: dict[str, Any] = {}
    for name, option in options.declared().items():
        if (value := arguments.get(name)) is None:
            values[name] = (
                None if option.default is REQUIRED else _parameter(option, options).default
            )
        else:
            values[name] = _checked(option, option.kind.convert(value, option.label))
    if "reading" in values:
        flags = {name: values[name] for name in ReadingOptions.declared()}
        if flags := {name: value for name, value in flags.items() if value not in (None, "")}:
            values["reading"] = dict(values["reading"] or {}) | flags
    if "workers" in values:  # every command that computes
        from .._results import check_out  # which loads the solver, and `data` needs none

        check_out(values["out"])
    return options(**values)


def _checked(option: Option, value: Any) -> Any:
    if option.choices:
        return one_of(value, option.choices, option.name.replace("_", " "))
    if option.kind.typed is int and option.least is not None:
        return whole_number(value, option.label, int(option.least), option.most or float("inf"))
    return value


def _docstring(options: type[Options], returns: str) -> str:
    about = (inspect.getdoc(options) or "").partition("\n\nExample")[0]
    arguments = [
        textwrap.fill(f"{name}: {each.described} {each.python}", 92, subsequent_indent="    ")
        for name, each in options.declared().items()
    ]
    sections = {"Args": "\n".join(arguments), "Returns": returns}
    return "\n\n".join(
        [about, *(f"{name}:\n{textwrap.indent(text, '    ')}" for name, text in sections.items())]
    )
