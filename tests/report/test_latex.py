import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from comparemodels._report.latex import escape, table_latex
from comparemodels._report.page import Table

AWKWARD = "<b>x $y^{ & 50%</b>"


def test_names_come_out_of_pdflatex_as_they_went_in(pdflatex):
    names = [AWKWARD, "[a] *b", r"\input{x} #1 a_b ~", "--data", "Côte d’Ivoire", "Curaçao"]
    text = pdflatex(table_latex(Table("t", AWKWARD, pd.DataFrame({AWKWARD: names}))))
    assert text.count(AWKWARD) == 3
    assert all(name in text for name in names)


@given(st.text())
def test_escaped_text_is_ascii_with_paired_braces(text):
    escaped = escape(text)
    assert escaped.isascii()
    assert escaped.count("{") == escaped.count("}")


def test_any_character_compiles_even_in_the_default_font_encoding(pdflatex):
    characters = "".join(map(chr, [*range(0x500), *range(0x1E00, 0x2300), 0x4E2D, 0x1F600]))
    cells = [characters[start : start + 12] for start in range(0, len(characters), 12)]
    table = Table("t", "中 R² ΔAIC", pd.DataFrame({"Text": cells}))
    assert "(U+4E2D)" in pdflatex(table_latex(table), encoding="OT1")


def test_a_long_table_runs_over_pages_and_carries_its_warning(pdflatex):
    frame = pd.DataFrame({"Place": [f"place{n}" for n in range(200)], "Why": "words " * 40, "n": 1})
    text = pdflatex(table_latex(Table("t", "Places.", frame), ["Synthetic data"]))
    assert "place199" in text
    assert "Synthetic data" in text
