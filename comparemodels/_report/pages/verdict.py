"""The verdict on scored forecasts, in plain words."""

import numpy as np
import xarray as xr

from ..._forecast import TREND
from ..._scoring import BLOCK_WEEKS, FEWEST_BLOCKS, contenders_among
from ..words import listed

# The log scale comes first, because on the natural scale the largest wave decides alone.
SCALES_IN_ORDER = ("log", "natural")


def verdict(ranking: xr.Dataset) -> list[str]:
    """A paragraph for each target and scale."""
    return [
        f"{target}, {scale} scale: {_judge(ranking.sel(target=target, scale=scale))}"
        for target in ranking["target"].values
        for scale in SCALES_IN_ORDER
    ]


def _judge(ranking: xr.Dataset) -> str:
    relative = ranking["relative_wis"].to_series().dropna()
    order = relative[contenders_among(list(relative.index))].sort_values(kind="stable").index
    if order.empty:
        return "there is nothing to rank: no common forecast, or a baseline that never erred."
    leader, *others = order
    lead = ranking.sel(model=leader)
    ahead = "is ahead, with" if others else "has"
    sentences = [f"{leader} {ahead} a WIS {_against(relative[leader])} the baseline's"]
    if others:
        sentences[0] += f" and {_gap(lead, others[0])}"
    if np.isnan(lead["relative_wis_high"]):
        sentences.append(
            f"The origins span under {FEWEST_BLOCKS * BLOCK_WEEKS} weeks, which is too few to "
            "tell any difference from noise"
        )
    elif others:
        sentences.append(_lead_over(lead, leader, others))
    if TREND in relative:
        sentences.append(_against_trend(lead, leader))
    return ". ".join(sentences) + "."


def _lead_over(lead: xr.Dataset, leader: str, others: list[str]) -> str:
    level = [name for name in others if not lead["wis_ratio_high"].sel(rival=name) < 1]
    if not level:
        return "Its lead is beyond noise"
    beaten = [name for name in others if name not in level]
    if not beaten:
        return "These data cannot tell them apart"
    return (
        f"Its lead over {listed(beaten)} is beyond noise, but these data cannot tell it apart "
        f"from {listed(level)}"
    )


def _against_trend(lead: xr.Dataset, leader: str) -> str:
    pair = lead.sel(rival=TREND)
    if pair["wis_ratio_high"] < 1:
        finding = "beats trend, beyond noise"
    elif pair["wis_ratio_low"] > 1:
        finding = "loses to trend, beyond noise"
    elif pair["wis_ratio"] < 1:
        finding = "is ahead of trend, but that may be noise"
    else:
        finding = "does not beat trend"
    return f"Against the simple extrapolation, {leader} {finding}: {_gap(lead, TREND)}"


def _gap(lead: xr.Dataset, rival: str) -> str:
    pair = lead.sel(rival=rival)
    text = f"{_against(float(pair['wis_ratio']))} that of {rival}"
    low, high = float(pair["wis_ratio_low"]), float(pair["wis_ratio_high"])
    if np.isnan(high):
        return text
    return f"{text} (95% interval {_change(low)} to {_change(high)})"


def _against(ratio: float) -> str:
    if ratio == 1:
        return "equal to"
    return f"{_percent(abs(ratio - 1))} {'below' if ratio < 1 else 'above'}"


def _change(ratio: float) -> str:
    return f"{'−' if ratio < 1 else '+'}{_percent(abs(ratio - 1))}"


def _percent(share: float) -> str:
    return f"{share:.1%}" if share < 0.0095 else f"{share:,.0%}"
