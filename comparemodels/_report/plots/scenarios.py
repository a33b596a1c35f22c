"""Plots of scenarios: a group in one model, one scenario across models, and a grid."""

from collections.abc import Sequence
from textwrap import shorten
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..._common.arguments import one_of
from ..._common.errors import InputError
from ..._results.scenarios import data_days, is_dated
from ..page import Figure
from ..panels import Panel, one_legend, share_axes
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
    import matplotlib.figure
    from matplotlib.axes import Axes

MOST_IN_A_LEGEND = 10
MOST_BANDS = 4
DAYS_BEFORE_A_CHANGE = 120
OVER = 1e-3  # of its peak, below which a curve is not worth its room


def scenarios(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    model: str | None = None,
    group: str | None = None,
    quantity: str | None = None,
) -> "Axes":
    """One group in one model, with what it is compared against. By default the first of each.

    `quantity` is the group's output, unless it is "infections", "cases" or "deaths". On a fit with
    draws, a group of up to four has 95% bands.
    """
    groups = groups_of(result)
    group = one_of(group or next(iter(groups), ""), list(groups), "group")
    names = groups[group]
    first = result.sel(scenario=names[0])
    quantity = pick(result, "quantity", quantity or first["output"].item())
    here = _while_it_lasts(result, quantity).sel(model=pick(result, "model", model))
    banded = len(names) <= MOST_BANDS

    ax = axes_or_new(ax)
    bases = [each for each in np.unique(here["against"].sel(scenario=names)) if each not in names]
    for base, dashes in zip(bases, ["--", ":", "-."] * len(bases), strict=False):
        _curve(ax, here.sel(scenario=base), INK, banded, ls=dashes, lw=1, label=base, zorder=3)
    every = -(-len(names) // MOST_IN_A_LEGEND)
    for index, (name, colour) in enumerate(zip(names, line_colours(len(names)), strict=True)):
        label = name.removeprefix(f"{group}: ") if index % every == 0 else None
        _curve(ax, here.sel(scenario=name), colour, banded, label=label)
    _finish(ax, result, first, quantity)
    small_legend(ax)
    return ax


def across_models(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    scenario: str | None = None,
    quantity: str | None = None,
) -> "Axes":
    """One scenario in every model: solid with it, and dashed without. By default the first.

    `quantity` is its output, unless it is "infections", "cases" or "deaths". On a fit with draws,
    the scenario has 95% bands.
    """
    names = names_along(result, "scenario")
    chosen = result.sel(
        scenario=pick(result, "scenario", scenario or names[min(1, len(names) - 1)])
    )
    quantity = pick(result, "quantity", quantity or chosen["output"].item())
    shown = _while_it_lasts(result, quantity, chosen)

    ax = axes_or_new(ax)
    for model in names_along(result, "model"):
        colour, here = colour_of(result, model), shown.sel(model=model)
        _curve(ax, here.sel(scenario=chosen["against"].item()), colour, False, ls="--", lw=0.8)
        _curve(ax, here.sel(scenario=chosen["scenario"].item()), colour, True, label=model)
    ax.plot([], [], "--", color=MUTED, lw=0.8, label=chosen["against"].item())
    _finish(ax, result, chosen, quantity)
    legend(ax)
    return ax


def with_and_without(
    result: xr.Dataset, ax: "Axes", *, model: str, scenario: str, quantity: str
) -> None:
    chosen = result.sel(scenario=scenario)
    here = _while_it_lasts(result, quantity, chosen).sel(model=model)
    _curve(ax, here.sel(scenario=chosen["against"].item()), INK, True, ls="--", lw=0.8)
    _curve(ax, here.sel(scenario=scenario), colour_of(result, model), True)
    _finish(ax, result, chosen, quantity, most_ticks=4)


def side_by_side(name: str, caption: str, panels: Sequence[Panel], columns: int) -> Figure:
    """Panels of one quantity share their axis, and only the first has its label and a legend."""
    columns = min(columns, len(panels))
    rows = len(panels) // columns

    def draw(figure: "matplotlib.figure.Figure") -> None:
        axes = list(figure.subplots(rows, columns, sharex=True, squeeze=False).flat)
        for ax, (title, draw_panel) in zip(axes, panels, strict=True):
            draw_panel(ax)
            ax.set_title(title)
        share_axes(axes, "y")
        labels = [ax.get_ylabel() for ax in axes]
        for position, ax in enumerate(axes):
            ax.set_ylabel(labels[position].replace(" (", "\n(") if rows > 1 else labels[position])
            if position % columns and labels[position] == labels[position - 1]:
                ax.set_ylabel("")
                ax.tick_params(labelleft=False)
            if position < len(axes) - columns:
                ax.set_xlabel("")
        one_legend(figure)

    return Figure(name, caption, caption, draw, 3.0)


def averted(
    name: str, caption: str, result: xr.Dataset, scenarios: list[str], measures: list[str]
) -> Figure:
    models, chosen = names_along(result, "model"), result.sel(scenario=scenarios)

    def draw(figure: "matplotlib.figure.Figure") -> None:
        axes = figure.subplots(1, len(measures), sharex=True, sharey=True, squeeze=False)[0]
        for ax, measure in zip(axes, measures, strict=True):
            for place, model in enumerate(models):
                here, colour = chosen.sel(model=model), colour_of(result, model)
                y = np.arange(len(scenarios)) + 0.7 * ((place + 0.5) / len(models) - 0.5)
                ax.plot(here[measure], y, "o", ms=4, color=colour, label=model)
                if f"{measure}_low" in here:
                    ax.hlines(y, here[f"{measure}_low"], here[f"{measure}_high"], color=colour)
            ax.axvline(0, color=MUTED, lw=0.6)
            ax.set_xlabel(f"{measure.partition('_')[0].capitalize()} averted, %")
            ax.grid()
            ax.locator_params(axis="x", nbins=4)
            number_axis(ax, "x")
        axes[0].set_yticks(range(len(scenarios)), [shorten(each, 40) for each in scenarios])
        axes[0].set_ylim(len(scenarios) - 0.5, -0.5)
        if len(models) > 1:
            legend(axes[0])
            one_legend(figure)

    return Figure(name, caption, caption, draw, 1.1 + len(scenarios) * (0.06 + 0.13 * len(models)))


def scenario_grid(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    model: str | None = None,
    grid: str | None = None,
) -> "Axes":
    """Contours of a measure over two parameters. A dark line marks a reproduction number of 1."""
    from matplotlib.ticker import MaxNLocator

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
    # One scale of colours for every model's panel.
    every = result[f"grid_{shows}"].values[:, result["point_grid"].values == position]
    levels = MaxNLocator(10).tick_values(np.nanmin(every), np.nanmax(every))
    filled = ax.contourf(x, y, z, levels=levels, cmap="YlGnBu")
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


def passes_the_data(result: xr.Dataset) -> bool:
    return (last := data_days(result)) is not None and bool(result["day"][-1] > last)


def _while_it_lasts(
    result: xr.Dataset, quantity: str, scenario: xr.Dataset | None = None
) -> xr.Dataset:
    """One quantity, until every curve has died away; from shortly before any `scenario`."""
    size, days = abs(result["trajectory"]), result["day"].values
    alive = (size > OVER * size.max("time")).any(["model", "scenario", "quantity"]).values
    last = max([*days[alive], *result["first_day"].values + 1]) if alive.any() else days[-1]
    first = 0 if scenario is None else int(scenario["first_day"]) - DAYS_BEFORE_A_CHANGE
    return result.sel(quantity=quantity).isel(
        time=(days >= min(first, last - 1)) & (days <= max(last, days[0] + 1))
    )


def _curve(ax: "Axes", run: xr.Dataset, colour: Any, banded: bool, **line: Any) -> None:
    ax.plot(run["time"], run["trajectory"], color=colour, **line)
    if banded and "trajectory_low" in run:
        ends = run["trajectory_low"], run["trajectory_high"]
        ax.fill_between(run["time"], *ends, color=colour, alpha=0.18, lw=0)


def _finish(
    ax: "Axes", result: xr.Dataset, scenario: xr.Dataset, quantity: str, most_ticks: int = 7
) -> None:
    capacity, first_day = float(scenario["capacity"]), int(scenario["first_day"])
    times = result["time"].to_series().set_axis(result["day"].values)
    # A capacity far above every curve would flatten them all.
    if quantity == scenario["output"] and capacity < 3 * ax.dataLim.ymax:
        ax.axhline(capacity, color=WARNING, lw=0.8, ls=":", label="capacity")
    if first_day and first_day in times.index:
        ax.axvline(times.loc[[first_day]].to_numpy()[0], color=MUTED, lw=0.6)
    drawn = times[times <= np.asarray(ax.lines[0].get_xdata())[-1]]
    if passes_the_data(result) and len(later := drawn.loc[data_days(result) :].to_numpy()):
        ax.axvspan(later[0], later[-1], fc="#f1f2f4", zorder=0)
    ax.set_ylabel(output_label(result, quantity))
    ax.set_ylim(bottom=min(ax.dataLim.ymin, 0))
    number_axis(ax)
    if is_dated(result):
        date_axis(ax, most_ticks)
    else:
        ax.set_xlabel("Day")
