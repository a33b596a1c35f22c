"""What a result says about its data: doubtful readings, repairs, and the rows that were used."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd
import xarray as xr

from .._common.errors import InputError
from .._data import Series
from .page import Block, Table
from .words import listed

MOST_SPELT_OUT = 4
# The step at which each command observes a series, if not the series' own.
_STEPS = {"backtest": "week", "forecast": "week"}

Remark = tuple[str, str]  # a location, and a sentence


@dataclass(frozen=True, eq=False)
class DataRemarks:
    result: xr.Dataset
    series: Sequence[Series] = field(default=())

    @cached_property
    def warnings(self) -> list[Remark]:
        return [
            (each.location, text)
            for each in self.series
            for text in each.warnings_of(self._used(each), self._totals)
        ]

    @cached_property
    def repairs(self) -> list[Remark]:
        regular = self.result.attrs["command"] != "compare"
        return [
            (each.location, repair)
            for each in self.series
            for repair in each.repairs_of(self._used(each), regular, self._totals)
        ]

    @cached_property
    def accounts(self) -> list[Remark]:
        return [(each.location, text) for each in self.series if (text := self._account(each))]

    @property
    def warning_caveats(self) -> list[str]:
        places: dict[str, list[str]] = {}
        # A misreading is graver than a repair that was not made.
        for location, text in sorted(self.warnings, key=lambda each: "With --repair" in each[1]):
            places.setdefault(text, []).append(location)
        caveats = [f"Check the data, {listed(at, most=3)}: {text}" for text, at in places.items()]
        if len(caveats) > MOST_SPELT_OUT:
            more = len(caveats) - 2
            caveats[2:] = [f"There are {more:,} more warnings on the data. The report lists them."]
        return caveats

    @property
    def repair_caveats(self) -> list[str]:
        if len(self.repairs) <= MOST_SPELT_OUT:
            return [f"Data repair, {location}: {repair}" for location, repair in self.repairs]
        places = listed(dict.fromkeys(location for location, _ in self.repairs), most=4)
        return [
            f"The data needed {len(self.repairs):,} repairs, in {places}. The report lists them."
        ]

    @property
    def account_sentence(self) -> str:
        if len(self.accounts) == 1:
            return self.accounts[0][1]
        many = f"The report says what was used and left out at {len(self.accounts):,} locations."
        return many * bool(self.accounts)

    @property
    def blocks(self) -> list[Block]:
        """For the report's section on the data. A short list is among the caveats already."""
        blocks: list[Block] = [self.account_sentence] if len(self.accounts) == 1 else []
        for name, heading, caption, rows, least in (
            ("account", "Account", "What was used and left out.", self.accounts, 1),
            ("warnings", "Warning", "What may have been misread.", self.warnings, MOST_SPELT_OUT),
            ("repairs", "Repair", "What was repaired before use.", self.repairs, MOST_SPELT_OUT),
        ):
            if len(rows) > least:
                frame = pd.DataFrame(rows, columns=["Location", heading])
                blocks.append(Table(f"data-{name}", caption, frame))
        return blocks

    @cached_property
    def _totals(self) -> bool:
        return bool(json.loads(self.result.attrs["settings"]).get("fit_totals"))

    def _used(self, series: Series) -> list[str]:
        result = self.result
        targets = result["target"].values.flat if "target" in result else series.names
        targets = json.loads(result.attrs["targets"]) if "targets" in result.attrs else targets
        chosen = {result.attrs["target"]} if "target" in result.attrs else set(targets)
        return [name for name in series.names if name in chosen]

    def _account(self, series: Series) -> str:
        result, command = self.result, self.result.attrs["command"]
        with suppress(InputError, KeyError):  # a location that failed has no account
            if command == "compare":
                saved = result["account"]
                saved = saved.sel(location=series.location) if saved.dims else saved
                return " ".join(str(saved.item()).splitlines())
            return " ".join(series.account_of(self._used(series), _STEPS.get(command)))
        return ""
