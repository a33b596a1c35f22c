"""results.nc: save it, and open it with one clear message if it is not what it should be."""

import errno
import json
import numbers
import os
import shutil
import tempfile
from importlib.util import find_spec
from pathlib import Path

import xarray as xr

from .._common.errors import InputError
from .._common.files import PathLike
from .._options import COMMANDS
from .provenance import FORMAT_VERSION, dimensions_of, settings_of

RESULT_FILE = "results.nc"
MOST_BYTES_COPIED = 32_000_000
# Those that keep a result have a module here that makes its tables.
COMMANDS_WITH_RESULTS = tuple(name for name in COMMANDS if find_spec(f".{name}", __package__))


def save(result: xr.Dataset, path: Path) -> None:
    # A checksum on each array, so that a damaged file is refused instead of read as other numbers.
    checked = {
        name: {"fletcher32": True}
        for name, variable in result.variables.items()
        if variable.dtype.kind in "fiu" and variable.ndim and variable.size
    }
    # HDF5 crashes the process if a write fails, as on a full disk. So it writes to memory or,
    # where a second copy would be a burden, to room that has just been shown to exist.
    if result.nbytes <= MOST_BYTES_COPIED:
        path.write_bytes(result.to_netcdf(engine="h5netcdf", encoding=checked))
    else:
        _prove_room(path, int(1.1 * result.nbytes) + MOST_BYTES_COPIED)
        result.to_netcdf(path, engine="h5netcdf", encoding=checked)


def _prove_room(path: Path, size: int) -> None:
    if size > shutil.disk_usage(path.parent).free:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    if hasattr(os, "posix_fallocate"):  # which also meets a quota
        with tempfile.TemporaryFile(dir=path.parent) as trial:
            try:
                os.posix_fallocate(trial.fileno(), 0, size)
            except OSError as failure:
                if failure.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                    raise


def result_path(source: PathLike) -> Path:
    """The file itself, given it or its folder."""
    path = Path(source).expanduser()
    return path / RESULT_FILE if path.is_dir() else path


def open_result(source: PathLike | xr.Dataset) -> xr.Dataset:
    """A result, whole and in memory, from a Dataset, a results.nc or the folder that holds one."""
    if isinstance(source, xr.Dataset):
        _check(source, "The Dataset")
        return _with_its_dimensions(source)
    path = result_path(source)
    try:
        path.open("rb").close()
    except OSError as failure:
        raise InputError(f"{path}: cannot be read: {failure.strerror}.") from None
    try:
        # In seconds, since nanoseconds reach back only to 1678.
        times = xr.coders.CFDatetimeCoder(time_unit="s")
        result = xr.load_dataset(
            path, engine="h5netcdf", decode_times=times, decode_timedelta=False
        )
    except Exception:  # HDF5 raises many kinds of error, depending on where the damage lies
        raise InputError(
            f"{path}: damaged, or not a result file. It cannot be read as netCDF-4."
        ) from None
    _check(result, str(path))
    result.attrs.setdefault("dimensions", dimensions_of(result))  # format 1 lacks them
    return _with_its_dimensions(result.drop_encoding())


def _with_its_dimensions(result: xr.Dataset) -> xr.Dataset:
    """As if `sel(model="a")` had been `sel(model=["a"])`."""
    recorded = json.loads(result.attrs.get("dimensions", "{}"))
    restored = {}
    for name, variable in result.variables.items():
        dims = recorded.get(name, ())
        # Without its label, as after `drop=True`, nothing says what was selected.
        lost = [dim for dim in dims if dim not in result.dims and dim in result.coords]
        if lost:
            whole = variable.to_base_variable().set_dims([*lost, *variable.dims])
            restored[name] = whole.transpose(*(dim for dim in dims if dim in whole.dims), ...)
    coords = {name: restored.get(name, each.variable) for name, each in result.coords.items()}
    values = {name: restored.get(name, each.variable) for name, each in result.data_vars.items()}
    return xr.Dataset(values, coords, result.attrs) if restored else result


def _check(result: xr.Dataset, label: str) -> None:
    version = result.attrs.get("format_version")
    if not isinstance(version, numbers.Integral):
        raise InputError(f"{label}: not a result of comparemodels. It has no format version.")
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{label}: its format version is {version}, and this comparemodels reads up to "
            f"{FORMAT_VERSION}. Upgrade comparemodels to open it."
        )
    if str(result.attrs.get("command")) not in COMMANDS_WITH_RESULTS:
        raise InputError(f"{label}: damaged. It does not name a command that writes results.")
    try:
        settings_of(result)
        json.loads(result.attrs["versions"])
        lost = [name for name in json.loads(result.attrs["variables"]) if name not in result]
    except Exception:
        raise InputError(f"{label}: damaged. Its settings cannot be read.") from None
    if lost:
        raise InputError(f"{label}: not a whole result. It lacks {', '.join(lost)}.")
