"""Saved fits, as the centres of a sensitivity design."""

import os
from typing import Any

import xarray as xr

from .._common.errors import InputError, unknown
from .._sensitivity import Fitted
from .netcdf import open_result
from .saved_fit import SavedFit, saved_fits

SYNTHETIC_FIT = "Centred on a fit to synthetic data"


def fitted_centres(source: Any, location: str | None) -> list[Fitted]:
    """The fits of one location in a result of `compare`, each with the warnings that it carries."""
    if not isinstance(source, str | os.PathLike | xr.Dataset):
        raise InputError(f"A fit is a result of `compare` or its path, not {source!r}.")
    fits = saved_fits(source)
    places = {fit.location.casefold(): fit.location for fit in fits}
    if not places:
        raise InputError("Every fit in that result failed, so there is none to centre on.")
    if location is None and len(places) > 1:
        raise InputError(f"That result holds fits for {len(places):,} places. Give --location.")
    place = fits[0].location if location is None else places.get(location.casefold())
    if place is None:
        raise unknown("location", str(location), places.values())
    synthetic = bool(open_result(source).attrs["synthetic"])
    return [_centre(fit, synthetic) for fit in fits if fit.location == place]


def _centre(fit: SavedFit, synthetic: bool) -> Fitted:
    start = fit.model.start or fit.last_date
    loose = [name for name, (_, _, identified) in fit.intervals.items() if not identified]
    warnings = [
        (synthetic, SYNTHETIC_FIT),
        (not fit.converged, "The fit did not converge"),
        (bool(loose), f"The data did not fix {', '.join(loose)}"),
    ]
    return Fitted(
        fit.model,
        days=(fit.last_date - start).days + 1,
        about=f"Centred on the fit to {fit.location}, from {start} to {fit.last_date}.",
        caveats=tuple(text for applies, text in warnings if applies),
    )
