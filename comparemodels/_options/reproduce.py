from dataclasses import KW_ONLY
from typing import Any

from .declaring import option
from .kinds import Names, Sources
from .shared import RunOptions, SourceOptions


class ReproduceOptions(RunOptions, SourceOptions):
    """Check the five papers claim by claim, or run the first-wave method on your own data.

    Examples:
        comparemodels reproduce --data kenya
        comparemodels reproduce --paper first-wave --data mine.csv --population 5e6
    """

    paper: Names = option(
        "NAME", "first-wave, preprint, ogana-2025, wangari or mbogo. Default: all five."
    )
    _: KW_ONLY
    data: Any = option(
        "SOURCE",
        "Your file, or a country to download. Claims that need data are judged only on Kenya's "
        "series; the first-wave method runs on any. Default: no data.",
        python="Or a DataFrame.",
    )
    periods: Sources = option(
        "DATE,DATE,DATE",
        "Last days of baseline, mitigation and relaxation. Default: the paper's lengths.",
    )
    tested: Sources = option(
        "N,N,N", "Tests done by each of those days. Default: the series', or else the population."
    )
