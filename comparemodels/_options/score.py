from dataclasses import KW_ONLY
from typing import Any

from .declaring import REQUIRED, option
from .kinds import Names, Repeated
from .shared import RunOptions, SourceOptions


class ScoreOptions(RunOptions, SourceOptions):
    """Score anyone's weekly quantile forecasts, in hubverse form, against a series.

    Example:
        comparemodels score hub/model-output --data cases.csv --out scores
    """

    folder: Any = option(
        "FOLDER",
        "A hub, its model-output folder, one model's folder, or one file.",
        REQUIRED,
        python="Or a DataFrame with the same columns and a `model_id`.",
        argument=True,
    )
    _: KW_ONLY
    # Only the chosen forecasts are saved.
    models: Names = option("A,B", "Models to score. Default: all.", saved=False)
    targets: Repeated = option(
        "TARGET=COLUMN",
        "Targets to score, each with its column of the data: 'wk inc flu hosp=admissions'.",
        python="Or a mapping.",
        saved=False,
    )
