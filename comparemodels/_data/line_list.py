"""A table with a row for each person, counted by date. No other field goes any further."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from .._common.errors import InputError
from .headings import (
    counts_something,
    is_label,
    meaning_of,
    names_a_time,
    outcome_named,
    period_named,
    with_role,
)
from .remarks import Remarks
from .reports import Floats, Indices, Times
from .row_dates import find_dates
from .strands import ROLES_GIVEN, columns_given, combined, factorize, position_of
from .tables import Table
from .tables.dates import is_date
from .tables.header import is_wide
from .tables.numbers import Cells, is_missing, is_number
from .words import counted, folded, quoted, words_of

ROWS_SAMPLED = 2_000
_TRAITS = re.compile(
    r"(patient |case )?(age|sex|gender|edad|sexo|sexe|idade|alter|geschlecht|outcome|occupation)"
    r"( (in )?(years?|yrs?|months?))?"
)
_SERIAL = re.compile(r"((record|sample|epi|row) ?)?(id|uid|no|nr|number)|record|name")
_PERSONAL = re.compile(
    r"(case|patient|person|subject|participant)( ?(id|uid|no|nr|number|code))?|mrn|ssn|initials"
    r"|(first|last|full|patient|family|given|sur) ?name|dob|date of birth|birth ?date"
    r"|(tele)?phone( number)?|address|e ?mail|national id"
)
# The date that is nearest to infection comes first.
_EVENTS = ("onset|symptom|sintoma|rash|prodrom|ill", "sampl|specimen|test|confirm", "report|notif")


def is_line_list(table: Table) -> bool:
    reading = table.reading
    if reading.line_list or is_wide(table.header):
        return bool(reading.line_list)
    serial, personal, traits = _marks_of_people(table)
    numeric = [p for p in _unexplained(table) if p not in (*serial, *personal, *traits)]
    named = {*reading.cumulative, *reading.counts, *reading.levels, *reading.rates}
    named |= {heading for role, heading in reading.columns.items() if role not in ROLES_GIVEN}
    named |= {reading.columns.get("value", "")} - {""}
    if {folded(table.header[p]) for p in numeric} & set(map(folded, named)):
        return False
    if personal or (serial and traits and not (numeric and _fills_dates(table))):
        return not any(_holds_counts(table, column) for column in numeric)
    if any(counts_something(heading) for heading in table.header):
        return False
    if not numeric:
        return bool(serial or traits) or _shares_dates(table)
    return _has_own_ages(table, traits) or (bool(serial or traits[1:]) and _shares_dates(table))


def _marks_of_people(table: Table) -> tuple[list[int], ...]:
    """The columns that number rows, that identify people, and that describe them."""
    phrases = [" ".join(words_of(heading)) for heading in table.header]
    sample = table.cells[:ROWS_SAMPLED]

    def identifies(column: int) -> bool:
        written = [cell for cell in sample[:, column] if not is_missing(cell)]
        own = 2 * len(set(written)) > len(written)
        return own and (not _may_count(phrases[column]) or _is_serial(sample[:, column]))

    serial, personal, traits = (
        [position for position, text in enumerate(phrases) if pattern.fullmatch(text)]
        for pattern in (_SERIAL, _PERSONAL, _TRAITS)
    )
    return list(filter(identifies, serial)), list(filter(identifies, personal)), traits


def _may_count(phrase: str) -> bool:
    return counts_something(phrase) or phrase in ("patient", "person")


def _holds_counts(table: Table, column: int) -> bool:
    """A person's record may have 1 or 0 under 'died', and any number under 'tests'."""
    heading, cells = table.header[column], set(table.cells[:ROWS_SAMPLED, column])
    flags = {"1", ""} if folded(heading).endswith("cases") else {"0", "1", ""}
    named = meaning_of(heading).name in ("cases", "deaths") or outcome_named(heading)
    return bool(named or meaning_of(heading).form) and not cells <= flags


def _has_own_ages(table: Table, traits: list[int]) -> bool:
    """A table of counts gives the same ages again and again."""
    for column in traits:
        ages = [cell for cell in table.cells[:ROWS_SAMPLED, column] if cell.isdigit()]
        times = pd.Series(ages).value_counts()
        if len(times) > 2 and (times.max() == 1 or times.min() < times.max() / 3):
            return True
    return False


def counted_by_date(table: Table, asked: list[str], said: Remarks) -> Table:
    """A table of counts, by location and by group only where the user asked for that."""
    given = columns_given(table)
    targets = {n: h for n, h in table.reading.columns.items() if n not in ROLES_GIVEN}
    dated = {name: position_of(heading, table) for name, heading in targets.items()}
    split = [position_of(heading, table) for heading in table.reading.split]
    located = [*with_role("location", table.header), *with_role("place", table.header)]
    located = [column for column in located if folded(table.header[column]) != "name"]
    place = [given["location"]] if "location" in given else _holding(table, located, asked)
    labels = [factorize(table.cells[:, column]) for column in (*place, *split)]

    frames, unit, periods = [], None, False
    for name, column in {"cases": given.get("date", _likeliest_date(table)), **dated}.items():
        times, lengths, unit = _times(table, name, column, given, said)
        periods = lengths is not None
        known = np.flatnonzero(~np.isnan(times))
        keys = combined(times[known], *(codes[known] for codes, _ in labels))
        firsts, sizes = np.unique(keys, return_index=True, return_counts=True)[1:]
        frames.append(_counts(known[firsts], times, lengths, labels).assign(what=name, size=sizes))
    header = ["start", "end"] if periods else ["time" if unit else "date"]
    header += ["location"] * len(place) + [f"group {n}" for n in range(len(split))]
    cells = pd.concat(frames).astype(str).to_numpy(dtype=object)
    reading = type(table.reading)(
        absent=table.reading.absent or "zero",
        time_unit=unit,
        week_date=table.reading.week_date,
        counts=("cases", *dated),
        split=tuple(name for name in header if name.startswith("group")),
    )
    header += ["variable", "value"]
    return replace(
        table,
        header=header,
        full_header=header,
        cells=cells,
        lines=np.full(len(cells), table.header_line),
        reading=reading,
    )


def _times(
    table: Table, name: str, column: int | None, given: dict[str, int], said: Remarks
) -> tuple[Times, Floats | None, str | None]:
    if column is None:  # whatever else gives the times, a date of birth must not
        header = ["" if _is_birth(heading) else heading for heading in table.header]
        cells = np.where([*map(bool, header)], table.cells, "")
        table = replace(table, header=header, cells=cells)
    else:
        given = {**given, "date": column}
    try:
        columns, parsed, unit = find_dates(table, given, said)
    except InputError as problem:
        if "--date-order" in str(problem):  # that one quotes no cell
            raise
        where = table.label if column is None else f"{table.label}, {quoted(table.header[column])}"
        raise InputError(
            f"{where}: each row seems to be a person, but their dates cannot be read. "
            "Write them as YYYY-MM-DD, or name another column with --column date=HEADER."
        ) from None
    heading = " and ".join(quoted(table.header[each]) for each in columns)
    undated = np.flatnonzero(np.isnan(parsed.values))
    kept = counted(len(parsed.values) - len(undated), "row")
    said.note(
        f"Each row is a person. For {name}, the file's {kept} are counted by {heading}.",
        parsed.note,
    )
    others = [h for p, h in enumerate(table.header) if p not in columns and _is_event(table, p)]
    if name == "cases" and others and "date" not in table.reading.columns:
        said.note(f"--column date=HEADER counts by another, such as {quoted(others[0])}.")
    if undated.size:
        codes, cells = pd.factorize(table.cells[undated, columns[0]])
        unread = undated[~np.array([is_missing(c, table.reading.missing) for c in cells])[codes]]
        if name == "cases" or unread.size:
            text = f"{name}: {counted(len(undated), 'row')} with no usable date in {heading}"
            first = (
                f" Line {table.lines[unread[0]]} has one that cannot be read."
                if unread.size
                else ""
            )
            said.doubt(f"{text} {'is' if len(undated) == 1 else 'are'} left out.{first}", name)
    if name == "cases" and not table.reading.line_list and (numeric := _doubtful(table)):
        said.doubt(
            f"Each row is counted as one case. If {quoted(numeric)} holds the counts, give "
            f"--column cases={quoted(numeric)}; if not, --line-list."
        )
    return parsed.values, parsed.lengths, unit


def _counts(
    rows: Indices, times: Times, lengths: Floats | None, labels: list[tuple[Indices, list[str]]]
) -> pd.DataFrame:
    columns = [times[rows].astype(str)]
    if lengths is not None:
        columns.insert(0, (times[rows] - (lengths[rows] - 1).astype(int)).astype(str))
    for codes, names in labels:
        columns.append(np.array([name or "unknown" for name in names], dtype=object)[codes[rows]])
    return pd.DataFrame(dict(enumerate(columns)))


def _holding(table: Table, located: list[int], asked: list[str]) -> list[int]:
    """The column of places that has one that was asked for."""
    wanted = {folded(part) for text in asked for part in (text, *text.split(","))}
    for column in located if asked else ():
        if wanted & set(map(folded, set(table.cells[:, column]))):
            return [column]
    return located[:1] if asked else []


def _likeliest_date(table: Table) -> int | None:
    def rank(column: int) -> int:
        heading = folded(table.header[column])
        events = [n for n, words in enumerate(_EVENTS) if re.search(words, heading)]
        return events[0] if events else len(_EVENTS) + bool(re.search("death|outcome", heading))

    dated = [column for column in range(len(table.header)) if _is_event(table, column)]
    return min(dated, key=rank, default=None)


def _is_event(table: Table, column: int) -> bool:
    written = [] if _is_birth(table.header[column]) else _written(table, column)[:30]
    return sum(map(is_date, written)) > len(written) / 2


def _is_birth(heading: str) -> bool:
    return bool(re.search("birth|^dob$|nasc|nacim|naissance|geburt", folded(heading)))


def _written(table: Table, column: int) -> list[str]:
    cells = dict.fromkeys(table.cells[:: max(len(table.cells) // ROWS_SAMPLED, 1), column])
    return [cell for cell in list(cells)[:200] if not is_missing(cell)]


def _unexplained(table: Table) -> list[int]:
    """The columns of numbers that are neither times nor labels."""

    def numeric(column: int) -> bool:
        written = _written(table, column)
        return bool(written) and sum(map(is_number, written)) >= len(written) / 2

    given = [p for role, p in columns_given(table).items() if role != "value"]
    return [
        position
        for position, heading in enumerate(table.header)
        if position not in given
        and (counts_something(heading) or not (is_label(heading) or _is_time(heading)))
        and numeric(position)
    ]


def _is_time(heading: str) -> bool:
    return names_a_time(heading) or (len(words_of(heading)) < 3 and bool(period_named(heading)))


def _doubtful(table: Table) -> str | None:
    """A column that could hold counts, where nothing identifies a person."""
    serial, personal, traits = _marks_of_people(table)
    if traits and (personal or serial):
        return None
    numeric = [p for p in _unexplained(table) if p not in (*serial, *personal, *traits)]
    return next(
        (table.header[p] for p in numeric if all(map(str.isdigit, _written(table, p)))), None
    )


def _is_serial(cells: Cells) -> bool:
    numbers = [int(cell) for cell in cells if cell.isascii() and cell.isdigit()]
    return not numbers or (len(numbers) > 2 and np.median(np.diff(sorted(numbers))) == 1)


def _shares_dates(table: Table) -> bool:
    """People share dates unevenly."""
    return bool(np.ptp(_rows_by_date(table)))


def _fills_dates(table: Table) -> bool:
    """The groups of a table of counts each have every date."""
    rows = _rows_by_date(table)
    return len(rows) > 2 and bool(1 < rows.min() == rows.max())


def _rows_by_date(table: Table) -> Indices:
    column = _likeliest_date(table)
    if column is None:
        return np.ones(1, dtype=np.intp)
    return np.bincount(pd.factorize(table.cells[:, column])[0])
