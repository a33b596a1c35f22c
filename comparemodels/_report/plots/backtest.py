"""Forecast skill. With several locations and none named, each plot is across them all."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ..._forecast import BASELINE, TREND
from ..._results.forecast import usable
from ..._results.score import ranking_of
from ..._scoring import across_locations, by_horizon, summarise
from ..select import at_location, pick
from ..style import INK, MUTED, WARNING, axes_or_new, colour_of, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PART_COLOURS = {
    "underprediction": "#2B2D42",
    "dispersion": "#D8D2C4",
    "overprediction": "#8D6A9F",
    "penalty": WARNING,
}


def skill(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    target: str | None = None,
    scale: str = "log",
    location: str | None = None,
) -> "Axes":
    """Each model's WIS relative to the baseline, with its 95% interval. Lower is better."""
    ranking = ranking_of(result) if location is None else at_location(result, location)
    ranking = _narrowed(ranking, target, scale)
    ax = axes_or_new(ax, height=2.6)
    models = [name for name in ranking["model"].values.tolist() if name != BASELINE]
    for row, name in enumerate(models):
        own, colour = ranking.sel(model=name), colour_of(result, name)
        ax.hlines(row, float(own["relative_wis_low"]), float(own["relative_wis_high"]), colour)
        ax.plot(float(own["relative_wis"]), row, "o", color=colour, ms=5)
    ax.axvline(1, color=MUTED, lw=0.8, ls="--")
    _model_axis(ax, models)
    ax.set_xlim(left=0)
    ax.set_xlabel(f"Relative WIS: {ranking['target'].item()}, {scale} scale")
    return ax


def skill_by_horizon(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    target: str | None = None,
    scale: str = "log",
    location: str | None = None,
    key: bool = True,
) -> "Axes":
    """Relative WIS at each number of weeks ahead. `key` adds a legend."""
    chosen = _scores(result, target, scale, location)
    relative = across_locations(by_horizon(chosen)["relative_wis"])
    ax = axes_or_new(ax)
    for name in relative["model"].values.tolist():
        ax.plot(
            relative["horizon"],
            relative.sel(model=name),
            {BASELINE: "--", TREND: "s:"}.get(name, "o-"),
            color=colour_of(result, name),
            lw=1.1,
            ms=3.5,
            label=name,
        )
    ax.set_xticks(relative["horizon"].values)
    ax.set_xlabel("Weeks ahead")
    ax.set_ylabel("Relative WIS")
    ax.set_title(f"{chosen['target'].item()}, {scale} scale", loc="left", fontsize="medium")
    if key:
        legend(ax)
    return ax


def wis_parts(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    target: str | None = None,
    scale: str = "log",
    location: str | None = None,
) -> "Axes":
    """What each model's WIS is made of, in units of the baseline's WIS."""
    means = summarise(_scores(result, target, scale, location))
    total = across_locations(means["relative_wis"]).values
    ax = axes_or_new(ax, height=2.6)
    left = np.zeros(len(total))
    for part, colour in PART_COLOURS.items():
        share = (means[part] / means["wis"].where(means["wis"] > 0)).mean("location").values
        if part != "penalty" or (share > 0).any():
            label = "failed fits" if part == "penalty" else part
            ax.barh(np.arange(len(total)), share * total, 0.7, left, color=colour, label=label)
            left = left + share * total
    ax.axvline(1, color=INK, lw=0.6, ls="--")
    _model_axis(ax, means["model"].values.tolist())
    ax.set_xlabel(f"Relative WIS: {means['target'].item()}, {scale} scale")
    return ax


def _scores(result: xr.Dataset, target: str | None, scale: str, location: str | None) -> xr.Dataset:
    if location is not None:
        result = at_location(result, location).expand_dims("location")
    return _narrowed(usable(result), target, scale)


def _narrowed(result: xr.Dataset, target: str | None, scale: str) -> xr.Dataset:
    return result.sel(target=pick(result, "target", target), scale=pick(result, "scale", scale))


def _model_axis(ax: "Axes", models: list[str]) -> None:
    ax.set_yticks(range(len(models)), models)
    ax.set_ylim(len(models) - 0.4, -0.6)
