"""`forecast --hub`: what can be checked before the fits, and the plan of the files after them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .._common.errors import InputError
from .._data import Series
from .._data.reading import as_reading
from .._forecast import Forecasts
from .._options.forecast import ForecastOptions
from .._scoring import find_hub
from .._scoring.submission import check_team, plan_submission, week_ends_of
from .score import target_pairs

Planner = Callable[[Sequence[Forecasts], Sequence[Series]], Mapping[str, Any] | None]


def submission_of(given: ForecastOptions) -> tuple[int | None, Planner]:
    """The weekday on which the hub's weeks end, and what plans its files."""
    if given.hub is None:
        if given.team or given.hub_targets:
            raise InputError("--team and --hub-targets need --hub FOLDER.")
        return None, lambda *_: None
    if isinstance(given.hub, Mapping):  # as a result saved it
        return given.hub["week_ends"], lambda *_: given.hub
    path = Path(given.hub).expanduser()
    if not path.exists() or not (hub := find_hub(path)).tasks:
        raise InputError(f"--hub {path}: there is no hub-config/tasks.json with rounds here.")
    where = as_reading(given.reading).where or {}
    team, targets = check_team(given.team), target_pairs(given.hub_targets)
    return week_ends_of(hub), partial(plan_submission, hub, team, targets, where)
