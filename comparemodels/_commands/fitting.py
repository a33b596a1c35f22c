"""One fit of a comparison, as a task: the estimators, and what a result keeps of their answer."""

from collections.abc import Callable
from typing import Any

from .._calibration import Estimator, Evidence, FitError, FitSettings, LeastSquares, Problem, Study
from .._data import Series
from .._models import Model
from .._results.saved_draws import packed
from .._waves.own import with_found_events

# By the name that `--method` takes.
ESTIMATORS: dict[str, Callable[[Study], Estimator]] = {
    "lmfit": lambda study: LeastSquares(
        study.intervals, study.resamples, 0 if study.format_1 else study.draws or LeastSquares.draws
    ),
}


def summary_of_fit(
    estimator: Estimator,
    model: Model,
    evidence: Evidence,
    settings: FitSettings,
    seed: int,
    events_in: Series | None = None,
) -> dict[str, Any]:
    """By variable. With `events_in`, the model's events are first found in that series."""
    if events_in is not None:
        model = with_found_events(model, events_in, next(iter(evidence.timeline.records)))
    try:
        fit = estimator.estimate(Problem(model, evidence, settings), seed)
    except FitError as failure:
        return {"message": str(failure)}
    found = "" if events_in is None else "; its events were found in these data"
    return {**fit.summary, "message": fit.summary["message"] + found, "draws": packed(fit.draws)}
