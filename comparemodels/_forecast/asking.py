"""Put an origin to a forecaster, and check its answer. All forecasters are asked in this way."""

import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._data import Observations
from .forecaster import Forecaster, History
from .forecasts import HORIZONS, LEVELS
from .history import is_current
from .pool import Panel

# A fall between two quantiles that is this small, relative to them, is rounding.
ROUNDING = 1e-9
LONGEST_REASON = 300


class NoForecastError(Exception):
    """Its text is the whole reason. Without one there was nothing to forecast from."""


class Answer(NamedTuple):
    quantiles: np.ndarray  # [target, horizon, level]; NaN where there is no forecast
    failure: str


@dataclass(frozen=True, eq=False)
class Question:
    """One location at one origin. It holds nothing that came later."""

    location: str
    population: float | None
    known: Observations
    seed: int
    panel: Panel | None = None

    def history(
        self, target: str, horizons: np.ndarray = HORIZONS, levels: np.ndarray = LEVELS
    ) -> History:
        asked = horizons.copy(), levels.copy()
        return History(
            self.location, target, self.population, *asked, self.seed, self.known, self.panel
        )


def ask(forecaster: Forecaster, question: Question) -> Answer:
    known = question.known
    quantiles = np.full((len(known.values), len(HORIZONS), len(LEVELS)), np.nan)
    reasons: dict[str, list[str]] = {}
    for row, (target, values) in zip(quantiles, known.values.items(), strict=True):
        if not is_current(values):
            continue
        try:
            row[...] = _checked(forecaster.forecast(question.history(target)), known.kinds[target])
        except NoForecastError as reason:
            reasons.setdefault(str(reason), []).append(target)
        except (Exception, SystemExit) as error:
            reasons.setdefault(f"it raised {described(error)}", []).append(target)
    told = [
        reason if len(targets) == len(quantiles) else f"for {' and '.join(targets)}, {reason}"
        for reason, targets in reasons.items()
        if reason
    ]
    return Answer(quantiles, "; ".join(told))


def described(error: BaseException) -> str:
    """With the first place on the way to it that is not ours."""
    ours = Path(__file__).parent.parent
    frames = traceback.extract_tb(error.__traceback__)
    files = [each.filename for each in frames if not each.filename.startswith(("<", str(ours)))]
    text = f"{type(error).__name__}: {error}".removesuffix(": ")[:LONGEST_REASON]
    if not files:
        return text
    line = [each.lineno for each in frames if each.filename == files[0]][-1]
    return f"{text} ({Path(files[0]).name}, line {line})"


def _checked(given: Any, kind: str) -> np.ndarray:
    wanted = f"{len(HORIZONS)} horizons by {len(LEVELS)} levels"
    quantiles: np.ndarray | None
    try:
        quantiles = np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError):
        quantiles = None
    if quantiles is None or given is None:
        raise NoForecastError(f"it returned a {type(given).__name__}, not numbers for {wanted}")
    if quantiles.shape != (len(HORIZONS), len(LEVELS)):
        raise NoForecastError(f"it returned the shape {quantiles.shape}, not {wanted}")
    rising = np.maximum.accumulate(quantiles, axis=1)
    faults = {
        "is missing": np.isnan(quantiles),
        "is infinite": np.isinf(quantiles),
        "is negative": quantiles < 0,
        "is a share above 1": (quantiles > 1) & (kind == "rate"),
        "lies below an earlier one, so the quantiles cross": quantiles < rising * (1 - ROUNDING),
    }
    for fault, found in faults.items():
        for horizon, level in np.argwhere(found)[:1]:
            raise NoForecastError(
                f"its quantile {LEVELS[level]:g} at horizon {HORIZONS[horizon]} {fault}"
            )
    return rising
