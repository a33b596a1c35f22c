"""Plots of scenarios: a group in one model, one scenario across models, and a grid."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..._common.arguments import one_of
from ..._common.errors import InputError
from ..._results.scenarios import is_dated
from ..select import names_along, pick
from ..style import (
    INK,
    MUTED,
    PALETTE,
    WARNING,
    axes_or_new,
    colour_of,
    date_axis,
    legend,
    number_axis,
    tick_text,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_IN_A_LEGEND = 10
DAYS_BEFORE_A_CHANGE = 120


def scenarios(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    model: str | None = None,
    group: str | None = None,
) -> "Axes":
    """One group's output in one model, with what it is compared against. By default the first."""
    groups = groups_of(result)
    group = one_of(group or next(iter(groups), ""), list(groups), "group")
    names = groups[group]
    here = result.sel(model=pick(result, "model", model))
    first = here.sel(scenario=names[0])
    curves = here["trajectory"].sel(quantity=first["output"].item())

    ax = axes_or_new(ax)
    bases = [each for each in np.unique(here["against"].sel(scenario=names)) if each not in names]
    for base, dashes in zip(bases, ["--", ":", "-."] * len(bases), strict=False):
        ax.plot(
            here["time"], curves.sel(scenario=base), c=INK, ls=dashes, lw=1, label=base, zorder=3
        )
    every = -(-len(names) // MOST_IN_A_LEGEND)
    for index, (name, colour) in enumerate(zip(names, line_colours(len(names)), strict=True)):
        label = name.removeprefix(f"{group}: ") if index % every == 0 else None
        ax.plot(here["time"], curves.sel(scenario=name), color=colour, label=label)
    _finish(ax, result, first)
    small_legend(ax)
    return ax


def across_models(
    result: xr.Dataset, ax: "Axes | None" = None, *, scenario: str | None = None
) -> "Axes":
    """One scenario in every model: solid with it, and dashed without. By default the first."""
    names = names_along(result, "scenario")
    chosen = result.sel(
        scenario=pick(result, "scenario", scenario or names[min(1, len(names) - 1)])
    )
    shown = result.isel(time=slice(max(int(chosen["first_day"]) - DAYS_BEFORE_A_CHANGE, 0), None))
    curves = shown["trajectory"].sel(quantity=chosen["output"].item())

    ax = axes_or_new(ax)
    for model in names_along(result, "model"):
        colour, of_model = colour_of(result, model), curves.sel(model=model)
        ax.plot(
            shown["time"], of_model.sel(scenario=chosen["against"].item()), "--", c=colour, lw=0.8
        )
        ax.plot(shown["time"], of_model.sel(scenario=chosen["scenario"]), c=colour, label=model)
    ax.plot([], [], "--", color=MUTED, lw=0.8, label=chosen["against"].item())
    _finish(ax, result, chosen)
    legend(ax)
    return ax


def scenario_grid(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    model: str | None = None,
    grid: str | None = None,
) -> "Axes":
    """Contours of a measure over two parameters. A dark line marks a reproduction number of 1."""
    if "grid" not in result.dims:
        raise InputError("This result has no grid. Add [[grids]] to the scenario file.")
    position = names_along(result, "grid").index(pick(result, "grid", grid))
    here = result.isel(grid=position, point=result["point_grid"].values == position)
    here = here.sel(model=pick(result, "model", model))
    shows = here["shows"].item()
    surface = here[f"grid_{shows}"].to_dataframe().pivot(index="y", columns="x")[f"grid_{shows}"]
    x, y, z = surface.columns, surface.index, np.ma.masked_invalid(surface.to_numpy())

    ax = axes_or_new(ax)
    ax.set(xlabel=here["x_label"].item(), ylabel=here["y_label"].item())
    if z.count() == 0:
        ax.text(0.5, 0.5, f"No {shows} to show", ha="center", transform=ax.transAxes)
        return ax
    filled = ax.contourf(x, y, z, levels=10, cmap="YlGnBu")
    label = {"R0": "Reproduction number", "peak": f"Peak of {here['grid_output'].item()}"}
    ax.figure.colorbar(
        filled,
        ax=ax,
        label=label.get(shows, shows.replace("_", " ").capitalize()),
        format=lambda value, _: tick_text(value),
        pad=0.02,
    )
    if shows == "R0" and z.min() < 1 < z.max():
        ax.clabel(ax.contour(x, y, z, levels=[1], colors=WARNING), fmt="R = %g", fontsize=8)
    return ax


def groups_of(result: xr.Dataset) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name, group in zip(names_along(result, "scenario"), result["group"].values, strict=True):
        if group:
            groups.setdefault(str(group), []).append(name)
    return groups


def line_colours(count: int) -> list[Any]:
    from matplotlib import colormaps

    if count <= len(PALETTE):
        return list(PALETTE[:count])
    return list(colormaps["viridis"](np.linspace(0, 0.9, count)))


def small_legend(ax: "Axes") -> None:
    legend(ax, fontsize=7, labelspacing=0.25, frameon=True, edgecolor="none", framealpha=0.75)


def output_label(result: xr.Dataset, output: str) -> str:
    unit = result["unit"].sel(quantity=output).item()
    return f"{output} ({unit})" if unit else output


def _finish(ax: "Axes", result: xr.Dataset, scenario: xr.Dataset) -> None:
    capacity, first_day = float(scenario["capacity"]), int(scenario["first_day"])
    # A capacity far above every curve would flatten them all.
    if capacity < 3 * ax.dataLim.ymax:
        ax.axhline(capacity, color=WARNING, lw=0.8, ls=":", label="capacity")
    if first_day:
        ax.axvline(result["time"].values[first_day], color=MUTED, lw=0.6)
    if end := result.attrs.get("data_end"):
        later = result["time"].values[result["time"].values > np.datetime64(end)]
        if len(later) > 1:
            ax.axvspan(later[0], later[-1], fc="#f1f2f4")
    ax.set_ylabel(output_label(result, scenario["output"].item()))
    ax.set_ylim(bottom=min(ax.dataLim.ymin, 0))
    number_axis(ax)
    if is_dated(result):
        date_axis(ax, most_ticks=7)
    else:
        ax.set_xlabel("Day")
