"""The figures in the report of `compare` on one location."""

from functools import partial

import numpy as np
import xarray as xr

from ..._results import models_of
from ..page import Figure
from ..panels import Drawing, side_by_side, stacked
from ..plots import compare as plots
from ..plots import compare_summary
from ..select import at_location, names_along
from ..words import listed

_MOST_STACKED = 4


def _by_target(
    result: xr.Dataset, name: str, caption: str, alt: str, rows: list[Drawing], each: float
) -> Figure:
    """A few targets are stacked. Many, such as one for each age, stand side by side."""
    if len(rows) <= _MOST_STACKED:
        return stacked(name, caption, alt, rows, each)
    titles, model = names_along(result, "target"), models_of(result)[0]
    groups = [model.group_of(target) for target in titles]
    if len({whole for whole, _, _ in groups}) == 1:
        labels = [stratum.groups[position] for _, stratum, position in groups if stratum]
        if len(labels) == len(titles):
            caption = caption.replace(listed(titles), f"{groups[0][0]} of each group")
            titles = labels
    return side_by_side(name, caption, alt, list(zip(titles, rows, strict=True)))


def fits(result: xr.Dataset) -> Figure:
    targets = names_along(result, "target")
    notes = " Bands are 95% intervals of the curve." * _has_band(result, "predicted")
    # On a linear scale, such a curve would be out of sight for most of the time.
    far_off = bool(
        ((result["predicted"] > result["observed"].max("time")).mean("time") > 0.5).any()
    )
    notes += " The scale is logarithmic." * far_off
    return _by_target(
        result,
        "fits",
        f"Observed {listed(targets)} (dots), and each model's curve.{notes}",
        f"Observed {listed(targets)} over time, with a line for {_models(result)}.",
        [partial(plots.fit, result, target=target, log=far_off) for target in targets],
        2.0,
    )


def epidemic(result: xr.Dataset) -> Figure:
    """The first target, over the share infected that lies behind it."""
    target = names_along(result, "target")[0]
    surveys = " Diamonds are serosurveys, with their dates and 95% intervals." * (
        "survey" in result.dims
    )
    return stacked(
        "epidemic",
        f"Observed {target} (dots) and each model's curve, over the share of people that it has "
        f"infected. Bands are 95% intervals.{surveys}",
        f"Observed and fitted {target}, and the share ever infected, for {_models(result)}.",
        [partial(plots.fit, result, target=target), partial(plots.ever_infected, result)],
        1.65,
    )


def shared_fits(result: xr.Dataset) -> Figure:
    here, targets = at_location(result, None), names_along(result, "target")
    return stacked(
        "fits-shared",
        "The same models and data under the protocol shared.",
        f"Observed {listed(targets)} over time, with the shared fit of {_models(result)}.",
        [partial(plots.fit_of, "shared_predicted", here, target=target) for target in targets],
        1.7,
    )


def residuals(result: xr.Dataset) -> list[Figure]:
    targets = names_along(result, "target")
    figure = _by_target(
        result,
        "residuals",
        "Observed over fitted values, on a log scale, with one added to each count. A long run "
        "on one side of 1 is a pattern that the model misses.",
        f"The ratio of observed to fitted {listed(targets)} over time, for {_models(result)}.",
        [partial(plots.residuals, result, target=target) for target in targets],
        1.4,
    )
    return [figure] if _has(result, "predicted") else []


def drivers(result: xr.Dataset) -> list[Figure]:
    """Rt, and whichever of transmission and the reporting scales change over time."""
    here = at_location(result, None)
    rows: dict[str, Drawing] = {}
    if _has(here, "rt"):
        band = ", with its 95% band" * _has_band(here, "rt")
        rows[f"the effective reproduction number{band}"] = partial(plots.rt, result)
    if _varies(here["transmission"]):
        rows["the factor on each model's transmission"] = partial(plots.transmission, result)
    for target in names_along(here, "target"):
        if _varies(here["reporting_scale"].sel(target=target)):
            panel = partial(plots.reporting_scale, here, target=target)
            rows[f"reported {target} as a multiple of the model's own"] = panel
    shown = "; ".join(rows)
    figure = stacked(
        "transmission",
        f"From the top: {shown}." if len(rows) > 1 else f"Over time, {shown}.",
        f"Lines over time for {_models(result)}: {shown}.",
        list(rows.values()),
        1.5,
    )
    return [figure] if rows else []


def parameters(result: xr.Dataset, count: int) -> Figure:
    return Figure(
        "parameters",
        "Each fitted parameter of the models, with its 95% interval, within the range that it was "
        "allowed (on a log scale where the range is wide). Hollow dots are not identified.",
        f"A dot and an interval for each of {count} parameters, between its two bounds.",
        lambda figure: compare_summary.parameters(result, figure.add_subplot()),
        0.7 + 0.18 * count,
    )


def _models(result: xr.Dataset) -> str:
    return listed(names_along(result, "model"))


def _has(result: xr.Dataset, variable: str) -> bool:
    return bool(np.isfinite(result[variable].values).any())


def _has_band(result: xr.Dataset, variable: str) -> bool:
    return bool((result[f"{variable}_high"] > result[f"{variable}_low"]).any())


def _varies(values: xr.DataArray) -> bool:
    high, low = (values.reduce(end.reduce, "time") for end in (np.fmax, np.fmin))
    return bool((high > 1.001 * low).any())
