"""Colours and axes that every plot shares.

Plots never use mathtext: `$` is shown as it is, so write symbols in Unicode (R₀, β).
Matplotlib is imported on first use, so that a page can be printed without it.
"""

from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

from .._common.documents import read_document
from .._common.files import shipped, shipped_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDTH = 7.0  # inches: two columns of a journal page

INK = "#22262b"  # observations and text
MUTED = "#6b7280"  # guide lines and notes
WARNING = "#9a3412"

# Okabe and Ito's palette without its yellow, then three of Paul Tol's muted colours.
PALETTE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#882255",
    "#999933",
    "#DDCC77",
)
REFERENCE_COLOURS = {
    "ensemble": "#332288",
    "pooled": "#668844",
    "combined": "#8844EE",
    "baseline": "#BBBBBB",
    "trend": "#5C4A1E",
}


def colour_of(result: xr.Dataset, model_name: str) -> str:
    """A model's colour. Shipped models and the references keep theirs in every report."""
    return colours_for([*model_names(result), str(model_name)])[str(model_name)]


def model_names(result: xr.Dataset) -> list[str]:
    return [str(name) for name in result["model"].values.flat] if "model" in result else []


def colours_for(names: Iterable[str]) -> dict[str, str]:
    """Other models take the colours that are left, in order."""
    reserved = _reserved_colours()
    wanted = list(dict.fromkeys(names))
    colours = {name: reserved[name] for name in wanted if name in reserved}
    # The first three are the best known, as the published models' colours, so they go last.
    unused = [colour for colour in PALETTE[3:] + PALETTE[:3] if colour not in colours.values()]
    others = [name for name in wanted if name not in colours]
    return colours | {name: unused[i % len(unused)] for i, name in enumerate(others)}


@cache
def _reserved_colours() -> dict[str, str]:
    """The default study's models come first, so that shipping another does not recolour them."""
    usual = read_document(shipped("calibration") / "default.toml").content["models"]
    names = dict.fromkeys([*usual, *shipped_names("models")])
    return dict(zip(names, PALETTE, strict=False)) | REFERENCE_COLOURS


def axes_or_new(ax: "Axes | None", height: float = 3.6) -> "Axes":
    """The caller's axes, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(WIDTH, height), layout="constrained")[1]


def date_axis(ax: "Axes", most_ticks: int = 8) -> None:
    """Real dates along x, in short labels that do not collide."""
    from matplotlib.dates import DAILY, HOURLY, MONTHLY, AutoDateLocator, ConciseDateFormatter

    locator = AutoDateLocator(minticks=max(2, most_ticks // 2), maxticks=max(4, most_ticks))
    # Without these longest steps, some spans have no step that keeps to the limit.
    for unit, step in ((MONTHLY, 12), (DAILY, 31)):
        locator.intervald[unit].append(step)
    locator.intervald[HOURLY] = [24]  # nothing here is finer than a day
    # The default leaves out the year, or gives only the last one.
    forms = ["%Y", "%b\n%Y", *["%d %b\n%Y"] * 4]
    formatter = ConciseDateFormatter(locator, formats=forms, zero_formats=forms, show_offset=False)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(formatter)
    ax.margins(x=0.01)


def number_axis(ax: "Axes", which: Literal["x", "y"] = "y") -> None:
    """Ticks such as 0.05, 2,500 and 1.5M, in place of an offset in the corner."""
    getattr(ax, f"{which}axis").set_major_formatter(lambda value, _: tick_text(value))


def tick_text(value: float) -> str:
    size = abs(value)
    if 1e6 <= size < 1e12:
        text = f"{value / 1e6:,.8g}M"
    else:
        text = f"{value:,.8g}" if size >= 1e-4 else f"{value:.3g}"
    return text.replace("-", "−")


def legend(ax: "Axes", **options: Any) -> None:
    """A legend that also shows names with a leading underscore, which Matplotlib hides."""
    artists: list[Any] = [*ax.collections, *ax.lines, *ax.patches, *ax.containers]
    labelled = {
        str(artist.get_label()): artist
        for artist in artists
        if not str(artist.get_label() or "_child").startswith(("_child", "_nolegend", "_container"))
    }
    if labelled:
        ax.legend(list(labelled.values()), list(labelled), **({"frameon": False} | options))


def plain_ticks(ax: "Axes") -> None:
    """Tick labels that need no mathtext, which Matplotlib uses for powers of ten."""
    from matplotlib import ticker

    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ticker.ScalarFormatter):
            formatter.set_useMathText(False)
            formatter.set_usetex(False)
        elif isinstance(formatter, ticker.LogFormatterMathtext):
            axis.set_major_formatter(lambda value, _: tick_text(value))
        if axis.get_scale() == "log":
            # Minor ticks are most of the cost of drawing a log axis.
            axis.set_minor_locator(ticker.NullLocator())
            axis.set_minor_formatter(ticker.NullFormatter())
            low, high = sorted(axis.get_view_interval())
            if axis.isDefault_majloc and high < 5 * low:
                axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
            elif axis.isDefault_majloc and high < 300 * low:
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5), numticks=9))
