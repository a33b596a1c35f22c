"""The tables of a sensitivity report."""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from ..._results.sensitivity import index_table, range_table, role_table
from ..page import Table
from ..sensitivity_rows import (
    INDEX_NAMES,
    SIGNED,
    best_method,
    dummy_of,
    has_indices,
    labels,
    leaders,
    members_of,
    methods_of,
    ranked,
    speaking_for,
)
from ..words import MISSING, listed, number_text
from .sensitivity_caveats import percent

SUMMARY_ROWS = 12
MOST_PAIRS = 10
# Methods agree on a parameter if its ranks are this close, or if none finds a notable effect.
RANKS_APART = 2
NOTABLE = 0.1
ROUNDING = 1e-10  # of the largest index
HEADINGS = {"parameter": "Parameter", "low": "95% low", "high": "95% high", "note": "Note"}


def side_by_side(result: xr.Dataset, model: str, output: str) -> pd.DataFrame:
    """Each method's main index, with its rank."""
    dummy = dummy_of(result, model)
    names = ranked(result, model, output, best_method(result).main_index).drop(dummy).index
    members = {name: members_of(result, model, name) for name in names}
    group_of = result["group"].sel(model=model).to_series()
    table, ranks, notable = pd.DataFrame(index=names), {}, {}
    for kind in methods_of(result):
        rows = ranked(result, model, output, kind.main_index)
        picks = [
            next(each for each in rows.index if each in (name, *members[name], group_of[name]))
            for name in names
        ]
        rows = rows.loc[picks].set_axis(names)
        size = rows["value"].abs()
        values = rows["value"].mask(size < ROUNDING * size.max(), 0)
        # A sign belongs to a parameter: the members of a role can pull in opposite directions.
        if kind.main_index in SIGNED and picks != list(names):
            values = pd.Series(map(_of_member, values, picks), names)
        table[INDEX_NAMES[kind.main_index]] = values
        if has_indices(rows):
            strength = kind.variance_shares(rows).clip(lower=0) ** 0.5
            relative = (strength / strength.max()).round(6).fillna(0)
            ranks[kind.name] = relative.rank(ascending=False, method="min").astype(int)
            notable[kind.name] = rows["clear"] & (relative >= NOTABLE)
    if len(ranks) > 1:
        places = pd.DataFrame(ranks)
        table["Ranks"] = places.astype(str).agg(", ".join, axis=1)
        close = places.max(axis=1) - places.min(axis=1) <= RANKS_APART
        slight = ~pd.DataFrame(notable).any(axis=1)
        table["Agree"] = np.select([slight, close], ["yes: slight", "yes"], "no")
    return table.rename_axis("Parameter").reset_index()


def _of_member(value: float, member: str) -> str:
    return MISSING if np.isnan(value) else f"{member}: {number_text(value)}"


def _by_output(outputs: list[str], part: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    parts = {output: part(output) for output in outputs}
    return pd.concat(parts, names=["Output"]).reset_index("Output")


def agreement_table(result: xr.Dataset, model: str, outputs: list[str], name: str) -> Table:
    caption = (
        f"Where the methods agree in {model}. They agree if the ranks, in the order of the "
        f"columns, lie within {RANKS_APART} places, or if each finds under {NOTABLE:.0%} of the "
        "strongest effect (slight)."
    )
    return Table(name, caption, _by_output(outputs, partial(side_by_side, result, model)))


def summary_table(result: xr.Dataset) -> Table:
    models, outputs = labels(result, "model"), labels(result, "output") + labels(result, "series")
    most = max(2, SUMMARY_ROWS // (len(models) * len(outputs)))
    parts = []
    for output, model in itertools.product(outputs, models):
        if kind := speaking_for(result, model, output):
            found = leaders(result, model, output, kind).index
            rows = side_by_side(result, model, output)
            leading = [
                name in found or found.isin(members_of(result, model, name)).any()
                for name in rows["Parameter"]
            ]
            parts.append(rows[leading].head(most).assign(Model=model, Output=output))
    columns = ["Model"] * (len(models) > 1) + ["Output", "Parameter"]
    columns += [INDEX_NAMES[kind.main_index] for kind in methods_of(result)]
    frame = pd.concat([pd.DataFrame(), *parts], ignore_index=True).reindex(columns=columns)
    caption = "The leading parameters."
    varied = set(range_table(result)["parameter"])
    if set(frame["Parameter"]) - varied and any(k.main_index in SIGNED for k in methods_of(result)):
        caption += " A group has no sign, so a signed index is that of its strongest member."
    if "series" in result.coords:
        caption += " A series shows each index on the day when its size is the median."
    return Table("leading-parameters", caption, frame)


def prcc_table(result: xr.Dataset, model: str, outputs: list[str], name: str) -> Table:
    headings = HEADINGS | {"value": "PRCC", "p_adjusted": "p (Holm)"}
    rows = _by_output(outputs, lambda output: ranked(result, model, output, "prcc").reset_index())
    rows = rows[["Output", "parameter", "value", "low", "high", "p_adjusted", "note"]]
    # Far below this, a p-value says more about the t approximation than about the model.
    rows["p_adjusted"] = ["< 0.001" if p < 0.001 else number_text(p, 2) for p in rows["p_adjusted"]]
    return Table(name, f"PRCC in {model}.", rows.rename(columns=headings))


def pair_table(result: xr.Dataset, model: str, outputs: list[str], name: str) -> Table:
    def strongest(output: str) -> pd.DataFrame:
        rows = index_table(result, "pair_", model=model, output=output)
        return rows.nlargest(MOST_PAIRS, "value")[["parameter", "partner", "value", "low", "high"]]

    headings = HEADINGS | {"partner": "With", "value": "Second order"}
    caption = f"The strongest interactions of pairs in {model}, as shares of the variance."
    return Table(name, caption, _by_output(outputs, strongest).rename(columns=headings))


def roles_side_by_side(result: xr.Dataset) -> Table:
    index = best_method(result).main_index
    rows = role_table(result)
    rows = rows[rows["index"] == index]
    order = rows.groupby(["output", "role"])["strength"].max().sort_values(ascending=False).index
    caption = (
        f"{INDEX_NAMES[index]} by role: of the role's parameters as a group where they were varied "
        "as one, and otherwise of the strongest of them."
    )
    if index in SIGNED:
        rows = rows.assign(value=list(map(_of_member, rows["value"], rows["parameter"])))
        caption = (
            f"The strongest parameter of each role, and its {INDEX_NAMES[index]}. The sign is that "
            "parameter's: a role has none."
        )
    frame = rows.pivot(index=["output", "role"], columns="model", values="value")
    frame = frame.reindex(index=order, columns=labels(result, "model"))
    frame = frame.sort_index(level=0, sort_remaining=False, kind="stable")
    frame = frame.rename_axis(index=["Output", "Role"], columns=None)
    caption += " A dash: none with that role was varied."
    return Table("roles", caption, frame.reset_index(allow_duplicates=True))


def ranges(result: xr.Dataset) -> Table:
    rows = range_table(result)
    if (rows["group"] == rows["parameter"]).all():
        rows = rows.drop(columns="group")
    if result.sizes["model"] == 1:
        rows = rows.drop(columns="model")
    rows = rows.rename(columns={"range_low": "from", "range_high": "to", "centre": "own value"})
    return Table("ranges", "What was varied.", rows.rename(columns=str.capitalize))


def run_counts(result: xr.Dataset) -> Table:
    rows = result[["size", "runs", "failed", "no_epidemic"]].to_dataframe(["model", "analysis"])
    rows["no_epidemic"] = [percent(s) if np.isfinite(s) else "–" for s in rows["no_epidemic"]]
    frame = rows.reset_index().set_axis(
        ["Model", "Method", "Size", "Runs", "Failed", "No epidemic"], axis=1
    )
    caption = f"The runs. Size counts {listed(kind.size_unit for kind in methods_of(result))}."
    return Table("runs", caption, frame)
