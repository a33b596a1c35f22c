"""The report of `reproduce`."""

from dataclasses import replace
from functools import partial

import pandas as pd
import xarray as xr

from ..._models import load_model
from ..._papers import DIFFERS, NEEDS_DATA, REPRODUCED
from ..._results.reproduce import claim_table, table_along
from ..page import Block, Page, Section, Table
from ..panels import panel_figure
from ..plots import reproduce as plots
from ..select import names_along
from ..words import MISSING, counted
from . import reproduce_first_wave as first_wave

METHODS = (
    "Each claim is a figure or a statement printed in a paper. Its computed value comes from a run "
    "of the paper's equations at its printed values, with any choice of ours given in a note. It "
    "is reproduced if the two differ by no more than the tolerance, or if a bound holds. Claims "
    "that need data are judged only on Kenya's real series, and those that were measured on the "
    "authors' own series are not judged. A language model picked the claims out of the papers' "
    "text; their graphs were not read."
)


def page(result: xr.Dataset) -> Page:
    counts, claims = plots.verdict_counts(result), claim_table(result)
    totals = counts.sum()
    answer = [
        f"Of {counted(len(claims), 'claim')} in {counted(len(counts), 'paper')}, "
        f"{totals[REPRODUCED]} are reproduced, {totals[DIFFERS]} differ, and "
        f"{totals[NEEDS_DATA]} need data."
    ]
    caveats = [
        "A figure that differs may come from a misprint, a step left unsaid, another copy of the "
        "data, or our own reading. Many share one cause, so the counts do not rank the papers."
    ]
    if totals[NEEDS_DATA] and result.attrs["not_kenya"]:
        caveats.insert(0, result.attrs["not_kenya"])
    if result.attrs["first_wave_not_run"]:
        caveats.append(f"The first-wave method was not run. {result.attrs['first_wave_not_run']}")

    caption = "Verdicts on each paper's claims."
    bars = panel_figure("verdicts", caption, [("", partial(plots.claims, result))])
    overview = replace(bars, height=1.0 + 0.3 * len(counts), labels=[])
    sections = [_paper(result, name, claims) for name in names_along(result, "source")]
    methods, labels = METHODS, []
    if "period" in result.dims:
        labels = first_wave.labels(result)
        methods += f" {first_wave.METHODS}"
        # On another place's series, the method is what the reader came for.
        leads = bool(result.attrs["not_kenya"])
        answer.insert(0 if leads else len(answer), first_wave.answer(result))
        method = first_wave.section(result)
        sections.insert(0 if leads else len(sections), method)
        if leads:
            overview = first_wave.envelope_figure(result)
            caveats = [*method.caveats, *caveats]
    summary = counts.rename(columns=str.capitalize).rename_axis(index="Paper", columns=None)
    return Page(
        title="The papers, claim by claim",
        answer=answer,
        summary=Table("verdicts", caption, summary.reset_index(), labels=[]),
        sections=sections,
        caveats=caveats,
        methods=methods,
        cite=names_along(result, "paper_cite"),
        labels=labels,
        figure=overview,
        models=[load_model(name) for name in dict.fromkeys(names_along(result, "paper_model"))],
    )


def _paper(result: xr.Dataset, name: str, claims: pd.DataFrame) -> Section:
    title = result["paper_title"].sel(source=name).item()
    own = claims[claims["paper"] == name]
    blocks: list[Block] = []
    lines = table_along(result, "line")
    figures = lines[lines["paper"] == name].groupby(["figure", "caption"], sort=False)
    for number, ((place, caption), drawn) in enumerate(figures, start=1):
        panels = [
            (panel["title"].iloc[0], partial(plots.paper_panel, result, lines=list(panel.index)))
            for _, panel in drawn.groupby("panel")
        ]
        caption += f", after its {place}." + " Dots are reported data." * bool(
            drawn["observed"].any()
        )
        blocks.append(replace(panel_figure(f"{name}-{number}", caption, panels), labels=[]))
    if (result["measure"].values[own.index] == "prcc").any():
        caption = "What drives Rc, over the paper's ranges. After its Figure 2."
        bars = ("", partial(plots.prcc_claims, result))
        blocks.append(replace(panel_figure(f"{name}-prcc", caption, [bars]), labels=[]))
    return Section(title, [*_claims(name, title, own), *blocks])


def _claims(name: str, title: str, claims: pd.DataFrame) -> list[Block]:
    """Many rows share a remark, so each is numbered and listed once. Differences come first."""
    claims = claims.sort_values("verdict", key=lambda verdict: verdict != DIFFERS, kind="stable")
    remarks: dict[str, int] = {}
    numbers = [
        ", ".join(str(remarks.setdefault(text, len(remarks) + 1)) for text in texts if text)
        for texts in zip(claims["cause"], claims["note"], strict=True)
    ]
    bounds = claims["relation"].map({"about": "", "over": "over ", "under": "under "})
    judged = (claims["tolerance"] > 0) & (claims["verdict"] != NEEDS_DATA)
    frame = pd.DataFrame(
        {
            "Place": claims["place"],
            "Claim": claims["claim"],
            "Published": bounds + claims["published"].map(partial(_number, digits=7)),
            "Computed": claims["computed"].map(partial(_number, digits=5)),
            "Tolerance": claims["tolerance"].where(judged).map(partial(_number, digits=2)),
            "Verdict": claims["verdict"] + [f" ({each})" if each else "" for each in numbers],
            "Another reading": claims["otherwise"],
        }
    )
    why = pd.DataFrame({"No.": [str(n) for n in remarks.values()], "Remark": list(remarks)})
    return [
        Table(f"{name}-claims", f"Claims of {title}.", frame, labels=[]),
        Table(f"{name}-causes", "Causes and our choices, as numbered above.", why, labels=[]),
    ]


def _number(value: float, digits: int) -> str:
    """With no zeros added, so that a published figure shows no more digits than it has."""
    if pd.isna(value):
        return MISSING
    text = f"{value:,.0f}" if abs(value) >= 1000 else f"{float(f'{value:.{digits}g}'):.10g}"
    return text.replace("-", "−")
