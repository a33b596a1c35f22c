"""A unit of work, and the one way in which it is run wherever it lands."""

import hashlib
import json
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .._common.arguments import whole_number
from .._common.errors import InputError
from .resources import one_thread

# Told the position of a task and its outcome, as soon as it ends.
Finish = Callable[[int, Any], None]


@dataclass(frozen=True)
class Task:
    """A module-level function, whose result depends on its picklable arguments alone."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    name: str = ""


@dataclass(frozen=True)
class Failure:
    """What a task gives in place of a result. The trace is for whoever debugs it."""

    reason: str
    trace: str = field(default="", repr=False, compare=False)


def attempt(task: Task) -> Any:
    try:
        with one_thread():
            return task.function(*task.arguments)
    except InputError as mistake:
        return Failure(str(mistake), traceback.format_exc())
    except Exception as failure:
        return Failure(f"{type(failure).__name__}: {failure}", traceback.format_exc())


def task_seed(seed: int, *names: object) -> int:
    """A seed that depends on what a task is, not on where it runs or what runs beside it."""
    text = json.dumps([whole_number(seed, "The seed"), *map(str, names)])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 1
