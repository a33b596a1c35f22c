"""Plots of the scores, ranks and parameters in the result of `compare`."""

import math
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ..._common.arguments import one_of
from ..._common.errors import InputError
from ..._results import models_of
from ..select import Names, at_location, names_along, pick, pick_many
from ..style import INK, MUTED, axes_or_new, colour_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SCORE_NAMES = {"r2": "R²", "rmse": "RMSE", "nrmse": "NRMSE", "hh": "HH", "loglik": "Log-likelihood"}


def scores(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    score: str = "r2",
    target: str | None = None,
) -> "Axes":
    """One in-sample score by model: a dot for each location, hollow if it did not converge.

    Args:
        result: From `compare`.
        ax: The axes to draw on; by default, those of a new figure.
        score: "r2", "rmse", "nrmse", "hh" or "loglik". An R² below 0 is drawn at 0.
        target: Such as "deaths"; by default the first.
    """
    target = pick(result, "target", target)
    values = result[one_of(score, list(SCORE_NAMES), "score")].sel(target=target)
    models, count = names_along(result, "model"), result.sizes["location"]
    ax = axes_or_new(ax, 1.2 + 0.5 * len(models))
    # The golden ratio spreads the dots evenly, with no random numbers.
    spread = ((0.5 + np.arange(count) * (math.sqrt(5) - 1) / 2) % 1 - 0.5) * 0.55
    for row, name in enumerate(models):
        x = values.sel(model=name).values.clip(0 if score == "r2" else -np.inf)
        colour, converged = colour_of(result, name), result["converged"].sel(model=name).values
        faces = [colour if each else "white" for each in converged]
        size = 30 if count < 20 else 9
        ax.scatter(x, row + spread, s=size, c=faces, edgecolors=colour, lw=0.7, alpha=0.8)
        if np.isfinite(x).sum() > 2:
            ax.vlines(np.nanmedian(x), row - 0.36, row + 0.36, color=INK, lw=1.4)
    _rows(ax, models)
    ax.set_xlabel(f"{SCORE_NAMES[score]} for {target}")
    return ax


def ranks(result: xr.Dataset, ax: "Axes | None" = None) -> "Axes":
    """Each model's mean rank by AIC over the locations, with its 95% interval.

    Args:
        result: From `compare`, on several locations.
        ax: The axes to draw on; by default, those of a new figure.
    """
    if "mean_rank" not in result:
        raise InputError("This result has no ranking: that needs several locations and models.")
    ranked = result[["mean_rank", "mean_rank_low", "mean_rank_high"]].sortby("mean_rank")
    models = names_along(ranked, "model")
    ax = axes_or_new(ax, 1.0 + 0.4 * len(models))
    colours = [colour_of(result, name) for name in models]
    rows = np.arange(len(models))
    ax.hlines(rows, ranked["mean_rank_low"], ranked["mean_rank_high"], colors=colours, lw=2.2)
    ax.scatter(ranked["mean_rank"], rows, c=colours, s=42, zorder=3)
    _rows(ax, models)
    ax.set_xticks(rows + 1)
    ax.set_xlim(0.9, len(models) + 0.1)
    ax.set_xlabel("Mean rank by AIC (1 is best)")
    return ax


def parameters(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    location: str | None = None,
    models: Names = None,
) -> "Axes":
    """Where each fitted parameter and its 95% interval lie in the range that it was allowed.

    A parameter that the data do not identify is hollow, and says so.

    Args:
        result: From `compare`.
        ax: The axes to draw on; by default, those of a new figure.
        location: Needed if the result has several.
        models: Those to show; by default all.
    """
    here = at_location(result, location)
    found = places_in_range(here, pick_many(names_along(here, "model"), models, "model"))
    if not found:
        raise InputError("No parameter of these models was fitted, so there is none to show.")
    ax = axes_or_new(ax, 0.9 + 0.2 * len(found))
    colours = [colour_of(result, model) for model, _ in found]
    fixed = [bool(here["identified"].loc[{"model": m, "parameter": p}]) for m, p in found]
    value, low, high = np.array(list(found.values())).T
    rows = np.arange(len(found))
    ax.hlines(rows, low, high, colors=colours, lw=[2.2 if each else 0.8 for each in fixed])
    faces = [colour if each else "white" for colour, each in zip(colours, fixed, strict=True)]
    ax.scatter(value, rows, s=26, c=faces, edgecolors=colours, zorder=3)
    notes = ["" if each else " (not identified)" for each in fixed]
    _rows(ax, [f"{m}: {p}{note}" for (m, p), note in zip(found, notes, strict=True)])
    ax.set_xlim(-0.02, 1.02)
    ax.set_xticks([0, 0.5, 1], ["lower bound", "middle", "upper bound"], color=MUTED)
    ax.set_xlabel("Place in the allowed range")
    return ax


def places_in_range(here: xr.Dataset, models: list[str]) -> dict[tuple[str, str], np.ndarray]:
    """By model and fitted parameter: its value and interval, from 0 at one bound to 1."""
    table = here[["value", "low", "high", "fitted"]].reset_coords(drop=True)
    rows = table.to_dataframe(["model", "parameter"]).query("fitted").dropna(subset="value")
    files = {model.name: model.parameters for model in models_of(here)}
    found = {}
    for (model, name), numbers in rows[["value", "low", "high"]].iterrows():
        parameter = files[model].get(name)
        if model in models and parameter is not None and parameter.range:
            points = np.array([*parameter.range, *numbers]).clip(*parameter.range)
            points = np.log(points) if parameter.log and points[0] > 0 else points
            found[model, name] = (points[2:] - points[0]) / (points[1] - points[0])
    return found


def _rows(ax: "Axes", labels: list[str]) -> None:
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x")
    ax.set_axisbelow(True)
