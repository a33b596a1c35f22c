"""What a command prints when it ends: its data, the answer, a short table and the caveats."""

import re
import shutil
import textwrap
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from rich.cells import cell_len

MOST_ROWS = 40
MOST_CAVEATS = 8
WIDEST_TEXT = 100

# Names come from users' files, and must not reach the terminal as escape sequences.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def show(result: xr.Dataset, flags: dict[str, Any]) -> None:
    from .._report import page_of  # which loads the solver, and `data` needs none

    page = page_of(result)
    _print_source(result)
    for sentence in page.answer:
        print_paragraph(sentence)
    for table in (page.summary, *page.beside):
        if len(table.frame):
            print()
            print_table(table.frame, MOST_ROWS)
    if page.caveats:
        print()
    for caveat in page.caveats[:MOST_CAVEATS]:
        print_paragraph(caveat, lead="- ")
    if len(page.caveats) > MOST_CAVEATS:
        print(f"- The report has these caveats and {len(page.caveats) - MOST_CAVEATS:,} more.")
    out = Path(result.encoding["source"]).parent
    print(f"\nThe report is {out / 'report.html'}; the tables and results.nc are beside it.")


def _print_source(result: xr.Dataset) -> None:
    """That the data are synthetic, or else how their file was read."""
    from .._report.data_remarks import DataRemarks
    from .._results import series_of

    series = series_of(result)
    if result.attrs["synthetic"]:
        notes = [result.attrs["synthetic_label"]]
    else:
        # What holds for one location of many is left to the report.
        first, *others = [each.understood for each in series] or [()]
        notes = [note for note in first if all(note in other for other in others)]
    if notes := list(filter(None, [*notes, DataRemarks(result, series).account_sentence])):
        print_paragraph(" ".join(notes))
        print()


def print_paragraph(text: str, lead: str = "") -> None:
    print(
        textwrap.fill(
            _CONTROL.sub(" ", text),
            min(shutil.get_terminal_size((WIDEST_TEXT, 24)).columns, WIDEST_TEXT),
            initial_indent=lead,
            subsequent_indent=" " * len(lead),
            break_long_words=False,
            break_on_hyphens=False,
        )
    )


def print_table(frame: pd.DataFrame, most_rows: int | None = None) -> None:
    """Aligned columns. No cell is cut short to fit the terminal, since it may be a number."""
    from .._report.words import cell_text

    columns = []
    for heading, values in frame.iloc[:most_rows].items():
        cells = [_CONTROL.sub(" ", text) for text in (str(heading), *map(cell_text, values))]
        width = max(map(cell_len, cells))
        cells.insert(1, "-" * width)
        gaps = [" " * (width - cell_len(cell)) for cell in cells]
        pieces = (gaps, cells) if values.dtype.kind in "iuf" else (cells, gaps)
        columns.append([left + right for left, right in zip(*pieces, strict=True)])
    for row in zip(*columns, strict=True):
        print("  ".join(row).rstrip())
    if most_rows is not None and len(frame) > most_rows:
        print(f"... and {len(frame) - most_rows:,} more in the report")
