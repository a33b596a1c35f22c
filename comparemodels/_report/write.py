"""Write a result's report, and the material for a paper beside it."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from .._common.csvfile import file_name
from .._data import Series
from .._execution import spare_worker
from .._results import models_of, series_of
from . import paper
from .frame import framed_page, repairs_in
from .html import report_html
from .model_sheet import ModelSheet, model_sheets
from .page import Block, Figure, Page, Section, Table
from .provenance import data_section, methods_paragraph
from .references import references_for
from .tables import BLANK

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
    tables = [block for block in _blocks(page) if isinstance(block, Table) and block.frame.size]

    figures = _figures(page, sheets)
    pictures = _pictures(figures[::2])
    if elsewhere and not elsewhere.exception():
        pictures |= elsewhere.result()
    else:
        pictures |= _pictures(figures[1::2])

    paper.write_figures(folder / "paper", pictures)
    paper.write_tables(folder / "paper", tables, page.labels)
    paper.write_equations(folder / "paper", sheets)
    paper.write_methods(folder / "paper", methods_paragraph(result, page), references)
    html = report_html(result, page, sheets, references, pictures)
    (folder / "report.html").write_text(html, encoding="utf-8")


def _contents(result: xr.Dataset, series: list[Series]) -> tuple[Page, list[ModelSheet]]:
    repairs = repairs_in(result, series)
    page = framed_page(result, repairs)
    page = _tidied(replace(page, sections=[*page.sections, data_section(series, repairs)]))
    return page, model_sheets(result, page.models or models_of(result))


def _blocks(page: Page) -> list[Block]:
    return [page.summary, *(block for section in page.sections for block in section.blocks)]


def _figures(page: Page, sheets: list[ModelSheet]) -> list[tuple[Figure, list[str]]]:
    """Each with the warnings that it must carry."""
    drawn = [(block, page.labels) for block in _blocks(page) if isinstance(block, Figure)]
    return drawn + [(sheet.diagram, []) for sheet in sheets]


def _pictures(figures: list[tuple[Figure, list[str]]]) -> dict[str, "Picture"]:
    from .figures import render

    return {figure.name: render(figure, labels) for figure, labels in figures}


def _every_second_picture(result: xr.Dataset) -> dict[str, "Picture"]:
    """For another process. A figure cannot be sent there, so it makes the page again."""
    return _pictures(_figures(*_contents(result, series_of(result)))[1::2])


def _tidied(page: Page) -> Page:
    """With no empty column, block or section, and names that are safe and distinct as files."""
    taken: set[tuple[type, str]] = {(Table, page.summary.name.lower())}

    def named(block: Block) -> Block:
        if isinstance(block, str):
            return block
        if isinstance(block, Table):
            filled = (block.frame.notna() & ~block.frame.isin(BLANK)).any().to_numpy()
            block = replace(
                block, frame=block.frame.loc[:, filled] if filled.any() else block.frame
            )
        name, copy = file_name(block.name), 1
        while (type(block), name.lower()) in taken:
            copy += 1
            name = f"{file_name(block.name)}-{copy}"
        taken.add((type(block), name.lower()))
        return replace(block, name=name)

    sections = [
        Section(section.title, [named(block) for block in section.blocks if _has_content(block)])
        for section in page.sections
    ]
    return replace(page, sections=[section for section in sections if section.blocks])


def _has_content(block: Block) -> bool:
    return block.frame.size > 0 if isinstance(block, Table) else bool(block)
