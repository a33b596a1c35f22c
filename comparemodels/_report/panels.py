"""Figures made of several small plots."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from .page import Figure
from .style import INK

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

Drawing = Callable[["Axes"], Any]
Panel = tuple[str, Drawing]

ROW_HEIGHT = 2.5


def panel_figure(name: str, caption: str, panels: Sequence[Panel], columns: int = 2) -> Figure:
    """Each panel is a title, which may be empty, and what draws it."""
    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)

    def draw(figure: "matplotlib.figure.Figure") -> None:
        for index, (title, draw_panel) in enumerate(panels, start=1):
            ax = figure.add_subplot(rows, columns, index)
            draw_panel(ax)
            ax.set_title(title)

    return Figure(name, caption, caption, draw, max(ROW_HEIGHT * rows, 3.0))


def stacked(name: str, caption: str, alt: str, rows: Sequence[Drawing], each: float) -> Figure:
    """Panels of height `each`, one above another, under one legend."""

    def draw(figure: "matplotlib.figure.Figure") -> None:
        axes = figure.subplots(len(rows), squeeze=False, sharex=True)[:, 0]
        for panel, ax in zip(rows, axes, strict=True):
            panel(ax)
        _one_legend(figure)

    return Figure(name, caption, alt, draw, 0.6 + each * len(rows))


def plot_grid(
    plot: Callable[..., Any],
    result: xr.Dataset,
    rows: Sequence[dict[str, Any]],
    columns: Sequence[dict[str, Any]],
    title: str = "",
    **options: Any,
) -> Callable[["matplotlib.figure.Figure"], None]:
    """A grid of one plot, with one legend above it. `title` names the option that heads a panel."""

    def draw(figure: "matplotlib.figure.Figure") -> None:
        grid = figure.subplots(len(rows), len(columns), squeeze=False)
        for row, axes in zip(rows, grid, strict=True):
            for column, ax in zip(columns, axes, strict=True):
                plot(result, ax, **row, **column, **options)
                if title:
                    ax.set_title(row[title], loc="left", fontsize="medium")
        keys = {
            label: handle
            for ax in grid.flat
            for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
        }
        if keys:
            key = figure.legend(
                keys.values(), keys, loc="outside upper center", ncols=6, frameon=False
            )
            if title:  # each panel has its own colour
                for swatch, drawn in zip(key.legend_handles, keys.values(), strict=True):
                    if swatch is not None:
                        swatch.set(color=INK, alpha=drawn.get_alpha())

    return draw


def _one_legend(figure: "matplotlib.figure.Figure") -> None:
    """Replace the legends of all the panels by one above them, clear of the data."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        if (own := ax.get_legend()) is not None:
            texts = (text.get_text() for text in own.get_texts())
            entries |= dict(zip(texts, own.legend_handles, strict=True))
            own.remove()
    if entries:
        columns = max(1, min(len(entries), 110 // (8 + max(map(len, entries)))))
        figure.legend(entries.values(), entries.keys(), loc="outside upper left", ncols=columns)
    figure.align_ylabels()
