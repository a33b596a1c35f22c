"""What a report holds, before it is laid out. Every string here is plain text."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    import matplotlib.figure

    from .._models import Model


@dataclass(frozen=True)
class Figure:
    """`draw` fills an empty, constrained-layout figure, 7 inches wide and `height` inches high.

    `name` is the stem of its files, and is unique among the figures of a page. `labels` are
    the warnings that bear on this figure, each in a few words; by default, all of the page's.
    """

    name: str
    caption: str
    alt: str
    draw: Callable[["matplotlib.figure.Figure"], object]
    height: float = 3.2
    labels: list[str] | None = None


@dataclass(frozen=True)
class Table:
    """Column names are the headings, and the index is not shown.

    Leave numbers as numbers: they are rounded for reading, but sorted and exported whole.
    A "no" under Identified or Converged shows as a warning. `labels` are as for a figure.
    """

    name: str
    caption: str
    frame: pd.DataFrame
    labels: list[str] | None = None


Block = str | Figure | Table


@dataclass(frozen=True)
class Section:
    """Detail, folded away until it is asked for. Its `caveats` bear on it alone."""

    title: str
    blocks: list[Block]
    caveats: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Page:
    """The first screen has the first sentence of `answer` and the main `figure`.

    That is by default the first figure of the sections. `caveats` are those that bear on the
    answer, the gravest first. `cite` holds keys of `data/references.bib`.
    `labels` are warnings, each in a few words, that head the page.
    `models` are those to describe; by default, the ones in the result's settings.
    """

    title: str
    answer: list[str]
    summary: Table
    sections: list[Section]
    caveats: list[str]
    methods: str
    cite: list[str]
    labels: list[str] = field(default_factory=list)
    models: list["Model"] = field(default_factory=list)
    figure: Figure | None = None
    beside: list[Table] = field(default_factory=list)  # shown, and printed, after the summary
