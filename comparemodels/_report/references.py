"""The works that a report cites, as BibTeX and as a line to read."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from .._common.files import shipped, shipped_names
from .._data import Series
from .._models import Model, load_model
from .latex import escape
from .words import listed

# The paper that each publisher asks its users to cite, by the words of its credit line.
DATA_PAPERS = {"JHU": "dong2020", "Johns Hopkins": "dong2020", "Hasell": "hasell2020"}


@dataclass(frozen=True)
class Reference:
    key: str
    text: str
    bibtex: str


def references_for(
    keys: Sequence[str], models: Sequence[Model], series: Sequence[Series]
) -> list[Reference]:
    credits = list(dict.fromkeys(each.credit for each in series if not each.synthetic))
    data_papers = [key for words, key in DATA_PAPERS.items() if any(words in c for c in credits)]
    found = [
        *filter(None, map(_of_model, models)),
        *map(_look_up, [*keys, *data_papers]),
        *(_note(f"data{n}", credit) for n, credit in enumerate(filter(None, credits), start=1)),
    ]
    unique: dict[str, Reference] = {}
    for reference in found:
        unique.setdefault(reference.key.lower(), reference)  # BibTeX ignores the case of keys
    return list(unique.values())


def _of_model(model: Model) -> Reference | None:
    citation = model.citation
    if not citation:
        return None
    if citation.key:
        return Reference(citation.key, citation.text, citation.bibtex.strip())
    return _note("model-" + re.sub(r"[^A-Za-z0-9]+", "-", model.name), citation.text)


def _note(key: str, text: str) -> Reference:
    return Reference(
        key, text, f"@misc{{{key},\n  key = {{{key}}},\n  note = {{{escape(text)}}},\n}}"
    )


def _look_up(key: str) -> Reference:
    if key in _library():
        return _library()[key]
    papers = filter(None, (_of_model(load_model(name)) for name in shipped_names("models")))
    return {paper.key: paper for paper in papers}[key]


@cache
def _library() -> dict[str, Reference]:
    text = (shipped("data") / "references.bib").read_text(encoding="utf-8")
    entries = re.finditer(r"^@\w+\{(\w+),$.*?^\}$", text, re.MULTILINE | re.DOTALL)
    return {entry[1]: Reference(entry[1], _readable(entry[0]), entry[0]) for entry in entries}


def _readable(entry: str) -> str:
    entry = unicodedata.normalize("NFC", re.sub(r'\\"(\w)', "\\1\u0308", entry))
    fields = {
        name: re.sub(r"[{}\\]", "", value).replace("--", "–")
        for name, value in re.findall(r"^ +(\w+) = (.*),$", entry, re.MULTILINE)
    }
    place = fields.get("journal") or fields["howpublished"]
    for name, form in (("volume", " {}"), ("number", "({})"), ("pages", ": {}")):
        place += form.format(fields[name]) if name in fields else ""
    doi = f" doi:{fields['doi']}" if "doi" in fields else ""
    authors = listed(fields["author"].split(" and "))
    return f"{authors} ({fields['year']}). {fields['title']}. {place}.{doi}"
