"""The one error that means "the user can mend this"."""

import difflib
from collections.abc import Iterable

MOST_NAMES_LISTED = 12


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them if none is near."""
    names = list(known)
    by_folded = {other.casefold(): other for other in names}
    nearest = difflib.get_close_matches(name.casefold()[:200], by_folded, n=1)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    if not names:
        return "There are none."
    more = ", ..." if len(names) > MOST_NAMES_LISTED else "."
    return f"Choose from: {', '.join(names[:MOST_NAMES_LISTED])}{more}"


def unknown(what: str, name: str, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that is not among the known ones."""
    lead = f"{where}: unknown" if where else "Unknown"
    return InputError(f"{lead} {what} '{name}'. {suggest(name, known)}")
