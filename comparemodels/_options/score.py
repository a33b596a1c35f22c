from dataclasses import KW_ONLY
from typing import Any

from .declaring import REQUIRED, option
from .kinds import NameOrTable, Names, Places, Repeated
from .shared import RunOptions, SourceOptions


class ScoreOptions(RunOptions, SourceOptions):
    """Score and rank the quantile forecasts in a forecast hub, or anyone's in that form.

    Example:
        comparemodels score FluSight-forecast-hub --targets 'wk inc flu hosp' --out scores
    """

    folder: Any = option(
        "FOLDER",
        "A hub, its model-output folder, one model's folder, or one file.",
        REQUIRED,
        python="Or a DataFrame with the same columns and a `model_id`, or a result of `forecast`.",
        argument=True,
    )
    _: KW_ONLY
    data: Any = option(
        "SOURCE",
        "What happened: a file, a folder of a hub's truth files or of JHU's, or a country to "
        "download. Default: the hub's own target data.",
        python="Or a DataFrame, or a result of `data`.",
    )
    location: Places = option("NAME", "A place, by name or code; it may repeat. Default: all.")
    # Only the chosen forecasts are saved.
    models: Names = option("A,B", "Models to score. Default: all.", saved=False)
    targets: Repeated = option(
        "TARGET[=COLUMN]",
        "Targets to score, with the data's column where its name differs: "
        "'wk inc flu hosp=admissions'. Default: all that the data have.",
        python="Or a mapping.",
        saved=False,
    )
    rounds: str | None = option(
        "FIRST:LAST",
        "The reference dates to score, such as 2024-11-01:2025-05-31. Either may be left out.",
        saved=False,
    )
    horizons: Names = option(
        "0,1,2", "Horizons to score, as the hub counts. Default: all that were not yet reported."
    )
    baseline: str = option(
        "MODEL", "The model that relative WIS is relative to, such as a hub's own.", "baseline"
    )
    comparison: str | None = option(
        "common|pairwise",
        "Compare models on the forecasts that all made, or each pair on those that both made. "
        "Default: common, unless that would leave out most forecasts.",
        choices=("common", "pairwise"),
    )
    data_lag: NameOrTable = option(
        "[MODEL=]STEPS",
        "Weeks (or days, if daily) from a model's last data to its horizon 0. Default: 1 where "
        "horizon 0 is forecast, else 0.",
    )
    pair_by: str = option(
        "data|date",
        "Pair forecasts by the last data that they saw, or by their dates as written.",
        "data",
        choices=("data", "date"),
    )
    outcomes: str = option(
        "published|repaired",
        "Score against the counts as published, or as repaired for fitting.",
        "published",
        choices=("published", "repaired"),
    )
