"""The report of `compare`."""

import xarray as xr

from ..._results import settings_of
from ..page import Page
from .compare_many import many_locations_page
from .compare_one import one_location_page


def page(result: xr.Dataset) -> Page:
    build = one_location_page if result.sizes["location"] == 1 else many_locations_page
    return build(result, settings_of(result))
