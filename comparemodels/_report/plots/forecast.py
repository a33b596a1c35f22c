"""Fan charts."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..._forecast import WEEK, leading_forecast
from ..select import at_location, pick
from ..style import INK, axes_or_new, colour_of, date_axis, legend, model_names, number_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WEEKS_BEFORE = 16
BANDS = {0.95: 0.16, 0.8: 0.28, 0.5: 0.5}  # central share -> opacity


def fan(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    model: str | None = None,
    target: str | None = None,
    location: str | None = None,
    key: bool = True,
) -> "Axes":
    """One model's forecasts over the observations: the median, and 50, 80 and 95% intervals.

    By default `combined`, or else the ensemble, and the first target. Of a backtest's forecasts,
    those that do not overlap are drawn. `key` adds a legend.
    """
    model = model or leading_forecast(model_names(result))
    chosen = at_location(result, location).sel(
        model=pick(result, "model", model), target=pick(result, "target", target)
    )
    ax = axes_or_new(ax)
    colour = colour_of(result, chosen["model"].item())
    made = chosen["predicted"].notnull().any("level")
    origins = chosen["reference_date"].values[made.any("horizon").values]
    free_from = None
    for origin in origins:
        if free_from is None or origin >= free_from:
            forecast = chosen.sel(reference_date=origin).dropna(
                "horizon", how="all", subset=["predicted"]
            )
            _draw_fan(ax, forecast, colour)
            free_from = forecast["target_end_date"].values[-1]

    observed = chosen["observed"]
    if len(origins):
        observed = observed.sel(time=slice(origins[0] - WEEKS_BEFORE * WEEK, free_from))
    ax.plot(observed["time"], observed, ".-", color=INK, lw=0.7, ms=3, label="observed")
    ax.set_ylabel(f"{chosen['target'].item()}, weekly")
    ax.set_ylim(bottom=0)
    date_axis(ax, most_ticks=8 if len(origins) > 1 else 5)
    number_axis(ax)
    if key:
        legend(ax, loc="best")
    return ax


def _draw_fan(ax: "Axes", forecast: xr.Dataset, colour: str) -> None:
    dates = forecast["target_end_date"].values
    quantiles = forecast["predicted"].dropna("level")
    levels = quantiles["level"].values
    for share, opacity in BANDS.items():
        bounds = quantiles.values[:, np.isclose(np.abs(levels - 0.5), share / 2)]
        if bounds.shape[1] != 2:
            continue
        style: dict[str, Any] = {
            "color": colour,
            "alpha": opacity,
            "label": f"{share:.0%} interval",
        }
        if len(dates) > 1:
            ax.fill_between(dates, bounds[:, 0], bounds[:, 1], lw=0, **style)
        else:
            ax.vlines(dates, bounds[:, 0], bounds[:, 1], lw=3, **style)
    median = quantiles.sel(level=0.5).values
    marker = "" if len(dates) > 1 else "_"
    ax.plot(dates, median, color=colour, lw=1.2, marker=marker, label="median")
