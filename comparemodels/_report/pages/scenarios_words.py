"""What a scenarios report says: its answer, its caveats and its methods."""

import datetime as dt
import itertools
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._results.scenarios import data_days, is_dated
from ..._results.scenarios_dataset import APPROXIMATE, POSTERIOR
from ..._scenarios import BASELINE, COUNTS, DAYS
from ..select import names_along
from ..words import MISSING, cell_text, counted, listed, number_text

DISAGREEMENT = 10  # percentage points between models
LEAST_RISE = 1  # per cent of the peak
LEAST_CHANCE = 0.1  # of a rise, for it to be named although the estimate is a fall
MOST_IN_ANSWER = 3
INFECTION_PEAK = "infection_peak_change_percent"
MOST_DESCRIBED = 12


def leading_count(result: xr.Dataset) -> str | None:
    """Infections, since reported cases also move with the reporting fraction; or the next best."""
    return next((c for c in COUNTS if c in result and result[c].notnull().any()), None)


def estimate(row: Any, name: str, unit: str = "") -> str:
    """Such as "45% (31 to 62)"."""
    value, low, high = (row.get(name + end, np.nan) for end in ("", "_low", "_high"))
    if pd.isna(value):
        return MISSING
    text = _rounded(value, name) + unit
    if pd.isna(low):
        return text
    ends = _rounded(low, name), "never" if pd.isna(high) else _rounded(high, name)
    return text if ends[0] == ends[1] else f"{text} ({ends[0]} to {ends[1]})"


def chance_text(chance: float) -> str:
    """Draws cannot show that something is certain."""
    if pd.isna(chance):
        return MISSING
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def _rounded(value: Any, name: str) -> str:
    """The solver's own error, some 1e-7 of a total, should not show as people averted."""
    if isinstance(value, dt.date) or name.startswith(DAYS):
        return str(value)
    if name.endswith("averted_percent") and 99.95 <= value < 100:
        return "over 99.9"
    if name.endswith("percent"):
        return f"{round(value, 1) + 0:,.{int(abs(value) < 100)}f}".replace("-", "−")
    if name.endswith("averted") or abs(value) >= 100:
        millions = abs(value) >= 1e6
        return (
            number_text(value / 1e6) + "M" if millions else cell_text(round(float(f"{value:.3g}")))
        )
    return number_text(value)


def headlined(result: xr.Dataset, table: pd.DataFrame) -> list[str]:
    """The scenarios that the answer names: all of a few, or the two extremes of many."""
    changed, count = table[table["scenario"] != BASELINE], leading_count(result)
    names = list(changed["scenario"].unique())
    if len(names) > MOST_IN_ANSWER and count:
        plain = changed[changed["against"] == BASELINE]
        averted = plain.groupby("scenario", sort=False)[f"{count}_averted"].mean().dropna()
        if len(averted):
            return list(dict.fromkeys([averted.idxmax(), averted.idxmin()]))
    return names[:MOST_IN_ANSWER]


def answer(result: xr.Dataset, table: pd.DataFrame) -> list[str]:
    """The first is shown above the figure, and must not stand there without its assumptions."""
    names = headlined(result, table)
    leads = ["At best, ", "At worst, "] if len(names) == 2 < result.sizes["scenario"] - 1 else []
    paragraphs: list[str] = []
    for name, lead in itertools.zip_longest(names, leads, fillvalue=""):
        rows = table[table["scenario"] == name]
        effects, chances = " ".join(_effects(result, rows)), " ".join(_chances(result, rows))
        if paragraphs:
            paragraphs.append(f"{lead}{effects} {chances}".strip())
        else:
            paragraphs += [" ".join([lead + effects, *assumptions(result)]), chances]
    return [*(paragraphs or assumptions(result)), _scope(result)]


def _each(result: xr.Dataset, rows: pd.DataFrame, text: Callable[[Any], str]) -> str:
    several = result.sizes["model"] > 1
    return listed(text(row) + f" in {row['model']}" * several for _, row in rows.iterrows())


def _effects(result: xr.Dataset, rows: pd.DataFrame) -> Iterator[str]:
    first, count = rows.iloc[0], leading_count(result)
    name = f"'{first['scenario']}'"
    if re.fullmatch(r"(Down|Up) \S+%", first["scenario"]):  # a --cut, whose name lacks its date
        what, _, date = first["group"].rpartition(" from ")
        name = f"{what} {first['scenario'].lower()} from {date}" if what else name
    against = f", against '{first['against']}'" * (first["against"] != BASELINE)
    share = f"{count}_averted_percent"
    known = rows.dropna(subset=share) if count else rows[:0]
    dated = bool(result["first_day"].loc[first["scenario"]])
    later = " from then on" if dated else " in the whole run"
    if known.empty:
        peaks = _each(result, rows, lambda row: estimate(row, "peak"))
        yield f"{name} gives a peak of {first['output']} of {peaks}."
    elif result.sizes["model"] > 1:
        shares = _each(result, known, lambda row: estimate(row, share, "%"))
        yield f"{name} averts this share of the {count}{later}{against}: {shares}."
    else:
        more = first[share] < 0
        row = _negated(first) if more else first
        yield (
            f"{name} {'adds' if more else 'averts'} {estimate(row, f'{count}_averted')} {count}"
            f"{against}: {estimate(row, share, '%')} of those{later}."
        )
    raised = []
    # Reported counts also move with the reporting fraction, which can hide a rise in infections.
    for name, what in ("peak_change_percent", first["output"]), (INFECTION_PEAK, "infections"):
        if name in rows and len(rising := rows[rows[name] >= LEAST_RISE]):
            sizes = _each(result, rising, partial(estimate, name=name, unit="%"))
            raised.append(f"of {what} by {sizes}")
            rows = rows.drop(rising.index)
    if raised:
        yield f"It raises the {'later ' * dated}peak {', and '.join(raised)}."


def _chances(result: xr.Dataset, rows: pd.DataFrame) -> Iterator[str]:
    output = rows["output"].iloc[0]
    counts = {"deaths": "Deaths"} | ({} if output in COUNTS else {"output": output})
    for name, label in counts.items():
        averted = f"{name}_averted"
        if name != leading_count(result) and averted in rows and rows[averted].notna().any():
            some = _each(result, rows.dropna(subset=averted), partial(estimate, name=averted))
            yield f"{label} averted: {some}."
    if count := leading_count(result):
        share = f"{count}_averted_percent"
        yield from _agreement(result, rows.dropna(subset=share), share)
    if "intervals" not in rows:
        return
    falling = rows[rows["peak_change_percent"] < LEAST_RISE]
    if len(maybe := falling[falling["peak_rise_probability"] >= LEAST_CHANCE]):
        chances = _each(result, maybe, lambda row: chance_text(row["peak_rise_probability"]))
        yield f"The chance that it raises the later peak of {output} is {chances}."
    if len(limited := rows.dropna(subset="capacity_probability")):
        chances = _each(result, limited, lambda row: chance_text(row["capacity_probability"]))
        later = " from the first change on" * bool(result["first_day"][1:].min())
        yield f"The chance of passing the capacity{later} is {chances}."


def _negated(row: pd.Series) -> dict[str, float]:
    other = {"": "", "_low": "_high", "_high": "_low"}
    names = [name for name in row.index if name.endswith(("averted", "averted_percent"))]
    return {n + end: -row.get(n + other[end], np.nan) for n in names for end in other}


def _agreement(result: xr.Dataset, rows: pd.DataFrame, measure: str) -> Iterator[str]:
    if len(rows) < 2:
        return
    apart = rows[measure].max() - rows[measure].min() > DISAGREEMENT
    verdict = "The models disagree" if apart else "The models roughly agree"
    if "measure" in result.dims:
        where = {"scenario": rows["scenario"].iloc[0], "measure": measure}
        if np.isfinite(between := float(result["spread_between_share"].sel(where))):
            verdict = "The models differ" if apart and between < 0.5 else verdict
            verdict += f": {between:.0%} of the variance lies between them, and the rest within"
    yield f"{verdict}."


def _values(result: xr.Dataset) -> str:
    if "location" not in result.attrs:
        return "published values"
    place = result.attrs["location"] or "the data"
    return f"values fitted to {place} up to {result.attrs['data_end']}"


def _scope(result: xr.Dataset) -> str:
    ran = [counted(result.sizes["scenario"] - 1, "scenario")] * (result.sizes["scenario"] > 1)
    ran += [counted(result.sizes["grid"], "grid")] if "grid" in result.dims else []
    end = result["time"].values[-1]
    end = np.datetime_as_string(end, "D") if is_dated(result) else f"day {end:,}"
    kinds = {APPROXIMATE: "approximate 95% intervals", POSTERIOR: "95% credible intervals"}
    present = listed(text for kind, text in kinds.items() if models_with(result, kind))
    return (
        f"{listed(ran)} of {listed(names_along(result, 'model'))}, with {_values(result)}, run to "
        f"{end}.{f' Brackets hold {present}.' * bool(present and result.sizes['scenario'] > 1)}"
    )


def assumptions(result: xr.Dataset) -> list[str]:
    """What the fits ask to be said with every answer, each once."""
    found: dict[str, list[str]] = {}
    for model, lines in result["caveats"].to_series().items() if "caveats" in result else ():
        for line in lines.splitlines():
            found.setdefault(line.rstrip(".") + ".", []).append(str(model))
    everywhere = result.sizes["model"]
    return [f"{listed(m)}: " * (len(m) < everywhere) + line for line, m in found.items()]


def conflicts(result: xr.Dataset) -> dict[str, str]:
    found = result["conflicts"].to_series().items() if "conflicts" in result else ()
    return {str(model): lines.replace("\n", " ") for model, lines in found if lines}


def models_with(result: xr.Dataset, kind: str) -> str:
    kinds = result.get("intervals", xr.full_like(result["model"], ""))
    return listed(result["model"].values[(kinds == kind).values])


def caveats(result: xr.Dataset, table: pd.DataFrame) -> Iterator[str]:
    def models_where(mask: xr.DataArray) -> str:
        return listed(result["model"].values[mask.values])

    if "converged" in result:
        if stopped := models_where(~result["converged"]):
            yield f"The fit of {stopped} did not converge, so its scenarios are unsafe."
        if doubted := listed(conflicts(result)):
            yield (
                f"The fit of {doubted} is at odds with some of what is known, and so may these "
                "answers be. See 'Where the fits strain' in the report."
            )
        yield from _of_intervals(result)
    yield from _of_failures(result, table)
    if (last := data_days(result)) and result["day"][-1] > last + 7:
        yield (
            f"After {result.attrs['data_end']}, transmission and reporting stay at their last "
            "fitted values. That part is a what-if, not a forecast."
        )
    if result.attrs.get("inputs_end"):
        yield "The run ends where an input does. `after`, in the model's [inputs], carries it on."
    if len(rising := table[table["peak_day"].fillna(0) == result.sizes["time"] - 1]):
        names = listed(rising["scenario"].unique(), most=4)
        yield f"Still rising on the last day, so the peak is yet to come: {names}."
    if leading_count(result):
        yield "An infection, case or death put off past the end of the run counts as averted."
    if "converged" in result:
        yield (
            "Cases and deaths are those that would be reported, and any fitted changes in "
            "transmission and reporting are taken to happen regardless."
        )
    if jumping := models_where(result["jumps"]):
        yield (
            f"The schedule of {jumping} jumps back to earlier states. A change is applied again "
            "after each jump, but the people that it had spared are not carried over."
        )
    if plain := models_where(result["counts_infections"]):
        yield f"With no output named cases, every infection counts as one in {plain}."
    if deathless := models_where(result["deaths"].isnull().all("scenario")):
        yield f"No deaths are counted in {deathless}: that needs an output named deaths."


def _of_intervals(result: xr.Dataset) -> Iterator[str]:
    if rough := models_with(result, APPROXIMATE):
        yield (
            f"The intervals of {rough} are approximate: their draws are not the posterior's. "
            "For credible intervals, fit with --method mcmc."
        )
    if alone := models_with(result, ""):
        loose = result["not_identified"].to_series()
        if "draws" in result:
            loose = loose[result["draws"].values == 0]
        named = listed(f"{model} ({names})" for model, names in loose.items() if names)
        yield f"The runs of {alone} use the best fit alone, with no interval." + (
            f" The data did not identify parameters of {named}, and other values that fit as "
            "well could answer differently."
        ) * bool(named)
    if "draws" in result and "grid" in result.dims:
        yield "Grids use the fitted values alone, with no interval."


def _of_failures(result: xr.Dataset, table: pd.DataFrame) -> Iterator[str]:
    if len(failed := table[table["failure"] != ""]):
        names = listed(failed["scenario"].unique(), most=4)
        yield f"The solver failed on {names}: {failed['failure'].iloc[0]}"
    if "draws" in result and len(lost := table[table["failed_draws"] > 0]):
        worst = lost.loc[lost["failed_draws"].idxmax()]
        cause = result["draw_failure"].loc[worst["model"], worst["scenario"]].item()
        yield (
            f"Up to {worst['failed_draws']:,} of {worst['draws']:,} draws failed, in "
            f"{listed(lost['model'].unique())} ({cause.rstrip('.') or 'no finite value'}). The "
            "intervals describe the rest, and are left blank if those are under half."
        )
    if "grid" in result.dims and (points := int(result["grid_peak"].isnull().sum())):
        yield f"The solver failed at {counted(points, 'grid point')}, which are left blank."


def methods(result: xr.Dataset) -> str:
    changed = result.isel(scenario=slice(1, None))
    changes = [
        f"'{each['scenario'].item()}': {each.get('change', each['group']).item() or 'no change'}"
        + f", on top of '{each['against'].item()}'" * (each["against"].item() != BASELINE)
        for each in (
            changed.isel(scenario=n) for n in range(changed.sizes["scenario"])[:MOST_DESCRIBED]
        )
    ]
    if (more := changed.sizes["scenario"] - MOST_DESCRIBED) > 0:
        changes.append(f"and {more:,} more, listed in the table of changes")
    sentences = [
        f"We ran {listed(names_along(result, 'model'))} with {_values(result)}.",
        f"The scenarios were {'; '.join(changes)}." * bool(changes),
        "Each was solved from day 0 with its changes laid over the model's own events. Infections, "
        "cases and deaths averted are the difference, over the whole run, from the scenario that "
        "it is compared against; percentages count only the days from the change on.",
    ]
    for kind, value in ((POSTERIOR, "their median"), (APPROXIMATE, "the best fit's")):
        if models := models_with(result, kind):
            counts = result["draws"].values[(result["intervals"] == kind).values]
            sentences.append(
                f"For {models}, {listed(dict.fromkeys(f'{n:,}' for n in counts))} {kind} draws "
                "were each run with and without the change. Intervals are the central 95% of the "
                f"paired differences{', widened to hold the estimate' * (kind == APPROXIMATE)}, "
                f"and the estimate is {value}."
            )
    if "measure" in result.dims:
        sentences.append("Variance was split between and within models of equal weight.")
    sentences.append(
        "R₀ is the next-generation reproduction number at the parameter values of the last day, "
        "in a wholly susceptible population."
    )
    return " ".join(filter(None, [*sentences, *assumptions(result)]))
