"""How a result's models are compared. It keeps these in its attributes."""

from typing import NamedTuple

import xarray as xr

from .._forecast import BASELINE

COMMON, PAIRWISE = "common", "pairwise"


class Rules(NamedTuple):
    baseline: str = BASELINE
    pairwise: bool = False
    unit: str = "week"  # of the horizons

    @classmethod
    def of(cls, result: xr.Dataset) -> "Rules":
        saved = cls().attributes | result.attrs
        return cls(saved["baseline"], saved["comparison"] == PAIRWISE, saved["horizon_unit"])

    @property
    def attributes(self) -> dict[str, str]:
        comparison = PAIRWISE if self.pairwise else COMMON
        return {"baseline": self.baseline, "comparison": comparison, "horizon_unit": self.unit}


USUAL_RULES = Rules()
