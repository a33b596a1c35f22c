"""What a hub's configuration asks of a submission, and how our forecasts can meet it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.errors import InputError, unknown
from .._data import Series
from .._data.reports import WEEKDAYS, weekday
from .._forecast import REFERENCES, WEEK, Forecasts
from .checks import LEVEL_DECIMALS
from .hub import Hub, Task, output_ids
from .hubverse import HEADERS
from .matching import places_meant, some, stem
from .submitted import Account

# The hubs' rule for each half of TEAM-MODEL.
NAME = re.compile(r"[A-Za-z0-9_+]{1,16}")


@dataclass(frozen=True)
class Request:
    """One of our targets, as one of the hub's."""

    ours: str
    theirs: str
    task: Task


def open_tasks(hub: Hub) -> list[tuple[str, Task]]:
    """The hub's weekly targets that take quantiles."""
    found = [
        (name, task)
        for task in hub.tasks
        for name, about in task.targets.items()
        if "quantile" in task.outputs
        and task.round_column in task.allowed
        and about.get("is_step_ahead")
        and about.get("time_unit") == "week"
    ]
    if not found:
        raise InputError(
            f"--hub {hub.root}: its hub-config/tasks.json has no weekly target that takes "
            "quantiles, in rounds named by a date."
        )
    return found


def week_ends_of(hub: Hub) -> int:
    """The weekday on which the hub's weeks end, with 0 for Monday."""
    task = open_tasks(hub)[-1][1]
    return int(weekday(_dates(task, _column(task, "target_end_date") or task.round_column)[-1]))


def check_team(team: str | None) -> str:
    if not NAME.fullmatch(team or ""):
        raise InputError(
            "--hub needs --team NAME, of at most 16 letters, digits or underscores: a hub's "
            "files are called DATE-TEAM-MODEL."
        )
    return str(team)


def plan_submission(
    hub: Hub,
    team: str,
    asked: Mapping[str, str],
    where: Mapping[str, str],
    located: Sequence[Forecasts],
    series: Sequence[Series],
) -> dict[str, Any]:
    """What is needed to write the files, in JSON's types. `asked` maps their targets to ours."""
    origin = max(each.origins[-1] for each in located)
    current = [each for each in located if each.origins[-1] == origin]
    notes = []
    if stale := [each.location for each in located if each.origins[-1] != origin]:
        notes.append(f"The data of {some(stale)} end before {origin}, so they are not submitted.")
    kinds = {name: kind for each in current for name, kind in each.kinds.items()}
    requests = _requests(hub, asked, kinds, origin, notes)
    date = _round(requests[0].task, origin)
    in_round = [
        task
        for task in hub.tasks
        if task.round_column in task.allowed and date in _dates(task, task.round_column)
    ]
    _check_required_targets(in_round, requests)

    places = [each for each in series if each.location in {own.location for own in current}]
    ours = [name for name in current[0].models if name not in REFERENCES]
    models = {name: f"{team}-{re.sub(r'[^A-Za-z0-9_+]', '_', name)[:16]}" for name in ours}
    if len(set(models.values())) < len(models):
        raise InputError("--hub: the models' names must differ in their first 16 letters.")
    ids = [each for task in in_round for each in task.outputs.values()]
    return {
        "round": str(date),
        "origin": str(origin),
        "week_ends": int(weekday(origin)),
        "format": _format(hub),
        "text_ids": any(map(_has_text_ids, ids)),
        "integers": all(each.get("value", {}).get("type") == "integer" for each in ids),
        "columns": list(dict.fromkeys(column for task in in_round for column in task.allowed)),
        "models": models,
        "targets": [_target(each, hub, where, places, current[0], notes) for each in requests],
        "notes": list(dict.fromkeys(notes)),
    }


def _requests(
    hub: Hub,
    asked: Mapping[str, str],
    kinds: Mapping[str, str],
    origin: np.datetime64,
    notes: list[str],
) -> list[Request]:
    tasks = open_tasks(hub)
    if (ends_on := week_ends_of(hub)) != weekday(origin):
        raise InputError(
            f"--hub: its weeks end on {WEEKDAYS[ends_on]}, and the data's on "
            f"{WEEKDAYS[weekday(origin)]}."
        )
    current = {name: task for name, task in tasks if not np.isnat(_round(task, origin))}
    if not current:
        dates = np.concatenate([_dates(task, task.round_column) for _, task in tasks])
        raise InputError(
            f"--hub: no round takes forecasts from data that end on {origin}. Its rounds run from "
            f"{dates.min()} to {dates.max()}. Give later data, or an earlier --end."
        )
    pairs = {}
    for theirs, ours in asked.items():
        if theirs not in current:
            raise unknown("weekly quantile target", theirs, current, "--hub-targets")
        pairs[theirs] = next(iter(kinds)) if ours == theirs and len(kinds) == 1 else ours
        if pairs[theirs] not in kinds:
            raise unknown("target of the forecast", ours, kinds, "--hub-targets")
    pairs = pairs or {t: ours for t in current for ours in kinds if stem(t) == stem(ours)}
    counts = [t for t, task in current.items() if task.targets[t].get("target_units") == "count"]
    if not pairs and len(counts) == 1 and list(kinds.values()) == ["count"]:
        pairs = {counts[0]: next(iter(kinds))}
        notes.append(f"{pairs[counts[0]]} is submitted as '{counts[0]}', the hub's only count.")
    if not pairs:
        raise InputError(
            f"--hub: its targets are {some(current)}, and the forecast's {some(kinds)}. "
            "Pair them with --hub-targets 'TARGET=COLUMN'."
        )
    return [Request(ours, theirs, current[theirs]) for theirs, ours in pairs.items()]


def _round(task: Task, origin: np.datetime64) -> np.datetime64:
    """The round whose forecasters had data up to `origin`, by the rule that `score` applies."""
    dates = _dates(task, task.round_column)
    unseen = (weekday(dates) == weekday(origin)) & (0 in task.allowed.get("horizon", []))
    days_after = (dates - unseen * WEEK - origin).astype(int)
    fitting = dates[(days_after >= 0) & (days_after < 7)]
    return fitting[0] if len(fitting) else np.datetime64("NaT", "D")


def _target(
    request: Request,
    hub: Hub,
    where: Mapping[str, str],
    places: Sequence[Series],
    forecasts: Forecasts,
    notes: list[str],
) -> dict[str, Any]:
    task, name, about = request.task, request.theirs, request.task.targets[request.theirs]
    origin = forecasts.origins[-1]
    date = _round(task, origin)
    for kind, output in task.outputs.items():
        if kind != "quantile" and output.get("is_required", output_ids(output, "required")):
            raise InputError(
                f"--hub: '{name}' requires the output type {kind}; ours are quantiles."
            )
    quantile = task.outputs["quantile"]
    levels = {
        round(level, LEVEL_DECIMALS): at for at, level in enumerate(forecasts.levels.tolist())
    }
    required, optional = (output_ids(quantile, key) for key in ("required", "optional"))
    _check_required(name, "quantile", [round(each, LEVEL_DECIMALS) for each in required], levels)

    end_column = _column(task, "target_end_date")
    horizons = {
        ours: theirs
        for ours in forecasts.horizons.tolist()
        if (theirs := ours - int((date - origin) // WEEK)) in task.allowed.get("horizon", [theirs])
        and (not end_column or origin + ours * WEEK in _dates(task, end_column))
    }
    if not horizons:
        raise InputError(f"--hub: '{name}' takes none of the four weeks after {origin}.")
    _check_required(name, "horizon", task.required.get("horizon", []), horizons.values())

    keys = {
        column: str(np.ravel(value)[0])
        for column, value in (about.get("target_keys") or {}).items()
    }
    fixed: dict[str, Any] = {task.round_column: str(date), **keys}
    for column in task.allowed.keys() - {*fixed, "horizon", "location", end_column}:
        values = task.allowed[column]
        chosen = [each for each in values if len(values) == 1 or str(each) == where.get(column)]
        if values and not chosen:
            raise InputError(
                f"--hub: '{name}' is by {column}. Choose one with --where {column}=VALUE."
            )
        _check_required(name, column, task.required[column], chosen)
        if chosen:
            fixed[column] = chosen[0]
    value = quantile.get("value", {})
    return {
        "target": request.ours,
        "fixed": fixed,
        "end_column": end_column,
        "locations": _locations(request, hub, places, notes),
        "horizons": list(horizons.items()),
        "levels": sorted(
            (levels[key], each)
            for each in (*required, *optional)
            if (key := round(each, LEVEL_DECIMALS)) in levels
        ),
        # FluSight asks for whole counts in its instructions, and not in its configuration.
        "whole": value.get("type") == "integer" or about.get("target_units") == "count",
        "range": [value.get("minimum"), value.get("maximum")],
    }


def _locations(
    request: Request, hub: Hub, places: Sequence[Series], notes: list[str]
) -> dict[str, str]:
    """The hub's code for each of our locations that it takes."""
    codes = list(map(str, request.task.allowed.get("location", [])))
    if not codes:
        if len(places) > 1:
            raise InputError("--hub: it has no locations, so choose one with --location.")
        return {places[0].location: ""}
    try:
        meant = places_meant(codes, places, hub.names, Account())
    except InputError:
        raise InputError(
            f"--hub: its locations are {some(codes)}, and the data's "
            f"{some(each.location for each in places)}. Name the data's as the hub does."
        ) from None
    found = {place: code for code, place in reversed(meant.items())}
    _check_required(request.theirs, "location", request.task.required["location"], found.values())
    if others := [each.location for each in places if each.location not in found]:
        notes.append(f"The hub has no location {some(others)}, so that is not submitted.")
    return {each.location: found[each.location] for each in places if each.location in found}


def _check_required_targets(tasks: list[Task], requests: list[Request]) -> None:
    made = [each.theirs for each in requests]
    for task in tasks:
        _check_required("each file", "target", task.required.get(_column(task, "target"), []), made)


def _check_required(name: str, what: str, required: Sequence[Any], ours: Any) -> None:
    if lacking := [str(each) for each in required if each not in ours]:
        raise InputError(
            f"--hub: {name} must have {what} {some(lacking)}, which the forecast lacks."
        )


def _format(hub: Hub) -> str:
    for name in ("csv", "parquet"):
        if name in (hub.file_formats or ["csv"]):
            return name
    raise InputError(f"--hub: it takes {some(hub.file_formats)} files, and not CSV or Parquet.")


def _has_text_ids(output: dict[str, Any]) -> bool:
    """A hub has one type for the whole column, which is text if any output type's is."""
    ids = [*output_ids(output, "required"), *output_ids(output, "optional")]
    sampled = output.get("output_type_id_params", {}).get("type") == "character"
    return sampled or any(isinstance(each, str) and each != "NA" for each in ids)


def _column(task: Task, role: str) -> str:
    return next((name for name in HEADERS[role] if name in task.allowed), "")


def _dates(task: Task, column: str) -> np.ndarray:
    try:
        if len(dates := np.array(task.allowed[column], dtype="datetime64[D]")):
            return np.sort(dates)
    except (TypeError, ValueError):
        pass
    raise InputError(f"--hub: in its tasks.json, {column} must list dates, as YYYY-MM-DD.")
