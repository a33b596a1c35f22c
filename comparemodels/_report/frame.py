"""A result's page, with the warnings that every kind of report shares."""

from dataclasses import replace
from importlib import import_module

import xarray as xr

from .._results import models_of, series_of
from .data_remarks import DataRemarks
from .labels import labels_of
from .page import Page


def page_of(result: xr.Dataset) -> Page:
    """What the terminal prints. It has no sections, so their caveats follow the page's."""
    page = framed_page(result, DataRemarks(result, series_of(result)))
    of_sections = [caveat for section in page.sections for caveat in section.caveats]
    return replace(page, caveats=list(dict.fromkeys([*page.caveats, *of_sections])))


def framed_page(result: xr.Dataset, data: DataRemarks) -> Page:
    page: Page = import_module(f".pages.{result.attrs['command']}", __package__).page(result)
    of_models = [
        f"{model.name}: {caveat}"
        for model in page.models or models_of(result)
        for caveat in model.content.get("caveats", ())
    ]
    # If the data were misread, nothing else holds.
    caveats = [*data.warning_caveats, *of_models, *page.caveats, *data.repair_caveats]
    return replace(
        page,
        caveats=list(dict.fromkeys(caveats)),
        labels=list(dict.fromkeys([*labels_of(result), *page.labels])),
    )
