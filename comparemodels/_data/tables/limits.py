"""How large a table may be. OWID's full file has 100 MB, 430,000 rows and 29 million cells."""

from ..._common.errors import InputError

MOST_BYTES = 300_000_000
MOST_UNPACKED_BYTES = 200_000_000
MOST_ROWS = 3_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 60_000_000
LONGEST_LINE = 1_000_000
# The header must be among the first lines.
OPENING_ROWS = 100


def check_limit(label: str, found: int, most: int, what: str) -> None:
    if found > most:
        raise InputError(f"{label}: more than the limit of {most:,} {what}.")
