"""Saved fits, as the centres of a sensitivity design."""

import os
from typing import Any

import xarray as xr

from .._calibration.fitted import Fit
from .._common.errors import InputError
from .._sensitivity import Fitted
from .saved_fit import saved_fits

SYNTHETIC_FIT = "Centred on a fit to synthetic data"


def fitted_centres(source: Any, location: str | None) -> list[Fitted]:
    """The fits of one location in a result of `compare`, each with the warnings that it carries."""
    if not isinstance(source, str | os.PathLike | xr.Dataset):
        raise InputError(f"A fit is a result of `compare` or its path, not {source!r}.")
    fits, series = saved_fits(source, location)
    return [_centre(fit, series.synthetic) for fit in fits]


def _centre(fit: Fit, synthetic: bool) -> Fitted:
    start = fit.model.start or fit.last_date
    warnings = [
        (synthetic, SYNTHETIC_FIT),
        (not fit.converged, "The fit did not converge"),
        (bool(fit.unidentified), f"The data did not fix {', '.join(fit.unidentified)}"),
    ]
    return Fitted(
        fit.model,
        days=(fit.last_date - start).days + 1,
        about=f"Centred on the fit to {fit.location}, from {start} to {fit.last_date}.",
        caveats=tuple(text for applies, text in warnings if applies),
    )
