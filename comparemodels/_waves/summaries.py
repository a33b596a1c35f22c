"""A fit's events and waves as tables, and the 2025 paper's measures of error."""

import numpy as np
import pandas as pd

from .._calibration.metrics import METRICS
from .plan import DAY, EXTENT, LEVEL, Kind
from .search import Found
from .split import Wave

# Section 2.6 of the 2025 paper: the most NRMSE for each word.
BANDS = {"very good": 0.1, "good": 0.2, "acceptable": 0.3, "poor": np.inf}

# An event is identified if the standard errors of its log rate and its date are within these.
LOOSEST_LEVEL, LOOSEST_DAY = 0.5, 14

_WAVE_COLUMNS = (
    *("start", "peak_date", "end", "days", "ended", "peak", "observed_peak"),
    *("transmission_mean", "transmission_max", "re_mean", "re_max", *METRICS, "band"),
)


def error_measures(daily: pd.DataFrame) -> dict[str, float | str]:
    errors = {name: of(daily["observed"], daily["predicted"]) for name, of in METRICS.items()}
    band = next((word for word, most in BANDS.items() if errors["nrmse"] <= most), "")
    return {**errors, "band": band}


def event_table(found: Found, daily: pd.DataFrame) -> pd.DataFrame:
    kinds, rows = np.array(found.plan.kinds[1:], dtype=str), found.plan.rows[1:]
    errors = found.standard_errors[1:]
    ramp, jump = kinds == Kind.RAMP, kinds == Kind.JUMP
    days, extents = rows[:, DAY].astype(int), rows[:, EXTENT].astype(int)
    rates = np.exp(found.plan.rows[:, LEVEL])
    re = daily["re"].to_numpy()
    return pd.DataFrame(
        {
            "date": daily.index[days],
            "kind": kinds,
            "c": np.where(ramp, 1 - rates[1:] / rates[:-1], np.nan),
            "m": np.where(ramp, extents, np.nan),
            "to_date": daily.index[np.where(jump, extents, 0)].where(jump),
            "susceptible": daily["susceptible"].to_numpy()[days],
            "transmission_before": rates[:-1],
            "transmission_after": rates[1:],
            "log_transmission_se": errors[:, LEVEL],
            "date_se": errors[:, DAY],
            "identified": (errors[:, LEVEL] <= LOOSEST_LEVEL) & ~(errors[:, DAY] > LOOSEST_DAY),
            "raises": np.where(
                ramp, rates[1:] > rates[:-1], re[days] > re[np.maximum(days - 1, 0)]
            ),
        },
        index=np.arange(1, len(kinds) + 1),
    )


def wave_table(waves: list[Wave], daily: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for wave in waves:
        part, peak = daily.iloc[wave.start : wave.end + 1], daily["predicted"].iloc[wave.peak]
        rise = daily.iloc[wave.start : wave.peak + 1]
        rows.append(
            {
                "start": part.index[0],
                "peak_date": daily.index[wave.peak],
                "end": part.index[-1],
                "days": len(part),
                "ended": wave is not waves[-1] or part["predicted"].iloc[-1] <= peak / 2,
                "peak": peak,
                "observed_peak": part["observed"].max(),
                "transmission_mean": part["transmission"].mean(),
                "transmission_max": rise["transmission"].max(),
                "re_mean": part["re"].mean(),
                "re_max": rise["re"].max(),
                **error_measures(part),
            }
        )
    return pd.DataFrame(rows, index=np.arange(1, len(rows) + 1), columns=list(_WAVE_COLUMNS))
