import shutil
import subprocess
import unicodedata

import pytest


@pytest.fixture
def pdflatex(need, tmp_path):
    """Compile a document's body, and give back the text of the PDF."""
    need(shutil.which("pdflatex") and shutil.which("pdftotext"), "needs pdflatex and pdftotext")

    def compile_body(body, encoding="T1"):
        (tmp_path / "paper.tex").write_text(
            f"\\documentclass{{article}}\\usepackage[{encoding}]{{fontenc}}\n"
            "\\usepackage{lmodern,amsmath,booktabs,graphicx,longtable}\n"
            f"\\begin{{document}}\n{body}\n\\end{{document}}\n"
        )
        run = run_in(tmp_path, "pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper")
        assert run.returncode == 0, run.stdout[-1500:]
        text = run_in(tmp_path, "pdftotext", "-layout", "paper.pdf", "-").stdout
        return unicodedata.normalize("NFC", text)

    return compile_body


def run_in(folder, *command):
    return subprocess.run(
        command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace"
    )
