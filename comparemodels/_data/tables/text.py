"""Rows of a delimited text file, whatever its encoding and separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from ..._common.errors import InputError
from . import limits

Row = tuple[int, list[str]]  # the line on which it starts, and its cells

# Where two fit equally well, the one less likely to occur inside a cell comes first.
SEPARATORS = "\t;|,"

_AS_WINDOWS = "comparemodels-windows-1252"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as .xlsx or CSV",
    b"PAR1\x15": "a Parquet file that is cut short",
    b"%PDF": "a PDF file. Give the table as CSV or .xlsx",
    b"\x89HDF": "a netCDF file. Give the table as CSV or .xlsx",
}


def text_rows(
    raw: bytes, label: str, encoding: str | None, notes: list[str]
) -> tuple[Iterator[Row], str]:
    """The rows, and the separator."""
    for start, what in _OTHER_FORMATS.items():
        if raw.startswith(start):
            raise InputError(f"{label}: this is {what}.")
    limits.check_limit(label, count_lines(raw), limits.MOST_ROWS, "rows")
    raw = _as_utf8(raw, label, encoding, notes)
    if re.match(rb"\s*<(!doctype|html|head|body|\?xml)", raw[:200], re.IGNORECASE):
        raise InputError(f"{label}: this is a web page, not a table. Download the raw CSV file.")
    if b"\0" in raw[:20]:
        raise InputError(f"{label}: this is not a text file. Give the table as CSV or .xlsx.")
    raw = raw.replace(b"\0", b"")  # fixed-width exports pad text with them
    separator = _separator(list(islice(_lines(raw, label), limits.OPENING_ROWS)))
    return _rows(_lines(raw, label), separator, label), separator


def count_lines(raw: bytes) -> int:
    return raw.count(b"\n") or raw.count(b"\r")


def _as_utf8(raw: bytes, label: str, encoding: str | None, notes: list[str]) -> bytes:
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    if not marked and not encoding and raw[:200].count(0) > min(len(raw), 200) / 3:
        marked = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    if not marked and not encoding and raw.isascii():
        return raw
    try:
        return raw.decode(marked or encoding or "utf-8").encode()
    except LookupError:
        raise InputError(f"--encoding: '{encoding}' is not a known text encoding.") from None
    except UnicodeError as failure:
        if marked or encoding:
            line = count_lines(raw[: getattr(failure, "start", 0)]) + 1
            raise InputError(
                f"{label}, line {line}: not valid {marked or encoding} text. Check --encoding."
            ) from None
    notes.append("The file is not UTF-8; read as Windows-1252. If names are wrong, use --encoding.")
    return raw.decode("utf-8", errors=_AS_WINDOWS).encode()


def _as_windows(failure: UnicodeError) -> tuple[str, int]:
    """Byte by byte, since one pasted name may be the only part that is not UTF-8."""
    assert isinstance(failure, UnicodeDecodeError)
    return failure.object[failure.start : failure.end].decode("cp1252", "replace"), failure.end


codecs.register_error(_AS_WINDOWS, _as_windows)


def _lines(raw: bytes, label: str) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(raw), encoding="utf-8")
    while line := stream.readline(limits.LONGEST_LINE + 1):
        if len(line) > limits.LONGEST_LINE:
            limits.check_limit(label, len(line), limits.LONGEST_LINE, "characters in a line")
        yield line


def _separator(opening: list[str]) -> str:
    """The one that cuts the most lines into the same number of cells."""
    if opening and (declared := re.fullmatch(r'"?sep=([\t;|,])"?\s*', opening[0])):
        return declared[1]
    unquoted = [re.sub(r'"[^"]*"', "x", line).strip(" \n") for line in opening]

    def agreement(separator: str) -> int:
        widths = Counter(line.count(separator) for line in unquoted if separator in line)
        return max(widths.values(), default=0)

    best = max(SEPARATORS, key=agreement)
    # Decimal commas are on most lines too, and agree better if rows omit their last empty cells.
    lines_with = {mark: sum(mark in line for line in unquoted) for mark in SEPARATORS}
    if best == ",":
        best = max(SEPARATORS[::-1], key=lines_with.__getitem__)
    return best if lines_with[best] > 1 or not agreement(" ") or len(opening) < 3 else " "


def _rows(lines: Iterator[str], separator: str, label: str) -> Iterator[Row]:
    if separator == " ":
        lines = (line.strip() for line in lines)
    # Strict, or a stray quotation mark would swallow the rows after it.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line, in_table = 1, False
    while True:
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error as failure:
            if in_table or reader.line_num > line or line > limits.OPENING_ROWS:
                raise InputError(
                    f"{label}, line {line}: a quotation mark is out of place, or a cell is too "
                    f"long ({failure})."
                ) from None
            cells = []  # a title need not be valid CSV
        in_table = in_table or len(cells) > 1
        yield line, cells
        line = reader.line_num + 1
