"""A model's point forecast: refit it to the last weeks, and run it on by its own equations."""

from dataclasses import dataclass, replace

import numpy as np

from .._calibration import (
    Evidence,
    FitError,
    FitSettings,
    Observer,
    Optimum,
    Problem,
    Stream,
    optimise,
)
from .._calibration.likelihoods import Likelihood, NegativeBinomial, Normal
from .._data import Observations, Series, Timeline
from .._execution import task_seed
from .._models import Chain, Model
from .._solver import RTOL, Solution
from .forecasts import HORIZONS, WEEK, possible, resolution
from .future import OWN, future_transmission, futures_in
from .history import is_current, known_at

WINDOW_WEEKS = 16
CHAIN_SD = 0.18
CHAIN_AUTOCORRELATION = 0.85
TOLERANCE = 1e-2
STARTS_ON_RETRY = 3
# With a knot for every week, a window cannot tell noise from change, so the noise is given:
# beyond Poisson, as a share of the first target and of the others, which are as a rule rougher.
NOISE = (0.1, 0.18)
# The level is tied to the last observations, whose weight falls by this factor with each week.
ANCHOR_MEMORY = 0.3


@dataclass(frozen=True)
class Projection:
    """Of `settings`, a forecast keeps what is free or fixed, the known scales and the budget."""

    model: Model
    settings: FitSettings
    seed: int
    future: str

    @property
    def name(self) -> str:
        return self.model.name


def project_from(
    series: Series, projection: Projection, targets: tuple[str, ...], origins: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Points as [target, future, horizon, origin], and why each origin's fit failed, or ""."""
    shape = len(targets), futures_in(projection.future), len(HORIZONS), len(origins)
    points = np.full(shape, np.nan)
    failures = [""] * len(origins)
    for column, origin in enumerate(origins):
        window = _window(known_at(series, targets, origin))
        if not window.values:
            continue
        try:
            model = projection.model.inputs_until(origin.item())
            fitted = _refit(replace(projection, model=model), window, series.need_population())
            curves = _run_on(fitted, window, origin, projection.future)
        except (FitError, np.linalg.LinAlgError) as failure:
            failures[column] = str(failure)
        else:
            rows = [targets.index(name) for name in window.values]
            points[rows, ..., column] = _points(window, curves, projection.future != OWN)
    return points, failures


def _window(known: Observations) -> Observations:
    """It ends where the first target does: past that, a fit would grow with nothing to check it."""
    names = [name for name, values in known.values.items() if is_current(values)]
    stop = np.flatnonzero(np.isfinite(known.values[names[0]]))[-1] + 1 if names else 0
    weeks = slice(max(stop - WINDOW_WEEKS, 0), stop)
    values = {name: known.values[name][weeks] for name in names}
    values = {name: each for name, each in values.items() if np.isfinite(each).any()}
    kinds = {name: known.kinds[name] for name in values}
    return Observations(known.start[weeks], known.end[weeks], values, kinds)


def _refit(projection: Projection, window: Observations, population: float) -> Optimum:
    given = projection.settings
    settings = FitSettings(
        likelihoods={name: _noise(window, name, index) for index, name in enumerate(window.values)},
        budget=given.budget,
        tolerance=TOLERANCE,
        knot_days=7,
        chain_sd=CHAIN_SD,
        chain_autocorrelation=CHAIN_AUTOCORRELATION,
        drift_days=0,
        scales=given.scales,
        free=given.free,
        fixed=given.fixed,
        format_1=True,  # a window starts with nobody immune, so its scale is no share of infections
    )
    seed = task_seed(projection.seed, window.end[-1])
    evidence = Evidence(Timeline.of(window), population)
    for starts in (1, STARTS_ON_RETRY):
        problem = Problem(projection.model, evidence, replace(settings, starts=starts))
        if (fitted := optimise(problem, seed)).converged:
            return fitted
    raise FitError("the fit did not converge")


def _noise(window: Observations, target: str, index: int) -> Likelihood:
    share = NOISE[min(index, 1)]
    if window.kinds[target] == "rate":
        return Normal(share * (float(np.nanmean(window.values[target])) + resolution("rate")))
    return NegativeBinomial(share**2)


def _run_on(fitted: Optimum, window: Observations, origin: np.datetime64, rule: str) -> np.ndarray:
    """The reported values as [future, target, week], over the window and the weeks ahead."""
    problem = fitted.problem
    parameters, events, lags = problem.inputs(fitted.x)
    model, runs = problem.model.with_values(parameters), problem.run(fitted.x[None], RTOL)
    # From the window's start, so that reports which are still on their way arrive.
    ends = np.arange(window.end[0], origin + (HORIZONS[-1] + 1) * WEEK, WEEK)
    unknown = dict.fromkeys(window.values, np.full(len(ends), np.nan))
    weeks = Timeline.of(Observations(ends - np.timedelta64(6, "D"), ends, unknown, window.kinds))
    origin_day = problem.place.origin_day
    observer = Observer(model, [Stream.of(model, name, weeks, origin_day) for name in unknown])

    def run(future: Chain) -> tuple[np.ndarray, Solution]:
        rows, solution = observer.run(events=[*events, future], lags=lags)
        return np.stack(rows, axis=1), solution

    level = runs.predicted[0][0] + resolution(window.kinds[next(iter(window.values))])
    future = future_transmission(
        rule,
        lambda trial: run(trial)[0][:, 0, len(window.end) :],
        origin_day=problem.closes[-1],
        gap=float(np.log(level[-1] / level.mean())),
        weeks=len(ends) - len(window.end),
    )
    outputs, solution = run(future)
    if solution.first_failure or not np.isfinite(outputs).all():
        cause = solution.first_failure or "an output is not a number"
        raise FitError(f"it could not be solved past the origin: {cause}")
    return outputs * np.array([scale[0, -1:] for scale in runs.scales])


def _points(window: Observations, curves: np.ndarray, anchored: bool) -> np.ndarray:
    """Points as [target, future, horizon]."""
    points = []
    for (name, kind), curve in zip(window.kinds.items(), curves.swapaxes(0, 1), strict=True):
        past, ahead = curve[0, : len(window.end)], curve[:, -len(HORIZONS) :]
        factor = _anchor(window.values[name], past, resolution(kind)) if anchored else 1.0
        points.append(possible(ahead * factor, kind))
    return np.array(points)


def _anchor(observed: np.ndarray, fitted: np.ndarray, small: float) -> float:
    """Observed over fitted, in the last weeks that were reported."""
    seen = np.isfinite(observed)
    weights = ANCHOR_MEMORY ** np.arange(seen.sum())[::-1]
    return float((weights @ observed[seen] + small) / (weights @ fitted[seen] + small))
