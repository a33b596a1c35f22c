"""The runs that claims and figures are read from. Each is made once."""

import datetime as dt
from functools import cache, cached_property

import pandas as pd

from .._calibration.fitted import Fit
from .._models import Model, load_model
from .._scenarios import Change, Plan, make_plan, run_change, shipped_scenarios
from .._sensitivity import analyse, load_design
from .evidence import Evidence
from .first_wave import FirstWave, study_first_wave
from .library import FirstWaveTables, Source
from .periods import Setup, published_setup

RUN_DAYS = 1826
PRCC_SAMPLES = 50_000  # a sampling error under 0.005, well under the paper's own


@cache
def _plan(name: str) -> Plan:
    model = load_model(name)
    scenarios = shipped_scenarios(model)
    assert scenarios is not None
    return make_plan(scenarios, Fit(model))


def scenarios_in(model: str, group: str) -> list[Change]:
    """A shipped group, after the scenario that its first member is compared against."""
    changes = _plan(model).changes
    members = [change for change in changes.values() if change.group == group]
    return [changes[members[0].against], *members]


def prepared(source: Source) -> tuple[Fit, Change]:
    if source.scenario is None:
        return Fit(load_model(source.model)), Change(values=source.set)
    plan = _plan(source.model)
    return plan.fit, plan.changes[source.scenario].plus(source.set, ())


def curve_of(source: Source) -> pd.Series:
    """The source's quantity by date. Cases and deaths are those new on each day."""
    fit, change = prepared(source)
    values = run_change(fit, change, RUN_DAYS, [source.quantity]).curves[source.quantity][0]
    return pd.Series(values, pd.date_range(fit.model.start, periods=len(values)))


def day_of(model: Model, date: dt.date | None) -> int:
    assert date is not None and model.start is not None
    return (date - model.start).days


class PaperRuns:
    """What one paper's claims share, and would be slow to compute for each."""

    def __init__(
        self, model: str, tables: FirstWaveTables | None, evidence: Evidence, seed: int
    ) -> None:
        self.model, self._tables, self.evidence, self.seed = model, tables, evidence, seed

    @property
    def tables(self) -> FirstWaveTables:
        assert self._tables is not None
        return self._tables

    @cached_property
    def setup(self) -> Setup:
        series = self.evidence.having("cases", whole_until=self.tables.periods[-1])
        return published_setup(series, load_model(self.model), self.tables)

    @cached_property
    def first_wave(self) -> FirstWave:
        return study_first_wave(self.evidence.having("cases"), self.setup)

    @cached_property
    def prcc(self) -> pd.Series:
        design = load_design(
            self.model, method="prcc", output="R0", samples=PRCC_SAMPLES, seed=self.seed
        )
        return analyse(design, workers=1)[0].indices.set_index("parameter")["value"]
