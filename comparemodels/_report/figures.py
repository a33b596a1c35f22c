"""Draw a report's figure once, in the report's own style, and save it as PNG and PDF."""

import gc
import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import matplotlib as mpl
import matplotlib.figure
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.font_manager import fontManager
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.rcsetup import cycler
from PIL import Image

from .page import Figure
from .style import INK, MUTED, PALETTE, WARNING, WIDTH, plain_ticks

DPI = 200
LABEL_LINE = 0.15  # inches
LABEL_CHARACTERS = 120

_STYLE: dict[str, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.formatter.limits": (-5, 7),
    "axes.formatter.useoffset": False,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    # A fixed place spares Matplotlib from measuring every tick label for every title.
    "axes.titley": 1.0,
    "font.size": 8.5,
    "grid.color": "#e5e7eb",
    "grid.linewidth": 0.6,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "text.color": INK,
    "text.parse_math": False,
    "xtick.color": MUTED,
    "xtick.labelcolor": INK,
    "xtick.labelsize": 8,
    "xtick.major.width": 0.6,
    "ytick.color": MUTED,
    "ytick.labelcolor": INK,
    "ytick.labelsize": 8,
    "ytick.major.width": 0.6,
}
# For scripts that Matplotlib's own font lacks, where the machine has one of these.
_WIDE_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "Droid Sans Fallback")


@dataclass(frozen=True)
class Picture:
    png: bytes
    pdf: bytes
    size: tuple[int, int]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Drawing makes so many objects that collecting along the way takes a sixth of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_collector_paused()
def render(figure: Figure, labels: Sequence[str] = ()) -> Picture:
    """`labels` are written across the top, so that they survive being pasted into a paper."""
    lines = textwrap.wrap(" · ".join(labels), LABEL_CHARACTERS)
    height = figure.height + LABEL_LINE * len(lines)
    with _report_style():
        below_labels = (0, 0, 1, figure.height / height)
        layout = ConstrainedLayoutEngine(rect=below_labels)
        drawing = mpl.figure.Figure((WIDTH, height), dpi=DPI, layout=layout)
        canvas = FigureCanvasAgg(drawing)
        figure.draw(drawing)
        if lines:
            top = 1 - 0.04 / height
            drawing.text(0.995, top, "\n".join(lines), ha="right", va="top", size=7, c=WARNING)
        for ax in drawing.axes:
            plain_ticks(ax)
        if any(ax.get_subplotspec() for ax in drawing.axes):  # else they were placed by hand
            layout.execute(drawing)
        # Both formats keep this layout; with an engine, each would work it out again.
        drawing.set_layout_engine(None)
        for legend in drawing.legends:
            legend.set_bbox_to_anchor(below_labels)
        canvas.draw()
        image = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
        png, pdf = io.BytesIO(), io.BytesIO()
        image.convert("RGB").save(png, "png", compress_level=3, dpi=(DPI, DPI))
        drawing.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Picture(png.getvalue(), pdf.getvalue(), image.size)


@contextmanager
def _report_style() -> Iterator[None]:
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE | {"font.family": _font_families()})  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing from")
        yield


@cache
def _font_families() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *[name for name in _WIDE_FONTS if name in installed][:1]]
