"""A model file's content as TOML text, laid out like the shipped files."""

import datetime as dt
import json
import re
import textwrap
from collections.abc import Mapping
from typing import Any

_WIDTH = 100
_GUIDES = {
    "parameters": "To fit one, write it as { value = ..., range = [low, high], free = true }.",
    "flows": "infection = true marks the flows that are new infections. Move it if it is wrong.",
    "outputs": "Data are compared with the output, or compartment, of the column's name.",
}


def toml_text(content: Mapping[str, Any], comments: Mapping[str, str]) -> str:
    lines, tables = [], []
    for key, entry in content.items():
        guide = [f"# {_GUIDES[key]}"] if key in _GUIDES else []
        if isinstance(entry, dict):
            notes = comments if key in ("derived", "initial") else {}
            tables += ["", *guide, f"[{key}]", *_assignments(entry, notes)]
        elif key in ("flows", "events"):
            for index, table in enumerate(entry):
                tables += ["", *guide[: index == 0], f"[[{key}]]", *_assignments(table, {})]
        elif key == "about":
            words = _value(entry)[1:-1]
            wrapped = textwrap.wrap(
                words, _WIDTH - 2, break_long_words=False, break_on_hyphens=False
            )
            lines.append('about = """\n' + " \\\n".join(wrapped) + '"""')
        else:
            lines += _assignments({key: entry}, {})
    return "\n".join([*lines, *tables, ""])


def _assignments(table: Mapping[str, Any], comments: Mapping[str, str]) -> list[str]:
    lines = []
    for key, entry in table.items():
        text = _value(entry)
        if isinstance(entry, list) and len(text) > _WIDTH - 20:
            text = "".join(["[\n", *(f"    {_value(each)},\n" for each in entry), "]"])
        comment = "".join(filter(str.isprintable, comments.get(key, "")))
        lines.append(f"{_key(key)} = {text}" + (f"  # {comment}" if comment else ""))
    return lines


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(entry: Any) -> str:
    if isinstance(entry, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in entry.items()) + " }"
    if isinstance(entry, list | tuple):
        return f"[{', '.join(map(_value, entry))}]"
    if isinstance(entry, float):
        return repr(entry).removesuffix(".0")
    if isinstance(entry, dt.date):
        return entry.isoformat()
    # JSON's escapes are TOML's, but for one character.
    return json.dumps(entry, ensure_ascii=False).replace("\x7f", "\\u007f")
