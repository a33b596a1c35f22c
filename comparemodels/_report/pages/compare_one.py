"""The report of `compare` on one location."""

import datetime as dt
import math

import numpy as np
import pandas as pd
import xarray as xr

from ..._calibration.introduction import START
from ..._results import models_of
from ..page import Block, Page, Section, Table
from ..plots.compare_summary import places_in_range
from ..select import at_location, names_along
from ..words import counted, listed, number_text
from . import compare_epidemic as epidemic
from . import compare_figures as figures
from .compare_methods import cited, methods, models_as_fitted
from .compare_parts import (
    SCORES_EXPLAINED,
    Settings,
    aic_gaps,
    caveats_of_settings,
    fitted_to,
    rows_of,
    scope_of_ranking,
    scores_table,
)
from .posterior import evidence_table, is_sampled, verdict_by_evidence

# Below this gap in AIC, a model is commonly held to keep some support.
CLEAR_GAP = 10
MOST_VALUES_AT_THE_TOP = 12
_HEADINGS = {"value": "Value", "low": "Low", "high": "High", "identified": "Identified"}


def one_location_page(result: xr.Dataset, settings: Settings) -> Page:
    here = at_location(result, None)
    models, location = names_along(here, "model"), here["location"].item()
    title = f"{counted(len(models), 'model')} compared" if models[1:] else f"{models[0]} fitted"
    if settings["protocol"] == "published":
        title = f"{listed(models, 3)} as published, against the data"
    described = epidemic.has_quantities(here)
    infers = epidemic.surveys_of(here) is not None or bool(epidemic.lines_of(here, "assumptions"))
    headline = epidemic.headline(here, fitted_to(here, settings)) if described else []
    alone = headline and not models[1:]
    tables = [epidemic.plausibility(here)] if described else []
    tables += [*_fitted_values(here), evidence_table(here) if is_sampled(here) else _summary(here)]
    fits: list[Block] = [figures.fits(result), *figures.residuals(result)]
    fits += [scores_table(here), SCORES_EXPLAINED]
    return Page(
        title=f"{location}: {title}",
        answer=[
            *headline,
            *epidemic.mechanisms(here),
            *([] if alone else [_verdict(here, settings)]),
            *_closeness(here),
            *([] if alone else [scope_of_ranking(settings)]),
        ],
        figure=figures.epidemic(result) if described and infers else None,
        summary=tables[0],
        beside=tables[1:],
        sections=[
            Section("How well each model fits", fits),
            Section("Serosurveys", epidemic.survey_blocks(here)),
            Section("Transmission and reporting", [*figures.drivers(result)]),
            Section("Parameters", _parameters(result, here), _unidentified(here)),
            Section("Priors", epidemic.priors_table(here, settings)),
            Section("What the shared protocol adds", shared_against_own(result)),
        ],
        caveats=[*_caveats(here), *epidemic.caveats(here), *caveats_of_settings(result, settings)],
        methods=methods(result, settings),
        cite=cited(settings),
        labels=["Share infected not fixed by a survey"]
        * bool(epidemic.lines_of(here, "assumptions")),
        models=models_as_fitted(result, settings),
    )


def _verdict(here: xr.Dataset, settings: Settings) -> str:
    data = f"{fitted_to(here, settings)} in {here['location'].item()}"
    if is_sampled(here) and here.sizes["model"] > 1 and (here["r2"] >= 0).any():
        return verdict_by_evidence(here, data)
    gaps = aic_gaps(here).to_series().dropna().sort_values(kind="stable")
    if gaps.empty:
        return f"No fit to {data} converged, so no model is ranked."
    best = gaps.index[0]
    if here.sizes["model"] == 1:
        return f"Only {best} was run on {data}, so there is nothing to rank it against."
    if len(gaps) == 1:
        return f"Only {best} converged on {data}, so the models cannot be ranked."
    if (here["r2"].max("model") < 0).all():
        return f"No model describes {data}: each is further from the data than their mean is."
    lead = f"{number_text(gaps.iloc[1], 2)} below that of {gaps.index[1]}"
    by_bic = here["bic"].sel(model=gaps.index.values).to_series().idxmin()
    if gaps.iloc[1] >= CLEAR_GAP and by_bic != best:
        return (
            f"On {data}, no model is clearly best. {best} has the lowest AIC, {lead}, but BIC, "
            f"which charges more for each parameter, favours {by_bic}."
        )
    if gaps.iloc[1] < CLEAR_GAP:
        close = listed(gaps.index[gaps < CLEAR_GAP])
        return (
            f"On {data}, {close} fit about equally well, within {CLEAR_GAP} in AIC. The lowest, "
            f"of {best}, is {lead}."
        )
    return f"Of these models, {best} describes {data} best: its AIC is {lead}."


def _closeness(here: xr.Dataset) -> list[str]:
    r2 = here["r2"].where(here["converged"]).transpose("target", "model").values
    spans, poor = [], []
    for target, values in zip(names_along(here, "target"), r2, strict=True):
        if (values := values[np.isfinite(values)]).size:
            ends = (number_text(end) for end in (values.min(), values.max()))
            spans.append(f"{' to '.join(dict.fromkeys(ends))} for {target}")
            poor += [target] if values.max() < 0.5 else []
    warning = f" No model explains even half of the variance in {listed(poor)}." if poor else ""
    return [f"R² is {listed(spans)}.{warning}"] if spans else []


def _summary(here: xr.Dataset) -> Table:
    r2 = {f"R² {target}": here["r2"].sel(target=target).values for target in here["target"].values}
    frame = pd.DataFrame(
        {
            "Model": names_along(here, "model"),
            **r2,
            "ΔAIC": aic_gaps(here).values,
            "AIC": here["aic"].values,
            "BIC": here["bic"].values,
            "Parameters": here["effective_parameters"].values,
            "Converged": here["converged"].values,
        }
    )
    caption = (
        "The models in order of AIC; lower is better. ΔAIC is the gap to the best fit that "
        "converged. Parameters are counted by their effective degrees of freedom."
    )
    return Table("ranking", caption, frame.sort_values(["ΔAIC", "AIC"]))


def _fitted_values(here: xr.Dataset) -> list[Table]:
    """All of them if they are few, and otherwise those that the data identify."""
    frame = rows_of(here, ["model", "parameter"], _HEADINGS | {"fitted": "fitted"})
    frame = frame[frame.pop("fitted") & frame["Value"].notna()]
    which = "Fitted values"
    if len(frame) > MOST_VALUES_AT_THE_TOP:
        of_noise = frame["Parameter"].str.match("(overdispersion|power|sd) of ")
        frame = frame[frame["Identified"] & ~of_noise]
        which = "The fitted values that the data identify"
    starts = {model.name: model.start for model in models_of(here)}
    rows = [
        (
            model,
            name,
            *(_value_text(v, starts[model] if name == START else None) for v in numbers),
            known,
        )
        for model, name, *numbers, known in frame.itertuples(index=False)
    ]
    table = pd.DataFrame(rows, columns=frame.columns)
    return [Table("fitted-values", f"{which}, with 95% intervals.", table)] * bool(rows)


def _value_text(value: float, days_after: dt.date | None) -> str:
    if days_after is None or not abs(value) < 1e4:
        return number_text(value, 4)
    return f"{value:.1f} ({days_after + dt.timedelta(math.floor(value))})".replace(
        "-", "−", value < 0
    )


def _parameters(result: xr.Dataset, here: xr.Dataset) -> list[Block]:
    frame = rows_of(here, ["model", "parameter"], _HEADINGS | {"note": "Note", "fitted": "fitted"})
    frame = frame[frame.pop("fitted") & frame["Value"].notna()]
    if frame.empty:
        return []
    shown = len(places_in_range(here, names_along(here, "model")))
    return [
        f"The data identify {frame['Identified'].sum()} of the "
        f"{counted(len(frame), 'fitted parameter')}. Do not quote a value that is not identified: "
        "others fit about as well, or it sits on a bound.",
        *([figures.parameters(result, shown)] if shown else []),
        Table(
            "parameters",
            "Fitted parameters, with 95% intervals. The others kept their given values.",
            frame if frame["Note"].any() else frame.drop(columns="Note"),
        ),
        *(
            f"{model}: {sentence}"
            for model, text in here["combinations"].to_series().items()
            for sentence in text.splitlines()
        ),
    ]


def shared_against_own(result: xr.Dataset) -> list[Block]:
    if "shared_r2" not in result:
        return []
    several = result.sizes["location"] > 1
    headings = {"r2": "R² own", "shared_r2": "R² shared", "aic": "AIC own"}
    headings |= {"shared_aic": "AIC shared", "converged": "Own converged"}
    headings |= {"shared_converged": "Shared converged"}
    frame = rows_of(result, ["location", "model", "target"], headings)
    return [
        "Under the protocol own, a model has only the mechanisms that its paper gave it. The "
        "protocol shared lets every model's transmission change smoothly over time. The gap "
        "between the two is what that freedom explains, and the model's own mechanisms do not.",
        Table(
            "shared-against-own",
            "Each model under the two protocols. AIC is for all the targets together.",
            frame if several else frame.drop(columns="Location"),
        ),
        *([] if several else [figures.shared_fits(result)]),
    ]


def _caveats(here: xr.Dataset) -> list[str]:
    caveats = []
    for model in names_along(here, "model"):
        fit = here.sel(model=model)
        reason = fit["message"].item().rstrip(".")
        if fit["predicted"].isnull().all():
            caveats.append(f"{model} failed, and has no scores: {reason}.")
        elif not fit["converged"]:
            caveats.append(f"{model} did not converge, and is not ranked: {reason}.")
    return caveats


def _unidentified(here: xr.Dataset) -> list[str]:
    loose = (here["fitted"] & ~here["identified"]).transpose("model", "parameter").values
    return [
        f"In {model}, the data do not identify {listed(here['parameter'].values[row], 12)}."
        for model, row in zip(names_along(here, "model"), loose, strict=True)
        if row.any()
    ]
