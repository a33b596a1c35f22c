"""Match the locations and targets of anyone's forecasts to those of the data."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath

import pandas as pd

from .._common.errors import InputError, unknown
from .._data import Series
from .._data.words import quoted, words_of
from .checks import check_quantiles

# In a hub's target, such as "wk inc covid death", these say only that it is a weekly count.
FILLER = {"wk", "week", "weekly", "ahead", "inc", "incident", "new", "covid", "covid19"}
NAMES_LISTED = 5


def matched(
    rows: pd.DataFrame, locations: Sequence[Series], targets: Mapping[str, str], notes: list[str]
) -> pd.DataFrame:
    """The rows that the data can score, under the data's names for locations and targets."""
    places = _places(list(rows["location"].unique()), locations, notes)
    columns = list(dict.fromkeys(name for series in locations for name in series.names))
    written = list(rows["target"].unique())
    meant = _targets(written, columns, targets, notes)
    renamed = rows.assign(location=rows["location"].map(places), target=rows["target"].map(meant))
    renamed = renamed.dropna(subset=["location", "target"])
    # After renaming, since two spellings of one name may hide a repeat.
    check_quantiles(renamed)
    return renamed


def _places(written: list[str], locations: Sequence[Series], notes: list[str]) -> dict[str, str]:
    by_name = {series.location: series.location for series in locations}
    found = {
        name: by_name.get(name) or next((s.location for s in locations if s.answers_to(name)), "")
        for name in written
    }
    only = locations[0]
    unnamed = only.location in (PurePath(only.source).stem, "data") or written == [""]
    if len(written) == len(locations) == 1 and unnamed and not found[written[0]]:
        notes.append(f"The forecasts' only location is taken to be that of {only.label}.")
        return {written[0]: only.location}
    if not any(found.values()):
        raise InputError(
            f"The forecasts are for {_some(written)}, and the data for {_some(list(by_name))}. "
            "Give --data and --location for the same place."
        )
    if others := [name for name in written if not found[name]]:
        notes.append(f"Forecasts for locations outside the data are not scored: {_some(others)}.")
    return {name: place for name, place in found.items() if place}


def _targets(
    written: list[str], columns: list[str], asked: Mapping[str, str], notes: list[str]
) -> dict[str, str]:
    """`asked` maps a target of the files to a column; a column mapped to itself selects it."""
    by_stem = {_stem(column): column for column in columns}
    meant = {name: by_stem[_stem(name)] for name in written if _stem(name) in by_stem}
    chosen: dict[str, str] = {}
    for name, column in asked.items():
        if column not in columns:
            column = meant.get(column, "")
        if not column:
            raise unknown("column of the data", asked[name], columns, "--targets")
        named = [name] if name in written else [each for each in meant if meant[each] == name]
        if not named:
            raise unknown("target of the forecasts", name, written, "--targets")
        chosen |= dict.fromkeys(named, column)
    if chosen:
        return chosen
    others = [name for name in written if name not in meant]
    problem = (
        f"No column of the data ({', '.join(columns)}) matches the forecasts of {_some(others)}. "
        "Pair them with --targets 'TARGET=COLUMN'."
    )
    if not meant:
        raise InputError(problem)
    notes += [problem] if others else []
    return meant


def _stem(target: str) -> tuple[str, ...]:
    words = [word for word in words_of(target) if word not in FILLER]
    if "ahead" in target.casefold() or "covid" in target.casefold():
        words = [word for word in words if not word.isdigit()]
    return tuple(word.removesuffix("s") for word in words)


def _some(names: list[str]) -> str:
    more = f" and {len(names) - NAMES_LISTED:,} more" if len(names) > NAMES_LISTED else ""
    return ", ".join(map(quoted, names[:NAMES_LISTED])) + more
