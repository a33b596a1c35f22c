"""The `compare` command."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from .._calibration import Evidence, FitSettings, LeastSquares, Problem, Study, study_of
from .._calibration.gathering import gather_evidence
from .._calibration.surveys import as_rows
from .._common.arguments import one_of
from .._common.errors import InputError, suggest
from .._data import Series
from .._execution import Failure, Task, check_memory, task_seed, worker_count
from .._models import Model
from .._options.compare import CompareOptions
from .._posterior import MarkovChains
from .._results.compare import compare_result
from .._results.posterior import posterior_files
from .._solver import warm_up
from .._waves.own import needs_own_events
from .calling import command
from .fitting import ESTIMATORS, run_fits, sampling_of_fit, summary_of_fit
from .writing import write_result

_BYTES_A_POINT = 200  # of one fit's result, for each target and interval, with its copies


@command(CompareOptions)
def compare(given: CompareOptions) -> xr.Dataset:
    """`observed(location, target, time)`, `predicted(location, model, target, time)`, Rt, the share
    ever infected, the scores, and the parameters and quantities with their intervals.
    docs/reference.md lists every variable.
    """
    plan = study_of(given)
    one_of(plan.method, list(ESTIMATORS), "method")
    chosen = plan.load_models()
    series, failures = plan.load_series()
    names = plan.choose_targets(series, chosen)
    evidence = gather_evidence(plan, series, chosen, names, failures)
    usable = [each for each in series if each.location in evidence]

    points = sum(len(each.timeline.labels) for each in evidence.values()) * len(names) * len(chosen)
    check_memory(points * _BYTES_A_POINT, "this comparison")
    trials = plan.trials(names, usable[0])
    settings = {m.name: replace(plan.fit_settings(m, names), trials=trials) for m in chosen}
    # A mistake in the settings is the user's to mend, not a fit that failed.
    fullest = max(evidence.values(), key=lambda each: len(each.surveys))
    problems = [Problem(model, fullest, settings[model.name]) for model in chosen]
    _check(plan, problems)
    if isinstance(estimator := ESTIMATORS[plan.method](plan), MarkovChains):
        estimator.check(problems, len(evidence), worker_count(given.workers))
    warm_up([problem.observer.model for problem in problems])

    tasks = _tasks(plan, chosen, usable, evidence, settings)
    # The longest first, so that no core is left with one at the end.
    effort = {m.name: (any(flow.delay for flow in m.flows), len(m.flows)) for m in chosen}
    queue = sorted(tasks, key=lambda key: effort[key[-1]], reverse=True)
    done = run_fits([tasks[key] for key in queue], given)
    outcomes = dict(zip(queue, done, strict=True))
    fits: dict[str, dict[tuple[str, str], Mapping[str, Any]]] = {}
    for protocol, place, name in tasks:
        outcome = outcomes[protocol, place, name]
        fit = {"message": outcome.reason} if isinstance(outcome, Failure) else outcome
        fits.setdefault(protocol, {})[place, name] = fit
    own, models = fits.pop(plan.protocol), [model.name for model in chosen]
    result = compare_result(evidence, names, failures, models, own, plan.seed, fits.get("shared"))
    surveys = as_rows([survey for each in evidence.values() for survey in each.surveys])
    resolved = {"data": series, "models": chosen, "targets": names, "surveys": surveys}
    return write_result(result, given, vars(plan) | resolved, trees=posterior_files(result, own))


def _check(plan: Study, problems: list[Problem]) -> None:
    for problem in problems:
        check_memory(problem.bytes_needed, f"fitting {problem.model.name}")
        points, unknowns = problem.rows[-1].stop, len(problem.free) + len(problem.spreads)
        if problem.settings.as_written and points < unknowns:
            raise InputError(
                f"{problem.evidence.label}: {points} observed points cannot fix the {unknowns} "
                f"unknowns of {problem.model.name}. Give more data, or hold some with --fixed."
            )
    known = [key for p in problems for n in p.names for key in (n, f"{p.model.name}.{n}")]
    held = {key for p in problems for n in p.model.parameters for key in (n, f"{p.model.name}.{n}")}
    for name, text in plan.priors.items():
        if name not in known and text != "none":
            hint = f"Add --free {name}." if name in held else suggest(name, known)
            raise InputError(f"--prior {name}: nothing of that name is fitted here. {hint}")


def _tasks(
    plan: Study,
    models: list[Model],
    series: list[Series],
    evidence: Mapping[str, Evidence],
    settings: Mapping[str, FitSettings],
) -> dict[tuple[str, str, str], Task]:
    """Under `own`, the `shared` fit runs too, to show what it adds."""
    estimators = {"shared": LeastSquares(draws=0)} if plan.protocol == "own" else {}
    tasks = {}
    for (protocol, estimator), each, model in itertools.product(
        ({plan.protocol: ESTIMATORS[plan.method](plan)} | estimators).items(), series, models
    ):
        arguments = (
            estimator,
            model,
            evidence[each.location],
            replace(settings[model.name], protocol=protocol),
            task_seed(plan.seed, model.name),
            each if protocol == "own" and needs_own_events(model, each) else None,
        )
        name = f"{model.name}, {each.location}"
        function = sampling_of_fit if isinstance(estimator, MarkovChains) else summary_of_fit
        tasks[protocol, each.location, model.name] = Task(function, arguments, name)
    return tasks
