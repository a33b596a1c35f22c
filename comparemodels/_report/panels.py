"""Figures made of several small plots."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from .page import Figure

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

Panel = tuple[str, Callable[["Axes"], Any]]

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
