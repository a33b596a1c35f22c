"""The fits of a `compare` result, as subjects for scenarios."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from .._calibration.fitted import Fit
from .._common.errors import InputError
from .._models import Model, load_model
from .._scenarios import Subject
from .saved_fit import label_of, saved_fits


def fitted_subjects(
    fit: Any, wanted: Sequence[Any], location: str | None
) -> tuple[list[Subject], Mapping[str, Any]]:
    """The fits of the wanted models, or of all. Also a record that can be given again as `fit`."""
    if isinstance(fit, Mapping) and not isinstance(fit, xr.Dataset):
        return [Subject(**each) for each in fit["subjects"]], fit
    fits, series = saved_fits(fit, location)
    here = {each.model.name: each for each in fits}
    chosen = [_fit_of(model, here, label_of(fit)) for model in wanted] or fits
    subjects = [_subject(each) for each in chosen]
    # With the series in the record, the new result carries its source, credit and synthetic label.
    return subjects, {"subjects": [vars(each) for each in subjects], "series": series}


def _subject(fit: Fit) -> Subject:
    return Subject(
        fit.model,
        fit.scales,
        fit.lags,
        fit.last_date,
        fit.location,
        fit.converged,
        fit.unidentified,
    )


def _fit_of(wanted: Any, fits: Mapping[str, Fit], label: str) -> Fit:
    if isinstance(wanted, str) and wanted in fits:
        return fits[wanted]
    model = load_model(wanted)
    if model.name not in fits:
        raise InputError(f"{label} has no fit of {model.name}, only of {', '.join(fits)}.")
    if _equations(model) != _equations(fits[model.name].model):
        raise InputError(
            f"{label} has a fit of another model named {model.name}: their flows differ. "
            "Fit this one with `compare`."
        )
    return fits[model.name]


def _equations(model: Model) -> list[Any]:
    flows = [(flow.source, flow.target, flow.rate.text) for flow in model.flows]
    return [flows, {name: each.text for name, each in model.derived.items()}]
