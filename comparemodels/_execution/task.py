"""A unit of work, and the one way in which it is run wherever it lands."""

import hashlib
import json
import traceback
from collections.abc import Callable
from dataclasses import dataclass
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
    """What a task gives where its input, the arithmetic or the machine allowed no result."""

    reason: str


@dataclass(frozen=True)
class Bug:
    """Any other error in a task. It travels as text, since not every error can be pickled."""

    trace: str


class InternalError(RuntimeError):
    """A fault in comparemodels itself."""


def attempt(task: Task) -> Any:
    from numpy.linalg import LinAlgError  # not before the spare worker has been started

    try:
        with one_thread():
            return task.function(*task.arguments)
    except InputError as mistake:
        return Failure(str(mistake))
    except MemoryError:
        return Failure("It ran out of memory.")
    except (FloatingPointError, LinAlgError) as failure:
        return Failure(f"The arithmetic broke down: {failure}.")
    except Exception:
        return Bug(traceback.format_exc())


def task_seed(seed: int, *names: object) -> int:
    """A seed that depends on what a task is, not on where it runs or what runs beside it."""
    text = json.dumps([whole_number(seed, "The seed"), *map(str, names)])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 1
