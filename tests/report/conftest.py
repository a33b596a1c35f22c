import shutil
import subprocess
import unicodedata
from dataclasses import replace
from functools import cache

import pytest

import comparemodels as cm
from comparemodels._common.files import shipped
from comparemodels._data import load_series

AWKWARD = "<b>x $y^{ & 50%</b>"
# An even number of dollar signs is what makes Matplotlib parse a label.
AWKWARD_MODEL = f"_{AWKWARD} $"
KINDS = [
    "compare",
    "compare-many",
    "simulate",
    "scenarios",
    "waves",
    "sensitivity",
    "backtest",
    "forecast",
    "score",
    "reproduce",
]


@pytest.fixture(scope="session")
def awkward():
    """The names of the place and of the model in the results below."""
    return AWKWARD, AWKWARD_MODEL


@pytest.fixture(scope="session")
def run_of(tmp_path_factory):
    """The folder of a small run of a kind, on synthetic data. Each is made once, when needed."""
    root = tmp_path_factory.mktemp("reports")
    model = root / "awkward.toml"
    model.write_text(f"name = '{AWKWARD_MODEL}'\n{(shipped('models') / 'seir.toml').read_text()}")
    place = replace(load_series(end="2020-08-02")[0], location=AWKWARD)
    others = [replace(place.until(end), location=end) for end in ("2020-07-05", "2020-07-19")]
    unusable = replace(place, location="Nowhere", population=None)
    both, one = {"models": ["sird", model]}, {"models": [model], "targets": "cases"}
    commands = {
        "compare": lambda **to: cm.compare(data=place, starts=1, **both, **to),
        "compare-many": lambda **to: cm.compare(
            data=[place, unusable, *others], starts=1, targets="cases", **both, **to
        ),
        "simulate": lambda **to: cm.simulate(model, parameters={"beta": [0.3, 0.4, 0.5]}, **to),
        "scenarios": lambda **to: cm.scenarios(fit=run("compare"), cut=0.3, **to),
        "waves": lambda **to: cm.waves(place, max_events=2, **to),
        "sensitivity": lambda **to: cm.sensitivity(
            cm.Model.load(model), method="prcc", output="R0", samples=200, **to
        ),
        "backtest": lambda **to: cm.backtest(data=place, every=2, **one, **to),
        "forecast": lambda **to: cm.forecast(data=place, **one, **to),
        "score": lambda **to: cm.score(run("backtest") / "model-output", data=place, **to),
        "reproduce": lambda **to: cm.reproduce("ogana-2024-multiwave-preprint", **to),
    }

    @cache
    def run(kind):
        commands[kind](out=root / kind, workers=1)
        return root / kind

    return run


@pytest.fixture(params=KINDS)
def each_run(request, run_of):
    return run_of(request.param)


@pytest.fixture
def pdf_text(need):
    need(shutil.which("pdftotext"), "needs pdftotext")

    def read(path):
        text = run_in(path.parent, "pdftotext", "-layout", path.name, "-").stdout
        return unicodedata.normalize("NFC", text)

    return read


@pytest.fixture
def pdflatex(need, tmp_path, pdf_text):
    """Compile a document's body, and give back the text of the PDF."""
    need(shutil.which("pdflatex"), "needs pdflatex")

    def compile_body(body, encoding="T1", bibliography=None):
        steps = [("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper")]
        if bibliography:
            shutil.copy(bibliography, tmp_path / "cited.bib")
            body += "\n\\bibliographystyle{plain}\\bibliography{cited}"
            steps += [("bibtex", "paper"), steps[0]]
        (tmp_path / "paper.tex").write_text(
            f"\\documentclass{{article}}\\usepackage[{encoding}]{{fontenc}}\n"
            "\\usepackage{lmodern,amsmath,booktabs,graphicx,longtable}\n"
            f"\\begin{{document}}\n{body}\n\\end{{document}}\n"
        )
        for step in steps:
            run = run_in(tmp_path, *step)
            assert run.returncode == 0, run.stdout[-1500:]
        return pdf_text(tmp_path / "paper.pdf")

    return compile_body


def run_in(folder, *command):
    return subprocess.run(
        command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace"
    )
