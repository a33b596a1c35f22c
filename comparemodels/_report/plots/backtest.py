"""Forecast skill. With several locations and none named, each plot is across them all."""

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ..._forecast import ADDED, REFERENCES, TREND
from ..._results.forecast import usable
from ..._results.score import in_order, ranking_of
from ..._scoring import Rules, across_locations, by_horizon, summarise
from ..select import at_location, pick
from ..style import INK, MUTED, WARNING, axes_or_new, colour_of, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 16
MOST_LINES = 6
MARKERS = "o^vDPX<>"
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
    """Each model's WIS relative to the baseline, with its 95% interval. Lower is better.

    Of many models, the 16 that lead on the log scale are drawn, with the references.
    """
    ranking = _narrowed(_ranking(result, location), target, scale)
    models = shown(result, target, location, MOST_ROWS)
    models = [name for name in models if name != Rules.of(result).baseline]
    ax = axes_or_new(ax, height=max(2.6, 0.2 * len(models)))
    for row, name in enumerate(models):
        own, colour = ranking.sel(model=name), colour_of(result, name)
        # A bare dot would look the surest.
        fill = colour if np.isfinite(own["relative_wis_high"]) else "white"
        ax.hlines(row, float(own["relative_wis_low"]), float(own["relative_wis_high"]), colour)
        ax.plot(float(own["relative_wis"]), row, "o", color=colour, mfc=fill, ms=5)
    ax.axvline(1, color=MUTED, lw=0.8, ls="--")
    _model_axis(ax, models)
    ax.set_xlim(left=0)
    ax.set_xlabel("Relative WIS")
    _title(ax, ranking, scale)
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
    rules = Rules.of(result)
    # Among many models, colours repeat.
    for name, marker in zip(shown(result, target, location, MOST_LINES), cycle(MARKERS)):
        ax.plot(
            relative["horizon"],
            relative.sel(model=name),
            {TREND: "s:", rules.baseline: "--"}.get(name, f"{marker}-"),
            color=colour_of(result, name),
            lw=1.1,
            ms=3.5,
            label=name,
        )
    ax.set_xticks(relative["horizon"].values[:: 1 + relative.sizes["horizon"] // 10])
    ax.set_xlabel(f"Horizon, in {rules.unit}s")
    ax.set_ylabel("Relative WIS")
    _title(ax, chosen, scale)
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
    means = means.sel(model=shown(result, target, location, MOST_ROWS))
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
    ax.set_xlabel("Relative WIS")
    _title(ax, means, scale)
    return ax


def shown(result: xr.Dataset, target: str | None, location: str | None, most: int) -> list[str]:
    """All the models or, of many, the leaders on the log scale and then the references."""
    models = result["model"].values.tolist()
    if len(models) <= most + len(REFERENCES) + 1:
        return models
    scale = "log" if "log" in result["scale"] else None
    leaders = in_order(_narrowed(_ranking(result, location), target, scale))[:most]
    added = [name for name in (*ADDED, Rules.of(result).baseline) if name in models]
    return list(dict.fromkeys([*leaders, *added]))


def _ranking(result: xr.Dataset, location: str | None) -> xr.Dataset:
    return ranking_of(result) if location is None else at_location(result, location)


def _title(ax: "Axes", chosen: xr.Dataset, scale: str) -> None:
    ax.set_title(f"{chosen['target'].item()}, {scale} scale", loc="left", fontsize="medium")


def _scores(result: xr.Dataset, target: str | None, scale: str, location: str | None) -> xr.Dataset:
    if location is not None:
        result = at_location(result, location).expand_dims("location")
    # Without the quantiles, which are most of a hub's result.
    return _narrowed(usable(result.drop_vars("predicted", errors="ignore")), target, scale)


def _narrowed(result: xr.Dataset, target: str | None, scale: str | None) -> xr.Dataset:
    return result.sel(target=pick(result, "target", target), scale=pick(result, "scale", scale))


def _model_axis(ax: "Axes", models: list[str]) -> None:
    ax.set_yticks(range(len(models)), models)
    ax.set_ylim(len(models) - 0.4, -0.6)
