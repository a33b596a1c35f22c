"""The report as one HTML file that needs nothing else."""

import base64
import re
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import TYPE_CHECKING

import xarray as xr

from .equations import mathml
from .model_sheet import ModelSheet
from .page import Figure, Page, Table
from .provenance import methods_paragraph, settings_rows
from .references import Reference
from .style import colours_for, model_names
from .tables import columns_of, fits_a_phone

if TYPE_CHECKING:
    from .figures import Picture

MOST_ROWS = 1500  # more would make the page slow to open; the CSV file has them all
MOST_CAVEATS = 5  # in view; the others are folded

# Commands are set as code. Flags and dates must not break at a hyphen.
_CODE = re.compile(r"(`comparemodels [^`]*`|(?<!\S)--[a-z][a-z-]+|\b\d{4}-\d\d-\d\d\b)")


def report_html(
    result: xr.Dataset,
    page: Page,
    sheets: Sequence[ModelSheet],
    references: Sequence[Reference],
    pictures: Mapping[str, "Picture"],
) -> str:
    import jinja2

    assets = files(__package__) / "assets"
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.tests |= {
        "figure": lambda block: isinstance(block, Figure),
        "table": lambda block: isinstance(block, Table),
    }
    environment.filters |= {
        "base64": lambda raw: base64.b64encode(raw).decode(),
        "mathml": mathml,
        "split_at_code": _CODE.split,
    }
    template, css, script = (
        (assets / f"report.{kind}").read_text(encoding="utf-8") for kind in ("html", "css", "js")
    )
    html = environment.from_string(template).render(
        attrs=result.attrs,
        page=page,
        sheets=sheets,
        references=references,
        pictures=pictures,
        methods=methods_paragraph(result, page),
        settings=settings_rows(result),
        colours=colours_for([*model_names(result), *(sheet.model.name for sheet in sheets)]),
        columns_of=lambda table: columns_of(table.frame.iloc[:MOST_ROWS]),
        fits_a_phone=fits_a_phone,
        most_caveats=MOST_CAVEATS,
        css=css,
        script=script,
    )
    return html.lstrip()
