"""The page of a result of `waves`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from ..._models import load_model
from ..._results import settings_of
from ..._results.waves import events_of, fitted_locations, scores_of, waves_of
from ..page import Block, Figure, Page, Section, Table
from ..plots.waves import wave_fit, wave_transmission
from ..words import counted, listed, number_text

MOST_LOCATIONS_DRAWN = 8
WELL_FITTED = 0.9  # R²
# Transmission all but stops on some days: the data fall faster than people recover.
STALLED_RE, STALLED_DAYS = 0.05, 14

_ERRORS = {"r2": "R²", "rmse": "RMSE", "nrmse": "NRMSE", "hh": "HH", "band": "Fit"}
_WAVES = {
    "wave": "Wave",
    "start": "Start",
    "peak_date": "Peak date",
    "days": "Days",
    "peak": "Peak",
    "observed_peak": "Observed peak",
    "transmission_mean": "Mean β",
    "transmission_max": "Highest β",
    "re_mean": "Mean Re",
    "re_max": "Highest Re",
}
_IN_BRIEF = ["wave", "start", "peak_date", "days", "peak", "transmission_max", "re_max", "r2"]
_EVENTS = {
    "wave": "Wave",
    "date": "Date",
    "kind": "Event",
    "c": "c",
    "m": "m",
    "to_date": "Back to",
    "transmission_before": "β before",
    "transmission_after": "β after",
    "identified": "Identified",
}
_SCORES = {"location": "Location", "waves": "Waves", "events": "Events", **_ERRORS}
_HEADINGS = _WAVES | _EVENTS | _SCORES | {"converged": "Converged", "ended": "Ended"}


def page(result: xr.Dataset) -> Page:
    target = str(result["target"].item())
    places = {name: result.sel(location=name) for name in fitted_locations(result)}
    scores = scores_of(result).query("failure == ''")
    if alone := result.sizes["location"] == 1:
        ((where, place),) = places.items()
        answer = _answer(where, place, target)
        caption = f"The waves of {target}, with peaks in {_unit(place)}."
        unfinished = ["ended"] * (not waves_of(place)["ended"].all())
        summary = _table("waves", caption, waves_of(place), [*_IN_BRIEF, "band", *unfinished])
        if summary.frame.empty:
            summary = _table("fit", "The fit to the whole series.", scores, [*_SCORES])
    else:
        where = counted(len(places), "location")
        answer = [
            f"The fitted curve reaches an R² of {WELL_FITTED:.2f} for {target} in "
            f"{(scores['r2'] >= WELL_FITTED).sum()} of {where}. The median location has "
            f"{scores['waves'].median():g} waves, made by {scores['events'].median():g} events."
        ]
        summary = _table("locations", "Each location's fit.", scores, [*_SCORES, "converged"])
    sections = [
        Section(
            "Transmission, events and errors" if alone else name,
            _blocks(result, name, "" if alone else f"-{number}"),
        )
        for number, name in enumerate(list(places)[:MOST_LOCATIONS_DRAWN], start=1)
    ]
    failed = scores_of(result).query("failure != ''")
    if len(failed):
        frame = pd.DataFrame({"Location": failed["location"], "Reason": failed["failure"]})
        sections.append(Section("Left out", [Table("left-out", "Locations not fitted.", frame)]))
    settings = settings_of(result)
    model = load_model(settings["model"]).with_values(settings["parameters"])
    return Page(
        f"Waves of {target} in {where}",
        answer,
        summary,
        sections,
        _caveats(places, failed),
        _methods(settings, next(iter(places.values()))),
        ["ogana2025", "schwarz1978"],
        models=[model.with_events(())],
    )


def _table(name: str, caption: str, frame: pd.DataFrame, columns: list[str]) -> Table:
    return Table(name, caption, frame[columns].rename(columns=_HEADINGS))


def _unit(place: xr.Dataset) -> str:
    return str(place["unit"].item()).replace("share", "shares of 1")


def _answer(name: str, place: xr.Dataset, target: str) -> list[str]:
    waves, kinds = waves_of(place), events_of(place)["kind"]
    nouns = kinds.replace({"exponential": "exponential phase"}).value_counts()
    events = listed(counted(count, str(noun)) for noun, count in nouns.items()) or "no event"
    if waves.empty:
        found = f"No wave of {target} was found in {name}: no rise doubles and clears the noise."
    else:
        top = waves.loc[waves["peak"].idxmax()]
        found = (
            f"Found {counted(len(waves), 'wave')} of {target} in {name}, "
            f"with the highest peak on {top['peak_date']:%Y-%m-%d}."
        )
    if place["r2"].isnull():
        return [found, f"The schedule has {events}. The data are constant, so R² is undefined."]
    # The bands compare errors with the range, which without a wave is only noise.
    verdict = f" ({place['band'].item()})" if len(waves) else ""
    return [
        found,
        f"The schedule has {events}. Against {place['observed_meaning'].item()}, "
        f"R² is {number_text(place['r2'].item())} and "
        f"NRMSE is {place['nrmse'].item():.1%}{verdict}.",
    ]


def _blocks(result: xr.Dataset, name: str, suffix: str) -> list[Block]:
    place = result.sel(location=name)
    waves, events = waves_of(place), events_of(place)
    labels = [] if place["converged"] else [f"Not converged: {name}"]

    def figure(stem: str, plot: Callable[..., Any], caption: str, alt: str) -> Figure:
        return Figure(
            stem + suffix,
            caption,
            alt,
            lambda fig: plot(result, fig.subplots(), location=name),
            labels=labels,
        )

    blocks: list[Block] = [
        figure(
            "fit",
            wave_fit,
            f"{name}: {place['observed_meaning'].item()}, the fitted curve and its events. "
            "Waves are numbered, and shaded in turn.",
            f"Observed and fitted curves over time, with {counted(len(waves), 'wave')}.",
        ),
        figure(
            "transmission",
            wave_transmission,
            f"{name}: the force of transmission β, and the effective reproduction number Re. "
            "Infections grow where Re is above 1. Where susceptibles run low, β rises to make up "
            "for them, so compare waves by Re.",
            "Transmission rate and reproduction number over time, on a log scale.",
        ),
    ]
    whole = scores_of(result.sel(location=[name])).assign(wave="All")
    errors = pd.concat([waves.astype({"wave": str}), whole]) if len(waves) else whole
    tables = [
        (
            "peaks",
            f"{name}: each wave's change point, peak (in {_unit(place)}), "
            "force of transmission β (per day) and Re. The highest values are on the way up.",
            waves,
            [*_WAVES],
        ),
        (
            "errors",
            f"{name}: error measures. The fit is very good up to an NRMSE of 0.1, good up to 0.2, "
            "acceptable up to 0.3, and poor beyond.",
            errors,
            ["wave", *_ERRORS],
        ),
        (
            "events",
            f"{name}: the events. A ramp multiplies β by 1 − c over m days, so c above 0 is a fall "
            "and c below 0 a rise. The data do not say why it changed.",
            events.astype({"m": "Int64"}),
            [*_EVENTS],
        ),
    ]
    return blocks + [
        replace(_table(stem + suffix, caption, frame, columns), labels=labels)
        for stem, caption, frame, columns in tables
        if len(frame)
    ]


def _warnings(place: xr.Dataset) -> Iterator[str]:
    if not place["converged"]:
        yield "The fit did not converge"
    if place["waves"] > 0 and place["r2"] < WELL_FITTED:
        yield f"R² is below {WELL_FITTED:.2f}; look for noise, or lumps of late reports"
    if not events_of(place)["identified"].all():
        yield "The data do not fix the size or date of some events; events.csv marks them"
    if not waves_of(place)["ended"].all():
        yield "The data end within the last wave, so its peak may be yet to come"
    if place["capped"]:
        yield "The limit on events was reached; the BIC alone would take more"
    if place["population_assumed"]:
        yield "No population was given, so the counts are taken not to deplete it"
    if (place["re"] < STALLED_RE).sum() >= STALLED_DAYS:
        yield (
            "At times the data fall faster than people recover in the model, so Re nears 0; "
            "if the infection is briefer, give its recovery rate with --set"
        )


def _caveats(places: dict[str, xr.Dataset], failed: pd.DataFrame) -> list[str]:
    warned: dict[str, list[str]] = {}
    for name, place in places.items():
        for text in _warnings(place):
            warned.setdefault(text, []).append(name)
    caveats = [
        f"{text} ({listed(names, most=4)})." if len(places) > 1 else f"{text}."
        for text, names in warned.items()
    ]
    if len(failed):
        names, reason = listed(failed["location"], most=4), failed["failure"].iloc[0]
        caveats.insert(0, f"Left out: {names}. The first reason: {reason}")
    if len(places) > MOST_LOCATIONS_DRAWN:
        caveats.append(f"The first {MOST_LOCATIONS_DRAWN} locations are drawn; the files hold all.")
    return [
        *caveats,
        "The events describe the curve in hindsight. Other schedules fit about as well, so they "
        "show neither causes nor what comes next. β and Re rest on the model's recovery rate.",
    ]


def _methods(settings: dict[str, Any], place: xr.Dataset) -> str:
    changed = listed(f"{name} = {value:g}" for name, value in settings["parameters"].items())
    limit = settings["max_events"]
    return (
        f"We fitted the {place['model'].item()} model to {place['observed_meaning'].item()} of "
        f"{settings['target']}, with the ramps, jumps and exponential phases of Ogana et al. "
        "(2025). The starting infected, the transmission rate and each event's kind, date, size "
        "and length were estimated; other parameters kept the model's values"
        f"{f', but for {changed}' if changed else ''}. Events were added, dropped and replaced in "
        "one pass from the first day to the last, and fitted by Levenberg-Marquardt. Their number "
        "minimised the Bayesian information criterion among the schedules tried: a Tweedie "
        "deviance (power 4/3) in which a week counts as one observation, plus weak priors, plus "
        "ln(weeks) times 3 for each ramp and 4 for each other event"
        f"{'' if limit is None else f', raised where needed to keep to {limit} events'}. "
        "The noise was estimated beforehand from the median third difference of weekly means. "
        "A wave is a peak at least twice as high as the dips beside it, and starts with the event "
        "that turns the fall before it. R², RMSE, NRMSE and HH follow section 2.6 of the paper."
    )
