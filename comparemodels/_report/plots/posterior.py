"""Plots of one model's posterior, at one location in the result of `compare --method mcmc`.

Each takes the result selected down to that fit, with the model's `colour` among its attributes.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..style import INK, MUTED, PALETTE, date_axis, legend, number_axis, tick_text
from .compare import BAND_OPACITY, target_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 4
_MOST_TRACES, _POINTS = 4, 1000


def predictive(fit: xr.Dataset, ax: "Axes", target: str) -> None:
    """The band for an observation, which includes the scatter of counts, around the fitted one."""
    here, colour = fit.sel(target=target), fit.attrs["colour"]
    times = here["time"].values
    for kind, label, opacity in (("predictive", "an observation", 1), ("predicted", "its mean", 2)):
        low, high = here[f"{kind}_low"].values, here[f"{kind}_high"].values
        known = np.isfinite(low)
        style = {"color": colour, "alpha": opacity * BAND_OPACITY * 1.3, "lw": 0}
        ax.fill_between(times[known], low[known], high[known], label=f"95% for {label}", **style)
    size = 2.6 if len(times) < 100 else 1.6
    ax.plot(times, here["observed"].values, "o", color=INK, ms=size, mew=0, label="observed")
    if times.dtype.kind == "M":
        date_axis(ax, 5)
    else:
        ax.set_xlabel(f"Time, in {here['time'].attrs.get('unit', 'day')}s")
    number_axis(ax)
    ax.set_ylabel(target_label(here))
    legend(ax)


def prior_against_posterior(fit: xr.Dataset, figure: "Figure", names: Sequence[str]) -> None:
    colour = fit.attrs["colour"]
    for ax, name in zip(_grid(figure, len(names), _COLUMNS), names, strict=True):
        after, before = (_draws(fit, name, kind) for kind in ("posterior", "prior"))
        before = before[np.isfinite(before)]
        low, high = np.quantile(after, [0.002, 0.998])
        if before.size:
            # As much of the prior as leaves the posterior's shape visible.
            ends = np.quantile(before, [0.01, 0.99])
            logs = _is_spread_widely(np.concatenate([after, np.clip(before, *ends)]))
        else:
            ends, logs = np.array([low, high]), _is_spread_widely(after)
        to = np.log if logs else np.asarray
        reach = 2 * (to(high) - to(low))
        left = max(min(to(low), to(ends[0])), to(low) - reach)
        edges = np.linspace(left, min(max(to(high), to(ends[1])), to(high) + reach), 61)
        for values, stride, style in (
            (after, 1, {"fill": True, "color": colour, "alpha": 0.6, "label": "posterior"}),
            (before, 4, {"color": INK, "lw": 1, "baseline": None, "label": "prior"}),
        ):
            if values.size:
                bins = edges[::stride]
                heights = np.histogram(to(values), bins)[0] / len(values) / stride
                ax.stairs(heights, np.exp(bins) if logs else bins, **style)
        ax.set(yticks=[], ylim=(0, None))
        ax.spines["left"].set_visible(False)
        _label(ax, "x", name, logs)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper left", ncols=2, frameon=False)


def pairs(fit: xr.Dataset, figure: "Figure", names: Sequence[str]) -> None:
    colour, count = fit.attrs["colour"], len(names) - 1
    draws = [_draws(fit, name, "posterior") for name in names]
    stride = max(len(draws[0]) // _POINTS, 1)
    grid = figure.subplots(count, count, squeeze=False, sharex="col", sharey="row")
    for (row, column), ax in np.ndenumerate(grid):
        if column > row:
            ax.remove()
            continue
        x, y = draws[column][::stride], draws[row + 1][::stride]
        ax.plot(x, y, "o", color=colour, ms=1.6, mew=0, alpha=0.4, rasterized=True)
        if row == count - 1:
            _label(ax, "x", names[column], _is_spread_widely(x))
        if column == 0:
            _label(ax, "y", names[row + 1], _is_spread_widely(y))


def traces(fit: xr.Dataset, figure: "Figure", names: Sequence[str]) -> None:
    for ax, name in zip(_grid(figure, len(names), 2), names, strict=True):
        chains = _draws(fit, name, "posterior").reshape(int(fit["chains"]), -1)
        # Those that differ most, so that a stray chain is never among the hidden.
        order = np.argsort(np.median(chains, axis=1))
        shown = order[np.linspace(0, len(order) - 1, _MOST_TRACES).round().astype(int)]
        for chain, colour in zip(chains[shown], PALETTE, strict=False):
            ax.plot(chain, color=colour, lw=0.5, alpha=0.7, rasterized=True)
        _label(ax, "y", "", _is_spread_widely(chains.ravel()))
        ax.set_title(name, loc="left", fontsize="small")
        ax.margins(x=0)
    figure.supxlabel("draw of the chain", fontsize="small", color=MUTED)


def _draws(fit: xr.Dataset, name: str, kind: str) -> Any:
    return fit[f"{kind}_draws"].sel(estimate=name).values.astype(float)


def _is_spread_widely(values: Any) -> bool:
    low, high = np.quantile(values, [0.025, 0.975])
    return bool(values.min() > 0 and high > 30 * low)


def _grid(figure: "Figure", count: int, columns: int) -> list["Axes"]:
    columns = min(columns, count)
    return [figure.add_subplot(-(-count // columns), columns, at + 1) for at in range(count)]


def _label(ax: "Axes", which: str, name: str, logs: bool) -> None:
    from matplotlib import ticker

    axis = getattr(ax, f"{which}axis")
    if logs:
        ax.set(**{f"{which}scale": "log"})
    low, high = axis.get_view_interval()
    wide = logs and high > 100 * low
    decades = ticker.LogLocator(subs=(1,) if wide else (1, 3), numticks=4 if wide else 9)
    axis.set_major_locator(decades if logs and high > 8 * low else ticker.MaxNLocator(3))
    axis.set_major_formatter(lambda value, _: tick_text(value))
    axis.set_tick_params(labelsize="small")
    axis.set_label_text(name.replace(" of ", "\nof ", len(name) > 18), fontsize="small")
