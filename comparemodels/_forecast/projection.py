"""A model's point forecast: refit it to the last weeks, and run it on by its own equations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._calibration import FitError, FitSettings, Observer, Stream
from .._calibration.surveys import Survey
from .._data import Observations, Series, Timeline
from .._models import Chain, Model, with_input_values
from .._solver import Solution
from .forecasts import HORIZONS, WEEK, possible, resolution
from .future import OWN, RISE_CAPS, future_transmission, futures_in, learned_cap
from .history import known_at
from .refitting import WINDOW_WEEKS, Refitter, WindowFit

# A survey's result is taken to be known this long after its last sample.
SURVEY_DELAY_DAYS = 60
# The level is tied to the last observations, whose weight falls by this factor with each week.
ANCHOR_MEMORY = 0.3


@dataclass(frozen=True)
class Projection:
    model: Model
    settings: FitSettings
    seed: int
    future: str
    window: str

    @property
    def name(self) -> str:
        return self.model.name


def project_from(
    series: Series,
    projection: Projection,
    targets: tuple[str, ...],
    origins: np.ndarray,
    surveys: Sequence[Survey] = (),
) -> tuple[np.ndarray, list[str]]:
    """Points as [target, future, horizon, origin], and why each origin's fit failed, or ""."""
    shape = len(targets), futures_in(projection.future), len(HORIZONS), len(origins)
    points = np.full(shape, np.nan)
    failures = [""] * len(origins)
    with_values = with_input_values(projection.model, series.inputs)
    refitter = Refitter(
        projection.settings, projection.window, series.need_population(), projection.seed
    )
    for column, origin in enumerate(origins):
        known = known_at(series, targets, origin)
        window = refitter.window(known)
        if not window.values:
            continue
        first = next(iter(window.values))
        cap = learned_cap(known.values[first] / resolution(known.kinds[first]))
        cap = RISE_CAPS[0] if projection.settings.format_1 else cap
        try:
            model = with_values.inputs_until(origin.item())
            fitted = refitter.fit(model, window, _known_surveys(surveys, window))
            curves = _run_on(fitted, window, origin, projection.future, cap)
        except (FitError, np.linalg.LinAlgError) as failure:
            failures[column] = str(failure)
        else:
            rows = [targets.index(name) for name in window.values]
            points[rows, ..., column] = _points(window, curves, projection.future != OWN)
    return points, failures


def _known_surveys(surveys: Sequence[Survey], window: Observations) -> list[Survey]:
    first, last = window.start[0].item(), (window.end[-1] - SURVEY_DELAY_DAYS).item()
    return [each for each in surveys if first <= each.start and each.end <= last]


def _run_on(
    fitted: WindowFit, window: Observations, origin: np.datetime64, rule: str, cap: float
) -> np.ndarray:
    """The reported values as [future, target, week], over the window and the weeks ahead."""
    problem = fitted.problem
    parameters, events, lags = problem.inputs(fitted.x)
    model, runs = problem.model.with_values(parameters), fitted.runs
    # From the window's start, so that reports which are still on their way arrive.
    ends = np.arange(window.end[0], origin + (HORIZONS[-1] + 1) * WEEK, WEEK)
    unknown = dict.fromkeys(window.values, np.full(len(ends), np.nan))
    weeks = Timeline.of(Observations(ends - 6, ends, unknown, window.kinds))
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
        gap=float(np.log(level[-1] / level[-WINDOW_WEEKS:].mean())),
        fastest_rise=cap,
        weeks=len(ends) - len(window.end),
    )
    outputs, solution = run(future)
    if solution.first_failure or not np.isfinite(outputs).all():
        cause = solution.first_failure or "an output is not a number"
        raise FitError(f"it could not be solved past the origin: {cause}")
    return outputs * np.array([scale[0, -1:] for scale in runs.scales[: len(unknown)]])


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
