"""Results as xarray Datasets: what they record about their run, and how they are saved."""

from .folder import check_out, folder_for, staged
from .netcdf import RESULT_FILE, open_result, result_path, save
from .provenance import models_of, series_of, settings_of, with_provenance
from .saved_fit import saved_fits

__all__ = [
    "RESULT_FILE",
    "check_out",
    "folder_for",
    "models_of",
    "open_result",
    "result_path",
    "save",
    "saved_fits",
    "series_of",
    "settings_of",
    "staged",
    "with_provenance",
]
