"""Forecasters that users write. Code is imported here alone, and only if an argument names it."""

import inspect
import re
import sys
import types
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import reduce
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .._common.arguments import as_list
from .._common.errors import InputError, suggest
from .._execution.fingerprint import Fingerprints
from .asking import described
from .forecaster import Forecaster, History

FLAG = "--forecasters"
LONGEST_NAME = 60


@dataclass
class Custom(Forecaster):
    """A checkpoint knows it by its name and its fingerprint, and by nothing else."""

    name: str
    fingerprint: str | None
    function: Callable[[History], ArrayLike] = field(init=False, repr=False)

    def forecast(self, history: History) -> ArrayLike:
        return self.function(history)


def load_forecasters(sources: Any, taken: Iterable[str]) -> list[Forecaster]:
    """From objects, classes, functions and texts such as `module:name`."""
    found = [_loaded(each) for each in as_list(sources)]
    names = {name.casefold() for name in taken}
    for each in found:
        if each.name.casefold() in names:
            raise InputError(
                f"{FLAG}: the name '{each.name}' is taken, by a model or another forecaster. "
                "Give yours another `name`."
            )
        names.add(each.name.casefold())
    return found


def _loaded(source: Any) -> Forecaster:
    given = _imported(source) if isinstance(source, str) else source
    label = f"{FLAG} {source if isinstance(source, str) else _name_of(given)}"
    if isinstance(given, type):
        try:
            given = given()
        except Exception as error:
            raise InputError(f"{label}: it could not be made: {described(error)}.") from None
    function = getattr(given, "forecast", given)
    if not callable(function):
        raise InputError(
            f"{label}: it is a {type(given).__name__}, not a forecaster. Give a "
            "comparemodels.Forecaster, or a function from a history to quantiles."
        )
    name = getattr(given, "name", "")
    name = name or (source.rpartition(":")[2] if isinstance(source, str) else _name_of(given))
    if not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise InputError(f"{label}: its `name` must be a line of text, not {name!r}.")
    if len(name) > LONGEST_NAME:
        raise InputError(f"{label}: its `name` is past the limit of {LONGEST_NAME} characters.")
    custom = Custom(name, _fingerprint(given))
    custom.function = function
    return custom


def _name_of(given: Any) -> str:
    return getattr(given, "__name__", type(given).__name__).strip("<>")


def _imported(text: str) -> Any:
    where, _, name = text.rpartition(":")
    if not (where and all(map(str.isidentifier, name.split(".")))):
        raise InputError(f"{FLAG} {text}: write it as MODULE:NAME, or FILE.py:NAME.")
    is_file = where.endswith(".py") or bool(re.search(r"[/\\]", where))
    path = Path(where if where.endswith(".py") else f"{where}.py").expanduser()
    if is_file and not path.is_file():
        raise InputError(f"{FLAG} {text}: there is no file {path}.")
    # Last, so that a file of the user's cannot stand in for a library.
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    invalidate_caches()
    try:
        module = _run(path) if path.is_file() else import_module(where)
    except (Exception, SystemExit) as error:
        raise InputError(f"{FLAG} {text}: it cannot be imported: {described(error)}.") from None
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        public = [each for each in vars(module) if not each.startswith("_")]
        raise InputError(
            f"{FLAG} {text}: {where} has no '{name}'. {suggest(name, public)}"
        ) from None


def _run(path: Path) -> types.ModuleType:
    """From its text as it is now. An import may give an earlier one, from memory or bytecode."""
    module = types.ModuleType(f"_forecaster_{path.stem}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    exec(compile(path.read_bytes(), module.__file__, "exec"), vars(module))
    return module


def _fingerprint(given: Any) -> str | None:
    """None unless the forecaster vouches for what cannot be seen from here: files, programs."""
    if (promise := getattr(given, "fingerprint", None)) is None:
        return None
    kinds = [kind for kind in type(given).__mro__ if kind.__module__ not in ("abc", "builtins")]
    try:
        folders = {Path(inspect.getfile(each)).parent for each in kinds or [given]}
        code = [file.read_bytes() for folder in sorted(folders) for file in _python_in(folder)]
        return Fingerprints().of((promise, vars(given), code)).hex()
    except Exception:  # it has no source file, or holds what cannot be hashed
        return None


def _python_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.py"))
