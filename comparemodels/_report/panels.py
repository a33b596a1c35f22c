"""Figures made of several small plots."""

from collections.abc import Callable, Collection, Sequence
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


def panel_figure(
    name: str, caption: str, panels: Sequence[Panel], columns: int = 2, share: str = "xy"
) -> Figure:
    """Each panel is a title, which may be empty, and what draws it. See `share_axes`."""
    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)

    def draw(figure: "matplotlib.figure.Figure") -> None:
        for index, (title, draw_panel) in enumerate(panels, start=1):
            ax = figure.add_subplot(rows, columns, index)
            draw_panel(ax)
            ax.set_title(title)
        share_axes(figure.axes, share)

    return Figure(name, caption, caption, draw, max(ROW_HEIGHT * rows, 3.0))


def stacked(name: str, caption: str, alt: str, rows: Sequence[Drawing], each: float) -> Figure:
    """Panels of height `each`, one above another, under one legend."""

    def draw(figure: "matplotlib.figure.Figure") -> None:
        axes = figure.subplots(len(rows), squeeze=False, sharex=True)[:, 0]
        for panel, ax in zip(rows, axes, strict=True):
            panel(ax)
        for ax in axes[:-1]:
            ax.set_xlabel("")
        one_legend(figure)

    return Figure(name, caption, alt, draw, 0.6 + each * len(rows))


def side_by_side(name: str, caption: str, alt: str, panels: Sequence[Panel]) -> Figure:
    """Many small panels over one span of time, each on its own scale, under one legend."""
    rows = -(-len(panels) // 4)
    columns = -(-len(panels) // rows)

    def draw(figure: "matplotlib.figure.Figure") -> None:
        axes = figure.subplots(rows, columns, squeeze=False, sharex=True).ravel()
        units = set()
        for index, (title, panel) in enumerate(panels):
            panel(ax := axes[index])
            units.add(ax.get_ylabel().partition(" per ")[2])
            ax.set(xlabel="", ylabel="")
            ax.set_title(title, size=8)
            ax.tick_params(labelbottom=index + columns >= len(panels), labelsize=7)
        if len(units) == 1 and (unit := units.pop()):
            figure.supylabel(f"Per {unit}", size=8)
        ticks = axes[0].get_xticks()
        ticks = ticks[(ticks >= axes[0].get_xlim()[0]) & (ticks <= axes[0].get_xlim()[1])]
        axes[0].set_xticks(ticks[:: -(-len(ticks) // 3) or 1])
        for ax in axes[len(panels) :]:
            ax.remove()
        one_legend(figure)

    return Figure(name, caption, alt, draw, 0.7 + 1.2 * rows)


def plot_grid(
    plot: Callable[..., Any],
    result: xr.Dataset,
    rows: Sequence[dict[str, Any]],
    columns: Sequence[dict[str, Any]],
    title: str = "",
    share: str = "xy",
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
        share_axes(grid.ravel().tolist(), share)
        keys = {
            label: handle
            for ax in grid.flat
            for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
        }
        if keys:
            key = figure.legend(
                keys.values(), keys, loc="outside upper center", ncols=_columns(keys), frameon=False
            )
            if title:  # each panel has its own colour
                for swatch, drawn in zip(key.legend_handles, keys.values(), strict=True):
                    if swatch is not None:
                        swatch.set(color=INK, alpha=drawn.get_alpha())

    return draw


def share_axes(axes: Sequence["Axes"], share: str = "xy") -> None:
    """Give panels one range along each axis in `share`, if it has the same label and scale.

    The same label means the same quantity, and so invites comparison.
    """
    for which in share:
        alike: dict[tuple[str, str, bool], list[Any]] = {}
        for ax in axes:
            axis = getattr(ax, f"{which}axis")
            if label := axis.get_label_text():
                alike.setdefault((label, axis.get_scale(), axis.get_inverted()), []).append(ax)
        for (_, _, inverted), panels in alike.items():
            ends = [end for ax in panels for end in getattr(ax, f"get_{which}lim")()]
            for ax in panels if panels[1:] else ():
                ax.set(**{f"{which}lim": sorted((min(ends), max(ends)), reverse=bool(inverted))})


def _columns(labels: Collection[str]) -> int:
    """As many of a legend's as fit across the figure."""
    return max(1, min(len(labels), 110 // (8 + max(map(len, labels)))))


def one_legend(figure: "matplotlib.figure.Figure") -> None:
    """Replace the legends of all the panels by one above them, clear of the data."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        if (own := ax.get_legend()) is not None:
            texts = (text.get_text() for text in own.get_texts())
            entries |= dict(zip(texts, own.legend_handles, strict=True))
            own.remove()
    if entries:
        columns = _columns(entries)
        figure.legend(entries.values(), entries.keys(), loc="outside upper left", ncols=columns)
    figure.align_ylabels()
