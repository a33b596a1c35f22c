"""The verdict on scored forecasts, in plain words."""

import numpy as np
import xarray as xr

from ..._forecast import BASELINE, TREND
from ..._results.score import in_order
from ..._scoring import BLOCK_WEEKS, FEWEST_BLOCKS, Rules
from ..words import listed

# The log scale comes first, because on the natural scale the largest wave decides alone.
SCALES_IN_ORDER = ("log", "natural")
MOST_NAMED = 4
# An interval that reaches this many times the rival's WIS says nothing.
WIDEST_TOLD = 10


def verdict(ranking: xr.Dataset) -> list[str]:
    """A headline, then a paragraph for each target."""
    log, natural = (ranking.sel(scale=scale) for scale in SCALES_IN_ORDER)
    paragraphs = [_headline(log)]
    for target in ranking["target"].values:
        on_log, on_natural = log.sel(target=target), natural.sel(target=target)
        paragraphs.append(f"{target}, log scale: {_judge(on_log)} {_agreement(on_log, on_natural)}")
    return paragraphs


def _agreement(log: xr.Dataset, natural: xr.Dataset) -> str:
    leader = in_order(natural)[:1]
    switch = f" ({leader[0]} is ahead there)" if leader and leader != in_order(log)[:1] else ""
    if (found := _finding(natural)) == _finding(log):
        return f"The natural scale gives the same verdict{switch}."
    switch = "" if leader and found.startswith(leader[0]) else switch
    return f"On the natural scale{switch}, {found}."


def _headline(ranking: xr.Dataset) -> str:
    """Short enough for two lines: where targets differ, the trend is left to their paragraphs."""
    for with_trend in (True, False):
        findings: dict[str, list[str]] = {}
        for target in ranking["target"].values.tolist():
            findings.setdefault(_finding(ranking.sel(target=target), with_trend), []).append(target)
        if len(findings) <= (1 if with_trend else 2):
            return " ".join(f"On {listed(own, 4)}, {found}." for found, own in findings.items())
    return f"The verdict differs between the {ranking.sizes['target']} targets."


def _finding(ranking: xr.Dataset, with_trend: bool = True) -> str:
    if not (order := in_order(ranking)):
        return "there is nothing to rank"
    leader, *others = order
    clear = (ranking["wis_ratio_high"].sel(model=leader) < 1).to_series()
    trend = f"{'beats' if clear[TREND] else 'is not shown to beat'} a simple trend"
    if not others:
        return f"{leader} {trend}"
    if clear[others].all():
        return f"{leader} forecasts best, by a significant lead" + f", and {trend}" * with_trend
    level = sorted(name for name in order if not clear[name])
    if len(level) > MOST_NAMED:
        return (
            f"{leader} scores best of {len(order)} models, but these data cannot tell it from "
            f"{len(level) - 1} of the others"
        )
    return (
        f"these data cannot tell {listed(level)} apart" + f", and the leader {trend}" * with_trend
    )


def _judge(ranking: xr.Dataset) -> str:
    relative = ranking["relative_wis"].to_series().dropna()
    if not (order := in_order(ranking)):
        return "there is nothing to rank: no common forecast, or a baseline that never erred."
    leader, *others = order
    lead, baseline = ranking.sel(model=leader), Rules.of(ranking).baseline
    ahead = "is ahead, with" if others else "has"
    reference = "the baseline's" if baseline == BASELINE else f"that of {baseline}"
    limits = _interval(float(lead["relative_wis_low"]), float(lead["relative_wis_high"]))
    sentences = [f"{leader} {ahead} a WIS {_against(relative[leader])} {reference}{limits}"]
    if others and np.isfinite(lead["wis_ratio"].sel(rival=others[0])):
        both = " on the forecasts that both made" * Rules.of(ranking).pairwise
        sentences[0] += f" and {_gap(lead, others[0])}{both}"
    if np.isnan(lead["relative_wis_high"]):
        sentences.append(
            f"Its origins cover under {FEWEST_BLOCKS * BLOCK_WEEKS} weeks, which is too few to "
            "tell any difference from noise"
        )
    elif others:
        sentences.append(_lead_over(lead, leader, others))
    if TREND in relative and baseline != TREND:
        sentences.append(_against_trend(lead, leader))
    return ". ".join(sentences) + "."


def _lead_over(lead: xr.Dataset, leader: str, others: list[str]) -> str:
    level = [name for name in others if not lead["wis_ratio_high"].sel(rival=name) < 1]
    if not level:
        return "Its lead is statistically significant"
    beaten = [name for name in others if name not in level]
    if not beaten:
        return "These data cannot tell them apart"
    return (
        f"Its lead over {listed(beaten, MOST_NAMED)} is significant, but these data cannot "
        f"tell it apart from {listed(level, MOST_NAMED)}"
    )


def _against_trend(lead: xr.Dataset, leader: str) -> str:
    pair = lead.sel(rival=TREND)
    if pair["wis_ratio_high"] < 1:
        finding = "beats trend significantly"
    elif pair["wis_ratio_low"] > 1:
        finding = "loses to trend significantly"
    elif pair["wis_ratio"] < 1:
        finding = "is ahead of trend, but not significantly"
    else:
        finding = "does not beat trend"
    return f"{leader} {finding}: its WIS is {_gap(lead, TREND)}"


def _gap(lead: xr.Dataset, rival: str) -> str:
    pair = lead.sel(rival=rival)
    limits = _interval(float(pair["wis_ratio_low"]), float(pair["wis_ratio_high"]))
    return f"{_against(float(pair['wis_ratio']))} that of {rival}{limits}"


def _interval(low: float, high: float) -> str:
    if np.isnan(high):
        return ""
    if high > WIDEST_TOLD:
        return " (with no useful interval)"
    return f" (95% interval {_change(low)} to {_change(high)})"


def _against(ratio: float) -> str:
    if ratio == 1:
        return "equal to"
    return f"{_percent(abs(ratio - 1))} {'below' if ratio < 1 else 'above'}"


def _change(ratio: float) -> str:
    return f"{'−' if ratio < 1 else '+'}{_percent(abs(ratio - 1))}"


def _percent(share: float) -> str:
    return f"{share:.1%}" if share < 0.0095 else f"{share:,.0%}"
