"""The model file that an export carries in its annotation.

SBML has no place for ranges, priors, stages or which flows infect, so they travel there.
"""

from typing import Any
from xml.sax.saxutils import escape

from ..system import POPULATION, System
from .layout import toml_text

_NAMESPACE = "urn:comparemodels:model"


def annotation_for(model: System) -> str:
    content = dict(model.content)
    content["title"] = model.title
    if content.get(POPULATION, 1e6) != model.values[POPULATION]:
        content[POPULATION] = model.values[POPULATION]
    if "parameters" in content:
        content["parameters"] = {
            name: _with_value(entry, model.values.get(name))
            for name, entry in content["parameters"].items()
        }
    text = escape(toml_text(content, {}))
    return f'<annotation><file xmlns="{_NAMESPACE}">{text}</file></annotation>'


def carried_by(sbml: Any) -> str | None:
    annotation = sbml.getAnnotation()
    for index in range(annotation.getNumChildren() if annotation else 0):
        if (element := annotation.getChild(index)).getURI() == _NAMESPACE:
            pieces = (element.getChild(n).getCharacters() for n in range(element.getNumChildren()))
            return "".join(pieces).strip() + "\n"
    return None


def _with_value(entry: Any, value: float | None) -> Any:
    if value is None:
        return entry
    return entry | {"value": value} if isinstance(entry, dict) else value
