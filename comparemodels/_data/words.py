"""Text as it is compared and quoted."""

import re
import unicodedata
from functools import lru_cache

LONGEST_QUOTE = 60


def words_of(text: str) -> list[str]:
    """Words without case or accents: 'newCases', 'NEW_CASES' and 'New cases' are alike."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:300])
    plain = re.sub("[\\u0300-\\u036f]", "", unicodedata.normalize("NFKD", spaced))
    return re.findall(r"[^\W_]+", plain.casefold())


@lru_cache(maxsize=2**14)
def folded(text: str) -> str:
    return "".join(words_of(text))


def loosely(text: str) -> str:
    """The same for two cells that differ only in case, spacing, apostrophes or a full stop."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold().replace("’", "'").removesuffix(".")


def tidy(text: str) -> str:
    """On one line, without control characters or terminal colours."""
    spaced = re.sub(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f-\x9f]", " ", text)
    return unicodedata.normalize("NFC", " ".join(spaced.split()))


def quoted(text: str) -> str:
    """A cell for a message: short, and with nothing that a terminal would act on."""
    shown = "".join(c if c.isprintable() else " " for c in text[:LONGEST_QUOTE])
    return f"'{shown}{'...' if len(text) > LONGEST_QUOTE else ''}'"


def amount(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 or number % 1 == 0 else f"{number:.3g}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
