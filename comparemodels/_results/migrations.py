"""The settings under which a result in an earlier format runs again to its own numbers."""

from collections.abc import Callable
from typing import Any

Settings = dict[str, Any]


def _score(settings: Settings) -> Settings:
    return settings | {"pair_by": "date", "outcomes": "repaired", "comparison": "common"}


def _forecast(settings: Settings) -> Settings:
    return settings | {"format_1": True, "pool": "none", "future": "steered", "window": "recent"}


# By command: from the settings that format 1 saved, to today's.
_FROM_FORMAT_1: dict[str, Callable[[Settings], Settings]] = {
    "score": _score,
    "backtest": lambda settings: _forecast(settings) | {"outcomes": "repaired"},
    "forecast": _forecast,
    "compare": lambda settings: settings | {"format_1": True, "surveys": "none"},
}


def migrated(settings: Settings, command: str, format_version: int) -> Settings:
    if format_version == 1 and command in _FROM_FORMAT_1:
        return _FROM_FORMAT_1[command](settings)
    return settings
