"""The page of `backtest`: that of `score`, with how the forecasts were made."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ..._forecast import FIRST_ORIGIN_WEEKS, after_waiting, known_at
from ..._results import series_of, settings_of
from ..._results.forecast import usable
from ..page import Page
from . import score
from .forecast_parts import is_steered, method, places

PENALTY = (
    "A failed fit or forecast is charged the worst WIS that any forecaster had there, and never "
    "less than keeps its own relative WIS unchanged."
)
STEERED = (
    "All models share one rule for future transmission, and trend lacks it. Some of any lead over "
    "trend is owed to that rule, and not to a model's compartments. --future own leaves it out."
)
REVISED = (
    "Each forecast saw only the reports up to its origin, but as {}. Where reports were revised "
    "later, forecasts at the time would have done worse."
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
            _what_was_seen(result),
            *([STEERED] if is_steered(result) else []),
        ],
        methods=f"{origins} {method(result)} {scored.methods} {PENALTY}",
        cite=[*scored.cite, "newville2014"],
    )


def _what_was_seen(result: xr.Dataset) -> str:
    wait = settings_of(result).get("wait", 0)
    kept = usable(result)["location"].values
    versioned = [s for s in series_of(result) if len(s.versions) and s.location in kept]
    if not versioned:
        return REVISED.format("the file holds them now")
    series = after_waiting(versioned[0], wait)
    made = result["predicted"].sel(location=series.location).notnull()
    origins = result["reference_date"][made.any(set(made.dims) - {"reference_date"})]
    first, last = origins.values[[0, -1]].astype("datetime64[D]")
    if first < series.versions[0]:
        return REVISED.format(f"in their first version, of {versioned[0].versions[0]}")
    when = f"{wait} days after its origin" if wait > 1 else ["at its origin", "a day later"][wait]
    text = (
        f"Each forecast saw the reports as they stood {when}, by their as_of dates, so there is no "
        f"origin before the first version, of {versioned[0].versions[0]}."
    )
    seen = known_at(series, tuple(result["target"].values), last).values
    if all(np.isnan(values[-1]) for values in seen.values()):
        text += (
            " The week that ends on an origin was not yet published then, so each horizon is in "
            "effect longer. --wait DAYS allows for the delay."
        )
    return text
