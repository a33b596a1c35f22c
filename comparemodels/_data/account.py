"""What became of a location's reports: how much was used, how much was left out, and why."""

from collections.abc import Mapping

import numpy as np

from .reports import Reports
from .spans import Spans
from .timeline import Record, Timeline
from .words import amount, counted

MOST_TARGETS = 6


def account_of(
    timeline: Timeline,
    reports: Reports,
    spans: Mapping[str, Spans],
    window: slice,
    cut_off: Mapping[str, float],
) -> tuple[str, ...]:
    """`spans` holds all that each target reported, within the window or not."""
    first, last = str(timeline.origin), str(timeline.labels[-1])
    if reports.unit:
        first, last = f"{reports.unit} {timeline.labels[0]:g}", f"{timeline.labels[-1]:g}"
    days = round(timeline.closes[-1] - timeline.opens[0])
    length = "" if timeline.step == "day" else f" ({counted(days, 'day')})"
    noun = "report" if (timeline.opens == timeline.closes).all() else timeline.step
    sentences = [f"Used: {counted(len(timeline.labels), noun)}{length}, from {first} to {last}."]
    for name in list(timeline.records)[:MOST_TARGETS]:
        later = cut_off.get(name, 0)
        sentences.append(_of_target(name, timeline, noun, reports, spans[name], window, later))
    return tuple(filter(None, sentences))


def _zero(timeline: Timeline) -> float:
    return float(np.datetime64(timeline.origin, "D").astype(int)) if timeline.origin else 0.0


def _of_target(
    name: str,
    timeline: Timeline,
    noun: str,
    reports: Reports,
    spans: Spans,
    window: slice,
    later: float,
) -> str:
    record = timeline.records[name]
    known = np.count_nonzero(~np.isnan(record.values))
    where = f"{known:,} of the {counted(len(record.values), noun)}"
    if record.kind != "count":
        return f"{name}: reported in {where}." * bool(known < len(record.values))

    used, zero = np.nansum(record.values), _zero(timeline)
    text = f"{name}: {amount(used)} used"
    if known < len(record.values):
        text += f", in {where}"
    if reports.days == 1 and (unreported := _days_unreported(record, timeline)):
        text += f"; {counted(unreported, 'day')} had no report"
    inside = (spans.reports >= window.start) & (spans.reports < window.stop)
    outside = (spans.closes - zero <= timeline.opens[0]) | (
        spans.closes - zero > timeline.closes[-1]
    )
    reasons = {
        "before the window": spans.values[spans.reports < window.start].sum(),
        "in a part week at either end": spans.values[inside & outside].sum()
        * (timeline.step != reports.step and timeline.step == "week"),
        "after the window": spans.values[spans.reports >= window.stop].sum(),
    }
    reasons["in weeks or gaps that are not whole"] = (
        spans.values.sum() - used - sum(reasons.values())
    )
    reasons["after the window"] += later
    left = [f"{amount(size)} {why}" for why, size in reasons.items() if size > 1e-6 * (used + 1)]
    return f"{text}." + f" Left out: {', '.join(left)}." * bool(left)


def _days_unreported(record: Record, timeline: Timeline) -> int:
    covered = (record.closes - np.maximum(record.opens, timeline.opens[0])).sum()
    return round(timeline.closes[-1] - timeline.opens[0] - covered)
