from dataclasses import KW_ONLY
from typing import Any

from .declaring import option
from .kinds import Numbers
from .reading import data_option
from .shared import RunOptions, SchedulerOptions, SourceOptions


class WavesOptions(SchedulerOptions, RunOptions, SourceOptions):
    """Find the waves of a series, and a schedule of changes in transmission that makes them.

    Without a population, counts are taken not to deplete the susceptible.

    Example:
        comparemodels waves --data kenya --target positivity
    """

    data: Any = data_option()
    _: KW_ONLY
    target: str = option("NAME", "What to fit, such as cases or positivity.", "cases")
    model: Any = option(
        "NAME",
        "The model whose transmission rate the events act on: shipped, or a file.",
        "sird",
        python="Or a `Model`.",
    )
    parameters: Numbers = option("NAME=VALUE", "Another value for a parameter.", flag="--set")
    max_events: int | None = option(
        "N", "The most events for a location. Default: the BIC decides.", least=0
    )
