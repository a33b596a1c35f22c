"""Plots of the result of `simulate`."""

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ..._results import models_of
from ..select import Names, pick_many
from ..style import PALETTE, axes_or_new, colour_of, date_axis, legend, number_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def trajectory(result: xr.Dataset, ax: "Axes | None" = None, *, outputs: Names = None) -> "Axes":
    """Compartments or outputs over time. A batch shows its median and its central 95%.

    Args:
        result: From `simulate`.
        ax: The axes to draw on; by default, those of a new figure.
        outputs: Those to show. By default, the compartments that hold infection.
    """
    model, known = models_of(result)[0], variables_of(result)
    infected = [name for name in known if name in (model.plain or model).infected]
    names = pick_many(known, outputs or infected or known, "output")
    ax = axes_or_new(ax)
    for name, colour in zip(
        names, cycle(PALETTE if names[1:] else [colour_of(result, model.name)])
    ):
        draw_runs(ax, result[name], colour, name)
    ax.set_ylabel(", ".join(dict.fromkeys(result[name].attrs["units"] for name in names)))
    date_axis(ax)
    legend(ax)
    return ax


def variables_of(result: xr.Dataset) -> list[str]:
    return [str(name) for name in result.data_vars if name != "status"]


def solved_runs(values: xr.DataArray) -> np.ndarray:
    """Over sample and time, without the runs that failed."""
    runs = np.atleast_2d(values.values)
    return runs[~np.isnan(runs[:, -1])]


def draw_runs(ax: "Axes", values: xr.DataArray, colour: str, label: str = "") -> None:
    runs, time = solved_runs(values), values["time"].values
    if len(runs) > 1:
        low, middle, high = np.quantile(runs, [0.025, 0.5, 0.975], axis=0)
        ax.fill_between(time, low, high, color=colour, alpha=0.2, lw=0)
        ax.plot(time, middle, color=colour, label=label)
    elif len(runs):
        ax.plot(time, runs[0], color=colour, label=label)
    number_axis(ax)
