from dataclasses import KW_ONLY
from typing import Any

from .declaring import option
from .kinds import Repeated, Sources
from .shared import NOT_A_SETTING, StudyOptions


class ForecastingOptions(StudyOptions):
    """What `forecast` and `backtest` share."""

    fits_with = "_forecast"
    heading = "Models"

    _: KW_ONLY
    forecasters: Sources = option(
        "MODULE:NAME",
        "Your own forecasters, beside the models; or alone, with --models none.",
        python="Or `Forecaster`s, or functions from a `History` to quantiles.",
        in_study=False,  # a file must not be able to run code
    )
    future: str = option(
        "RULE",
        "Transmission after the origin: steered by a rule that all models share, or left as "
        "fitted, so that each runs on by its own equations alone.",
        "steered",
        choices=("steered", "own"),
    )
    window: str = option(
        "recent|whole",
        "Refit the last 16 weeks; or the whole history, with any surveys, so that immunity "
        "and waning act. That is slower.",
        "recent",
        choices=("recent", "whole"),
    )
    surveys: Any = option(
        "FILE|kenya|none",
        "Serosurveys for --window whole, each from 60 days after its end. Default: as in compare.",
        python="Or a DataFrame.",
    )
    format_1: bool = option(
        "", "Forecast as results of format 1 were made. `rerun` sets it.", False, flag=None
    )
    pool: Any = option(
        "all|none", "Whether forecasters may learn from the data's other locations.", "all"
    )


class ForecastOptions(ForecastingOptions):
    """Forecast the four weeks after the last whole week of a series.

    This is the forecast that `backtest` would make from that origin. An earlier `end` forecasts
    from an earlier date.

    Example:
        comparemodels forecast --data counts.csv --population 47000000
    """

    heading = "Options"

    _: KW_ONLY
    hub: Any = option(
        "FOLDER",
        "A forecast hub. Also write the files that its configuration asks for.",
        in_study=False,
    )
    # The saved `hub` is the plan of those files, and holds the effect of these two.
    team: str | None = option("NAME", "Your team, in the hub's file names.", **NOT_A_SETTING)
    hub_targets: Repeated = option(
        "TARGET=COLUMN",
        "The hub's targets to submit, each with its column of the data: 'wk inc flu hosp=cases'.",
        python="Or a mapping.",
        **NOT_A_SETTING,
    )


class BacktestOptions(ForecastingOptions):
    """Rank models by how well they would have forecast a series, one to four weeks ahead.

    Each model is refitted at every origin, on the reports up to that day. The models' `ensemble`
    and two references, `baseline` and `trend`, are added. Where the data hold 5 or more locations,
    so are `pooled`, a regression on them all, and `combined`, its mean with the ensemble.

    Example:
        comparemodels backtest --data counts.csv --population 47000000 --every 2
    """

    _: KW_ONLY
    every: int = option(
        "WEEKS", "Between origins. It changes no forecast, and saves no fits.", 1, least=1, most=520
    )
    wait: int = option(
        "DAYS",
        "Where the data have as_of versions, an origin sees those published up to so many days "
        "after it.",
        0,
        least=0,
        most=6,
    )
    outcomes: str = option(
        "published|repaired",
        "Score against the counts as published, or as repaired for fitting.",
        "published",
        choices=("published", "repaired"),
    )
