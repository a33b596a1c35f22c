"""A design as layers: the flags, then a file, then any design that the file names.

The outermost layer that sets a key wins, and an error quotes the layer that it came from.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._common.arguments import as_list
from .._common.documents import Document, read_document
from .._common.errors import InputError, unknown
from .._common.files import shipped, shipped_names
from .._models import Model, load_model
from .._models.sbml import SUFFIXES as SBML_SUFFIXES
from .schema import DesignSchema

DEEPEST = 6
MOST_MODELS = 50
_SBML_SPREAD = 0.2  # SBML has no ranges, and the report says what was used instead
MODEL_KEYS = {"compartments", "flows", "extends"}


@dataclass(frozen=True)
class Layer:
    keys: DesignSchema
    document: Document | None = None  # flags have none
    folder: Path | None = None

    def sets(self, key: str) -> bool:
        return key in self.keys.model_fields_set

    @contextmanager
    def blamed(self, *place: str) -> Iterator[None]:
        """Adds the file and the line to a mistake found inside the block."""
        try:
            yield
        except InputError as mistake:
            if self.document is None or str(mistake).startswith(self.document.label):
                raise
            raise self.document.error(place, str(mistake)) from None


@dataclass(frozen=True)
class Stack:
    """The layers that bear on one model, outermost first. With a fit, the model may be unnamed."""

    layers: tuple[Layer, ...]
    model: Model | None = None

    def depth_of(self, *keys: str) -> int:
        """The position of the first layer that sets any of the keys, or one past the last."""
        setting = (any(map(layer.sets, keys)) for layer in self.layers)
        return next((depth for depth, sets in enumerate(setting) if sets), len(self.layers))

    def layer_of(self, key: str) -> Layer:
        return self.layers[self.depth_of(key) % len(self.layers)]

    def __getitem__(self, key: str) -> Any:
        return getattr(self.layer_of(key).keys, key)


def read_stacks(source: Any, flags: Mapping[str, Any]) -> list[Stack]:
    """One stack for each model that `source` leads to."""
    given = {key: value for key, value in flags.items() if value is not None}
    return _follow(source, (Layer(DesignSchema.model_construct(**given)),))


def _follow(source: Any, outer: tuple[Layer, ...]) -> list[Stack]:
    holder = outer[-1]
    entries = _entries(source)
    with holder.blamed("model"):
        if not entries and not any(layer.sets("fit") for layer in outer):
            raise InputError("No model is named. Give `model`, or a saved `fit`.")
        if len(outer) > DEEPEST:
            raise InputError(f"Designs name each other in a circle, or over {DEEPEST} deep.")
        if len(entries) > 1 and any(map(holder.sets, ("parameters", "groups", "fixed"))):
            raise InputError(
                "[parameters], [groups] and [fixed] belong to one model. "
                "Give each model a design of its own, and list those."
            )
    stacks = [] if entries else [Stack(outer)]
    for entry in entries:
        with holder.blamed("model"):
            found = _open(entry, holder)
        if isinstance(found, Model):
            stacks.append(Stack(outer, found))
        else:
            document, folder = found
            layer = Layer(document.validate(DesignSchema), document, folder)
            stacks += _follow(layer.keys.model, (*outer, layer))
        if len(stacks) > MOST_MODELS:
            raise InputError(f"A study may hold at most {MOST_MODELS} models.")
    return stacks


def _entries(source: Any) -> list[Any]:
    if isinstance(source, list | tuple):
        return [entry for each in source for entry in _entries(each)]
    return [source] if isinstance(source, Mapping) else as_list(source)


def _open(entry: Any, holder: Layer) -> Model | tuple[Document, Path | None]:
    """A model, or a design and the folder that its paths start from."""
    if isinstance(entry, Model):
        return entry
    if isinstance(entry, Mapping):
        return Document(
            holder.document.label if holder.document else "Design", entry
        ), holder.folder
    if not isinstance(entry, str | os.PathLike):
        raise InputError(f"A model is given by its name or its path, not by {entry!r}.")
    name, designs, models = os.fspath(entry), shipped_names("sensitivity"), shipped_names("models")
    base = name.partition(":")[0]
    if base in designs and not (base in models and holder.sets("parameters")):
        document = read_document(shipped("sensitivity") / f"{base}.toml")
        if base in models:  # the design's `model` would otherwise name the design again
            document = replace(document, content={**document.content, "model": load_model(name)})
        return document, None
    if base in models:
        return load_model(name)
    path = (holder.folder or Path()) / Path(name).expanduser()
    if path.suffix == ".nc" or os.path.isdir(path):  # noqa: PTH112  is_dir raises on a long name
        return Document(name, {"fit": name}), holder.folder
    if path.suffix.lower() in SBML_SUFFIXES:
        model = load_model(entry, holder.folder)
        if holder.sets("parameters") or any(each.range for each in model.parameters.values()):
            return model
        return Document(name, {"model": model, "spread": _SBML_SPREAD}), None
    if os.path.isfile(path):  # noqa: PTH113
        document = read_document(path)
        if not MODEL_KEYS & document.content.keys():
            return document, path.parent
    elif ":" not in name:
        if path.suffix or path.name != name:
            raise InputError(f"{path}: no such model or design file.")
        raise unknown("model or design", name, sorted({*designs, *models}))
    return load_model(entry, holder.folder)
