"""Read quantile forecasts in the hubverse's model-output format."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from .._common.csvfile import as_typed
from .._common.errors import InputError, unknown
from .._data import Reading, Table, read_table
from .._data.tables import table_from_bytes
from .._data.words import folded
from .._forecast import WEEK
from .checks import LEVEL_DECIMALS

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
UNREAD_SUFFIXES = (".parquet", ".arrow")
# The hubverse's name first, then those of other hubs and of the hubs before it.
HEADERS = {
    "model_id": ("model_id", "model"),
    "reference_date": ("reference_date", "origin_date", "forecast_date"),
    "target": ("target", "target_variable"),
    "horizon": ("horizon",),
    "location": ("location",),
    "target_end_date": ("target_end_date", "target_date"),
    "output_type": ("output_type", "type"),
    "output_type_id": ("output_type_id", "quantile"),
    "value": ("value",),
}
REQUIRED = ("reference_date", "target", "output_type", "output_type_id", "value")
OUTPUT_TYPES = ("quantile", "mean", "median", "cdf", "pmf", "sample", "point")
FURTHEST_WEEKS = 104


def read_model_output(
    source: Path | pd.DataFrame, models: Sequence[str], reading: Reading
) -> tuple[pd.DataFrame, list[str]]:
    """The quantile rows of these models, or of all, with each one's file and line; and notes."""
    notes: list[str] = []
    if isinstance(source, pd.DataFrame):
        text = source.to_csv(index=False).encode(errors="replace")
        label = "the DataFrame"
        parts = [_rows(table_from_bytes(text, label, Reading(decimal=".")), "model")]
    else:
        label, files = str(source), _files(source, notes)
        if models and set(models) <= set(files.values()):
            files = {path: model for path, model in files.items() if model in models}
        parts = [_rows(read_table(path, reading), model) for path, model in files.items()]
    rows = pd.concat(parts, ignore_index=True)
    if rows.empty:
        raise InputError(f"{label}: no row has the output_type 'quantile', the only one scored.")
    for name in set(models) - set(known := rows["model_id"].unique()):
        raise unknown("model", name, known, label)
    return rows[rows["model_id"].isin(models or known)], notes


def _files(source: Path, notes: list[str]) -> dict[Path, str]:
    """Each file with its model's name: that of its folder, or else its own without the round."""
    if not source.exists():
        raise InputError(f"{source}: no such folder or file.")
    root = source / "model-output" if (source / "model-output").is_dir() else source
    paths = sorted([*root.glob("*"), *root.glob("*/*")]) if root.is_dir() else [root]
    paths = [
        path
        for path in paths
        if path.is_file()
        and not any(part.startswith((".", "~$")) for part in path.relative_to(root).parts)
    ]
    unread = [path for path in paths if path.suffix.lower() in UNREAD_SUFFIXES]
    advice = "Save such files as CSV, or pass a DataFrame to comparemodels.score."
    if root.is_dir() or unread:
        paths = [path for path in paths if path.suffix.lower() in TABLE_SUFFIXES]
    if unread:
        notes.append(
            f"Parquet and Arrow files are not read ({len(unread)}, as {unread[0]}). {advice}"
        )
    if not paths:
        raise InputError(
            notes[0] if unread else f"{source}: no model-output/MODEL/*.csv files here."
        )
    return {
        path: path.parent.name
        if path.parent.parent == root or path.parent.parent.name == "model-output"
        else re.sub(r"^\d{4}-\d\d-\d\d-?", "", path.stem) or path.resolve().parent.name
        for path in paths
    }


def _rows(table: Table, model: str) -> pd.DataFrame:
    at = _columns(table)
    kinds = _text(table, at["output_type"]).str.casefold()
    if (strange := ~kinds.isin(OUTPUT_TYPES)).any():
        row = int(strange.argmax())
        raise unknown("output type", kinds[row], OUTPUT_TYPES, table.where(row, at["output_type"]))
    wanted = kinds == "quantile"
    table = replace(table, cells=table.cells[wanted], lines=table.lines[wanted])
    if not len(table.lines):
        return pd.DataFrame()
    origins = table.dates(at["reference_date"])
    if "target_end_date" in at:
        ends = table.dates(timing := at["target_end_date"])
        weeks = (ends - origins) / WEEK
    else:
        weeks = _numbers(table, timing := at["horizon"])
        _refuse(table, timing, weeks % 1 != 0, "a horizon must be a whole number of weeks")
        ends = origins + np.clip(weeks, -1e4, 1e4).astype(int) * WEEK
    _refuse(
        table,
        timing,
        np.abs(weeks) > FURTHEST_WEEKS,
        f"this is past the limit of {FURTHEST_WEEKS} weeks from the reference date",
    )
    levels = _numbers(table, at["output_type_id"]).round(LEVEL_DECIMALS)
    outside = (levels <= 0) | (levels >= 1)
    _refuse(table, at["output_type_id"], outside, "a quantile level must lie between 0 and 1")
    return pd.DataFrame(
        {
            "model_id": _text(table, at["model_id"]) if "model_id" in at else model,
            "reference_date": origins,
            "target": _text(table, at["target"]),
            "location": _text(table, at["location"]) if "location" in at else "",
            "target_end_date": ends,
            "output_type_id": levels,
            "value": _numbers(table, at["value"]),
            "file": table.label,
            "line": table.lines,
        }
    )


def _columns(table: Table) -> dict[str, int]:
    written = [folded(header) for header in table.header]
    at = {}
    for name, headers in HEADERS.items():
        if found := [folded(header) for header in headers if folded(header) in written]:
            at[name] = written.index(found[0])
    lacking = [name for name in REQUIRED if name not in at]
    if not {"target_end_date", "horizon"} & at.keys():
        lacking.append("target_end_date")
    if lacking:
        raise InputError(
            f"{table.label}, line {table.header_line}: no column named {' or '.join(lacking)}. "
            f"A hubverse file has {', '.join(list(HEADERS)[1:])}."
        )
    return at


def _text(table: Table, column: int) -> pd.Index:
    codes, cells = pd.factorize(table.cells[:, column])
    return pd.Index([as_typed(cell.strip()) for cell in cells], dtype=object)[codes]


def _numbers(table: Table, column: int) -> np.ndarray:
    numbers = table.numbers(column)
    _refuse(table, column, ~np.isfinite(numbers), "the number is missing")
    return numbers


def _refuse(table: Table, column: int, wrong: np.ndarray, cause: str) -> None:
    if wrong.any():
        raise InputError(f"{table.where(int(wrong.argmax()), column)}: {cause}.")
