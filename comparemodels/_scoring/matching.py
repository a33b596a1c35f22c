"""Match the locations and targets of anyone's forecasts to those of the data."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath

from .._common.errors import InputError, unknown
from .._data import Series
from .._data.words import quoted, words_of
from .hubverse import AHEAD
from .submitted import Account

# In a hub's target, such as "wk inc covid death", these say only that it is a weekly count.
FILLER = {"wk", "week", "weekly", "ahead", "inc", "incident", "new", "covid", "covid19"}
NAMES_LISTED = 5


def places_meant(
    written: Sequence[str], locations: Sequence[Series], names: Mapping[str, str], account: Account
) -> dict[str, str]:
    """The data's location for each that the forecasts have. `names` are the hub's, by code."""
    known = {plain_code(series.location): series.location for series in locations}
    codes = {name: code for code, name in names.items()}

    def find(place: str) -> str:
        spellings = [each for each in (place, names.get(place), codes.get(place)) if each]
        if exact := [known[each] for each in map(plain_code, spellings) if each in known]:
            return exact[0]
        return next((s.location for each in spellings for s in locations if s.answers_to(each)), "")

    found = {name: find(name) for name in written}
    only = locations[0]
    unnamed = only.location in (PurePath(only.source).stem, "data") or list(written) == [""]
    if len(written) == len(locations) == 1 and unnamed and not found[written[0]]:
        account.caveats.append(f"The forecasts' only location is taken to be that of {only.label}.")
        return {written[0]: only.location}
    if not any(found.values()):
        raise InputError(
            f"The forecasts are for {some(written)}, and the data for {some(known.values())}. "
            "Give --data and --location for the same place."
        )
    return {name: place for name, place in found.items() if place}


def plain_code(place: str) -> str:
    """A spreadsheet takes the 0 off 06."""
    return place.lstrip("0") or place if place.isdigit() else place


def is_asked(target: str, asked: Mapping[str, str]) -> bool:
    named = target in ("", *asked.values()) or any(_names(name, target) for name in asked)
    return named or not asked


def asked_for(
    written: Sequence[str], asked: Mapping[str, str], others: Sequence[str]
) -> dict[str, str | None]:
    """The targets to score, each with the column that the user gave it, if any."""
    if not asked:
        return dict.fromkeys(written)
    chosen: dict[str, str | None] = {}
    for name, column in asked.items():
        named = [each for each in written if name in (each, without_horizon(each))]
        named = named or [each for each in written if not each or _names(name, each)]
        if not named:
            known = dict.fromkeys(map(without_horizon, (*written, *others)))
            raise unknown("target of the forecasts", name, known, "--targets")
        chosen |= {each: None if each and column == name else column for each in named}
    return chosen


def columns_meant(
    chosen: Mapping[str, str | None], kinds: Mapping[str, str], by_user: bool, account: Account
) -> dict[str, str]:
    """The data's column for each target that has one. `kinds` holds the columns."""
    counts = [name for name, kind in kinds.items() if kind == "count"]
    lone = len(set(map(without_horizon, chosen))) == 1 and len(counts or kinds) == 1
    meant = {}
    for target, given in chosen.items():
        column = _column(given or target, kinds)
        # A table's one measure may be headed "value", or "admissions" for "wk inc flu hosp".
        if not column and lone and given in (None, "value") and (by_user or not target):
            column = next(iter(counts or kinds))
            account.understood.append(f"{quoted(target)} is scored against the data's {column}.")
        if not column and given:
            raise unknown("column of the data", given, kinds, "--targets")
        meant[target] = column
    if others := [without_horizon(name) for name, column in meant.items() if not column]:
        problem = (
            f"No column of the data ({', '.join(kinds)}) matches the forecasts of {some(others)}. "
            "Pair them with --targets 'TARGET=COLUMN'."
        )
        if by_user or not any(meant.values()):
            raise InputError(problem)
        account.caveats.append(problem)
    return {name: column for name, column in meant.items() if column}


def _column(name: str, columns: Iterable[str]) -> str:
    if name in columns:
        return name
    return next((each for each in columns if stem(each) == stem(name) != ()), "")


def _names(name: str, target: str) -> bool:
    """A name with a horizon in it means that horizon alone."""
    return name == target or (not AHEAD.fullmatch(name) and stem(name) == stem(target))


def without_horizon(target: str) -> str:
    return ahead[3] if (ahead := AHEAD.fullmatch(target)) else target


def stem(target: str) -> tuple[str, ...]:
    words = [word for word in words_of(without_horizon(target)) if word not in FILLER]
    if "ahead" in target.casefold() or "covid" in target.casefold():
        words = [word for word in words if not word.isdigit()]
    return tuple(word.removesuffix("s") for word in words)


def some(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - NAMES_LISTED:,} more" if len(distinct) > NAMES_LISTED else ""
    return ", ".join(map(quoted, distinct[:NAMES_LISTED])) + more
