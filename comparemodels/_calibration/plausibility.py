"""Could the fitted epidemic have happened? What it assumes, and what speaks against it."""

import numpy as np
from numpy.typing import NDArray

from .curves import REPORTING_RANGE, Curves
from .problem import Problem
from .quantities import cases_among

Array = NDArray[np.float64]

# Standard deviations past which a fit is in conflict with a survey or a prior: 1 in 100 by chance.
CONFLICT = 2.576
_HIDDEN_DEATHS = 10.0
NO_SURVEY = (
    "No serosurvey fixes the share infected. Reported counts alone hardly do, so it rests on the "
    "assumed reporting fraction, and so do Rt and every scenario. Give --surveys, or a --prior on "
    "reporting_fraction."
)


def share_is_open(problem: Problem) -> bool:
    """Whether nothing but the shape of the curve says how many were infected."""
    cases = cases_among(problem.streams)
    level = None if cases is None else problem.reporting[cases].level
    told = problem.quantity_priors.keys() & {"ever_infected", "reporting_fraction"}
    if level is None or level.is_informed or told or problem.evidence.surveys:
        return False
    return bool(problem.model.infected)


def assumptions(problem: Problem) -> list[str]:
    return [NO_SURVEY] if share_is_open(problem) and len(problem.knot_days) else []


def survey_misses(problem: Problem, predicted: Array) -> NDArray[np.bool_]:
    surveys = problem.streams[-1]
    return np.abs(surveys.likelihood.residuals(surveys.observed, predicted)[0]) > CONFLICT


def conflicts(problem: Problem, x: Array, values: Curves) -> list[str]:
    """A sentence for each thing that is impossible, or at odds with a prior or a survey."""
    found = []
    most_reported = values.get(REPORTING_RANGE[1], values.get("reporting_fraction", 0.0))
    if most_reported > 1.001:
        found.append(
            f"It reports {most_reported:.3g} cases for each infection, which is impossible."
        )
    if (share := values.get("death_reporting_fraction", 1.0)) > 1.001:
        found.append(f"It reports {share:.3g} deaths for each that happens, which is impossible.")
    elif share < 1 / _HIDDEN_DEATHS and "fatality_ratio" in values:
        found.append(
            f"Its fatality ratio of {values['fatality_ratio']:.2%} needs {1 / share:,.0f} times as "
            "many deaths as were reported."
        )
    priors = {name: (prior, float(values[name])) for name, prior in problem.quantity_priors.items()}
    for index, free in problem.free.items():
        if free.prior and free.is_informed:
            priors[free.name] = free.prior, float(free.value(x[index]))
    for name, (prior, value) in priors.items():
        if not abs(prior.residual(value)) <= CONFLICT:
            found.append(f"Its {name}, {value:.3g}, is in conflict with the prior {prior}.")
    if "survey" in values:
        misses = survey_misses(problem, values["survey"])
        for index in np.flatnonzero(misses).tolist():
            survey, share = problem.evidence.surveys[index], values["survey"][index]
            found.append(
                f"It gives {share:.1%} for the survey of {survey.start} to {survey.end}, which "
                f"found {survey.share:.1%}: a conflict."
            )
    return found
