"""The method in words, for reports, from the constants that the code runs on."""

from collections.abc import Mapping, Sequence
from typing import Any

from . import future, intervals, projection, references, refitting
from .forecasts import COMBINED, ENSEMBLE, POOLED
from .location import COMBINED_WEIGHTS

_INTERVALS = (
    "a Student's t distribution on the fourth-root scale, sized by the forecaster's own last "
    f"{intervals.ERRORS_KEPT} out-of-sample errors as they were known at the origin"
)
_FITS = (
    "At each origin every model was refitted to {}, with weekly knots on its transmission, and run "
    "on for four weeks by its own equations."
)
_WINDOWS = {
    refitting.RECENT: f"the last {refitting.WINDOW_WEEKS} weeks of reports",
    refitting.WHOLE: (
        "all reports so far, and any serosurvey that had ended "
        f"{projection.SURVEY_DELAY_DAYS} days before"
    ),
}
_LEARNED_CAP = "a limit of +{:g} to +{:g}, learned from earlier rises at that level,"
_FUTURES = {
    future.STEERED: (
        "All models had the same two futures. In both, the weekly growth rate was first "
        f"capped softly at {{}} and at −{future.FASTEST_FALL:g}. In one it was "
        "then lowered each week while the level lay above its recent mean, and raised while it "
        "lay below; in the other, transmission was held. The two were anchored to the last "
        "observations, and averaged with weights from their earlier errors."
    ),
    future.OWN: "Transmission stayed as last fitted, and nothing else steered or rescaled a model.",
}
_QUANTILES = (
    f"The 23 quantiles come from {_INTERVALS}. The ensemble is the mean of the models' quantiles "
    "on that scale."
)
_POOLED = (
    "For each horizon, pooled is a robust ridge regression of log growth, refitted at each origin "
    "to the past of every location in the data. Its predictors are recent growth there and "
    "everywhere, the height of the wave, the other targets, and growth at that time of year in "
    "earlier years. Its quantiles come from its cross-validated errors."
)
_COMBINED = (
    "Combined is the mean of the ensemble's and pooled's quantiles on the fourth-root scale, with "
    "weights of {} to {}.".format(*COMBINED_WEIGHTS)
)

REFERENCES_METHOD = (
    "The baseline is the forecast hubs' random walk from the last week, with steps drawn from all "
    "past weekly changes, made symmetric. The trend continues the last weekly log growth, capped "
    f"at {references.TREND_CAP:g} and damped by {references.TREND_DAMPING:g} a week, with "
    f"quantiles from {_INTERVALS}."
)


def method_of(names: Sequence[str], settings: Mapping[str, Any]) -> str:
    """For a result with forecasts of these `names`."""
    cap = ("+{:g}" if settings["format_1"] else _LEARNED_CAP).format(*future.RISE_CAPS)
    of_models = _FITS.format(_WINDOWS[settings["window"]]), _FUTURES[settings["future"]].format(cap)
    ours = {*names} - {model.name for model in settings["models"] if not isinstance(model, str)}
    sentences = [*of_models, _QUANTILES] if ENSEMBLE in names else []
    sentences += [text for name, text in ((POOLED, _POOLED), (COMBINED, _COMBINED)) if name in ours]
    if custom := settings.get("forecasters"):
        sentences.append(
            f"The authors' own code made the forecasts of {', '.join(custom)}, and was given the "
            "same reports at each origin."
        )
    return " ".join(sentences)
