"""Plots over time of one location in the result of `compare`."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ..._common.errors import InputError
from ..select import Names, at_location, names_along, pick, pick_many
from ..style import INK, MUTED, axes_or_new, colour_of, date_axis, legend, number_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BAND_OPACITY = 0.15
# Models that fit alike lie on top of each other, and a printed page may have no colour.
DASHES = ("-", (0, (4, 1.2)), (0, (1.2, 1.0)), (0, (4, 1, 1, 1)))


def fit(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    target: str | None = None,
    location: str | None = None,
    models: Names = None,
    log: bool = False,
) -> "Axes":
    """Each model's fitted curve and its 95% band, over the observations.

    Args:
        result: From `compare`.
        ax: The axes to draw on; by default, those of a new figure.
        target: Such as "deaths"; by default the first.
        location: Needed if the result has several.
        models: Those to show; by default all.
        log: Use a scale that is logarithmic away from zero, to show the troughs.
    """
    return fit_of("predicted", at_location(result, location), ax, target, models, log)


def fit_of(
    variable: str,
    here: xr.Dataset,
    ax: "Axes | None",
    target: str | None,
    models: Names = None,
    log: bool = False,
) -> "Axes":
    here = here.sel(target=pick(here, "target", target))
    observed = here["observed"].values
    ax = _curves(here, variable, ax, models)
    size = 2.6 if observed.size < 300 else 1.4
    ax.plot(here["time"].values, observed, "o", color=INK, ms=size, mew=0, label="observed")
    if log:
        ax.set_yscale("symlog", linthresh=_smallest_step(observed), linscale=0.4)
        ax.set_ylim(bottom=-0.3 * _smallest_step(observed))
    else:
        # A runaway curve or band leaves by the top, instead of flattening the data.
        top = min(ax.get_ylim()[1], 1.7 * np.nanmax(observed, initial=_smallest_step(observed)))
        ax.set_ylim(-0.02 * top, top)
    number_axis(ax)
    ax.set_ylabel(target_label(here))
    legend(ax)
    return ax


def residuals(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    target: str | None = None,
    location: str | None = None,
    models: Names = None,
) -> "Axes":
    """Observed over fitted values, on a log scale. Arguments are those of `fit`.

    One is added to both counts, so that zeros show; for a rate, its smallest observed value is.
    """
    here = at_location(result, location).sel(target=pick(result, "target", target))
    offset = _smallest_step(here["observed"].values)
    here["ratio"] = (here["observed"] + offset) / (here["predicted"] + offset)
    ax = _curves(here, "ratio", ax, models, width=0.9)
    _ratio_axis(ax, f"{target_name(here)},\nobserved ÷ fitted")
    return ax


def transmission(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    location: str | None = None,
    models: Names = None,
) -> "Axes":
    """The fitted factor on each model's transmission. Arguments are those of `fit`."""
    ax = _curves(at_location(result, location), "transmission", ax, models)
    _ratio_axis(ax, "Factor on\ntransmission")
    return ax


def rt(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    location: str | None = None,
    models: Names = None,
) -> "Axes":
    """Each model's effective reproduction number and 95% band. Arguments are those of `fit`."""
    here = at_location(result, location)
    ax = _curves(here, "rt", ax, models)
    ax.axhline(1, color=MUTED, lw=0.7, zorder=1)
    # Bands flare at the ends, where few data hold them.
    highest = np.nanmax(here["rt"].values, initial=1, where=np.isfinite(here["rt"].values))
    ax.set_ylim(0, min(ax.get_ylim()[1], 1.3 * highest))
    ax.set_ylabel("Reproduction\nnumber, Rt")
    legend(ax)
    return ax


def ever_infected(
    result: xr.Dataset,
    ax: "Axes | None" = None,
    *,
    location: str | None = None,
    models: Names = None,
) -> "Axes":
    """Each model's share ever infected and 95% band, with serosurveys. Arguments are `fit`'s."""
    here = at_location(result, location)
    if "ever_infected" not in here:
        raise InputError("This result is older than the share ever infected. Run `compare` again.")
    ax = _curves(here, "ever_infected", ax, models)
    if "survey_observed" in here:
        surveys = here.isel(survey=here["survey_observed"].notnull().values)
        kind = "datetime64[D]" if here["time"].dtype.kind == "M" else float
        start, end = (surveys[f"survey_{key}"].values.astype(kind) for key in ("start", "end"))
        share, low, high = (surveys[f"survey_observed{k}"].values for k in ("", "_low", "_high"))
        middle = start + (end - start) / 2
        ax.hlines(share, start, end, color=INK, lw=0.9)
        ax.vlines(middle, low, high, color=INK, lw=0.9)
        ax.plot(middle, share, "D", color=INK, ms=3.5, label="serosurvey" if len(share) else None)
    ax.set_ylim(0, min(ax.get_ylim()[1], 1.02))
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    ax.set_ylabel("Ever infected")
    legend(ax)
    return ax


def reporting_scale(here: xr.Dataset, ax: "Axes", target: str) -> "Axes":
    here = here.sel(target=target)
    _curves(here, "reporting_scale", ax, None)
    _ratio_axis(ax, f"{target_name(here)},\nreported ÷ modelled", guide=False)
    return ax


def target_name(here: xr.Dataset) -> str:
    name = str(here["target"].item())
    return name[:1].upper() + name[1:]


def target_label(here: xr.Dataset) -> str:
    return f"{target_name(here)} {here['target_unit'].item()}".strip()


def _curves(
    here: xr.Dataset, variable: str, ax: "Axes | None", models: Names, width: float = 1.3
) -> "Axes":
    known = names_along(here, "model")
    chosen = pick_many(known, models, "model")
    ax = axes_or_new(ax)
    time = here["time"].values
    for name in chosen:
        index, colour = known.index(name), colour_of(here, name)
        values = here[variable].isel(model=index).values
        if not np.isfinite(values).any():
            continue
        if f"{variable}_low" in here:
            low, high = (here[f"{variable}_{end}"].isel(model=index) for end in ("low", "high"))
            ax.fill_between(time, low.values, high.values, color=colour, alpha=BAND_OPACITY, lw=0)
        flag = "shared_converged" if variable.startswith("shared_") else "converged"
        converged = flag not in here or here[flag].values[index]
        label = name if converged else f"{name} (not converged)"
        ax.plot(time, values, color=colour, lw=width, ls=DASHES[index % len(DASHES)], label=label)
    ax.xaxis.update_units(time)
    ax.update_datalim([(x, 1) for x in ax.convert_xunits(time[[0, -1]])], updatey=False)
    if time.dtype.kind == "M":
        date_axis(ax)
    else:
        ax.set_xlabel(f"Time, in {here['time'].attrs.get('unit', 'day')}s")
    return ax


def _ratio_axis(ax: "Axes", label: str, guide: bool = True) -> None:
    if guide:
        ax.axhline(1, color=MUTED, lw=0.7, zorder=1)
    ax.set_yscale("log")
    ax.set_ylabel(label)
    legend(ax)


def _smallest_step(observed: np.ndarray) -> float:
    """1 for counts; for a rate, its smallest value above zero."""
    return float(np.min(observed, initial=1, where=observed > 0))
