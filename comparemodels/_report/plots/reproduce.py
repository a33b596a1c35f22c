"""Plots of the check of the papers, and of the first-wave method."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from ..._papers import VERDICTS
from ..select import names_along
from ..style import INK, MUTED, PALETTE, axes_or_new, date_axis, legend, number_axis
from .scenarios import line_colours, small_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREY = PALETTE[0], PALETTE[1], "#c9cdd3"


def claims(result: xr.Dataset, ax: "Axes | None" = None) -> "Axes":
    """How many of each paper's claims are reproduced, differ, or need data."""
    counts, left = verdict_counts(result), 0
    ax = axes_or_new(ax, 1.0 + 0.35 * len(counts))
    for verdict, colour in zip(VERDICTS, (BLUE, ORANGE, GREY), strict=True):
        bars = ax.barh(counts.index, counts[verdict], left=left, color=colour, label=verdict)
        labels = [str(count) if count > 1 else "" for count in counts[verdict]]
        ax.bar_label(bars, labels, label_type="center", color=INK if colour == GREY else "white")
        left = left + counts[verdict]
    ax.invert_yaxis()
    ax.set_xlabel("Claims")
    legend(ax, ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    return ax


def verdict_counts(result: xr.Dataset) -> pd.DataFrame:
    counts = pd.crosstab(result["paper"].values, result["verdict"].values)
    return counts.reindex(index=names_along(result, "source"), columns=VERDICTS, fill_value=0)


def paper_panel(result: xr.Dataset, ax: "Axes", *, lines: list[int]) -> "Axes":
    """One panel of a paper's figure. A sweep's first line is what it starts from."""
    for line, colour in zip(lines, _colours(result, lines), strict=True):
        here = result.isel(line=line)
        values, label = here["curve"].to_series().dropna(), here["line_label"].item()
        if here["line_observed"]:
            ax.plot(values.index, values, ".", ms=2, color=INK, label=label, zorder=1)
        else:
            ax.plot(values.index, values, "--" if colour == INK else "-", c=colour, label=label)
    ax.set_ylabel(here["line_axis"].item())
    if here["line_log"]:
        ax.set_yscale("log")
        ax.set_ylim(bottom=1)
    else:
        number_axis(ax)
    date_axis(ax, most_ticks=7)
    small_legend(ax)
    return ax


def _colours(result: xr.Dataset, lines: list[int]) -> list[str]:
    is_sweep = bool(result["line_title"][lines[0]].item())
    return [INK] * is_sweep + line_colours(len(lines) - is_sweep)


def prcc_claims(result: xr.Dataset, ax: "Axes") -> "Axes":
    rows = result[["quantity", "published", "computed"]].to_dataframe()
    rows = rows[result["measure"].values == "prcc"].sort_values("computed")
    ax.bar(rows["quantity"], rows["computed"], color=GREY, label="Computed")
    ax.plot(rows["quantity"], rows["published"], "o", ms=4, color=INK, label="Published")
    ax.axhline(0, color=MUTED, lw=0.6)
    ax.tick_params(axis="x", labelrotation=60)
    ax.set_ylabel("PRCC with Rc")
    legend(ax)
    return ax


def valley(result: xr.Dataset, ax: "Axes", *, period: str) -> "Axes":
    """The objective against R₀: along the valley floor, and at the averages over rings."""
    here = result.sel(period=period)
    least = float(here["period_objective"])
    ax.plot(here["valley_R0"], here["valley_objective"] / least, c=BLUE, label="best β for each γ")
    ax.plot(here["rings_R0"], here["rings_objective"] / least, ".", c=ORANGE, label="ring averages")
    ax.plot(here["period_R0"], 1, "o", color=INK, ms=4, label="minimum")
    ax.set(xlabel="R₀", ylabel="Objective / its minimum", ylim=(0.9, 2.5))
    small_legend(ax)
    return ax


def sweep(result: xr.Dataset, ax: "Axes", *, name: str) -> "Axes":
    rows = np.flatnonzero(result["sweep_name"].values == name)
    for row, colour in zip(rows, line_colours(len(rows)), strict=True):
        label = f"c = {float(result['sweep_c'][row]):g}"
        ax.plot(result["sweep_time"], result["sweep_curve"][row], color=colour, label=label)
    ax.set_ylabel("Infected, %")
    date_axis(ax, most_ticks=7)
    small_legend(ax)
    return ax


def envelope(result: xr.Dataset, ax: "Axes") -> "Axes":
    parts = (100 * result["envelope"]).to_pandas().T
    target = result.attrs["first_wave_target"]
    ax.fill_between(parts.index, parts["low"], parts["high"], fc=BLUE, alpha=0.2, label="Envelope")
    ax.plot(parts.index, parts["midpoint"], "--", color=BLUE, label="Its midpoint")
    ax.plot(parts.index, parts["best"], color=ORANGE, label="Best fit")
    ax.plot(parts.index, parts["observed"], ".", ms=3, color=INK, label="Observed")
    for end in result["period_end"].values[:2]:
        ax.axvline(end, color=MUTED, lw=0.6)
    ax.set_ylabel(f"{target[0].upper()}{target[1:]}, %")
    number_axis(ax)
    date_axis(ax)
    legend(ax, ncols=4, loc="lower left", bbox_to_anchor=(0, 1))
    return ax
