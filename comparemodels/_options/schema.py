"""Declared options as the keys of a file. Not imported for `--help`, since pydantic is slow."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, get_origin

from pydantic import BeforeValidator, Field, create_model

from .._common.arguments import one_of
from .._common.documents import Strict
from .declaring import Option


class Keys(Strict):
    if TYPE_CHECKING:

        def __getattr__(self, key: str) -> Any: ...


def schema_of(options: Iterable[Option]) -> type[Keys]:
    fields: dict[str, Any] = {each.name: _field(each) for each in options}
    return create_model("Keys", __base__=Keys, **fields)


def _field(option: Option) -> tuple[Any, Any]:
    checked, default = option.kind.checked, option.default
    limits = Field(ge=option.least, gt=option.above, le=option.most)
    container = get_origin(checked)
    if checked == dict[str, float]:
        checked = dict[str, Annotated[float, limits]]
    elif checked in (int, float):
        checked = Annotated[checked, limits]
    checked = Annotated[checked, BeforeValidator(partial(_converted, option))]
    if default is None and container in (tuple, dict):
        return checked, Field(default_factory=container)
    return checked if default is not None else checked | None, default


def _converted(option: Option, value: Any) -> Any:
    if option.choices:
        return one_of(value, option.choices, option.name.replace("_", " "))
    return option.kind.convert(value, option.name)
