"""What the fits say of the epidemic in one location, and whether it could have happened."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from ..page import Block, Table
from ..select import names_along
from ..words import MISSING, cell_text, counted, listed, number_text
from .compare_parts import Settings, rows_of

# By quantity: its heading, and whether it is shown in per cent.
HEADINGS = {
    "ever_infected": ("Ever infected, %", True),
    "R0": ("R0 on day 0", False),
    "R0_host_to_host": ("R0, host to host", False),
    "highest_R0": ("Highest R0 needed", False),
    "generation_time": ("Generation time, days", False),
    "doubling_time": ("Doubling time, days", False),
    "reporting_fraction": ("Infections reported so far, %", True),
    "lowest_reporting_fraction": ("– at the lowest, %", True),
    "highest_reporting_fraction": ("– at the highest, %", True),
    "reinfection_fraction": ("Reinfections, %", True),
    "fatality_ratio": ("Fatality ratio so far, %", True),
    "death_reporting_fraction": ("Deaths reported, %", True),
    "time_to_death": ("Time to death, days", False),
}
_NOTABLE_DRIFT = 2.0
_NOTABLE_REINFECTION = 0.005


def has_quantities(here: xr.Dataset) -> bool:
    return "quantity_value" in here and bool(here["quantity_value"].notnull().any())


def surveys_of(here: xr.Dataset) -> xr.Dataset | None:
    if "survey_observed" not in here or here["survey_observed"].isnull().all():
        return None
    return here.isel(survey=here["survey_observed"].notnull().values)


def lines_of(here: xr.Dataset, variable: str) -> dict[str, list[str]]:
    """By model, the lines of a variable that holds sentences. Format 1 has none."""
    if variable not in here:
        return {}
    return {model: text.splitlines() for model, text in here[variable].to_series().items() if text}


def percent(share: float) -> str:
    """Never 100 for what is not all."""
    return ">99" if 0.995 <= share < 1 else number_text(100 * share, 2)


def _quantities(here: xr.Dataset, model: str) -> dict[str, np.ndarray]:
    """Each that applies: its value, and the ends of its interval."""
    ends = [here[f"quantity_{end}"].sel(model=model).values for end in ("value", "low", "high")]
    pairs = zip(names_along(here, "quantity"), np.transpose(ends), strict=True)
    return {name: numbers for name, numbers in pairs if np.isfinite(numbers[0])}


def _cell(numbers: np.ndarray | None, in_percent: bool) -> str:
    if numbers is None:
        return MISSING
    value, low, high = map(percent if in_percent else number_text, numbers)
    return value if low == high or np.isnan(numbers).any() else f"{value} ({low} to {high})"


def plausibility(here: xr.Dataset) -> Table:
    models = names_along(here, "model")
    found = {model: _quantities(here, model) for model in models}
    for numbers in found.values():
        if "R0" in numbers and numbers["highest_R0"][0] < 1.001 * numbers["R0"][0]:
            del numbers["highest_R0"]
        if numbers.get("reinfection_fraction", [1])[0] < _NOTABLE_REINFECTION:
            del numbers["reinfection_fraction"]
    shown = [name for name in HEADINGS if any(name in numbers for numbers in found.values())]
    columns = {"Quantity": [HEADINGS[name][0] for name in shown]}
    for model, converged in zip(models, here["converged"].values, strict=True):
        cells = [_cell(found[model].get(name), HEADINGS[name][1]) for name in shown]
        columns[model if converged else f"{model} (not converged)"] = cells
    if outside := _outside_evidence(here):
        columns["Outside evidence"] = [outside.get(name, MISSING) for name in shown]
    caption = (
        "The fitted epidemic, with 95% intervals. R0 and the doubling time are for the rates in "
        "force on the model's day 0. The shares reported and fatal are of all infections to the "
        "end of the data, so they fall short of their final values while an epidemic grows."
    )
    return Table("quantities", caption, pd.DataFrame(columns))


def _outside_evidence(here: xr.Dataset) -> dict[str, str]:
    found = {}
    for line in (line for lines in lines_of(here, "priors").values() for line in lines):
        name, text, _ = line.split("\t")
        if name in HEADINGS:
            if ends := re.fullmatch(r"interval\((.*), (.*)\)", text):
                factor = 100 if HEADINGS[name][1] else 1
                text = " to ".join(f"{factor * float(end):g}" for end in ends.groups())
            found[name] = f"{text} (prior)"
    if (surveys := surveys_of(here)) is not None:
        last = surveys.isel(survey=int(surveys["survey_observed"].argmax("survey")))
        found["ever_infected"] = (
            f"{100 * last['survey_observed']:.3g} by {last['survey_end'].item()}"
        )
    return found


def headline(here: xr.Dataset, data: str) -> list[str]:
    """What the fits say of the epidemic, and on what that rests. Nothing, if none converged."""
    fits = {m: _quantities(here, m) for m in here["model"].values[here["converged"].values]}
    fits = {model: found for model, found in fits.items() if "ever_infected" in found}
    if not fits or not here["fitted"].any():
        return []
    shares = np.array([found["ever_infected"] for found in fits.values()])
    place, end = here["location"].item(), cell_text(here["time"].values[-1])
    end = end if here["time"].dtype.kind == "M" else f"time {end}"
    if lines_of(here, "assumptions"):
        return [
            f"With no serosurvey, anything from {percent(shares[:, 1].min())} to "
            f"{percent(shares[:, 2].max())}% of people in {place} infected by {end} fits about as "
            "well. The best fits rest on an assumed reporting fraction."
        ]
    if (surveys := surveys_of(here)) is not None:
        span = " to ".join(dict.fromkeys(map(percent, np.sort(shares[:, 0])[[0, -1]])))
        who = "the models find" if len(fits) > 1 else f"{next(iter(fits))} finds"
        return [
            f"Fitted to {data} and {counted(surveys.sizes['survey'], 'serosurvey')}, {who} that "
            f"{span}% of people in {place} had been infected by {end}."
        ]
    if len(fits) > 1 or "R0" not in (found := next(iter(fits.values()))):
        return []
    name = "R0_host_to_host" if "R0_host_to_host" in found else "R0"
    value, low, high = map(number_text, found[name])
    kind = "an R0" if name == "R0" else "a host-to-host R0"
    return [
        f"Fitted to {data} in {place}, {next(iter(fits))} has {kind} of {value} on day 0 "
        f"(95% interval {low} to {high})."
    ]


def mechanisms(here: xr.Dataset) -> list[str]:
    """What each model must assume to account for the data, where a survey holds it to that."""
    if surveys_of(here) is None:
        return []
    fits = {m: _quantities(here, m) for m in here["model"].values[here["converged"].values]}
    fits = {model: found for model, found in fits.items() if "highest_R0" in found}
    sentences = [_needs(here, model, found) for model, found in fits.items()]
    drifts = sorted((_drift(found), model) for model, found in fits.items())
    if len(drifts) > 1 and drifts[-1][0] > _NOTABLE_DRIFT * drifts[0][0]:
        sentences.append(
            f"{drifts[0][1]} asks the least of reporting, and {drifts[-1][1]} the most. "
            "Each is believable only if testing did change about that much."
        )
    return [" ".join(sentences)] if sentences else []


def _drift(found: Mapping[str, np.ndarray]) -> float:
    if "lowest_reporting_fraction" not in found:
        return 1.0
    return float(found["highest_reporting_fraction"][0] / found["lowest_reporting_fraction"][0])


def _needs(here: xr.Dataset, model: str, found: Mapping[str, np.ndarray]) -> str:
    needs = [f"an R0 of up to {number_text(found['highest_R0'][0], 2)}"]
    if (drift := _drift(found)) > _NOTABLE_DRIFT:
        scale = here["reporting_scale"].sel(model=model).isel(target=0).values
        way = "climbs" if np.nanargmax(scale) > np.nanargmin(scale) else "falls"
        needs.append(f"a reporting fraction that {way} {number_text(drift, 2)}-fold")
    if (again := found.get("reinfection_fraction", [0])[0]) >= _NOTABLE_REINFECTION:
        reinfections = f"{percent(again)}% of infections to be reinfections"
        return f"{model} needs {listed([reinfections, *needs])}."
    return f"With nobody infected twice, {model} needs {listed(needs)}."


def caveats(here: xr.Dataset) -> list[str]:
    """What speaks against the fits, and then what they rest on. Each sentence stands once."""
    against: dict[str, list[str]] = {}
    for model, lines in lines_of(here, "conflicts").items():
        against.setdefault(" ".join(lines), []).append(model)
    assumed = (line for lines in lines_of(here, "assumptions").values() for line in lines)
    return [
        *(f"{listed(models)}: {text}" for text, models in against.items()),
        *dict.fromkeys(assumed),
    ]


def survey_blocks(here: xr.Dataset) -> list[Block]:
    if (surveys := surveys_of(here)) is None:
        return []
    shares = {"observed": "Found, %", "predicted": "Fitted, %", "predicted_low": "Low"}
    shares |= {"predicted_high": "High", "left_out": "Left out, %"}
    headings = {"start": "Start", "end": "End"} | shares | {"conflict": "Conflict"}
    frame = rows_of(surveys, ["model", "survey"], {f"survey_{k}": v for k, v in headings.items()})
    frame[list(shares.values())] *= 100
    sources = [text for text in dict.fromkeys(surveys["survey_source"].values.tolist()) if text]
    caption = (
        "Each serosurvey, and each model's share with antibodies then, with its 95% interval. "
        "Left out is that share when the model is refitted without the survey."
    )
    table = Table("surveys", caption, frame.drop(columns="Survey").dropna(axis=1, how="all"))
    return [table, *[f"The surveys are from {'; '.join(sources)}."] * bool(sources)]


def priors_table(result: xr.Dataset, settings: Settings) -> list[Block]:
    """Over several locations, those of the first that each model was fitted in."""
    rows = []
    for model in names_along(result, "model") if "priors" in result else ():
        text = next(filter(None, result["priors"].sel(model=model).values.flat), "")
        for name, prior, origin in (line.split("\t") for line in text.splitlines()):
            by_study = {name, f"{model}.{name}"} & settings.get("priors", {}).keys()
            source = "this study" if by_study else {"given": "the model's file"}.get(origin, origin)
            rows.append((model, name, prior, source))
    caption = (
        "Every prior that acted. Replace one with --prior 'NAME=DIST', or lift it with "
        "--prior NAME=none."
    )
    return [
        Table("priors", caption, pd.DataFrame(rows, columns=["Model", "On", "Prior", "From"]))
    ] * bool(rows)
