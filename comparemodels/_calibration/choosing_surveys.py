"""Which surveys each location is fitted to."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from .._common.errors import InputError, suggest
from .._data import Reading, Series, Timeline
from .._data.synthetic import DEFAULT as SYNTHETIC_KENYA
from .surveys import KENYA, Survey, days_of, read_surveys


def surveys_by_place(
    given: Any, series: Sequence[Series], reading: Reading, every_place: Callable[[], list[Series]]
) -> dict[str, list[Survey]]:
    """`every_place` gives the series that were not chosen too, whose surveys are no mistake."""
    found: dict[str, list[Survey]] = {each.location: [] for each in series}
    is_shipped = isinstance(given, str) and given.lower() == KENYA
    others: list[Series] | None = None
    for survey in read_surveys(given, reading):
        places = [each for each in series if survey.location and each.answers_to(survey.location)]
        if not places and len(series) == 1 and (not survey.location or is_shipped):
            places = [each for each in series if not is_shipped or _may_be_kenya(each)]
        if not survey.location and not places:
            raise InputError(f"{survey.where}: there are several places, so it needs a location.")
        if not places:
            others = every_place() if others is None and not is_shipped else others or []
            if not any(each.answers_to(survey.location) for each in others):
                hint = suggest(survey.location, found)
                raise InputError(
                    f"{survey.where}: the data have no place '{survey.location}'. {hint}"
                )
        for each in places:
            found[each.location].append(replace(survey, location=each.location))
    if others and not any(found.values()):
        raise InputError(f"{given}: it has no survey of the places that were chosen.")
    return found


def _may_be_kenya(series: Series) -> bool:
    """A series that is named only after its file is wherever its user says it is."""
    return not series.downloaded and series.location.casefold() in series.source.casefold()


def check_window(surveys: Sequence[Survey], timeline: Timeline) -> None:
    for survey in surveys:
        if not _within(survey, timeline):
            raise InputError(
                f"{survey.where}: the survey of {survey.start} to {survey.end} lies outside the "
                f"data, whose intervals end {timeline.labels[0]} to {timeline.labels[-1]}. Widen "
                "--start and --end, or give --surveys a file without it."
            )


def _within(survey: Survey, timeline: Timeline) -> bool:
    return bool(timeline.opens[0] <= sum(days_of(survey, timeline)) / 2 <= timeline.closes[-1])


def usual_surveys(series: Series, timeline: Timeline) -> list[Survey]:
    """Kenya's, for the series of Kenya that the product itself supplies, as far as they apply."""
    is_kenya = series.downloaded and series.answers_to(KENYA)
    if not (is_kenya or (series.synthetic and series.location == SYNTHETIC_KENYA)):
        return []
    surveys = read_surveys(KENYA, Reading())
    # A run that begins after the first survey did has nobody immune, and could meet none.
    if timeline.opens[0] > days_of(surveys[0], timeline)[0]:
        return []
    return [replace(each, location=series.location) for each in surveys if _within(each, timeline)]
