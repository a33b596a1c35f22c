"""Text and tables as LaTeX that compiles, whatever characters they hold."""

import unicodedata
from collections.abc import Sequence

from .page import Table
from .tables import Column, columns_of

MOST_ROWS_IN_FLOAT = 35
LINE_CHARACTERS = 88  # about what a 345 pt text block holds in \scriptsize
WRAP_FROM = 32

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))

_MATH = {letter: f"\\{name}" for name, letter in GREEK.items()} | {
    "−": "-", "±": r"\pm", "×": r"\times", "·": r"\cdot", "≤": r"\leq", "≥": r"\geq",
    "≈": r"\approx", "≠": r"\neq", "∞": r"\infty", "→": r"\rightarrow", "µ": r"\mu",
    "°": r"^\circ", "√": r"\surd", "′": "'",
}  # fmt: skip
_REPLACEMENTS = (
    {sign: f"\\{sign}" for sign in "&%$#_"}
    | {sign: f"\\ensuremath{{{math}}}" for sign, math in _MATH.items()}
    | {
        # BibTeX counts braces even when they are escaped, so none is left unpaired.
        "{": r"\textbraceleft{}", "}": r"\textbraceright{}",
        "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
        "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}",
        '"': r"{\ttfamily\char34}", "`": r"\textasciigrave{}",
        # At the start of a row, these would be read as arguments of the \\ before them.
        "[": "{[}", "]": "{]}", "*": "{*}",
        "–": r"\textendash{}", "—": r"\textemdash{}", "‘": "{`}", "’": "'", "“": "{``}", "”": "''",
        "…": r"\ldots{}", "†": r"\dag{}", "‡": r"\ddag{}", "§": r"\S{}", "ß": r"\ss{}",
        "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "æ": r"\ae{}", "Æ": r"\AE{}",
        "œ": r"\oe{}", "ı": r"\i{}",
    }
)  # fmt: skip
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)


def escape(text: str) -> str:
    """ASCII that pdfLaTeX sets as `text`, with no package."""
    characters = unicodedata.normalize("NFC", " ".join(text.split()))
    escaped = "".join(map(_escape_character, characters))
    return escaped.replace("--", "-{}-").replace("--", "-{}-")


def _escape_character(character: str) -> str:
    if character in _REPLACEMENTS:
        return _REPLACEMENTS[character]
    if not character.isprintable():
        return ""
    if character.isascii():
        return character
    form = unicodedata.decomposition(character)
    if form.startswith(("<super>", "<sub>")):
        command = "textsuperscript" if form.startswith("<super>") else "textsubscript"
        return f"\\{command}{{{escape(unicodedata.normalize('NFKD', character))}}}"
    base, *accents = list(unicodedata.normalize("NFD", character))
    if base.isascii() and accents and all(accent in _ACCENTS for accent in accents):
        for accent in accents:
            base = f"{{\\{_ACCENTS[accent]}{{{base}}}}}"
        return base
    # XeLaTeX and LuaLaTeX can set any script; pdfLaTeX would stop, so it shows the code point.
    code = f"{ord(character):04X}"
    return f'\\ifdefined\\Umathcode\\char"{code}\\relax\\else(U+{code})\\fi{{}}'


def table_latex(table: Table, labels: Sequence[str] = ()) -> str:
    """A float that shrinks to the text block, or a longtable if it cannot fit on a page."""
    columns = columns_of(table.frame)
    caption = escape(" ".join([table.caption, *(f"{label}." for label in labels)]))
    title = f"\\caption{{{caption}}}\\label{{tab:{table.name}}}"
    head = ["\\toprule", _row([column.heading for column in columns]), "\\midrule"]
    body = [_row(cells) for cells in zip(*(column.texts for column in columns), strict=True)]
    if _printed_lines(columns) > MOST_ROWS_IN_FLOAT:
        return _lines(
            "% Needs \\usepackage{booktabs,longtable}",
            "{\\scriptsize\\setlength{\\tabcolsep}{3pt}",
            f"\\begin{{longtable}}{{{_fitted_columns(columns)}}}",
            f"{title} \\\\",
            *head,
            "\\endfirsthead",
            *head,
            "\\endhead",
            *body,
            "\\bottomrule",
            "\\end{longtable}}",
        )
    alignment = "".join(
        "r" if column.numeric else "p{17em}" if column.width > WRAP_FROM else "l"
        for column in columns
    )
    return _lines(
        "% Needs \\usepackage{booktabs,graphicx}",
        "\\begin{table}[htbp]",
        "\\centering\\small",
        title,
        "\\resizebox{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}{!}{%",
        f"\\begin{{tabular}}{{{alignment}}}",
        *head,
        *body,
        "\\bottomrule",
        "\\end{tabular}}",
        "\\end{table}",
    )


def _printed_lines(columns: list[Column]) -> int:
    rows = zip(*(column.texts for column in columns), strict=True)
    return sum(1 + max(map(len, cells)) // (WRAP_FROM + 10) for cells in rows)


def _fitted_columns(columns: list[Column]) -> str:
    """A longtable cannot shrink, so its columns of long text share what the others leave."""
    widths = [max(column.width, len(column.heading)) + 2 for column in columns]
    aligns = ["r" if column.numeric else "l" for column in columns]
    if sum(widths) > LINE_CHARACTERS:
        long = {i: min(widths[i], 80) for i, column in enumerate(columns) if column.width > 16}
        taken = sum(width for i, width in enumerate(widths) if i not in long)
        left = max(0.15 * len(long), 1 - taken / LINE_CHARACTERS)
        for i, width in long.items():
            aligns[i] = f"p{{\\dimexpr{left * width / sum(long.values()):.3f}\\linewidth-6pt}}"
    return "".join(aligns)


def _row(cells: Sequence[str]) -> str:
    return " & ".join(map(escape, cells)) + r" \\"


def _lines(*lines: str) -> str:
    return "\n".join(lines) + "\n"
