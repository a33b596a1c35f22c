"""The report of `compare`."""

import xarray as xr

from ..._results import settings_of
from ..page import Page
from .compare_many import many_locations_page
from .compare_one import one_location_page
from .posterior import with_posterior


def page(result: xr.Dataset) -> Page:
    build = one_location_page if result.sizes["location"] == 1 else many_locations_page
    settings = settings_of(result)
    return with_posterior(build(result, settings), result)
