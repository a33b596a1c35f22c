"""The methods paragraph of `compare`, from the settings that the run really used."""

import xarray as xr

from ..._models import SEED
from ..select import names_along
from ..words import counted, listed
from .compare_parts import Settings, fitted_to, period

_INTERVALS = {
    "jacobian": "came from the Jacobian at the optimum",
    "bootstrap": "came from a parametric bootstrap of {resamples} refits",
    "profile": "came from the profile likelihood, and bands on curves from the Jacobian",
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
    for target in names_along(result, "target") if "errors" in result else ():
        words = {text for text in result["errors"].sel(target=target).values.flat if text}
        sentences += [f"Errors in {target} were {text}" for text in sorted(words)]
    sentences.append(
        "AIC (Akaike 1974) and BIC (Schwarz 1978) came from this likelihood, with parameters "
        "counted by their effective degrees of freedom; all scores are in-sample"
    )
    sentences.append(
        "Rt came from the next-generation matrix (van den Driessche and Watmough 2002)"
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


def _fitting(result: xr.Dataset, settings: Settings) -> list[str]:
    sentences = [
        "Besides its free parameters, each model had the same smoothed, piecewise log-linear "
        f"factor on transmission, with knots about every {settings['knot_days']:g} days and an "
        f"autoregressive prior (standard deviation {settings['chain_sd']:g} a week)"
        if settings["protocol"] == "shared"
        else "Each model had only its own free parameters and events"
    ]
    fitted = [name for name in names_along(result, "target") if name not in settings["scales"]]
    if fitted:
        sentences.append(
            f"Reported {listed(fitted)} equalled the model's output times a fitted scale"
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
    intervals = _INTERVALS[settings["intervals"]].format(resamples=settings["resamples"])
    return [
        *sentences,
        "With weak priors on the parameters, we minimised the penalised deviance by lmfit "
        "(Newville et al. 2014), from "
        f"{counted(settings['starts'], 'seeded start')}, with up to {settings['budget']:,} "
        "evaluations for the final descent",
        f"The 95% intervals of parameters {intervals}",
        "Whether the data identify a parameter was judged without the priors and the smoothing",
    ]


def _changes(settings: Settings) -> list[str]:
    """Where the run departs from the models' files."""
    changes = {
        "We set {}": [f"{name} to {value:g}" for name, value in settings["set"].items()],
        "We fixed the reporting scale of {}": [
            f"{target} at {scale:g}" for target, scale in settings["scales"].items()
        ],
    }
    if settings["protocol"] != "published":
        changes |= {"We also freed {}": settings["free"], "We did not fit {}": settings["fixed"]}
    return [form.format(listed(items, 50)) for form, items in changes.items() if items]
