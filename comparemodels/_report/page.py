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

    `name` is the stem of its files, and is unique among the figures of a page.
    """

    name: str
    caption: str
    alt: str
    draw: Callable[["matplotlib.figure.Figure"], object]
    height: float = 3.2


@dataclass(frozen=True)
class Table:
    """Column names are the headings, and the index is not shown.

    Leave numbers as numbers: they are rounded for reading, but sorted and exported whole.
    """

    name: str
    caption: str
    frame: pd.DataFrame


Block = str | Figure | Table


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block]


@dataclass(frozen=True)
class Page:
    """`cite` holds keys of `data/references.bib`.

    `labels` are short warnings that must travel with every exported figure and table.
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
