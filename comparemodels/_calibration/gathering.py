"""From a study's series to the evidence that each location is fitted to."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._common.errors import InputError
from .._data import Series, Timeline
from .._models import POPULATION, Model
from .choosing_surveys import check_window, surveys_by_place, usual_surveys
from .evidence import Evidence
from .settings import AS_WRITTEN
from .study import Study

LEAST_POINTS = 3
_LEAST_WEEKS = 5  # with fewer, days are fitted one by one


def gather_evidence(
    study: Study,
    series: Sequence[Series],
    models: Sequence[Model],
    targets: Sequence[str],
    failures: dict[str, str],
) -> dict[str, Evidence]:
    """By location. One that cannot be fitted joins `failures`, unless that leaves none."""
    found, reasons = {}, {}
    for each in series:
        try:
            timeline = _timeline(study, each, [*targets, *study.trials(targets, each).values()])
            people = _population(study, each, models)
            evidence = Evidence(timeline, people, (), each.location, each.label, each.inputs)
            _check_enough(evidence, each, targets)
            found[each.location] = evidence
        except InputError as reason:
            reasons[each.location] = str(reason)
    if not found:
        raise InputError(next(iter(reasons.values())))
    failures |= reasons

    if study.surveys is not None:
        every_place = study.model_copy(update={"location": "all", "population": None})
        surveys = surveys_by_place(
            study.surveys, series, study.reading, lambda: every_place.load_series()[0]
        )
    elif study.protocol == "shared" and all(model.infected for model in models):
        surveys = {
            s.location: usual_surveys(s, found[s.location].timeline)
            for s in series
            if s.location in found
        }
    else:
        return found
    for place, evidence in found.items():
        check_window(surveys[place], evidence.timeline)
    return {place: replace(each, surveys=surveys[place]) for place, each in found.items()}


def _timeline(study: Study, series: Series, names: Sequence[str]) -> Timeline:
    step = study.step
    if step is None and series.regular and study.protocol != AS_WRITTEN:
        days = (series.last_date - series.first_date).days + 1
        step = "week" if days >= 7 * _LEAST_WEEKS else None
    return series.timeline(names, step, totals=study.fit_totals)


def _population(study: Study, series: Series, models: Sequence[Model]) -> float | None:
    """None if each model is to keep its own: as written, where its file needs no other."""
    own = all(POPULATION in model.content or not _uses_population(model) for model in models)
    if series.population is None and study.protocol == AS_WRITTEN and own:
        return None
    return series.need_population()


def _uses_population(model: Model) -> bool:
    formulas = [*model.initial.values(), *(flow.rate for flow in model.flows)]
    formulas += [output.expression for output in model.outputs.values()]
    return model.fractions or POPULATION in model.names_behind(*formulas)


def _check_enough(evidence: Evidence, series: Series, targets: Sequence[str]) -> None:
    window = f"{series.label}, {series.first_date} to {series.last_date}"
    records = {name: evidence.timeline.records[name] for name in targets}
    for name, record in records.items():
        if np.isnan(record.values).all():
            raise InputError(f"{window}: there are no data on {name}. Choose other --targets.")
        if (most := np.nanmax(record.values)) > (evidence.population or np.inf):
            raise InputError(
                f"{window}: {name} reaches {most:,.0f} in one interval, more than the "
                f"population of {evidence.population:,.0f}. Check --population."
            )
    if not any(np.any(np.abs(record.values) > 0) for record in records.values()):
        raise InputError(f"{window}: every value is 0, so there is no epidemic to fit.")
    seen = np.any([np.isfinite(record.values) for record in records.values()], axis=0).sum()
    if seen < LEAST_POINTS:
        finer = ", or use --step day" if series.step == "day" != evidence.timeline.step else ""
        raise InputError(
            f"{window}: a fit needs {LEAST_POINTS} intervals with data, and there are {seen}. "
            f"Widen the window{finer}."
        )
