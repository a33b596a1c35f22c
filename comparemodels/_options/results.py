from dataclasses import KW_ONLY
from typing import Any

from .declaring import REQUIRED, Options, option
from .kinds import File
from .shared import SchedulerOptions, WorkersOptions, out_option


class SavedOptions(Options):
    results: Any = option(
        "RESULTS",
        "A results.nc, or the folder that holds one.",
        REQUIRED,
        python="Or a result in memory.",
        argument=True,
    )


class ReportOptions(SavedOptions):
    """Write a saved result's report, tables and material for a paper again, with no refit.

    Example:
        comparemodels report run/results.nc
    """

    _: KW_ONLY
    out: File = out_option("The folder to write into. Default: that of the file.", None)


class RerunOptions(SchedulerOptions, WorkersOptions, SavedOptions):
    """Run a study again from its result file alone.

    The file holds the data, the models, the settings and the seed.

    Example:
        comparemodels rerun run/results.nc --out again
    """

    _: KW_ONLY
    out: File = out_option("A folder for the new result, other than the one being read.", "rerun")
