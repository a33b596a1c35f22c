"""Serosurveys: reading them, and the stream through which a model meets them."""

import datetime as dt
import difflib
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import expit, logit

from .._common.errors import InputError, suggest
from .._common.files import shipped
from .._common.priors import Z_95
from .._data import Reading, Table, Timeline, read_table
from .._data.headings import plain_name
from .._data.tables import table_from_bytes
from .._models import EVER_INFECTED, POPULATION, Model
from .likelihoods.seroprevalence import Seroprevalence
from .stream import Stream

NAME = "surveys"
KENYA, NO_SURVEYS = "kenya", "none"
OWN_OUTPUT = "seropositive"
ANTIBODY_DAYS = 14.0
# Those surveyed are never quite the population, nor is an assay quite as it was validated.
EXTRA_SD = 0.35
MOST_SURVEYS = 10_000
_DAYS_READ = 7
_ADJUSTED, _COUNTED = ("estimate", "low", "high"), ("tested", "positive")
_SHARES = (*_ADJUSTED, "sensitivity", "specificity")
_NUMBERS = (*_SHARES, *_COUNTED, "extra_sd", "antibody_days")
_TEXTS = ("location", "group", "source")
_OPTIONAL = ("sensitivity", "specificity", "extra_sd", "antibody_days", "location")
_FORM = "A row needs start, end, and either estimate, low and high, or tested and positive."


@dataclass(frozen=True)
class Survey:
    """An `estimate` is taken to allow for the assay already. Counts are adjusted for it here."""

    start: Any  # a date, or a number where the data's time is one
    end: Any
    estimate: float | None = None
    low: float | None = None
    high: float | None = None
    tested: float | None = None
    positive: float | None = None
    sensitivity: float = 1.0
    specificity: float = 1.0
    extra_sd: float = EXTRA_SD  # of its error beyond sampling, on the logit scale
    antibody_days: float | None = None
    location: str = ""
    group: str = ""  # of a model's stratum; none means everyone
    source: str = ""
    where: str = ""  # its file and line, for messages

    @property
    def assay(self) -> tuple[float, float]:
        return (self.sensitivity, self.specificity) if self.estimate is None else (1.0, 1.0)

    @property
    def share(self) -> float:
        """Of people with antibodies (Rogan and Gladen 1978), kept off 0 and 1."""
        if self.estimate is not None:
            edge = ((self.high or 0.0) - (self.low or 0.0)) / 20
            return float(np.clip(self.estimate, edge, 1 - edge))
        (sensitivity, specificity), tested = self.assay, self.tested or 1.0
        adjusted = ((self.positive or 0) / tested + specificity - 1) / (
            sensitivity + specificity - 1
        )
        return float(np.clip(adjusted, 0.25 / tested, 1 - 0.25 / tested))

    @property
    def sampling_sd(self) -> float:
        """On the logit of the share that tests positive."""
        if self.estimate is None:
            positive = self.positive or 0.0
            return math.sqrt(1 / (positive + 0.5) + 1 / ((self.tested or 0.0) - positive + 0.5))
        sides = np.abs(logit([self.low, self.high]) - logit(self.share))
        return float(np.mean(np.minimum(sides, 2 * Z_95)) / Z_95)

    @property
    def sd(self) -> float:
        """With the error beyond sampling, which is in the true share, carried through the assay."""
        (sensitivity, specificity), share = self.assay, self.share
        positive = sensitivity * share + (1 - specificity) * (1 - share)
        slope = (sensitivity + specificity - 1) * share * (1 - share) / (positive * (1 - positive))
        return math.hypot(self.sampling_sd, slope * self.extra_sd)

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of `share`, from sampling alone."""
        if self.low is not None and self.high is not None:
            return self.low, self.high
        sensitivity, specificity = self.assay
        positive = logit(sensitivity * self.share + (1 - specificity) * (1 - self.share))
        ends = expit(positive + Z_95 * self.sampling_sd * np.array([-1, 1]))
        low, high = np.clip((ends + specificity - 1) / (sensitivity + specificity - 1), 0, 1)
        return float(low), float(high)


def read_surveys(given: Any, reading: Reading) -> list[Survey]:
    """From "kenya", "none", a file, a DataFrame, or rows as dicts."""
    # How the user writes dates and decimals holds for all their files.
    reading = Reading(date_order=reading.date_order, decimal=reading.decimal)
    if isinstance(given, str) and given.lower() == NO_SURVEYS:
        return []
    if isinstance(given, str) and given.lower() == KENYA:
        raw = (shipped("data") / "kenya-surveys.csv").read_bytes()
        return _surveys(table_from_bytes(raw, "--surveys kenya", Reading()))
    if isinstance(given, str | os.PathLike):
        return _surveys(read_table(Path(given).expanduser(), reading))
    try:
        frame = pd.DataFrame(given)
    except (TypeError, ValueError):
        raise InputError(f"surveys: give a file, a table, '{KENYA}' or '{NO_SURVEYS}'.") from None
    if frame.empty:
        return []
    return _surveys(table_from_bytes(frame.to_csv(index=False).encode(), NAME, Reading()))


def as_rows(surveys: Sequence[Survey]) -> list[dict[str, Any]]:
    """What `read_surveys` takes, to give these again."""
    return [{k: v for k, v in vars(each).items() if k != "where"} for each in surveys]


def _surveys(table: Table) -> list[Survey]:
    at = {heading.strip().lower().replace(" ", "_"): i for i, heading in enumerate(table.header)}
    if not (
        {"start", "end"} <= at.keys() and any(at.keys() >= {*k} for k in (_ADJUSTED, _COUNTED))
    ):
        raise InputError(f"{table.label}, line {table.header_line}: columns are missing. {_FORM}")
    # Other columns are the user's own, but a misspelt one would be left out of the fit unseen.
    absent = [key for key in _OPTIONAL if key not in at]
    for heading in [each for each in at if each not in (*_NUMBERS, *_TEXTS)]:
        if meant := difflib.get_close_matches(heading[:200], absent, 1, 0.85):
            raise InputError(
                f"{table.label}, line {table.header_line}: the column '{heading}' would not be "
                f"read. Name it '{meant[0]}', or something less like that."
            )
    if len(table.lines) > MOST_SURVEYS:
        raise InputError(f"{table.label}: past the limit of {MOST_SURVEYS:,} surveys.")
    columns: dict[str, Sequence[Any]] = {key: _times(table, at[key]) for key in ("start", "end")}
    columns |= {k: table.numbers(at[k], k in _COUNTED).tolist() for k in _NUMBERS if k in at}
    columns |= {
        key: [cell.strip() for cell in table.cells[:, at[key]]] for key in _TEXTS if key in at
    }
    surveys = []
    for row, line in enumerate(table.lines):
        cells = {key: cells[row] for key, cells in columns.items() if cells[row] == cells[row]}
        if mistake := _mistake(cells):
            raise InputError(f"{table.label}, line {line}: {mistake}")
        surveys.append(Survey(**cells, where=f"{table.label}, line {line}"))
    return surveys


def _times(table: Table, column: int) -> list[Any]:
    if all(
        len(cell) < 7 and cell.strip().replace(".", "").isdigit() for cell in table.cells[:, column]
    ):
        return list(table.numbers(column).tolist())
    return list(table.dates(column).astype("datetime64[D]").tolist())


def _mistake(row: dict[str, Any]) -> str:
    for key in _SHARES:
        if not 0 <= (value := row.get(key, 0)) <= 1:
            hint = f" For {value:g}%, write {value / 100:g}." if 1 < value <= 100 else ""
            return f"{key} is {value:g}, but must be a share from 0 to 1.{hint}"
    for key in _NUMBERS:
        if row.get(key, 0) < 0:
            return f"{key} is {row[key]:g}, but cannot be negative."
    if type(row["start"]) is not type(row["end"]) or row["end"] < row["start"]:
        return f"the survey ends ({row['end']}) before it starts ({row['start']})."
    if row.get("sensitivity", 1) + row.get("specificity", 1) <= 1:
        return (
            "sensitivity and specificity sum to 1 or less, so the assay is no better than chance."
        )
    if row.get("positive", 0) > row.get("tested", math.inf):
        return f"{row['positive']:,.0f} are positive, but only {row['tested']:,.0f} were tested."
    if "estimate" not in row:
        return "" if row.get("tested") and "positive" in row else f"it has no result. {_FORM}"
    if not row.keys() >= {*_ADJUSTED}:
        return "an estimate needs its 95% interval, in low and high."
    if not row["low"] <= row["estimate"] <= row["high"] or row["low"] == row["high"]:
        return "the estimate, {estimate:g}, lies outside its interval, {low:g} to {high:g}.".format(
            **row
        )
    return ""


def survey_stream(
    model: Model, surveys: Sequence[Survey], spans: Sequence[tuple[float, float]], lead_in: float
) -> Stream:
    """Each survey meets the model's mean over its span of days.

    A model's own output is taken to be those who have antibodies already. The share ever infected
    is read earlier, by the time that antibodies take. It leaves out the first `lead_in` days, in
    which a fit could otherwise make up an epidemic that no data see.
    """
    own = model.targets.get(OWN_OUTPUT, OWN_OUTPUT if OWN_OUTPUT in model.variables else None)
    if own is None and not model.infected:
        raise InputError(
            f"{model.name}: no flow infects, so it cannot meet a survey. Mark its infection flows, "
            f"or name an output in [targets] as `{OWN_OUTPUT}`."
        )
    usual = 0.0 if own else ANTIBODY_DAYS
    middles = (np.arange(_DAYS_READ) + 0.5) / _DAYS_READ
    days = [
        first
        + (last - first) * middles
        - (usual if each.antibody_days is None else each.antibody_days)
        for each, (first, last) in zip(surveys, spans, strict=True)
    ]
    variable = own or EVER_INFECTED
    groups = [_group(model, each, variable) for each in surveys]
    names, which = np.unique([name for name, _ in groups], return_inverse=True)
    weights = np.full((len(surveys), _DAYS_READ), 1 / _DAYS_READ)
    if lead_in and not own:
        days = [np.append(np.maximum(each, lead_in), lead_in) for each in days]
        weights = np.pad(weights, ((0, 0), (0, 1)), constant_values=-1)
    rows = np.repeat(np.arange(len(surveys)), weights.shape[1])
    readings = np.column_stack([which[rows], np.maximum(days, 0).ravel()])
    readings, cells = np.unique(readings, axis=0, return_inverse=True)
    people = np.ones(len(surveys))
    if own and (_counts_people(model, own) or (model.fractions and own in model.members)):
        people = np.array([share for _, share in groups])
        people *= 1.0 if model.fractions else model.values[POPULATION]
    matrix = sparse.csr_array((weights.ravel() / people[rows], (rows, cells.ravel())))
    sensitivity, specificity = np.array([each.assay for each in surveys]).T
    errors = Seroprevalence(np.array([each.sd for each in surveys]), sensitivity, specificity)
    shares = np.array([each.share for each in surveys])
    each_time = tuple(names[readings[:, 0].astype(int)].tolist()) if len(names) > 1 else ()
    return Stream(
        NAME, "survey", str(names[0]), shares, readings[:, 1], matrix, errors, variables=each_time
    )


def _group(model: Model, survey: Survey, variable: str) -> tuple[str, float]:
    """The variable of the survey's group, and that group's share of the people."""
    if plain_name(survey.group) in ("", "all", "total"):
        return variable, 1.0
    strata = [stratum for stratum in model.strata if not stratum.strains]
    for stratum in strata:
        for label, suffix, share in zip(
            stratum.groups, stratum.suffixes, stratum.shares, strict=True
        ):
            if plain_name(survey.group) in (plain_name(label), plain_name(suffix)):
                return f"{variable}_{suffix}", share
    hint = suggest(survey.group, [label for stratum in strata for label in stratum.groups])
    raise InputError(f"{survey.where}: {model.name} has no group '{survey.group}'. {hint}")


def _counts_people(model: Model, variable: str) -> bool:
    """Whether it grows with the compartments, as a share does not."""
    output = model.outputs.get(variable)
    if model.fractions or output is None or output.cumulative:
        return not model.fractions

    def with_each(size: float) -> float:
        at = dict.fromkeys(model.compartments, size) | {"t": 0.0, "in_transit": 0.0}
        people = size * len(model.compartments)
        return float(output.expression.evaluate(model.scope(at | {POPULATION: people})))

    return with_each(2e6) > 1.5 * with_each(1e6)


def days_of(survey: Survey, timeline: Timeline) -> tuple[float, float]:
    """When it opens and closes, in days from the data's origin."""
    origin = timeline.origin
    if isinstance(survey.start, dt.date) != (origin is not None):
        wanted = "dates" if origin else "plain numbers"
        raise InputError(
            f"{survey.where}: start and end must be {wanted}, as the data's times are."
        )
    if origin is None:
        unit_days = timeline.closes[-1] / timeline.labels[-1]
        return survey.start * unit_days, survey.end * unit_days
    return (survey.start - origin).days, (survey.end - origin).days + 1
