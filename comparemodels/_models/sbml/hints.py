"""What a model file says and SBML has no place for. It travels in the model's annotation."""

import json
from typing import Any
from xml.sax.saxutils import escape

import pydantic

from ..._common.documents import Strict
from .library import Refusal

_NAMESPACE = "urn:comparemodels:model"
KEYS = (
    "about", "citation", "start", "days", "fractions", "signed", "longest_step", "infected",
    "people", "targets", "priors", "sets", "disease_free",
)  # fmt: skip


class Hints(Strict):
    """Nothing here changes a trajectory, so a file that another tool has edited is still right."""

    keys: dict[str, Any]
    built_in: list[str]
    infections: list[str]
    parameters: dict[str, dict[str, Any]]
    outputs: dict[str, dict[str, str]]


def annotation_of(hints: Hints) -> str:
    record = escape(json.dumps(hints.model_dump(), default=str))
    return f'<annotation><model xmlns="{_NAMESPACE}">{record}</model></annotation>'


def hints_in(model: Any) -> Hints | None:
    annotation = model.getAnnotation()
    for index in range(annotation.getNumChildren() if annotation else 0):
        if (element := annotation.getChild(index)).getURI() == _NAMESPACE:
            pieces = (element.getChild(n).getCharacters() for n in range(element.getNumChildren()))
            try:
                return Hints.model_validate(json.loads("".join(pieces)))
            except (ValueError, RecursionError, pydantic.ValidationError):
                raise Refusal(f"the annotation {_NAMESPACE} is damaged. Remove it.") from None
    return None
