"""Where a result came from: its data, its settings and its software."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._data import Series
from .._models import Model
from .._results import settings_of
from .data_remarks import DataRemarks
from .page import Block, Page, Section
from .words import cell_text, counted, listed

MOST_ITEMS = 12
MOST_SETTINGS = 60


def data_section(data: DataRemarks) -> Section:
    series = data.series
    blocks: list[Block] = []
    for source, sha256 in dict.fromkeys((each.source, each.sha256) for each in series):
        blocks.append(f"Source: {source}, with SHA-256 {sha256}.")
    blocks += dict.fromkeys(f"Credit: {each.credit}" for each in series if each.credit)
    real = [each for each in series if not each.synthetic]  # the caveats speak for the others
    notes = list(dict.fromkeys(note for each in real for note in each.understood))
    if notes:
        more = f" And {len(notes) - MOST_ITEMS:,} more notes." if len(notes) > MOST_ITEMS else ""
        blocks.append(" ".join(notes[:MOST_ITEMS]) + more)
    blocks += data.blocks
    return Section("The data", blocks if series else [])


def methods_paragraph(result: xr.Dataset, page: Page) -> str:
    versions = json.loads(result.attrs["versions"])
    sentences = [
        page.methods,
        "The data are synthetic, and describe no real epidemic." * bool(result.attrs["synthetic"]),
        f"The analysis used comparemodels {versions.get('comparemodels')}, "
        f"with seed {result.attrs['seed']}.",
    ]
    return " ".join(filter(None, sentences))


def settings_rows(result: xr.Dataset) -> list[tuple[str, str]]:
    rows = [row for name, value in settings_of(result).items() for row in _rows(name, value)]
    if len(rows) > MOST_SETTINGS:
        rows[MOST_SETTINGS:] = [("…", f"{len(rows) - MOST_SETTINGS:,} more, in results.nc")]
    versions = json.loads(result.attrs["versions"]).items()
    return [*rows, ("software", ", ".join(f"{name} {version}" for name, version in versions))]


def _rows(name: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping) and value:
        for key, item in value.items():
            yield from _rows(f"{name}.{key}", item)
    elif text := _summary(value):
        yield name, text


def _summary(value: Any) -> str:
    match value:
        case None:
            return ""
        case Model():
            return value.name
        case Series():
            return value.location
        case pd.DataFrame():
            return f"a table of {counted(len(value), 'row')}"
        case np.ndarray() if value.size > MOST_ITEMS:
            return counted(value.size, "value")
        case np.ndarray():
            return _summary(value.tolist())
        case Mapping():
            pairs = [f"{key} = {text}" for key, item in value.items() if (text := _summary(item))]
            return f"({', '.join(pairs)})" if pairs else ""
        case list():
            return listed(filter(None, map(_summary, value)), MOST_ITEMS)
        case float():
            return f"{value:,.10g}"
        case _:
            return cell_text(value)
