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
    "Each claim is a figure printed in a paper. Its computed value comes from a run of the shipped "
    "model file. It is reproduced if the two differ by no more than the tolerance: 2% unless the "
    "table says otherwise. A figure given as over or under a bound must be on that side of it, "
    "and within 25%. Claims that need data are judged only on Kenya's real series."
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
        "A figure that differs may be a misprint, a step left unsaid, or another copy of the "
        "data. Both values are shown, with the cause where it is known."
    ]
    if totals[NEEDS_DATA] and result.attrs["not_kenya"]:
        caveats.insert(0, result.attrs["not_kenya"])
    if result.attrs["first_wave_not_run"]:
        caveats.append(f"The first-wave method was not run. {result.attrs['first_wave_not_run']}")

    caption = "Verdicts on each paper's claims."
    bars = panel_figure("verdicts", caption, [("", partial(plots.claims, result))])
    overview = replace(bars, height=1.0 + 0.3 * len(counts))
    sections = [Section("Verdicts", [overview])]
    sections += [_paper(result, name, claims) for name in names_along(result, "source")]
    methods, labels = METHODS, []
    if "period" in result.dims:
        caveats += first_wave.caveats(result)
        labels = first_wave.labels(result)
        methods += f" {first_wave.METHODS}"
        # On another place's series, the method is what the reader came for.
        leads = bool(result.attrs["not_kenya"])
        answer.insert(0 if leads else len(answer), first_wave.answer(result))
        sections.insert(0 if leads else len(sections), first_wave.section(result))
    summary = counts.rename(columns=str.capitalize).rename_axis(index="Paper", columns=None)
    return Page(
        title="The papers, claim by claim",
        answer=answer,
        summary=Table("verdicts", caption, summary.reset_index()),
        sections=sections,
        caveats=caveats,
        methods=methods,
        cite=names_along(result, "paper_cite"),
        labels=labels,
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
        blocks.append(panel_figure(f"{name}-{number}", caption, panels))
    if (result["measure"].values[own.index] == "prcc").any():
        caption = "What drives Rc, over the paper's ranges. After its Figure 2."
        bars = ("", partial(plots.prcc_claims, result))
        blocks.append(panel_figure(f"{name}-prcc", caption, [bars]))
    return Section(title, [*blocks, *_claims(name, title, own)])


def _claims(name: str, title: str, claims: pd.DataFrame) -> list[Block]:
    """Many rows share a cause, so causes are numbered and listed once."""
    causes = {cause: n for n, cause in enumerate(filter(None, claims["cause"].unique()), start=1)}
    bounds = claims["relation"].map({"about": "", "over": "over ", "under": "under "})
    frame = pd.DataFrame(
        {
            "Place": claims["place"],
            "Claim": claims["claim"],
            "Published": bounds + claims["published"].map(partial(_number, digits=7)),
            "Computed": claims["computed"].map(partial(_number, digits=5)),
            "Tolerance": claims["tolerance"].map(partial(_number, digits=2)),
            "Verdict": claims["verdict"]
            + [f" ({causes[c]})" if c else "" for c in claims["cause"]],
        }
    )
    why = pd.DataFrame({"Cause": [str(n) for n in causes.values()], "Reason": list(causes)})
    return [
        Table(f"{name}-claims", f"Claims of {title}.", frame),
        Table(f"{name}-causes", "The causes, as numbered in the verdicts above.", why),
    ]


def _number(value: float, digits: int) -> str:
    """With no zeros added, so that a published figure shows no more digits than it has."""
    if pd.isna(value):
        return MISSING
    text = f"{value:,.0f}" if abs(value) >= 1000 else f"{float(f'{value:.{digits}g}'):.10g}"
    return text.replace("-", "−")
