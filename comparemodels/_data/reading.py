"""What a user can say about a table that cannot be inferred from it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._common.documents import Document
from .._options import ReadingOptions
from .._options.schema import Keys, schema_of

if not TYPE_CHECKING:
    Keys = schema_of(ReadingOptions.declared().values())


class Reading(Keys):
    """The `reading` argument, and the `[reading]` table of a study. See docs/data.md."""

    if TYPE_CHECKING:

        def __init__(self, **options: Any) -> None: ...


def as_reading(given: Reading | Mapping[str, Any] | None) -> Reading:
    if isinstance(given, Reading):
        return given
    return Document("reading", given or {}).validate(Reading)
