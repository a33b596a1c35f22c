"""The end of every command: stamp the result and, if asked, write its folder."""

import shutil
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import xarray as xr

from .._common.csvfile import write_csv
from .._common.files import PathLike
from .._execution import discard_pieces
from .._results import RESULT_FILE, check_out, save, staged, stamp

__all__ = ["check_out", "deliver", "write_folder"]


def deliver(
    result: xr.Dataset,
    command: str,
    settings: Mapping[str, Any],
    out: PathLike | None,
    *,
    reads: Iterable[PathLike] = (),
) -> xr.Dataset:
    """`settings` are the arguments that give this result again; `reads` are input paths."""
    result = stamp(result, command, settings)
    if out is not None:
        write_folder(result, out, reads=reads)
        discard_pieces(out)
    return result


def write_folder(
    result: xr.Dataset,
    out: PathLike,
    *,
    reads: Iterable[PathLike] = (),
    saved_as: Path | None = None,
) -> None:
    """Write results.nc, the tables and the report. A result already `saved_as` a file is copied."""
    from .._report import write_report  # Matplotlib is slow to import, and only needed here

    command = result.attrs["command"]
    tables = import_module(f".._results.{command}", __package__).tables(result)
    with staged(out, command, reads) as folder:
        if saved_as is None:
            save(result, folder / RESULT_FILE)
        else:
            shutil.copyfile(saved_as, folder / RESULT_FILE)
        for name, table in tables.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(table, str):
                (folder / name).write_text(table, encoding="utf-8")
            # Tables in subfolders follow another standard, which allows no more columns.
            elif result.attrs["synthetic"] and "/" not in name:
                write_csv(table.assign(synthetic=True), folder / name)
            else:
                write_csv(table, folder / name)
        write_report(result, folder)
