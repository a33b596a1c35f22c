"""One fit of a comparison, as a task: the estimators, and what a result keeps of their answer."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from .._calibration import (
    Estimator,
    Evidence,
    Fit,
    FitError,
    FitSettings,
    LeastSquares,
    Problem,
    Study,
)
from .._common.errors import InputError
from .._data import Series
from .._execution import Task, run_tasks
from .._models import Model
from .._options.compare import CompareOptions
from .._posterior import MarkovChains, Sampling, run_in_rounds
from .._results.saved_draws import packed
from .._waves.own import with_found_events

# By the name that `--method` takes.
ESTIMATORS: dict[str, Callable[[Study], Estimator]] = {
    "lmfit": lambda study: LeastSquares(
        study.intervals, study.resamples, 0 if study.format_1 else study.draws or LeastSquares.draws
    ),
    "mcmc": lambda study: MarkovChains(study.draws or MarkovChains.draws),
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
    problem, summary = _posed(model, evidence, settings, events_in)
    try:
        return summary(estimator.estimate(problem, seed))
    except FitError as failure:
        return {"message": str(failure)}


def sampling_of_fit(
    estimator: MarkovChains,
    model: Model,
    evidence: Evidence,
    settings: FitSettings,
    seed: int,
    events_in: Series | None = None,
) -> Sampling:
    """The same, as a run that can be stopped and taken up again."""
    problem, summary = _posed(model, evidence, settings, events_in)
    try:
        return estimator.begin(problem, seed, summary)
    except FitError as failure:
        raise InputError(str(failure)) from None


def run_fits(tasks: Sequence[Task], given: CompareOptions) -> list[Any]:
    """The summary of each, or its `Failure`. Chains go in rounds, after the other fits."""
    how = {"workers": given.workers, "scheduler": given.scheduler, "out": given.out}
    outcomes: dict[int, Any] = {}
    for function, run in ((summary_of_fit, run_tasks), (sampling_of_fit, run_in_rounds)):
        if chosen := {at: task for at, task in enumerate(tasks) if task.function is function}:
            outcomes |= dict(zip(chosen, run(list(chosen.values()), **how), strict=True))  # type: ignore[operator]
    return [outcomes[at] for at in range(len(tasks))]


def _posed(
    model: Model, evidence: Evidence, settings: FitSettings, events_in: Series | None
) -> tuple[Problem, Callable[[Fit], dict[str, Any]]]:
    if events_in is not None:
        model = with_found_events(model, events_in, next(iter(evidence.timeline.records)))
    remark = "" if events_in is None else "; its events were found in these data"
    return Problem(model, evidence, settings), partial(_summary, remark)


def _summary(remark: str, fit: Fit) -> dict[str, Any]:
    return {**fit.summary, "message": fit.summary["message"] + remark, "draws": packed(fit.draws)}
