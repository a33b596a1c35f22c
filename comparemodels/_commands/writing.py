"""The end of every command: record where the result came from and, if asked, write its folder."""

import hashlib
import os
import shutil
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import xarray as xr

from .._common.csvfile import write_csv
from .._common.files import PathLike, replacing
from .._execution import discard_checkpoints
from .._options.reading import SeriesOptions
from .._options.shared import RunOptions
from .._results import RESULT_FILE, folder_for, save, staged, with_provenance

_MAIN_TABLES = {"scenarios": "scenarios.csv", "sensitivity": "indices.csv"}


def write_result(
    result: xr.Dataset,
    given: RunOptions,
    resolved: Mapping[str, Any],
    *,
    reads: Iterable[PathLike] = (),
    trees: Mapping[str, xr.DataTree] | None = None,
) -> xr.Dataset:
    """Each option is saved as it was given, or as `resolved`: a model in place of its path, say.

    Those settings must give this result again, with no other file. `reads` are the input paths
    that no option names. The result's `encoding["source"]` says where it was saved.
    """
    in_the_series = SeriesOptions.declared() if isinstance(given, SeriesOptions) else {}
    settings = {
        name: resolved.get(name, getattr(given, name))
        for name, option in given.declared().items()
        if option.saved and name not in in_the_series
    }
    result = with_provenance(result, given.command(), settings)
    if given.out is not None:
        inputs = [*map(Path, reads), *_files_named(given)]
        folder = folder_for(given.out, given.command(), inputs)
        write_folder(result, folder, reads=inputs, trees=trees)
        # Scripts look for this table in the folder that they named, beside the fit or not.
        table = _MAIN_TABLES.get(given.command())
        if table and folder != (named := Path(given.out).expanduser()):
            with replacing(named / table) as temporary:
                shutil.copyfile(folder / table, temporary)
        discard_checkpoints(given.out)
    return result


def _files_named(given: RunOptions) -> list[Path]:
    values = [each if isinstance(each, list | tuple) else [each] for each in vars(given).values()]
    names = [name for each in values for name in each if isinstance(name, str | os.PathLike)]
    # Unlike Path.is_file, this takes text that could never be a file's name.
    return [Path(name) for name in names if os.path.isfile(os.path.expanduser(name))]  # noqa: PTH111, PTH113


def write_folder(
    result: xr.Dataset,
    out: PathLike,
    *,
    reads: Iterable[PathLike] = (),
    saved_as: Path | None = None,
    trees: Mapping[str, xr.DataTree] | None = None,
) -> None:
    """Write results.nc, the tables and the report. A result already `saved_as` a file is copied.

    `trees` are more NetCDF files, by their paths in the folder.
    """
    from .._report import write_report  # Matplotlib is slow to import, and only needed here

    command = result.attrs["command"]
    tables = import_module(f".._results.{command}", __package__).tables(result)
    subject = hashlib.sha256(f"{result.attrs['series']}{result.attrs['models']}".encode())
    with staged(out, f"{command} {subject.hexdigest()}", reads) as folder:
        if saved_as is None:
            save(result, folder / RESULT_FILE)
        else:
            shutil.copyfile(saved_as, folder / RESULT_FILE)
        for name, tree in (trees or {}).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            tree.attrs["synthetic"] = int(result.attrs["synthetic"])
            tree.to_netcdf(folder / name, engine="h5netcdf")
        for name, table in tables.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(table, str):
                (folder / name).write_text(table, encoding="utf-8")
            elif name.endswith(".parquet"):
                table.to_parquet(folder / name, index=False)
            # Tables in subfolders follow another standard, which allows no more columns.
            elif result.attrs["synthetic"] and "/" not in name:
                write_csv(table.assign(synthetic=True), folder / name)
            else:
                write_csv(table, folder / name)
        write_report(result, folder)
    result.encoding["source"] = str(Path(out) / RESULT_FILE)
