"""`data`: a series as it is read and repaired."""

import xarray as xr

from .._data import load_many
from .._data.dataset import to_dataset
from .._options.reading import DataOptions
from .calling import command


@command(DataOptions)
def data(given: DataOptions) -> xr.Dataset:
    """A variable over (location, time) for each column, where `time` is the last day of each
    interval, counts are per interval, and NaN is missing. The attributes `understood`, `account`,
    `repairs`, `warnings`, `refused`, `credit` and `synthetic` say how it was read. Every command
    takes it as `data`.
    """
    return to_dataset(*load_many(given.source, **given.selection()))
