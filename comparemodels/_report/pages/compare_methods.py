"""The methods paragraph of `compare`, from the settings that the run really used."""

from dataclasses import replace

import xarray as xr

from ..._calibration.introduction import START
from ..._calibration.surveys import ANTIBODY_DAYS
from ..._models import SEED, Chain, Model
from ..._results import models_of
from ..select import names_along
from ..words import counted, listed
from .compare_parts import Settings, fitted_to, period

_PROTOCOLS = {
    "shared": "Besides its free parameters, each model had the same piecewise log-linear factor on "
    "transmission, in place of any events on it, with knots about every {knot_days:g} days and an "
    "AR(1) prior (standard deviation {chain_sd:g} a week)",
    "as-written": "Each model was fitted as it was written, at the data's own times",
    "own": "Each model had only its own free parameters and events",
}
_INTERVALS = {
    "jacobian": "were Wald intervals",
    "bootstrap": "came from a parametric bootstrap of {resamples} refits",
    "profile": "of parameters came from the profile likelihood; the others were Wald intervals",
}


def methods(result: xr.Dataset, settings: Settings) -> str:
    places = names_along(result, "location")
    where = listed(places) if len(places) < 5 else f"each of {len(places):,} locations"
    models = names_along(result, "model")
    subject = f"the model{'s' * (len(models) > 1)} {listed(models, 20)}"
    data = f"{fitted_to(result, settings)} in {where}, for intervals ending {period(result)}"
    if settings["protocol"] == "published":
        sentences = [f"We ran {subject} with no fitting, and scored the runs against {data}"]
    else:
        sentences = [f"We fitted {subject} to {data}", *_fitting(result, settings)]
    sentences += _changes(settings)
    sentences += _errors(result, settings)
    sentences.append(
        "AIC (Akaike 1974) and BIC (Schwarz 1978) came from this likelihood, with parameters "
        "counted by their effective degrees of freedom; all scores are in-sample"
    )
    if result["rt"].notnull().any():
        sentences.append(
            "R0 and Rt came from the next-generation matrix (van den Driessche and Watmough 2002)"
        )
    if "mean_rank" in result:
        sentences.append(
            "Models were ranked by AIC in each location, with fits that did not converge last; "
            "intervals on the mean rank came from resampling locations"
        )
    return " ".join(f"{sentence}." for sentence in sentences)


def cited(settings: Settings) -> list[str]:
    keys = ["akaike1974", "schwarz1978", "vandendriessche2002"]
    if settings["protocol"] == "published":
        return keys
    return [*keys, "newville2014", *["raue2009"] * (settings["intervals"] == "profile")]


def models_as_fitted(result: xr.Dataset, settings: Settings) -> list[Model]:
    """For the model cards: without the events that the protocol took out, and saying so."""
    found = []
    for model in models_of(result):
        fits = (
            result["fitted_model"].sel(model=model.name) if model.name in result["model"] else None
        )
        text = "" if fits is None else next(filter(None, fits.values.flat), "")
        if text and settings["protocol"] == "shared" and model.infected:
            kept = [event for event in Model.from_json(text).events if not isinstance(event, Chain)]
            about = f"{model.about} As fitted here, its transmission changes smoothly over time"
            about += ", in place of the events in its file" * (len(kept) < len(model.events))
            model = replace(model, about=f"{about}.".strip(), events=tuple(kept))
        found.append(model)
    return found


def _errors(result: xr.Dataset, settings: Settings) -> list[str]:
    if "errors" not in result:
        return [f"The loss was {settings['loss']}, with normal errors for any share"]
    targets: dict[str, list[str]] = {}
    for target in names_along(result, "target"):
        for words in dict.fromkeys(filter(None, result["errors"].sel(target=target).values.flat)):
            targets.setdefault(words, []).append(target)
    return [f"Errors in {listed(names)} were {words}" for words, names in targets.items()]


def _surveys(result: xr.Dataset, settings: Settings) -> list[str]:
    if not (surveys := settings.get("surveys")) or isinstance(surveys, str):
        return []
    extra = listed(dict.fromkeys(f"{each['extra_sd']:g}" for each in surveys))
    return [
        f"We also fitted {counted(len(surveys), 'serosurvey')}, each against the share with "
        "antibodies over its dates (unless a model or a survey said otherwise, the share ever "
        f"infected {ANTIBODY_DAYS:g} days earlier), with normal errors on the logit scale that "
        f"added a standard deviation of {extra} to that of sampling"
    ]


def _starts(result: xr.Dataset) -> list[str]:
    texts = (
        filter(None, result["fitted_model"].values.flat) if result.sizes["location"] == 1 else ()
    )
    starts = [str(start) for text in texts if (start := Model.from_json(text).start)]
    if not starts or START in names_along(result, "parameter"):
        return ["The date of introduction was fitted"] * bool(starts)
    return [f"Runs began on {listed(dict.fromkeys(starts))}, from the state in the model's file"]


def _fitting(result: xr.Dataset, settings: Settings) -> list[str]:
    sentences = [_PROTOCOLS[settings["protocol"]].format(**settings), *_starts(result)]
    sentences += _surveys(result, settings)
    parameters = names_along(result, "parameter")
    if fitted := [
        name for name in names_along(result, "target") if f"scale of {name}" in parameters
    ]:
        sentences.append(
            f"Reported {listed(fitted)} were the model's output times a fitted reporting fraction"
        )
    scale = result["reporting_scale"].stack(fit=("location", "model"))
    moves = (scale.diff("time").fillna(0) != 0).any(("time", "fit")).values
    if moves.any():
        sentences[-1] += (
            f", which for {listed(result['target'].values[moves])} followed a random walk with "
            f"knots about every {settings['drift_days']:g} days"
        )
    lagged = (result["reporting_lag"] > 0).any(("location", "model")).values
    if lagged.any():
        late = listed(result["target"].values[lagged])
        sentences.append(f"Reports of {late} had an exponential lag with a fitted mean")
    if settings["fit_totals"]:
        sentences.append("Counts were fitted as running totals, whose errors are not independent")
    if SEED in names_along(result, "parameter"):
        sentences.append("The number infected at the start was fitted")
    if settings.get("method") == "mcmc":
        return sentences
    intervals = _INTERVALS[settings["intervals"]].format(resamples=settings["resamples"])
    if "assumptions" in result and (result["assumptions"] != "").any():
        intervals += ", and were widened to span refits with other shares infected"
    priors = "the priors that the report lists" if "priors" in result else "weak priors"
    return [
        *sentences,
        f"With {priors}, we minimised the penalised deviance by lmfit (Newville et al. 2014), from "
        f"{counted(settings['starts'], 'seeded start')}, with up to {settings['budget']:,} "
        "evaluations for the final descent",
        f"The 95% intervals {intervals}",
        "Whether the data identify a parameter was judged without the priors and the smoothing",
    ]


def _changes(settings: Settings) -> list[str]:
    """Where the run departs from the models' files."""
    changes = {
        "We set {}": [f"{name} to {value:g}" for name, value in settings["set"].items()],
        "We fixed the reporting fraction of {}": [
            f"{target} at {scale:g}" for target, scale in settings["scales"].items()
        ],
    }
    if settings["protocol"] != "published":
        changes |= {"We also freed {}": settings["free"], "We did not fit {}": settings["fixed"]}
    return [form.format(listed(items, 50)) for form, items in changes.items() if items]
