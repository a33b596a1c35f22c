import re

import pandas as pd
import pybtex.database
import xarray as xr
from PIL import Image

from comparemodels._common.files import shipped


def test_the_latex_of_every_kind_of_report_compiles_with_its_references(each_run, pdflatex):
    paper = each_run / "paper"
    body = "\n\\clearpage\n".join(path.read_text() for path in sorted(paper.rglob("*.tex")))
    text = pdflatex(body, bibliography=paper / "references.bib")
    entries = pybtex.database.parse_file(paper / "references.bib").entries
    assert f"[{len(entries)}]" in text
    assert "Table 1:" in text


def test_every_figure_and_table_of_the_page_is_exported(each_run):
    html, paper = (each_run / "report.html").read_text(encoding="utf-8"), each_run / "paper"
    for kind, suffixes in (("figure", ("pdf", "png")), ("table", ("csv", "tex"))):
        names = re.findall(rf'id="{kind}-([^"]+)"', html)
        expected = sorted(f"{name}.{suffix}" for name in names for suffix in suffixes)
        assert names
        assert sorted(path.name for path in (paper / f"{kind}s").iterdir()) == expected
    assert {Image.open(path).width for path in paper.glob("figures/*.png")} == {1400}


def test_exports_say_that_they_are_synthetic_exactly_when_they_are(each_run, pdf_text):
    with xr.open_dataset(each_run / "results.nc") as result:
        synthetic = bool(result.attrs["synthetic"])
    paper = each_run / "paper"
    texts = [pdf_text(p) for p in paper.glob("figures/*.pdf") if not p.name.startswith("diagram")]
    texts += [path.read_text(encoding="utf-8") for path in paper.glob("tables/*")]
    assert {"Synthetic data" in text for text in texts} == {synthetic}
    assert ("data are synthetic" in (paper / "methods.txt").read_text("utf-8")) == synthetic


def test_names_stay_text_in_figures_and_tables(run_of, awkward, pdf_text, pdflatex):
    paper = run_of("compare-many") / "paper"
    typeset = pdflatex((paper / "tables/scores.tex").read_text())
    for name in awkward:
        assert name in pdf_text(paper / "figures/fits-cases.pdf")
        assert name in typeset
        assert name in pd.read_csv(paper / "tables/scores.csv").to_numpy()


def test_the_shipped_references_parse():
    entries = pybtex.database.parse_file(shipped("data") / "references.bib").entries.values()
    assert all(entry.persons["author"] and entry.fields["year"] for entry in entries)
