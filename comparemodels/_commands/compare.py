"""The `compare` command."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from .._calibration import Calibration, Problem, Study, calibrate, study_of
from .._common.errors import InputError
from .._data import Observations, Series
from .._execution import Failure, Task, check_memory, run_tasks, task_seed
from .._models import Model
from .._options.compare import CompareOptions
from .._results.compare import compare_result
from .._solver import warm_up
from .._waves.own import calibrate_on_found_events, needs_own_events
from .calling import command
from .writing import write_result

_BYTES_A_POINT = 200  # of one fit's result, for each target and interval, with its copies


@command(CompareOptions)
def compare(given: CompareOptions) -> xr.Dataset:
    """`observed(location, target, time)`, `predicted(location, model, target, time)`, Rt, the
    scores, and the parameters with their intervals. docs/reference.md lists every variable.
    """
    plan = study_of(given)
    chosen = plan.load_models()
    series, failures = plan.load_series()
    names = plan.choose_targets(series, chosen)

    observed = _observe(series, names, plan.step, failures)
    points = sum(len(each.end) for each in observed.values()) * len(names) * len(chosen)
    check_memory(points * _BYTES_A_POINT, "this comparison")
    usable = [each for each in series if each.location in observed]
    for model in chosen:
        # A mistake in the settings is the user's to mend, not a fit that failed.
        observations, people = observed[usable[0].location], usable[0].need_population()
        problem = Problem(model, observations, people, plan.fit_settings(model))
        check_memory(problem.bytes_needed, f"fitting {model.name}")
    warm_up(chosen)

    tasks = _tasks(plan, chosen, usable, observed)
    # The longest first, so that no core is left with one at the end.
    effort = {m.name: (any(flow.delay for flow in m.flows), len(m.flows)) for m in chosen}
    queue = sorted(tasks, key=lambda key: effort[key[-1]], reverse=True)
    done = run_tasks(
        [tasks[key] for key in queue],
        workers=given.workers,
        scheduler=given.scheduler,
        out=given.out,
    )
    outcomes = dict(zip(queue, done, strict=True))
    fits: dict[str, dict[tuple[str, str], Calibration]] = {}
    for protocol_used, place, name in tasks:
        outcome = outcomes[protocol_used, place, name]
        fit = Calibration(outcome.reason) if isinstance(outcome, Failure) else outcome
        fits.setdefault(protocol_used, {})[place, name] = fit
    result = compare_result(
        observed,
        failures,
        [model.name for model in chosen],
        fits.pop(plan.protocol),
        plan.seed,
        fits.get("shared"),
    )
    settings = vars(plan) | {"data": series, "models": chosen, "targets": names}
    return write_result(result, given, settings)


def _observe(
    series: list[Series], targets: list[str], step: str, failures: dict[str, str]
) -> dict[str, Observations]:
    """A location that cannot be fitted joins `failures`, unless that leaves none."""
    observed, reasons = {}, {}
    for each in series:
        try:
            each.need_population()
            observations = each.observe(targets, step)
            _check_enough(each, observations)
            observed[each.location] = observations
        except InputError as reason:
            reasons[each.location] = str(reason)
    if not observed:
        raise InputError(next(iter(reasons.values())))
    failures |= reasons
    return observed


def _check_enough(series: Series, observations: Observations) -> None:
    window = f"{series.source}, {series.location}, {series.first_date} to {series.last_date}"
    for target, values in observations.values.items():
        if np.isnan(values).all():
            raise InputError(f"{window}: there are no data on {target}. Choose other --targets.")
        if (most := np.nanmax(values)) > series.need_population():
            raise InputError(
                f"{window}: {target} reaches {most:,.0f} in one interval, more than the "
                f"population of {series.population:,.0f}. Check --population."
            )
    if not any(np.nansum(values) > 0 for values in observations.values.values()):
        raise InputError(f"{window}: every value is 0, so there is no epidemic to fit.")
    if len(observations.end) < 3:
        raise InputError(f"{window}: a fit needs 3 intervals. Widen the window, or use --step day.")


def _tasks(
    plan: Study, models: list[Model], series: list[Series], observed: Mapping[str, Observations]
) -> dict[tuple[str, str, str], Task]:
    """Under `own`, the `shared` fit runs too, to show what it adds."""
    protocols = [plan.protocol, *(["shared"] if plan.protocol == "own" else [])]
    tasks = {}
    for protocol, each, model in itertools.product(protocols, series, models):
        arguments = (
            model,
            observed[each.location],
            each.need_population(),
            replace(plan.fit_settings(model), protocol=protocol),
            task_seed(plan.seed, model.name),
            plan.intervals if protocol == plan.protocol else "jacobian",
            plan.resamples,
        )
        task = Task(calibrate, arguments, f"{model.name}, {each.location}")
        if protocol == "own" and needs_own_events(model, each):
            task = Task(calibrate_on_found_events, (each, *arguments), task.name)
        tasks[protocol, each.location, model.name] = task
    return tasks
