"""What a column's heading says that it holds."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from .reports import Kind
from .tables.header import TIME_WORDS
from .words import words_of

Form = Literal["new", "total", "cumulative"]


def _phrases(text: str) -> list[str]:
    return [phrase.strip() for phrase in text.split(",")]


# For each role, its usual headings, best first.
ROLES = {
    "location": _phrases(
        "country, country region, location name, location, country name, entity, "
        "countries and territories, country territory, country area, place, area name, area, "
        "region, region name, province state, state, province, county, district, city, site, "
        "jurisdiction, territory, name, pais, pays, land, bundesland, estado, municipio, "
        "adm 0 name, adm 1 name, adm 2 name, organisationunitname, organisation unit, org unit"
    ),
    # These are taken for locations only where they hold several.
    "place": _phrases(
        "reporting area, countryname, loc, geo, geo value, geography, adm0, adm1, adm2, admin1, "
        "admin2, subcounty, sub county, ward, lga, facility, health zone, municipality, town, "
        "village, community, regione, departamento, provincia, canton"
    ),
    "code": _phrases(
        "iso code, country code, code, iso3, iso2, iso, geo id, location, area code, "
        "location code, location id, region id, region code, county code, fips, abbreviation"
    ),
    "part": ["province state"],
    "population": _phrases(
        "population, pop, total population, population size, pop data2019, pop data2020"
    ),
    "variable": _phrases(
        "variable, indicator, metric, measure, target, series, type, outcome, dataname"
    ),
    "value": _phrases("value, observation, count, counts, number, n, weekly count, daily count"),
    "year": _phrases("year, epi year, epiyear, iso year, mmwr year, yr, ano, annee, jahr"),
    "month": _phrases("month, mes, mois, monat"),
    "week": _phrases(
        "week, epi week, epiweek, iso week, isoweek, mmwr week, week number, week no, wk, "
        "epidemiological week, semana, semana epidemiologica, semaine, woche, kw"
    ),
    "fortnight": _phrases("biweek, bi week, fortnight"),
    "quarter": _phrases("quarter, qtr, trimestre, quartal"),
    "period": _phrases("periodid, period id, period, pe, periodcode, periodname, period name"),
    "day": _phrases("day, days, day number, t, time, dia, jour, tag"),
    "as_of": _phrases(
        "as of, asof, as of date, data as of, issue, issue date, version, vintage, release date, "
        "snapshot date, published, publication date"
    ),
}
TIME_ROLES = ("year", "quarter", "month", "fortnight", "week", "period", "as_of")

MEASURES = {
    "cases": _phrases(
        "cases, case, confirmed cases, cases confirmed, confirmed, positive cases, positives, "
        "positive, infections, incidence, casos, casos confirmados, confirmados, cas, "
        "cas confirmes, falle, faelle, casi, visa, value, observation, "
    ),
    "deaths": _phrases(
        "deaths, death, confirmed deaths, dead, died, fatalities, deceased, muertes, fallecidos, "
        "defunciones, obitos, mortes, deces, todesfalle, todesfaelle, deceduti, vifo"
    ),
    "recovered": _phrases("recovered, recoveries, recovered cases, recuperados, gueris, genesen"),
    "tests": _phrases("tests, tested, tests performed, samples tested, pruebas, testes"),
    "positivity": _phrases(
        "positivity, positive rate, positivity rate, test positivity, test positivity rate, "
        "short term positive rate, percent positive, tpr, positividad, positivite"
    ),
}

_NO_NAME = MEASURES["cases"].index("")  # the rank of a heading such as 'daily total'

_FORMS: dict[Form, frozenset[str]] = {
    "cumulative": frozenset(
        _phrases("cumulative, cum, cumul, cumulated, accumulated, running, acumulados, kumuliert")
    )
    | {"cumules", "acumulado", "acumuladas"},
    "new": frozenset(
        _phrases("new, daily, weekly, incident, inc, nuevos, nuevas, novos, novas, nouveaux, neue")
    ),
    "total": frozenset(_phrases("total, totals, tot, totales, totale, gesamt")),
}
_FILLERS = frozenset(
    _phrases("number, num, no, n, of, de, count, counts, reported, covid, covid19, 19, anzahl")
    + _phrases("by, publish, specimen, report, date, per, this, day, week, people, persons")
).union(*_FORMS.values())
_PERCENT = frozenset(["percent", "percentage", "pct"])
_RATE = _PERCENT | {"rate", "share", "proportion", "fraction", "positivity", "prop"}
_STATES = frozenset(
    _phrases(
        "in, on, bed, beds, prevalence, active, current, currently, occupancy, occupied, census"
    )
    + _phrases("icu, intensive, dependency, isolation, quarantine, ventilation, ventilator, oxygen")
    + _phrases("ventilated, convalescent, susceptible, susceptibles, inpatients")
)
# People may be counted when they become so, or while they are so.
_STATES_OR_EVENTS = frozenset(
    _phrases("patients, hospitalised, hospitalized, infected, infectious, ill, sick, isolated")
    + _phrases("quarantined, exposed, infectives")
)
_LEVEL = _STATES | _STATES_OR_EVENTS
_COMPARTMENTS = frozenset("SEIRseir")
_DERIVED = frozenset(
    _phrases(
        "index, mean, average, avg, smoothed, rolling, million, thousand, hundred, 100k, 100000"
    )
    + _phrases("max, maximum, median")
)
_EVENTS = frozenset(
    _phrases("admissions, admitted, cases, deaths, tests, count, discharges, onsets")
)
_LABELS = frozenset(
    _phrases("lat, latitude, long, lon, longitude, id, uid, fips, code, code3, unnamed, row, sort")
)
_CERTAINTY = frozenset(_phrases("suspected, probable, confirmed, local, imported, severe, lab"))
_OPEN_CASES = frozenset(_phrases("active, current, currently, prevalent, activos, actifs, aktive"))
_PERIODS = {
    "fortnight": r"bi ?week|fortnight",
    "week": r"week|\bwk\b|seman|semaine|woche",
    "month": r"month|\b(mes|mois|monat)\b",
    "quarter": r"quarter|trimestre|quartal",
    "year": r"year|\b(yr|ano|annee|jahr)\b",
    "day": r"\b(days?|dias?|jours?|tag)\b",
}
_STARTS = frozenset(_phrases("start, starting, begin, beginning, commencing, from, inicio, debut"))
_ENDS = frozenset(_phrases("end, ending, ended, weekending, to, fin"))


@dataclass(frozen=True)
class Meaning:
    name: str
    known: bool  # one of MEASURES
    rank: int  # among headings with the same name, lower is better
    form: Form | None
    kind: Kind | None
    percent: bool
    either: bool = False  # a level, by a word that is used of counts too


def plain_name(heading: str) -> str:
    return "_".join(words_of(heading))


def with_role(role: str, header: Iterable[str]) -> list[int]:
    """The positions of the headings that fit a role, best first."""
    phrases = [" ".join(words_of(heading)) for heading in header]
    return [i for usual in ROLES[role] for i, phrase in enumerate(phrases) if phrase == usual]


def names_a_time(heading: str) -> bool:
    """As 'Date reported' does, and 'Cases per day' does not."""
    words = words_of(heading)
    if words in (["start"], ["end"], ["t"], ["yyyymmdd"]):
        return True
    return not TIME_WORDS.isdisjoint(words) and (_EVENTS | _RATE | _LEVEL | _DERIVED).isdisjoint(
        words
    )


def end_of_week_named(heading: str) -> Literal["start", "end"] | None:
    words = words_of(heading)
    if _ENDS.intersection(words):
        return "end"
    return "start" if _STARTS.intersection(words) or words == ["week", "of"] else None


def is_label(heading: str) -> bool:
    """Whether a column's numbers identify its rows, and measure nothing."""
    words = words_of(heading)
    return not words or bool(_LABELS.intersection(words[-1:])) or words[0] == "unnamed"


@lru_cache(maxsize=4096)
def meaning_of(heading: str) -> Meaning:
    text = re.sub(r"\(s\)", "s", heading)
    words = words_of(re.sub(r"(?i)current[ _](?=week|month|day|year)", "new ", text))
    form = next((form for form, marks in _FORMS.items() if marks.intersection(words)), None)
    if words[-2:] == ["to", "date"]:
        form, words = "cumulative", words[:-2]
    percent = "%" in heading or bool(_PERCENT.intersection(words))
    core = [word for word in words if word not in _FILLERS]
    if percent and set(core) - _PERCENT == {"positive"}:
        core = ["positivity"]
    phrase = " ".join(word for word in core if word not in _PERCENT)
    for name, usual in MEASURES.items():
        if phrase in usual and (name == "positivity" or not percent):
            kind: Kind = "rate" if name == "positivity" else "count"
            return Meaning(name, True, usual.index(phrase), form, kind, percent)

    other = "level" if heading in _COMPARTMENTS else _kind_of(core, form, percent)
    either = other == "level" and (_STATES | _DERIVED).isdisjoint(core) and len(heading) > 1
    return Meaning(plain_name(heading), False, 0, form, other, percent, either)


def period_named(heading: str) -> str | None:
    """The unit of time in a heading, as in 'Time (weeks)' or 'epiweek'."""
    text = " ".join(words_of(heading))
    return next((unit for unit, pattern in _PERIODS.items() if re.search(pattern, text)), None)


def counts_something(heading: str) -> bool:
    """Whether a heading names a number of people or events, as no person's record does."""
    meaning, words = meaning_of(heading), words_of(heading)
    amounts = _EVENTS | _FORMS["total"] | _FORMS["cumulative"] | {"counts", "freq", "frequency"}
    named = meaning.known or not amounts.isdisjoint(words)
    return named and bool(words) and not (names_a_time(heading) and meaning.rank == _NO_NAME)


def is_vocabulary(text: str) -> bool:
    """Whether every word describes a count, so that none can name a place."""
    usual = _FILLERS | _RATE | _LEVEL | _DERIVED | _EVENTS | _CERTAINTY
    return meaning_of(text).known or usual.issuperset(words_of(text))


def outcome_named(heading: str) -> str | None:
    """Cases or deaths, where a longer heading has a word for one of them."""
    words = set(words_of(heading))
    if words.intersection(MEASURES["deaths"]):
        return "deaths"
    named = words.intersection(MEASURES["cases"]) or words & {"pos", "fallzahl"}
    return "cases" if named else None


def _kind_of(words: list[str], form: Form | None, percent: bool) -> Kind | None:
    if percent or _RATE.intersection(words):
        return "rate"
    if _DERIVED.intersection(words) or _OPEN_CASES.intersection(words):
        return "level" if _DERIVED.intersection(words) or form != "new" else None
    # 'Hospitalised' is a state, but 'new hospitalised' and 'ICU admissions' are events.
    counted = form in ("new", "cumulative") or _EVENTS.intersection(words)
    return "level" if _LEVEL.intersection(words) and not counted else None
