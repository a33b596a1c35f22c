"""The page of `backtest`: that of `score`, with how the forecasts were made."""

from dataclasses import replace

import xarray as xr

from ..._forecast import FIRST_ORIGIN_WEEKS, METHOD
from ..._results.forecast import usable
from ..page import Page
from . import score
from .forecast_parts import places

PENALTY = (
    "A failed fit is charged the worst WIS that any forecaster had there, and never less than "
    "keeps the model's relative WIS unchanged."
)


def page(result: xr.Dataset) -> Page:
    scored = score.page(result)
    origins = f"Origins rolled forward from week {FIRST_ORIGIN_WEEKS} of the data."
    return replace(
        scored,
        title=f"Backtest for {places(usable(result))}",
        caveats=[
            *scored.caveats,
            *([PENALTY] if result["failed"].any() else []),
            "Each forecast saw only the reports up to its origin, but as the file holds them now. "
            "Where reports were revised later, forecasts at the time would have done worse.",
            "All models share one rule for future transmission, and trend lacks it. Some of any "
            "lead over trend is owed to that rule, and not to a model's compartments.",
        ],
        methods=f"{origins} {METHOD} {scored.methods} {PENALTY}",
        cite=[*scored.cite, "newville2014"],
    )
