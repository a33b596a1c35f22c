"""Run what the manual shows: each page's blocks in order, in an empty folder."""

import json
import re
import shlex
from pathlib import Path

import matplotlib as mpl
import pytest

import comparemodels

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def blocks_of(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for block in found if block[0] in ("sh", "python") or block[1]]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda p: p.stem)
def test_the_commands_and_code_of_a_page_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mpl.use("agg")
    names = {}
    for language, file, text in blocks_of(page):
        if file:
            (tmp_path / file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            for line in text.replace("\\\n", " ").splitlines():
                if words := shlex.split(line, comments=True):
                    assert words[0] == "comparemodels", line
                    saved_to = words[-1] if words[-2:-1] == [">"] else None
                    outcome = cli(*words[1 : -2 if saved_to else None])
                    assert outcome.status == 0, f"{line}\n{outcome.stderr}"
                    if saved_to:
                        (tmp_path / saved_to).write_text(outcome.stdout, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mpl.use("agg")
    names = {}
    for cell in json.loads((ROOT / "docs/outbreak.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    r0 = names["fit"].sel(quantity="R0")
    assert r0["quantity_low"].item() < 2.2 * 1.2 and r0["quantity_high"].item() > 2.2 / 1.2


def test_the_citation_file_has_this_version():
    assert f"version: {comparemodels.__version__}\n" in (ROOT / "CITATION.cff").read_text()
