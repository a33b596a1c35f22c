"""Find a model file, merge in what it extends, and build it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from .._common.documents import Document, parse_document, read_text
from .._common.errors import InputError, suggest, unknown
from .._common.files import PathLike, find_toml
from .building import build_model
from .sbml import SUFFIXES, import_sbml
from .schema import as_table
from .strata import with_tables_read
from .system import System

DEEPEST_EXTENSION = 10
_MOST_REMEMBERED = 64
_BUILT: dict[tuple[Path, str], System] = {}
_MERGED_BY_KEY = (
    "derived", "initial", "disease_free", "outputs", "targets", "sets", "stages", "priors",
    "inputs", "strata",
)  # fmt: skip


def load_system(source: PathLike, beside: Path | None = None) -> System:
    """A model from its shipped name or its path, with ":set" after it for a named set of values."""
    value_set = ""
    if isinstance(source, str) and ":" in source:
        head, _, tail = source.rpartition(":")
        if tail.replace("-", "_").isidentifier():
            source, value_set = head, tail
    model = _load_file(find_toml(source, "models", "model", beside), ())
    if not value_set:
        return model
    if value_set not in model.sets:
        raise unknown("set of values", value_set, model.sets, model.name)
    return replace(model.with_values(model.sets[value_set]), name=f"{model.name}:{value_set}")


def extended(model: System, child: Mapping[str, Any]) -> dict[str, Any]:
    """The content of a file that extends the model, with nothing left to look up."""
    return _merge(model.content, Document(model.name, child))


def _load_file(path: Path, children: tuple[Path, ...]) -> System:
    if path.suffix.lower() in SUFFIXES:
        return import_sbml(path).model
    document = with_tables_read(_parsed(path, read_text(path)), path.parent)
    content = document.content
    if "extends" in content:
        parent = _load_parent(document, path, (*children, path.resolve()))
        content = _merge(parent.content, document)
    # Building a model costs as much as 1,000 runs, so it is remembered by all that it came from.
    key = (path, repr(content))
    if key not in _BUILT:
        if len(_BUILT) >= _MOST_REMEMBERED:
            _BUILT.clear()
        _BUILT[key] = build_model(replace(document, content=content), path.stem)
    return _BUILT[key]


@lru_cache(maxsize=_MOST_REMEMBERED)
def _parsed(path: Path, text: str) -> Document:
    return parse_document(path, text)


def _load_parent(document: Document, path: Path, children: tuple[Path, ...]) -> System:
    try:
        found = find_toml(str(document.content["extends"]), "models", "model", path.parent)
    except InputError as missing:
        raise document.error(["extends"], str(missing)) from None
    if found.resolve() in children or len(children) > DEEPEST_EXTENSION:
        raise document.error(
            ["extends"], f"files extend each other in a circle, or over {DEEPEST_EXTENSION} deep."
        )
    return _load_file(found, children)


def _merge(parent: Mapping[str, Any], document: Document) -> dict[str, Any]:
    """Tables merge by key, flows by name, compartments add up, and the rest is replaced."""
    child = dict(document.content)
    del child["extends"]
    dropped = child.pop("drop_flows", [])
    for key, kind in [("parameters", dict), ("flows", list), ("compartments", list)] + [
        (key, dict) for key in _MERGED_BY_KEY
    ]:
        if not isinstance(child.get(key, kind()), kind):
            raise document.error([key], f"{key} must be a {'table' if kind is dict else 'list'}.")

    personal = ("name", "title", "events_from")
    merged = {key: value for key, value in parent.items() if key not in personal} | child
    for key in _MERGED_BY_KEY:
        merged[key] = parent.get(key, {}) | child.get(key, {})
    inherited = parent.get("parameters", {})
    merged["parameters"] = inherited | {
        name: as_table(inherited.get(name, {})) | as_table(entry)
        for name, entry in child.get("parameters", {}).items()
    }
    added = [name for name in child.get("compartments", []) if name not in parent["compartments"]]
    merged["compartments"] = parent["compartments"] + added
    if "people" in parent and "people" not in child:
        merged["people"] = parent["people"] + added

    names = [flow["name"] for flow in parent.get("flows", []) if "name" in flow]
    dropped = dropped if isinstance(dropped, list) else [dropped]
    for name in dropped:
        if name not in names:
            raise document.error(
                ["drop_flows"], f"no inherited flow is named '{name}'.", suggest(str(name), names)
            )
    own = child.get("flows", [])
    gone = dropped + [flow["name"] for flow in own if isinstance(flow, dict) and "name" in flow]
    # The file's own flows come first, so that an error's index still points at its line.
    merged["flows"] = own + [
        flow for flow in parent.get("flows", []) if flow.get("name") not in gone
    ]
    return merged
