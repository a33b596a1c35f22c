"""The protocol `own`, for a model whose published events were dated from another place's data."""

from dataclasses import replace

from .._data import Series
from .._models import Model
from .fit import fit_waves
from .schedule import model_in
from .subject import transmission_rate


def needs_own_events(model: Model, series: Series) -> bool:
    place = model.content.get("events_from", "")
    return bool(place) and not series.answers_to(place)


def with_found_events(model: Model, series: Series, target: str) -> Model:
    """With the events that `waves` finds in that target."""
    rate = transmission_rate(model)
    found = fit_waves(series, target, model, None)
    scheduled = replace(model_in(str(found.facts["schedule"])), name=model.name)
    # The starting rate belongs to the schedule, and need not lie in the file's range.
    value = scheduled.values[rate]
    return scheduled.with_ranges({rate: (value / 10, value * 10)}, log=True)
