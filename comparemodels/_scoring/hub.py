"""A hub's folder: where its forecasts are, and what its configuration says about them."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._common.errors import InputError
from .._data import read_table
from .._data.words import folded

OUTPUT_FOLDERS = ("model-output", "data-processed")
CONFIG = "hub-config"
LOCATION_FILES = ("auxiliary-data/*locations*.csv", "data-locations/locations*.csv")
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".csv.gz", ".tsv.gz", ".parquet")
# A file lies this many folders below its hub.
DEEPEST = 3


@dataclass(frozen=True)
class Task:
    """One entry of `model_tasks` in tasks.json."""

    round_column: str
    allowed: dict[str, list[Any]]  # by task column
    required: dict[str, list[Any]]
    outputs: dict[str, Any]
    targets: dict[str, dict[str, Any]]  # the metadata of each, by the name that files give it


@dataclass(frozen=True)
class Hub:
    """Empty, where the forecasts belong to no hub."""

    root: Path | None = None
    output: Path | None = None
    tasks: list[Task] = field(default_factory=list)
    file_formats: list[str] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)  # of locations, by code

    @property
    def targets(self) -> dict[str, dict[str, Any]]:
        return {name: about for task in self.tasks for name, about in task.targets.items()}

    @property
    def task_columns(self) -> set[str]:
        return {column for task in self.tasks for column in task.allowed}

    def horizons(self, target: str) -> set[int]:
        return {
            horizon
            for task in self.tasks
            if target in task.targets
            for horizon in task.allowed.get("horizon", [])
            if isinstance(horizon, int)
        }

    def levels(self, target: str) -> set[float]:
        """The quantile levels that every round requires."""
        required = [
            {level for level in output_ids(output, "required") if isinstance(level, float)}
            for task in self.tasks
            if target in task.targets and (output := task.outputs.get("quantile"))
        ]
        return set.intersection(*required) if required else set()


def output_ids(output: dict[str, Any], key: str) -> list[Any]:
    """An output type's "required" or "optional" ids."""
    return list(output.get("output_type_id", {}).get(key) or [])


def find_hub(source: Path) -> Hub:
    """The hub that `source` is, or lies in."""
    here = source.absolute()
    for depth, root in enumerate([here, *here.parents[:DEEPEST]]):
        admin = _json(root / CONFIG / "admin.json")
        folders = [root / name for name in (admin.get("model_output_dir"), *OUTPUT_FOLDERS) if name]
        output = next((folder for folder in folders if folder.is_dir()), None)
        if depth and not any(here.is_relative_to(each) for each in (*folders, root / CONFIG)):
            continue
        if output or (root / CONFIG).is_dir():
            # Messages name files as the user did.
            shown = [source, *source.parents][depth] if depth <= len(source.parents) else root
            shown = shown if shown.absolute() == root else root
            output = output and shown / output.relative_to(root)
            formats = list(admin.get("file_format") or [])
            return Hub(shown, output, _tasks(shown), formats, _location_names(shown))
    return Hub()


def tables_in(folder: Path, *patterns: str) -> list[Path]:
    """Without hidden files, and those that an open spreadsheet leaves."""
    return sorted(
        path
        for pattern in patterns
        for path in folder.glob(pattern)
        if path.name.lower().endswith(TABLE_SUFFIXES)
        and path.is_file()
        and not any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
    )


def _json(path: Path) -> dict[str, Any]:
    if not path.is_file():
        return {}
    try:
        found = json.loads(path.read_bytes())
    except json.JSONDecodeError as failure:
        raise InputError(f"{path}, line {failure.lineno}: not valid JSON: {failure.msg}.") from None
    except (OSError, UnicodeError, RecursionError) as failure:
        raise InputError(f"{path}: cannot be read: {failure}.") from None
    if not isinstance(found, dict):
        raise InputError(f"{path}: a hub's configuration must be a JSON object.")
    return found


def _tasks(root: Path) -> list[Task]:
    path = root / CONFIG / "tasks.json"
    rounds = _json(path).get("rounds", [])
    try:
        return [_task(task, each) for each in rounds for task in each["model_tasks"]]
    except (AttributeError, KeyError, TypeError):
        raise InputError(
            f"{path}: not the hubverse's tasks.json, in which `rounds` lists `model_tasks`, each "
            "with its `task_ids`, `output_type` and `target_metadata`."
        ) from None


def _task(task: dict[str, Any], in_round: dict[str, Any]) -> Task:
    ids = task.get("task_ids", {})
    required = {name: list(each.get("required") or []) for name, each in ids.items()}
    allowed = {name: required[name] + list(ids[name].get("optional") or []) for name in ids}
    targets = {}
    for about in task.get("target_metadata", []):
        keys = about.get("target_keys") or {}
        name = keys.get("target") or keys.get("target_variable") or about["target_id"]
        # Before version 5 of the schema, a key could be a list of one.
        targets[str(name[0] if isinstance(name, list) and name else name)] = about
    column = str(in_round["round_id"]) if in_round.get("round_id_from_variable") else ""
    outputs = dict(task.get("output_type", {}))
    for output in outputs.values():
        output_ids(output, "required")  # so that a wrong shape is reported with its file
    return Task(column, allowed, required, outputs, targets)


def _location_names(root: Path) -> dict[str, str]:
    names: dict[str, str] = {}
    for path in tables_in(root, *LOCATION_FILES):
        try:
            table = read_table(path)
        except InputError:  # names are a convenience: a place that lacks one is reported
            continue
        header = list(map(folded, table.header))
        if {"location", "locationname"} <= set(header):
            columns = [header.index("location"), header.index("locationname")]
            names |= {code.strip(): name.strip() for code, name in table.cells[:, columns]}
    return names
