"""Plots that rank parameters."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from ..._common.errors import InputError
from ..._results.sensitivity import role_table
from ..._sensitivity import NOT_MONOTONE
from ..sensitivity_rows import (
    INDEX_NAMES,
    SIGNED,
    best_method,
    chosen,
    dummy_of,
    has_indices,
    in_words,
    labels,
    ranked,
    with_unit,
)
from ..style import INK, MUTED, axes_or_new, colour_of, legend, number_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FAINT = "#c3c8cf"
PALE = "66"  # an opacity, as the end of a colour's code
MOST_BARS = 30
MOST_NAMED_POINTS = 8


def bars_height(count: int) -> float:
    return 0.9 + 0.17 * min(count, MOST_BARS + 1)


def tornado(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    model: str | None = None,
    output: str | None = None,
    index: str | None = None,
) -> "Axes":
    """Bars of one index ("prcc", "elasticity", ...) with 95% intervals, strongest first.

    `model` and `output` default to the first in the result, and `index` to PRCC if it has one.
    """
    index = index or (
        "prcc" if "prcc" in labels(result, "index") else best_method(result).main_index
    )
    model, output = chosen(result, "model", model), chosen(result, "output", output)
    rows = _leading(ranked(result, model, output, index), dummy_of(result, model))
    ax = axes_or_new(ax, bars_height(len(rows)))
    _ranking(ax, rows, index, colour_of(result, model))
    floor = abs(rows.loc[dummy_of(result, model), ["low", "high"]]).max()
    if floor > 0:
        ax.axvspan(
            -floor * (index in SIGNED), floor, color=MUTED, alpha=0.15, linewidth=0, zorder=0
        )
    ax.set_xlabel(f"{INDEX_NAMES[index]} of {in_words(output)}")
    return ax


def strongest(
    result: xr.Dataset, ax: "Axes", *, model: str, output: str, index: str, count: int
) -> None:
    """The first `count` bars of a tornado, in a panel with room for as many."""
    rows = ranked(result, model, output, index).drop(dummy_of(result, model)).head(count)
    _ranking(ax, rows, index, colour_of(result, model))
    ax.set_ylim(count - 0.4, -0.6)


def _ranking(ax: "Axes", rows: pd.DataFrame, index: str, colour: str) -> None:
    _bars(ax, rows, 0, 0.7, np.where(rows["clear"], colour, FAINT).tolist())
    if index == "prcc":
        ax.set_xlim(-1.02, 1.02)
    names = rows.index + np.where(rows["note"] == NOT_MONOTONE, " †", "")
    _name_bars(ax, list(names), INDEX_NAMES[index])
    say_why_empty(ax, rows)


def sobol_bars(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    model: str | None = None,
    output: str | None = None,
) -> "Axes":
    """First-order beside total Sobol indices, with 95% intervals."""
    model, output = chosen(result, "model", model), chosen(result, "output", output)
    total = _leading(ranked(result, model, output, "ST"), dummy_of(result, model))
    first = ranked(result, model, output, "S1").loc[total.index]
    ax = axes_or_new(ax, bars_height(len(total)))
    _bars(ax, first, -0.2, 0.4, colour_of(result, model) + PALE, "First order: alone")
    _bars(ax, total, 0.2, 0.4, colour_of(result, model), "Total: with its interactions")
    _name_bars(ax, list(total.index), f"Share of the variance of {in_words(output)}")
    legend(ax, loc="lower right")
    say_why_empty(ax, total)
    return ax


def morris_plane(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    model: str | None = None,
    output: str | None = None,
) -> "Axes":
    """The size of each parameter's effects (μ*) against their spread (σ). Groups have no σ."""
    model, output = chosen(result, "model", model), chosen(result, "output", output)
    spread = ranked(result, model, output, "sigma")["value"]
    rows = ranked(result, model, output, "mu_star")
    rows = rows.assign(sigma=spread)[rows.index.isin(spread.index)]
    ax = axes_or_new(ax)
    ax.hlines(rows["sigma"], rows["low"], rows["high"], color=FAINT, linewidth=1)
    ax.scatter(rows["value"], rows["sigma"], s=16, color=colour_of(result, model), zorder=3)
    ax.axline((0, 0), slope=1, color=MUTED, linestyle=":", linewidth=0.8, label="σ = μ*")
    ax.set(
        xlabel=f"μ*: mean absolute effect on {with_unit(result, model, output)}",
        ylabel="σ: spread of the effects",
    )
    if has_indices(rows) and rows["high"].max() > 0:
        top = 1.08 * (rows["sigma"].max() or rows["high"].max())
        ax.set(xlim=(0, 1.2 * rows["high"].max()), ylim=(-0.02 * top, top))
        _name_points(ax, rows[rows["clear"]].head(MOST_NAMED_POINTS), 0.05 * top)
    number_axis(ax, "x")
    number_axis(ax, "y")
    legend(ax, loc="upper left")
    say_why_empty(ax, rows)
    return ax


def roles(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    output: str | None = None,
    index: str | None = None,
) -> "Axes":
    """The strength of each role in each model, side by side. `index` defaults to Sobol's total.

    A role has no sign. Of a signed index it has the size of its strongest parameter's.
    """
    output = chosen(result, "output", output)
    index = chosen(result, "index", index or best_method(result).main_index)
    rows = role_table(result)
    rows = rows[rows["index"] == index]
    # One order for every output, so that their panels can be read across.
    strength = rows["strength"] / rows.groupby("output")["strength"].transform("max")
    order = list(strength.groupby(rows["role"]).max().sort_values(ascending=False).index)
    rows = rows[rows["output"] == output]
    if rows.empty:
        raise InputError(f"Roles are not compared by '{index}' in this result.")
    measure = INDEX_NAMES[index]
    if index in SIGNED:
        ends = rows[["low", "high"]].mul(np.where(rows["value"] < 0, -1, 1), axis=0)
        low, high = ends.min(axis=1).clip(lower=0), ends.max(axis=1)
        rows, measure = rows.assign(value=rows["strength"], low=low, high=high), f"|{measure}|"
    models = labels(result, "model")
    ax = axes_or_new(ax, bars_height(2 * len(order)))
    thickness = 0.8 / len(models)
    for place, model in enumerate(models):
        own = rows[rows["model"] == model].set_index("role").reindex(order)
        offset = (place - (len(models) - 1) / 2) * thickness
        _bars(ax, own, offset, thickness, colour_of(result, model), model)
        for row in np.flatnonzero(own["parameter"].isna()):
            ax.text(0, row + offset, " none", size=6, va="center", color=colour_of(result, model))
    _name_bars(ax, order, f"{measure} of {in_words(output)}")
    legend(ax, loc="lower right")
    return ax


def say_why_empty(ax: "Axes", rows: pd.DataFrame) -> None:
    if not has_indices(rows):
        note = f"No indices ({rows['note'].iloc[0]})"
        ax.text(0.5, 0.5, note, transform=ax.transAxes, ha="center", backgroundcolor="white")


def _leading(rows: pd.DataFrame, dummy: str) -> pd.DataFrame:
    """The strongest rows, then the dummy's."""
    return pd.concat([rows.drop(dummy).head(MOST_BARS), rows.loc[[dummy]]])


def _bars(
    ax: "Axes",
    rows: pd.DataFrame,
    offset: float,
    thickness: float,
    colour: str | list[str],
    label: str = "",
) -> None:
    places = np.arange(len(rows)) + offset
    ax.barh(places, rows["value"].fillna(0), thickness, color=colour, label=label)
    ax.hlines(places, rows["low"], rows["high"], color=INK, linewidth=0.7)


def _name_bars(ax: "Axes", names: list[str], measure: str) -> None:
    ax.axvline(0, color=MUTED, linewidth=0.6)
    ax.set_yticks(range(len(names)), names)
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(len(names) - 0.4, -0.6), xlabel=measure)
    ax.grid(axis="x")
    number_axis(ax, "x")


def _name_points(ax: "Axes", rows: pd.DataFrame, gap: float) -> None:
    """From the top down, each name at least `gap` below the one before."""
    height, nudge = np.inf, 0.03 * ax.get_xlim()[1]
    line = {"arrowstyle": "-", "color": MUTED, "linewidth": 0.4, "relpos": (0, 0.5), "shrinkA": 0}
    for name, row in rows.sort_values("sigma", ascending=False).iterrows():
        height = min(row["sigma"], height - gap)
        place = row["high"] + nudge, height
        if height >= 0:
            point = row["value"], row["sigma"]
            ax.annotate(str(name), point, place, va="center", size=7.5, arrowprops=line)
