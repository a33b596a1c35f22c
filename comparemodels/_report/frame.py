"""A result's page, with the warnings that every kind of report shares."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module

import xarray as xr

from .._data import Series
from .._results import series_of
from .labels import labels_of
from .page import Page
from .words import listed

MOST_REPAIRS_SPELT_OUT = 4


def page_of(result: xr.Dataset) -> Page:
    """What the terminal prints. It has no sections, so their caveats follow the page's."""
    page = framed_page(result, repairs_in(result, series_of(result)))
    of_sections = [caveat for section in page.sections for caveat in section.caveats]
    return replace(page, caveats=list(dict.fromkeys([*page.caveats, *of_sections])))


def framed_page(result: xr.Dataset, repairs: Sequence[tuple[str, str]]) -> Page:
    page: Page = import_module(f".pages.{result.attrs['command']}", __package__).page(result)
    return replace(
        page,
        caveats=list(dict.fromkeys([*page.caveats, *_repair_caveats(repairs)])),
        labels=list(dict.fromkeys([*labels_of(result), *page.labels])),
    )


def repairs_in(result: xr.Dataset, series: Sequence[Series]) -> list[tuple[str, str]]:
    """Each location with each repair to the columns that the result uses."""
    targets = set(result["target"].values.flat) if "target" in result else None
    return [
        (each.location, repair)
        for each in series
        for repair in each.repairs_of(n for n in each.names if targets is None or n in targets)
    ]


def _repair_caveats(repairs: Sequence[tuple[str, str]]) -> list[str]:
    if len(repairs) <= MOST_REPAIRS_SPELT_OUT:
        return [f"Data repair, {location}: {repair}" for location, repair in repairs]
    places = listed(dict.fromkeys(location for location, _ in repairs), most=4)
    return [f"The data needed {len(repairs):,} repairs, in {places}. The report lists them."]
