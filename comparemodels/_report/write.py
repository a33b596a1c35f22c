"""Write a result's report, and the material for a paper beside it."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from .._data import Series
from .._execution import spare_worker
from .._results import models_of, series_of
from . import paper
from .arranging import arranged, blocks_of
from .data_remarks import DataRemarks
from .frame import framed_page
from .html import report_html
from .model_sheet import ModelSheet, model_sheets
from .page import Figure, Page, Table
from .provenance import data_section, methods_paragraph
from .references import references_for

if TYPE_CHECKING:
    from .figures import Picture

MOST_BYTES_SHARED = 20e6  # a larger result takes longer to send than its figures to draw


def write_report(result: xr.Dataset, folder: Path) -> None:
    """Write `report.html` and `paper/` into a staging folder; the caller moves them into place."""
    spare = spare_worker() if result.nbytes < MOST_BYTES_SHARED else None
    elsewhere = spare.submit(_every_second_picture, result) if spare else None
    series = series_of(result)
    page, sheets = _contents(result, series)
    models = [sheet.model for sheet in sheets]
    references = references_for([*page.cite, "hoyer2017"], models, series)
    tables = [block for block in blocks_of(page) if isinstance(block, Table) and block.frame.size]

    figures = _figures(page, sheets)
    pictures = _pictures(figures[::2])
    if elsewhere and not elsewhere.exception():
        pictures |= elsewhere.result()
    else:
        pictures |= _pictures(figures[1::2])

    paper.write_figures(folder / "paper", pictures)
    paper.write_tables(folder / "paper", tables)
    paper.write_equations(folder / "paper", sheets)
    paper.write_methods(folder / "paper", methods_paragraph(result, page), references)
    html = report_html(result, page, sheets, references, pictures)
    (folder / "report.html").write_text(html, encoding="utf-8")


def _contents(result: xr.Dataset, series: list[Series]) -> tuple[Page, list[ModelSheet]]:
    data = DataRemarks(result, series)
    page = framed_page(result, data)
    page = arranged(replace(page, sections=[*page.sections, data_section(data)]))
    return page, model_sheets(result, page.models or models_of(result))


def _figures(page: Page, sheets: list[ModelSheet]) -> list[Figure]:
    drawn = [block for block in blocks_of(page) if isinstance(block, Figure)]
    return drawn + [sheet.diagram for sheet in sheets]


def _pictures(figures: list[Figure]) -> dict[str, "Picture"]:
    from .figures import render

    return {figure.name: render(figure, figure.labels or []) for figure in figures}


def _every_second_picture(result: xr.Dataset) -> dict[str, "Picture"]:
    """For another process. A figure cannot be sent there, so it makes the page again."""
    return _pictures(_figures(*_contents(result, series_of(result)))[1::2])
