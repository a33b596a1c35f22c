"""Every claim and figure of the chosen papers, and the first-wave method on the user's series."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from .._common.errors import InputError
from .._data import Series
from .._models import load_model
from .drawing import Curve, curves_of
from .evidence import Evidence, NeedsData
from .first_wave import FirstWave, study_first_wave
from .library import Paper, load_paper
from .periods import own_setup
from .runs import PaperRuns
from .verdicts import Finding, judge


@dataclass
class Review:
    """`not_kenya` and `not_run` say why claims need data, and why there is no `first_wave`."""

    papers: dict[str, Paper]
    not_kenya: str
    findings: list[Finding] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    first_wave: FirstWave | None = None
    not_run: str = ""


def review(
    names: Sequence[str],
    series: Series | None,
    periods: Sequence[dt.date],
    tested: Sequence[float],
    seed: int,
) -> Review:
    evidence = Evidence(series)
    found = Review({name: load_paper(name) for name in names}, evidence.refusal)
    has_method = any(paper.first_wave for paper in found.papers.values())
    if (periods or tested) and not (has_method and series):
        raise InputError("--periods and --tested need --data, and the first-wave paper.")
    for name, paper in found.papers.items():
        runs = PaperRuns(paper.model, paper.first_wave, evidence, seed)
        if paper.first_wave and series:
            try:
                found.first_wave = _first_wave(series, runs, periods, tested)
            except InputError as unsuited:
                # Asked for by name, its failure is the user's answer. Otherwise the rest still is.
                if periods or tested or len(names) == 1:
                    raise
                found.not_run = str(unsuited)
        found.findings += [judge(name, claim, runs) for claim in paper.claims()]
        found.curves += curves_of(name, paper, evidence)
    return found


def _first_wave(
    series: Series, runs: PaperRuns, periods: Sequence[dt.date], tested: Sequence[float]
) -> FirstWave:
    if not periods and not tested:
        with suppress(NeedsData):
            return runs.first_wave
    setup = own_setup(series, load_model(runs.model), runs.tables, periods, tested)
    return study_first_wave(series, setup)
