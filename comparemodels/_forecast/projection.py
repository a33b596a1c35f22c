"""A model's point forecast: refit it to the last weeks, and run it on by its own equations."""

from dataclasses import dataclass, replace

import numpy as np

from .._calibration import Fit, FitError, FitSettings, Observer, Problem, fit
from .._calibration.noise import NegativeBinomial, Noise, Normal
from .._data import Observations, Series
from .._execution import task_seed
from .._models import Model
from .forecasts import HORIZONS, WEEK, possible, resolution
from .future import future_transmission
from .history import is_current, known_at

WINDOW_WEEKS = 16
CHAIN_SD = 0.25
CHAIN_AUTOCORRELATION = 0.85
TOLERANCE = 1e-2
STARTS_ON_RETRY = 3
# With a knot for every week, a window cannot tell noise from change, so the noise is given:
# beyond Poisson, as a share of the first target and of the others, which are as a rule rougher.
NOISE = (0.1, 0.18)
# The level is tied to the last observations, whose weight falls by this factor with each week.
ANCHOR_MEMORY = 0.15


@dataclass(frozen=True)
class Forecaster:
    """Of `settings`, a forecast keeps what is free or fixed, the known scales and the budget."""

    model: Model
    settings: FitSettings
    seed: int

    @property
    def name(self) -> str:
        return self.model.name


def project_from(
    series: Series, forecaster: Forecaster, targets: tuple[str, ...], origins: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Points as [target, horizon, origin], and for each origin why its fit failed, or ""."""
    points = np.full((len(targets), len(HORIZONS), len(origins)), np.nan)
    failures = [""] * len(origins)
    for column, origin in enumerate(origins):
        window = _window(known_at(series, targets, origin))
        if not window.values:
            continue
        try:
            fitted = _refit(forecaster, window, series.need_population())
            points[[targets.index(name) for name in window.values], :, column] = _run_on(fitted)
        except (FitError, np.linalg.LinAlgError) as failure:
            failures[column] = str(failure)
    return points, failures


def _window(known: Observations) -> Observations:
    last = slice(-WINDOW_WEEKS, None)
    values = {name: each[last] for name, each in known.values.items() if is_current(each)}
    kinds = {name: known.kinds[name] for name in values}
    return Observations(known.start[last], known.end[last], values, kinds)


def _refit(forecaster: Forecaster, window: Observations, population: float) -> Fit:
    given = forecaster.settings
    settings = FitSettings(
        noises={name: _noise(window, name, index) for index, name in enumerate(window.values)},
        budget=given.budget,
        tolerance=TOLERANCE,
        knot_days=7,
        chain_sd=CHAIN_SD,
        chain_autocorrelation=CHAIN_AUTOCORRELATION,
        drift_days=0,
        scales=given.scales,
        free=given.free,
        fixed=given.fixed,
    )
    seed = task_seed(forecaster.seed, window.end[-1])
    for starts in (1, STARTS_ON_RETRY):
        problem = Problem(forecaster.model, window, population, replace(settings, starts=starts))
        if (fitted := fit(problem, seed)).converged:
            return fitted
    raise FitError("the fit did not converge")


def _noise(window: Observations, target: str, index: int) -> Noise:
    share = NOISE[min(index, 1)]
    if window.kinds[target] == "rate":
        return Normal(share * (float(np.nanmean(window.values[target])) + resolution("rate")))
    return NegativeBinomial(share**-2)


def _run_on(fitted: Fit) -> np.ndarray:
    """Points as [target, horizon]."""
    window, model = fitted.problem.observations, fitted.model
    first = next(iter(window.values))
    curve = fitted.predicted[first] + resolution(window.kinds[first])
    gap = float(np.log(curve[-1] / curve.mean()))
    future = future_transmission(model, fitted.problem.observer.times[-1], gap)

    # From the window's start, so that reports which are still on their way arrive.
    ends = np.concatenate([window.end, window.end[-1] + HORIZONS * WEEK])
    observer = Observer(model, window.kinds, ends - np.timedelta64(6, "D"), ends)
    outputs, solution = observer.run(events=[*model.events, future], lags=fitted.lags)
    if solution.first_failure or not np.isfinite(outputs).all():
        cause = solution.first_failure or "an output is not a number"
        raise FitError(f"it could not be solved past the origin: {cause}")
    points = []
    for index, (name, kind) in enumerate(window.kinds.items()):
        curve = outputs[0, index] * fitted.scales[name][-1]
        past, ahead = np.split(curve, [len(window.end)])
        anchor = _anchor(window.values[name], past, resolution(kind))
        points.append(possible(anchor * ahead, kind))
    return np.array(points)


def _anchor(observed: np.ndarray, fitted: np.ndarray, small: float) -> float:
    """Observed over fitted, in the last weeks that were reported."""
    seen = np.isfinite(observed)
    weights = ANCHOR_MEMORY ** np.arange(seen.sum())[::-1]
    return float((weights @ observed[seen] + small) / (weights @ fitted[seen] + small))
