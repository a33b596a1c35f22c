"""Plots of a result of `waves`."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ..._results.waves import daily_of, events_of, waves_of
from ..select import one_location
from ..style import INK, MUTED, PALETTE, axes_or_new, colour_of, date_axis, legend, number_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARKS = {
    "transmission falls": ("v", PALETTE[2]),
    "transmission rises": ("^", PALETTE[1]),
    "jump": ("D", PALETTE[6]),
    "exponential phase": ("s", PALETTE[4]),
}


def wave_fit(
    result: xr.Dataset, ax: "Axes | None" = None, *, location: str | None = None
) -> "Axes":
    """The data and the fitted curve, with each wave's span and each event."""
    place = one_location(result, location)
    ax, daily, events = axes_or_new(ax), daily_of(place), events_of(place)
    ax.plot(daily["date"], daily["observed"], ".", color=INK, ms=2, alpha=0.6, label="observed")
    ax.plot(daily["date"], daily["predicted"], color=_colour(result), lw=1.4, label="fitted")
    names = events["kind"].replace({"exponential": "exponential phase"})
    # The data show that transmission changed, not whether by a policy, a variant or behaviour.
    ramps = np.where(events["c"] > 0, "transmission falls", "transmission rises")
    names = np.where(names == "ramp", ramps, names)
    heights = daily.set_index("date")["predicted"]
    for name, (marker, colour) in MARKS.items():
        if len(dates := events["date"][names == name]):
            ax.plot(dates, heights[dates], marker, color=colour, ms=6, mec="w", mew=0.5, label=name)
    ax.set_ylabel(f"{str(result['target'].item()).capitalize()} ({place['unit'].item()})")
    # A series of zeros has no scale of its own.
    ax.set_ylim(0, 1.1 * ax.get_ylim()[1] if daily["observed"].max() > 0 else 1)
    number_axis(ax)
    _mark_waves(ax, place)
    legend(
        ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=6, columnspacing=1, handletextpad=0.4
    )
    return ax


def wave_transmission(
    result: xr.Dataset, ax: "Axes | None" = None, *, location: str | None = None
) -> "Axes":
    """The transmission rate and the effective reproduction number, on a log scale."""
    place = one_location(result, location)
    ax, daily = axes_or_new(ax), daily_of(place)
    ax.axhline(1, color=MUTED, lw=0.7, ls=":")
    ax.plot(daily["date"], daily["re"], color=_colour(result), label="Re")
    ax.plot(daily["date"], daily["transmission"], color=INK, lw=1, label="β, per day")
    ax.set(yscale="log", ylabel="Re, and transmission rate β")
    ax.margins(y=0.12)
    _mark_waves(ax, place)
    legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax


def _colour(result: xr.Dataset) -> str:
    return colour_of(result, result["model"].item())


def _mark_waves(ax: "Axes", place: xr.Dataset) -> None:
    for wave in waves_of(place).itertuples():
        if wave.wave % 2:
            ax.axvspan(wave.start, wave.end, color=MUTED, alpha=0.1, lw=0)
        middle = wave.start + (wave.end - wave.start) / 2
        across = ax.get_xaxis_transform()
        ax.text(middle, 0.98, str(wave.wave), transform=across, ha="center", va="top", color=MUTED)
    date_axis(ax)
