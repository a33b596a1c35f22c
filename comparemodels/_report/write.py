"""Write a result's report, and the material for a paper beside it."""

from dataclasses import replace
from pathlib import Path

import xarray as xr

from .._common.csvfile import file_name
from .._results import models_of, series_of
from . import paper
from .frame import framed_page, repairs_in
from .html import report_html
from .model_sheet import model_sheets
from .page import Block, Figure, Page, Section, Table
from .provenance import data_section, methods_paragraph
from .references import references_for
from .tables import BLANK


def write_report(result: xr.Dataset, folder: Path) -> None:
    """Write `report.html` and `paper/` into a staging folder; the caller moves them into place."""
    from .figures import render

    series = series_of(result)
    repairs = repairs_in(result, series)
    page = framed_page(result, repairs)
    page = _tidied(replace(page, sections=[*page.sections, data_section(series, repairs)]))
    blocks = [page.summary, *(block for section in page.sections for block in section.blocks)]
    models = page.models or models_of(result)
    sheets = model_sheets(result, models)
    references = references_for([*page.cite, "hoyer2017"], models, series)

    pictures = {b.name: render(b, page.labels) for b in blocks if isinstance(b, Figure)}
    pictures |= {sheet.diagram.name: render(sheet.diagram) for sheet in sheets}
    tables = [block for block in blocks if isinstance(block, Table) and block.frame.size]

    paper.write_figures(folder / "paper", pictures)
    paper.write_tables(folder / "paper", tables, page.labels)
    paper.write_equations(folder / "paper", sheets)
    paper.write_methods(folder / "paper", methods_paragraph(result, page), references)
    html = report_html(result, page, sheets, references, pictures)
    (folder / "report.html").write_text(html, encoding="utf-8")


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
