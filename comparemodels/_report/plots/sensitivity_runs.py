"""Plots of what lies behind a ranking: the runs, the days and the sample size."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from ..._results.sensitivity import index_table
from ..._sensitivity import CONSTANT, METHODS, NOTES
from ..sensitivity_rows import INDEX_NAMES, SIGNED, best_method, chosen, dummy_of
from ..style import INK, MUTED, PALETTE, axes_or_new, colour_of, legend, number_axis
from .sensitivity import FAINT, MOST_BARS, bars_height

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 1500
MOST_LINES = 3
SLICES = 10
# Outputs whose largest value is this many times their median are drawn on a log scale.
SKEWED = 30
# Early in an epidemic a few runs hold all the variance, and Sobol indices are mostly noise.
TOO_UNCERTAIN = 0.25
DOTS = "#E69F00"  # shows on both ends of the blue scale


def indices_over_time(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    model: str | None = None,
    output: str | None = None,
    index: str | None = None,
) -> "Axes":
    """A heat map of one index of a series, by parameter and day. Grey cells have no index."""
    from matplotlib import colormaps

    model, output = chosen(result, "model", model), chosen(result, "series", output)
    index = chosen(result, "index", index or best_method(result).main_index)
    cut = result.sel(model=model, series=output, index=index)
    notes = cut["series_note"]
    values = pd.DataFrame(cut["series_value"].where(notes != NOTES.index(CONSTANT)).to_pandas())
    values = values[(notes >= 0).any("day").values]
    measure = INDEX_NAMES[index]
    if index in ("mu_star", "mu", "sigma", "elasticity"):
        values, measure = values / values.abs().max(), f"{measure} / the day's largest"
    dummy = dummy_of(result, model)
    strongest = values.drop(dummy).abs().mean(axis=1).sort_values(ascending=False)
    values = values.loc[[*strongest.index[:MOST_BARS], dummy]]

    ax = axes_or_new(ax, bars_height(len(values)))
    signed = index in SIGNED
    mesh = ax.pcolormesh(
        values.columns.to_numpy(float),
        np.arange(len(values)),
        np.ma.masked_invalid(values.to_numpy()),
        cmap=colormaps["RdBu_r" if signed else "Blues"].with_extremes(bad=FAINT),
        vmin=-1 if signed else 0,
        vmax=1,
        shading="nearest",
        rasterized=True,
    )
    if index in ("S1", "ST"):
        half = (cut["series_high"] - cut["series_value"]).sel(parameter=list(values.index))
        rows, days = np.nonzero(half.values > TOO_UNCERTAIN)
        ax.scatter(values.columns[days], rows, s=2, color=DOTS, linewidths=0)
    ax.set_yticks(range(len(values)), list(values.index))
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(len(values) - 0.5, -0.5), xlabel="Days since the start")
    ax.figure.colorbar(mesh, ax=ax, label=measure, pad=0.02, aspect=30)
    return ax


def response(
    result: xr.Dataset, ax: "Axes", *, model: str, output: str, method: str, parameter: str
) -> "Axes":
    """Runs of an output against one parameter, with the median of each tenth of them."""
    counts = result[["runs", "size"]].sel(model=model, analysis=method)
    # One run from each base sample or trajectory, since the others are near copies of it.
    stride = int(counts["runs"] // counts["size"])
    picked = {f"{method}_run": slice(0, min(int(counts["runs"]), stride * MOST_POINTS), stride)}
    x = result[f"{method}_samples"].isel(picked).sel(model=model, parameter=parameter).values
    y = result[f"{method}_outputs"].isel(picked).sel(model=model, output=output).values
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    ax.scatter(x, y, s=3, color=colour_of(result, model), alpha=0.3, linewidths=0, rasterized=True)
    if len(y) >= 3 * SLICES:
        slices = np.array_split(np.argsort(x), SLICES)
        ax.plot(*np.array([[np.median(x[at]), np.median(y[at])] for at in slices]).T, color=INK)
    if len(y) and y.min() > 0 and y.max() > SKEWED * np.median(y):
        ax.set_yscale("log")
    if str(result["distribution"].sel(model=model, parameter=parameter).item()) == "log-uniform":
        ax.set_xscale("log")
    else:
        ax.locator_params(axis="x", nbins=3)
    number_axis(ax)
    ax.set_xlabel(parameter)
    return ax


def convergence(result: xr.Dataset, ax: "Axes", *, model: str, output: str, method: str) -> None:
    """The leading indices and their 95% intervals, as the sample grows."""
    dummy, kind = dummy_of(result, model), METHODS[method]
    rows = index_table(result, "convergence_", model=model, output=output, analysis=method)
    rows["size"] = int(result["size"].loc[model, method]) // 2 ** rows["halvings"]
    final = rows[rows["halvings"] == 0].set_index("parameter")["value"].abs().drop(dummy)
    for name, colour in [
        *zip(final.nlargest(MOST_LINES).index, PALETTE, strict=False),
        (dummy, MUTED),
    ]:
        own = rows[rows["parameter"] == name]
        ax.fill_between(own["size"], own["low"], own["high"], color=colour, alpha=0.15, lw=0)
        ax.plot(own["size"], own["value"], ".-", color=colour, label=name)
    ax.set_xscale("log")
    ax.set_xticks(sorted(set(rows["size"]))[::-2])
    ax.minorticks_off()
    number_axis(ax, "x")
    number_axis(ax, "y")
    ax.set(xlabel=kind.size_unit.capitalize(), ylabel=INDEX_NAMES[kind.main_index])
    legend(ax, loc="upper left", bbox_to_anchor=(0, -0.32), ncols=2, fontsize=7, handlelength=1)
