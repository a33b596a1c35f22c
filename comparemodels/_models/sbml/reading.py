"""From a file to libSBML's document, after making sure that it is safe to give to libSBML."""

import codecs
import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

from ..._common.files import read_at_most
from .library import Refusal, libsbml, unsupported

MOST_BYTES = 5_000_000
# libSBML recurses once for each level, and for each term of a sum, and crashes when out of stack.
DEEPEST = 250
MOST_TERMS = 1000
_MATHML = "http://www.w3.org/1998/Math/MathML"
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+ ")
_DIAGRAM = re.compile(r"[Pp]ackage '?(layout|render)")
_ONLY_DESCRIPTIVE = ("layout", "render", "groups")


def read_xml(path: Path) -> str:
    """The file's text, without its declaration, which may name another encoding."""
    raw = read_at_most(path, MOST_BYTES, "an SBML file")
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", raw)
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif declared and re.fullmatch(rb"(?i)iso-8859-\d+|latin-?1|windows-125\d", declared[1]):
        encoding = declared[1].decode()
    else:
        encoding = "utf-8-sig"
    try:
        text = raw.decode(encoding)
    except (UnicodeDecodeError, LookupError):
        raise Refusal("not text in the encoding that it declares. Save it as UTF-8.") from None
    return re.sub(r"\A(\s*)<\?xml\s[^>]*\?>", r"\1", text)


def parse_sbml(text: str) -> Any:
    """libSBML's document. It owns the model's memory, so keep it while the model is used."""
    library = libsbml()
    _screen(text)
    document = library.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    for index in range(document.getNumErrors()):
        error = document.getError(index)
        if error.getSeverity() >= library.LIBSBML_SEV_ERROR and not _harmless(error):
            # The last line of libSBML's message is the one about this file.
            detail = error.getMessage().strip().split("\n")[-1].strip()[:300]
            cause = error.getShortMessage().rstrip(".")
            detail = "" if detail.startswith("Reference:") else detail
            raise Refusal(f"line {error.getLine()}: not valid SBML: {cause}. {detail}".rstrip())
    if document.getModel() is None:
        raise Refusal("this SBML file holds no model.")
    return document


def _harmless(error: Any) -> bool:
    """Faults in annotations (104xx), notes (108xx) and diagrams change no equation."""
    in_diagram = _DIAGRAM.search(error.getMessage()) or error.getPackage() in _ONLY_DESCRIPTIVE
    return bool(in_diagram) or error.getErrorId() // 100 in (104, 108)


def _screen(text: str) -> None:
    if re.match(r"(?i)\s*<(!doctype\s+)?html", text):
        raise Refusal("this is a web page, not SBML. Download the model's file itself.")
    parser = expat.ParserCreate(namespace_separator=" ")
    children = [0]

    def refuse(cause: str) -> None:
        raise Refusal(f"line {parser.CurrentLineNumber}: {cause}")

    def opens(name: str, _: dict[str, str]) -> None:
        if children == [0] and name.rpartition(" ")[2] != "sbml":
            refuse(f"not SBML: the outer element is <{name.rpartition(' ')[2][:40]}>, not <sbml>.")
        if (package := _PACKAGE.match(name)) and package[1] not in _ONLY_DESCRIPTIVE:
            raise unsupported(
                f"the SBML package '{package[1]}'", f"line {parser.CurrentLineNumber}"
            )
        children[-1] += 1
        children.append(0)
        if len(children) > DEEPEST:
            refuse(f"elements are nested past the limit of {DEEPEST} levels.")

    def closes(name: str) -> None:
        count = children.pop()
        if name.startswith(_MATHML) and count > MOST_TERMS:
            refuse(f"a formula is past the limit of {MOST_TERMS:,} terms.")

    def doctype(*_: Any) -> None:
        refuse("a DOCTYPE is refused, since its entities can name other files. Remove it.")

    parser.StartElementHandler, parser.EndElementHandler = opens, closes
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as failure:
        cause = expat.ErrorString(failure.code)
        raise Refusal(f"line {failure.lineno}: not valid XML: {cause}.") from None
