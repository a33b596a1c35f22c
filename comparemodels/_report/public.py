"""What makes a plot function safe to call on a user's own axes, in a user's own style."""

import json
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar, cast

import xarray as xr

from .._common.errors import InputError
from .._common.files import PathLike
from .._results import open_result
from .data_remarks import DataRemarks
from .frame import framed_page
from .labels import labels_of
from .style import WARNING, plain_ticks
from .words import listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

Plot = TypeVar("Plot", bound=Callable[..., "Axes"])


def public(plot: Plot, *commands: str) -> Plot:
    """`plot`, for a result of one of `commands` or its file, with the result's warnings on it."""

    @wraps(plot)
    def checked(result: xr.Dataset | PathLike, ax: "Axes | None" = None, **options: Any) -> "Axes":
        result = open_result(result)
        if result.attrs["command"] not in commands:
            raise InputError(
                f"plot.{plot.__name__} draws a result of {' or '.join(commands)}, "
                f"and this is one of {result.attrs['command']}."
            )
        other_axes = [] if ax is None else [each for each in ax.figure.axes if each is not ax]
        theirs = set() if ax is None else {(text, text.get_text()) for text in _texts(ax)}
        try:
            ax = plot(result, ax, **options)
        except (LookupError, ValueError, TypeError) as failure:
            if isinstance(failure, InputError) or not (cut := _cut_dimensions(result)):
                raise
            raise InputError(
                f"plot.{plot.__name__} needs more along {listed(cut)} than this selection keeps. "
                "Select with a list, or give it the whole result and choose with its options."
            ) from failure
        if labels := _labels(_drawn_part(result, options)):
            ax.set_title("\n".join(labels), loc="right", fontsize="x-small", color=WARNING)
        for each in ax.figure.axes:
            if each not in other_axes:
                _keep_text_plain(each, theirs)
        return ax

    return cast(Plot, checked)


def _cut_dimensions(result: xr.Dataset) -> list[str]:
    if "dimensions" not in result.attrs:  # format 1, opened with xarray
        return [str(name) for name, each in result.coords.items() if not each.ndim]
    whole = json.loads(result.attrs["dimensions"]).values()
    return sorted({dim for sizes in whole for dim in sizes if result.sizes.get(dim) != sizes[dim]})


def _drawn_part(result: xr.Dataset, options: dict[str, Any]) -> xr.Dataset:
    """A plot carries no warning about a model or a place that it does not show."""
    for option, dim in (("models", "model"), ("model", "model"), ("location", "location")):
        if dim in result.dims and (names := options.get(option)) is not None:
            result = result.isel({dim: result[dim].isin(names).values})
    return result


def _labels(result: xr.Dataset) -> list[str]:
    try:
        return framed_page(result, DataRemarks(result)).labels
    except (LookupError, ValueError):  # a slice of a result can be plotted, but may have no page
        return labels_of(result)


def _keep_text_plain(ax: "Axes", theirs: set[tuple["Text", str]]) -> None:
    """Names are never read as mathtext or TeX, but the user may still write their own."""
    plain_ticks(ax)
    for text in _texts(ax):
        if text.get_text() and (text, text.get_text()) not in theirs:
            text.set_usetex(False)
            if "$" in text.get_text():
                text.set_parse_math(False)


def _texts(ax: "Axes") -> list["Text"]:
    from matplotlib.text import Text

    # Tick labels get their text only when they are asked for.
    return [*ax.get_xticklabels(), *ax.get_yticklabels(), *ax.findobj(Text)]
