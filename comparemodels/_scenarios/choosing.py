"""Which scenarios to run: the user's file, a cut from the flags, or the model's shipped ones."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._calibration.fitted import Fit
from .._common.arguments import as_list
from .._common.dates import as_date
from .._common.documents import Document, read_document
from .._common.errors import InputError, unknown
from .._common.files import find_toml, shipped_names
from .._models import TRANSMISSION, Model, load_model
from .inputs import with_replacements_read
from .plan import Change, make_plan
from .quantities import infects, source_of, terms_of
from .runs import run_change
from .study import DAYS_TO_SHOW, first_date, offsets, on_one_calendar, plan_all, usual_days

USUAL_CUTS = (0.1, 0.3, 0.5)
USUAL_CUT = 0.3


def choose_scenarios(
    fits: Sequence[Fit], file: Any, cut: Any, date: Any, only: Any, flags: Mapping[str, Any]
) -> Document:
    """A cut is in the groups `only`, or in all. `flags` override the top keys of the file."""
    flags = {key: value for key, value in flags.items() if value is not None}
    for fit in fits if "output" in flags else ():
        terms_of(fit.model, str(flags["output"]))
    cuts = [_share(each) for each in as_list(cut)]
    by_flags = bool(cuts or only) or date is not None
    if file is not None:
        if by_flags:
            raise InputError("Give either a scenario file, or --cut and --date, but not both.")
        document, folder = Document("The scenarios", file), Path()
        if not isinstance(file, Mapping):
            path = find_toml(file, "scenarios", "scenario")
            document, folder = read_document(path), path.parent
        document = with_replacements_read(document, fits[0], folder)
        return _watching(_with_flags(document, flags), fits[0])

    _check_cut(fits)
    note = ""
    alone = len(fits) == 1
    if alone and not by_flags and (own := shipped_scenarios(fits[0].model)):
        try:
            plan_all(_with_flags(own, flags), fits)
            return _with_flags(own, flags)
        except InputError as mistake:
            cause = str(mistake).split("\n")[0].partition(": ")[2]
            note = f"The scenarios shipped with this model do not suit this run: {cause} "
    cuts = cuts or list(USUAL_CUTS if alone else [USUAL_CUT])
    if date is None:
        date = _before_the_peak(fits, flags.get("days"))
        note += "No date was given, so the cut comes shortly before the highest peak of cases."
    return _with_flags(_cuts(cuts, date, _factors(fits, only), note), flags)


def cut_in_transmission(
    fits: Sequence[Fit], cut: Any, date: Any, only: Any, days: int
) -> tuple[list[Change], dict[str, Any]]:
    """What one --cut does to each fit in a run of `days`, and the flags that give it again."""
    _check_cut(fits := on_one_calendar(fits))
    share, date = _share(cut), _before_the_peak(fits, days) if date is None else date
    document = _cuts([share], date, _factors(fits, only), "")
    changes = [[*make_plan(document, fit).changes.values()][-1] for fit in fits]
    if any(change.day >= days for change in changes):
        raise InputError(f"--date {date} is past the end of the run. Lengthen it with --days.")
    return changes, {"cut": share, "date": date, "only": only}


def _factors(fits: Sequence[Fit], only: Any) -> dict[str, str]:
    """The factors on transmission that a cut multiplies, each with its group's label."""
    groups, factors = [str(each) for each in as_list(only)], {}
    for model in (fit.model for fit in fits if groups):
        known = {
            name: (stratum.name, suffix)
            for stratum in model.strata
            for label, suffix in zip(stratum.groups, stratum.suffixes, strict=True)
            for name in (label, suffix)
        }
        if not known:
            raise InputError(f"--only picks groups of a model with strata. {model.name} has none.")
        for group in groups:
            if group not in known:
                raise unknown("group", group, known, f"--only, in {model.name}")
            factors[f"{TRANSMISSION}_{known[group][1]}"] = group
        if len({known[group][0] for group in groups}) > 1:
            raise InputError("--only takes groups of one stratum, or some would be cut twice.")
    return factors or {TRANSMISSION: ""}


def _check_cut(fits: Sequence[Fit]) -> None:
    for model in (fit.model for fit in fits if not infects(fit.model)):
        raise InputError(
            f"{model.name} has no infection flow, so it has no transmission to cut. Mark one with "
            "`infection = true`, or change a parameter in a scenario file."
        )


def _watching(document: Document, fit: Fit) -> Document:
    """A model with no cases is watched by what it was fitted to, or by its first output."""
    model = fit.model
    if document.content.get("output") or source_of(model, "cases"):
        return document
    first = [*fit.scales, *model.targets, *model.outputs, *model.compartments][0]
    return replace(document, content={**document.content, "output": first})


def shipped_scenarios(model: Model) -> Document | None:
    """Those of the model's paper, which a model that extends a shipped one shares."""
    for name in sorted({*shipped_names("scenarios")} & {*shipped_names("models")}):
        if model.citation and model.citation == load_model(name).citation:
            return read_document(find_toml(name, "scenarios", "scenario"))
    return None


def _with_flags(document: Document, flags: Mapping[str, Any]) -> Document:
    content = dict(document.content)
    if flags.get("output", content.get("output")) != content.get("output"):
        content.pop("capacity", None)  # it was a limit on the file's own output
    return replace(document, content={**content, **flags})


def _share(cut: Any) -> float:
    text = str(cut).strip()
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = math.nan
    if not -math.inf < share < 1:
        raise InputError(f"--cut {text}: a cut must be below 1. For 30%, write 0.3 or 30%.")
    return share


def _cuts(cuts: Sequence[float], date: Any, factors: Mapping[str, str], note: str) -> Document:
    is_day = str(date).lstrip("-").isdecimal() and len(str(date)) < len("YYYYMMDD")
    when = {"day": int(date)} if is_day else {"date": as_date(date, "--date")}
    since = f"day {when['day']}" if is_day else when["date"]
    groups = " and ".join(factors.values())
    scenarios = [
        {
            "name": f"{'Down' if cut >= 0 else 'Up'} {abs(100 * cut):g}%",
            "group": f"Transmission{f' to {groups}' * bool(groups)} from {since}",
            "events": [when | {"scale": dict.fromkeys(factors, 1 - cut)}],
        }
        for cut in dict.fromkeys(cuts)
    ]
    content = {"title": "Cuts in transmission", "about": note.strip(), "scenarios": scenarios}
    return Document(f"--date {date}", content)


def _before_the_peak(fits: Sequence[Fit], days: int | None) -> dt.date | int:
    """Early enough to matter in the first model, and inside the run of every model."""
    first, later = first_date(fits), offsets(fits)
    length = max((days or usual_days(fits)) - later[0], 1)
    length = min(length, fits[0].model.days_of_inputs)
    cases = run_change(fits[0], Change(), length, ["cases"]).curves["cases"][0]
    peak = int(np.nan_to_num(cases).argmax())
    day = max(later[0] + max(peak - DAYS_TO_SHOW, peak // 2), *later)
    return first + dt.timedelta(day) if first else day
