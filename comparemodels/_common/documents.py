"""TOML files that users write: read them, validate them, and point at the offending line."""

import codecs
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args

import pydantic

from .errors import InputError, suggest
from .files import read_at_most

MOST_BYTES = 1_000_000
LONGEST_QUOTE = 160

Place = Sequence[str | int]
Schema = TypeVar("Schema", bound=pydantic.BaseModel)

_HEADER = re.compile(r"\s*(\[\[?)\s*([^\[\]=,]+?)\s*\]\]?\s*(#.*)?$")
_KEY = re.compile(r"""\s*([\w.\-"' ]+?)\s*=""")


class Strict(pydantic.BaseModel):
    """The base of every file schema: an unknown key is an error."""

    model_config = pydantic.ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True
    )


@dataclass(frozen=True)
class Document:
    """Parsed TOML, with its text if it came from a file."""

    label: str
    content: Mapping[str, Any]
    text: str = ""

    def validate(self, schema: type[Schema]) -> Schema:
        try:
            return schema.model_validate(self.content)
        except pydantic.ValidationError as invalid:
            # A misspelt key also shows as a missing one; the misspelling is the cause.
            problem = min(invalid.errors(), key=lambda e: e["type"] != "extra_forbidden")
        place = problem["loc"]
        if problem["type"] == "extra_forbidden":
            hint = suggest(str(place[-1]), _keys_at(schema, place[:-1]))
            raise self.error(place, f"unknown key '{place[-1]}'.", hint)
        if problem["type"] == "missing":
            raise self.error(place[:-1], f"'{place[-1]}' is missing.", "Add that key.")
        cause = problem["msg"].removeprefix("Value error, ").rstrip(".")
        path = self._written_part(place)
        subject = f"{'.'.join(key for key in path if isinstance(key, str))}: " if path else ""
        raise self.error(path, f"{subject}{cause[0].lower()}{cause[1:]}.")

    def error(self, place: Place, cause: str, hint: str = "") -> InputError:
        """An error that quotes the line of `place`, such as ("flows", 2, "rate")."""
        return self.error_on_line(self._line_of(tuple(place)), cause, hint)

    def error_on_line(self, number: int | None, cause: str, hint: str = "") -> InputError:
        lines = self.text.split("\n")
        if number is None or number > len(lines):
            return InputError(f"{self.label}: {cause} {hint}".rstrip())
        quote = lines[number - 1].strip()[:LONGEST_QUOTE]
        return InputError(f"{self.label}, line {number}: {cause}\n    {quote}\n{hint}".rstrip())

    def _written_part(self, place: Place) -> Place:
        """Without the names of union members, which pydantic adds to a location."""
        node: Any = self.content
        for depth, key in enumerate(place):
            try:
                node = node[key]
            except (KeyError, IndexError, TypeError):
                return place[:depth]
        return place

    def _line_of(self, place: tuple[str | int, ...]) -> int | None:
        """The line that sets the longest leading part of `place`."""
        table: tuple[str | int, ...] = ()
        entries: dict[tuple[str | int, ...], int] = {}
        best, best_length = None, 0
        for number, line in enumerate(self.text.split("\n"), start=1):
            if len(line) > 10_000:
                line = line[:200]
            if header := _HEADER.match(line):
                table = ()
                *parents, last = _split_key(header[2])
                for key in parents:
                    table = (*table, key)
                    table = (*table, entries[table]) if table in entries else table
                table = (*table, last)
                if header[1] == "[[":
                    entries[table] = entries.get(table, -1) + 1
                    table = (*table, entries[table])
                path = table
            elif assignment := _KEY.match(line):
                path = (*table, *_split_key(assignment[1]))
            else:
                continue
            length = min(len(path), len(place))
            if length > best_length and path[:length] == place[:length]:
                best, best_length = number, length
        return best


def read_document(path: Path) -> Document:
    return parse_document(path, read_text(path))


def read_text(path: Path) -> str:
    raw = read_at_most(path, MOST_BYTES, "a TOML file")
    return re.sub(r"\r\n?", "\n", _decode(raw, path)).replace("\N{NO-BREAK SPACE}", " ")


def parse_document(path: Path, text: str) -> Document:
    try:
        return Document(str(path), tomllib.loads(text), text)
    except RecursionError:
        raise InputError(f"{path}: brackets are nested too deeply.") from None
    except ValueError as failure:
        line = re.search(r"line (\d+)", str(failure))
        cause = re.sub(r" \(at .*\)$", "", str(failure))
        raise Document(str(path), {}, text).error_on_line(
            int(line[1]) if line else None,
            f"not valid TOML: {cause[0].lower()}{cause[1:]}.",
            "Text needs straight quotes, decimals a point, and each key may appear once.",
        ) from None


def _decode(raw: bytes, path: Path) -> str:
    encoding = "utf-8-sig"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as failure:
        line = raw.count(b"\n", 0, failure.start) + 1
        raise InputError(
            f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8, as TOML requires."
        ) from None


def _split_key(dotted: str) -> list[str]:
    return [part.strip(" \"'") for part in dotted.split(".")]


def _keys_at(schema: type[pydantic.BaseModel], place: Place) -> list[str]:
    """The keys that the table at `place` may hold."""
    for key in place:
        for name, field in schema.model_fields.items():
            if key in (name, field.alias) and (inner := _schemas_in(field.annotation)):
                schema = inner[0]
                break
    return [field.alias or name for name, field in schema.model_fields.items()]


def _schemas_in(annotation: Any) -> list[type[pydantic.BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, pydantic.BaseModel):
        return [annotation]
    return [schema for argument in get_args(annotation) for schema in _schemas_in(argument)]
