"""New counts, a running total or a level: one weighing of a column's heading, shape and neighbours.

Evidence is in natural logs of the odds on a running total against new counts.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr

from .headings import Meaning
from .reports import Floats

Reading = Literal["counts", "cumulative", "levels"]

SURE = 4.0
LEAST_TO_BE_SURE = 15
_LONGEST_RISE = 80  # in reports
_A_RISE = 0.15  # epidemics turn, so counts seldom rise for long
_HEADING = {"cumulative": 12.0, "total": 1.5, None: -1.5, "new": -12.0}
_BY_PERIOD, _ON_UNEVEN_DATES, _OPENS_HIGH = -1.0, 1.0, -1.0
_FROM_NEIGHBOURS, _FROM_A_TWIN, _BESIDE_COMPARTMENTS = 2.5, 6.0, 3.0
# How often a running total is revised down: by a little, by a lot, and twice running.
_SMALL_FALL, _LARGE_FALL, _SECOND_FALL = 0.1, 0.015, 0.005
MOST_SERIES_WEIGHED = 40


@dataclass(frozen=True, eq=False)
class Candidate:
    meaning: Meaning
    series: list[Floats]  # for each place, its values in order, with no blanks; longest first
    by_period: bool  # the rows are numbered weeks or months, as tables of new counts are
    uneven: bool  # they are reports on scattered dates, as running totals are
    beside_compartments: bool = False  # 'recovered', where S or I is given too


@dataclass(frozen=True)
class Verdict:
    reading: Reading
    rival: Reading | None = None  # if the evidence leaves room for it


def weigh(candidates: list[Candidate]) -> list[Verdict]:
    # Places share an epidemic, so they are not independent witnesses.
    weighed = [each.series[:MOST_SERIES_WEIGHED] for each in candidates]
    shapes = [sum(map(_shape, series)) / len(series) ** 0.5 for series in weighed]
    own = [
        _HEADING[each.meaning.form]
        + shape
        + _BY_PERIOD * each.by_period
        + _ON_UNEVEN_DATES * each.uneven
        + _OPENS_HIGH * _opens_high(each.series[0])
        + _BESIDE_COMPARTMENTS * each.beside_compartments
        + _from_a_twin(each, candidates)
        for each, shape in zip(candidates, shapes, strict=True)
    ]
    # Columns that are headed alike are mostly kept alike.
    leanings: dict[str | None, list[float]] = {}
    for each, shape in zip(candidates, shapes, strict=True):
        leanings.setdefault(each.meaning.form, []).append(np.tanh(shape / SURE))
    sums = {form: sum(each) for form, each in leanings.items()}
    verdicts = []
    for each, shape, odds in zip(candidates, shapes, own, strict=True):
        form = each.meaning.form
        others = len(leanings[form]) - 1
        lean = (sums[form] - np.tanh(shape / SURE)) / max(others, 1)
        verdicts.append(_verdict(each, odds, _FROM_NEIGHBOURS * min(others, 9) ** 0.5 * lean))
    return verdicts


def _verdict(candidate: Candidate, odds: float, tilt: float) -> Verdict:
    """Its neighbours and a long rise can tip the balance, but cannot put a column beyond doubt."""
    meaning = candidate.meaning
    possible, longest = _might_be_a_total(candidate), candidate.series[0]
    steps = np.diff(longest)
    if (
        possible
        and not meaning.form
        and steps.size
        and ((steps < 0).any() or not _is_a_curve(steps))
    ):
        tilt += _A_RISE * np.count_nonzero(steps > 0)
    total = odds + tilt > 0
    if meaning.form in ("new", "cumulative"):  # the heading stands, and the shape may protest
        total = meaning.form == "cumulative"
    if meaning.either:  # a word such as 'infected'
        if odds > SURE:
            return Verdict("cumulative", "levels")
        return Verdict("levels", None if _noise(candidate) < 0.5 else "counts")
    if meaning.form in ("new", "cumulative"):
        sure = odds > -SURE if total else odds < SURE
    elif total:
        # By its shape alone, only a column that needs no great repair to be a total is surely one.
        plain = len(longest) >= LEAST_TO_BE_SURE and possible
        sure = odds > SURE and (plain or meaning.form == "total")
    else:
        ends_low = longest.size > 0 and longest[-1] < 0.7 * longest.max() - 1
        sure = (odds < -SURE or ends_low) and not possible
    if not sure:
        return Verdict("cumulative", "counts") if total else Verdict("counts", "cumulative")
    if not (total or meaning.known or meaning.form) and _noise(candidate) < 0.2:
        return Verdict("counts", "levels")
    return Verdict("cumulative" if total else "counts")


def _might_be_a_total(candidate: Candidate) -> bool:
    """Counts that grow fast seldom fall either, so this only ever raises a doubt."""
    series = [each[np.argmax(each > 0) :] for each in candidate.series if (each > 0).any()]
    if not series or not all(each.all() for each in series):
        return False
    steps = np.concatenate([np.diff(each) for each in series])
    falls = -steps[steps < 0]
    small = (falls - 1).sum() <= 0.15 * steps[steps > 0].sum()
    gains = any(each[-1] > each[0] or each[0] < 10 for each in series)
    return bool(small and gains and len(falls) <= 1.5 + len(steps) / 6)


def _opens_high(values: Floats) -> bool:
    """Most totals are kept from the first case, and open with no more than a few reports' worth."""
    return len(values) > 2 and bool(values[0] > 5 * max(*np.diff(values[:3]), 4))


def _from_a_twin(candidate: Candidate, candidates: list[Candidate]) -> float:
    """Beside 'new cases', 'cases' is the running total, and the other way round."""
    meaning = candidate.meaning
    if not meaning.known or meaning.form in ("new", "cumulative"):
        return 0.0
    forms = {each.meaning.form for each in candidates if each.meaning.name == meaning.name}
    return _FROM_A_TWIN * (("new" in forms) - ("cumulative" in forms))


def _shape(values: Floats) -> float:
    """New counts scatter at least as Poisson counts do, so they often fall. A total hardly does."""
    values = values[np.argmax(values > 0) :] if (values > 0).any() else values[:0]
    if len(values) < 2:
        return 0.0
    if np.ptp(values) == 0:  # a lone case stays 1 for good, but who keeps a total of 100 so?
        return -SURE * (values[0] >= 10)
    steps, level = np.diff(values), np.maximum(np.maximum(values[1:], values[:-1]), 1)
    falls = steps < 0
    if not falls.any() and _is_a_curve(steps):
        return 0.0
    noise = _dispersion(values)
    trend = np.convolve(np.pad(steps, 2, "reflect" if len(steps) > 2 else "edge"), np.ones(5) / 5)
    spread = np.sqrt(2 * level * (max(noise, 1) if np.isfinite(noise) else 1))
    by_chance = np.clip(ndtr(-(trend[4:-4] + 0.5) / spread), 0.03, 0.6)
    by_chance[falls] = np.maximum(by_chance[falls], 0.15)
    revised = np.where(-steps < np.maximum(0.06 * level, 2.5), _SMALL_FALL, _LARGE_FALL)
    revised[1:][falls[:-1]] = _SECOND_FALL
    each = np.where(falls, np.log(revised / by_chance), np.log(0.97 / (1 - by_chance)))
    each[(level <= 1) & ~falls] = 0
    evidence = float(each.sum())
    # Too smooth for counts, or else as rough as they are.
    if np.isfinite(noise):
        smooth = 0.2 * len(steps) * (noise - 1 - np.log(max(noise, 1e-3)))
        evidence += min(smooth, 6.0) if noise < 0.6 else -1.0
    # Standing still says little, unless the column also climbs.
    rises = int(np.count_nonzero(steps > 0))
    stalled = 2 * rises < len(steps) and values[0] >= max(10, values[-1] / 4)
    if evidence > 0:
        evidence *= 0 if stalled or values[-1] <= values[0] else min((rises - 1) / 10, 1)
    if 6 * np.count_nonzero(falls) < rises:
        evidence += _A_RISE * max(rises - _LONGEST_RISE, 0)
    # Revisions are few, and take back little of what a total has gained, one slip aside.
    if (count := np.count_nonzero(falls)) > 1:
        fallen = -np.sort(steps[falls])[1:].sum() / max(steps[~falls].sum(), 1)
        evidence -= 12 * min(max(fallen, count / max(rises, 1) - 0.4), 1)
    return evidence


def _is_a_curve(steps: Floats) -> bool:
    """Growth that never slows, as a model's own output has. It could be either."""
    late = steps[-max(len(steps) // 3, 1) :]
    return bool((np.maximum.accumulate(steps) - steps).max() <= 2 and np.median(late) > 0)


def _dispersion(values: Floats) -> float:
    """The variance about a local straight line over the mean: 1 for Poisson counts."""
    telling = values[1:-1] >= 5
    if np.count_nonzero(telling) < 5:
        return np.nan
    ratios = np.diff(values, 2)[telling] ** 2 / (6 * values[1:-1][telling])
    return float(np.median(ratios) / 0.455)  # the median of a chi-squared variable


def _noise(candidate: Candidate) -> float:
    found = np.array([_dispersion(each) for each in candidate.series[:MOST_SERIES_WEIGHED]])
    return float(np.median(found[~np.isnan(found)])) if (~np.isnan(found)).any() else 0.3
