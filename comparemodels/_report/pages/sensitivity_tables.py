"""The tables of a sensitivity report."""

import numpy as np
import pandas as pd
import xarray as xr

from ..._results.sensitivity import index_table, range_table, role_table
from ..page import Table
from ..sensitivity_rows import (
    INDEX_NAMES,
    best_method,
    dummy_of,
    has_indices,
    labels,
    members_of,
    methods_of,
    ranked,
)
from ..words import number_text
from .sensitivity_caveats import percent

SUMMARY_ROWS = 12
MOST_PAIRS = 10
# Methods agree on a parameter if its ranks are this close, or if none finds a notable effect.
RANKS_APART = 2
NOTABLE = 0.1
ROUNDING = 1e-10  # of the largest index
HEADINGS = {"value": "Value", "low": "95% low", "high": "95% high", "note": "Note"}


def side_by_side(result: xr.Dataset, model: str, output: str) -> pd.DataFrame:
    """Each method's main index, with its rank. A group takes its strongest member's PRCC."""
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
        table[INDEX_NAMES[kind.main_index]] = rows["value"].mask(size < ROUNDING * size.max(), 0)
        if has_indices(rows):
            # A share of variance is the square of an effect.
            strength = size ** (0.5 if kind.name == "sobol" else 1)
            ranks[kind.name] = (
                (strength / strength.max())
                .round(6)
                .fillna(0)
                .rank(ascending=False, method="min")
                .astype(int)
            )
            notable[kind.name] = rows["clear"] & (strength >= NOTABLE * strength.max())
    if len(ranks) > 1:
        places = pd.DataFrame(ranks)
        table["Ranks"] = places.astype(str).agg(", ".join, axis=1)
        close = places.max(axis=1) - places.min(axis=1) <= RANKS_APART
        slight = ~pd.DataFrame(notable).any(axis=1)
        table["Agree"] = np.select([slight, close], ["yes: slight", "yes"], "no")
    return table.rename_axis("Parameter").reset_index()


def agreement_table(result: xr.Dataset, model: str, output: str, name: str) -> Table:
    caption = (
        f"Where the methods agree on {output} in {model}. They agree if the ranks, in the order of "
        f"the columns, lie within {RANKS_APART} places, or if each finds under {NOTABLE:.0%} of "
        "the strongest effect (slight). A group has the PRCC of its strongest member."
    )
    return Table(name, caption, side_by_side(result, model, output))


def summary_table(result: xr.Dataset) -> Table:
    models, outputs = labels(result, "model"), labels(result, "output")
    each = max(3, SUMMARY_ROWS // (len(models) * (len(outputs) + len(labels(result, "series")))))
    parts = [
        side_by_side(result, model, output).head(each).assign(Model=model, Output=output)
        for output in outputs
        for model in models
        if any(has_indices(ranked(result, model, output, k.main_index)) for k in methods_of(result))
    ]
    caption = "The leading parameters."
    if "series" in result.coords:
        caption += " A series shows the median size of each index over the days that have one."
        parts += [
            over_all_days(result, model, series).head(each).assign(Model=model, Output=series)
            for series in labels(result, "series")
            for model in models
        ]
    columns = ["Model"] * (len(models) > 1) + ["Output", "Parameter"]
    columns += [INDEX_NAMES[kind.main_index] for kind in methods_of(result)]
    frame = pd.concat([pd.DataFrame(), *parts], ignore_index=True).reindex(columns=columns)
    return Table("leading-parameters", caption, frame)


def over_all_days(result: xr.Dataset, model: str, series: str) -> pd.DataFrame:
    indices = [kind.main_index for kind in methods_of(result)]
    rows = index_table(result, "series_", model=model, series=series)
    rows = rows[(rows["note"] != "constant") & (rows["parameter"] != dummy_of(result, model))]
    medians = rows["value"].abs().groupby([rows["parameter"], rows["index"]]).median().unstack()
    best = best_method(result).main_index
    medians = medians.reindex(columns=indices).sort_values(best, ascending=False)
    # Groups and their members are not ranked against each other.
    medians = medians.dropna(how="all", subset=[best] if medians[best].notna().any() else None)
    return medians.rename(columns=INDEX_NAMES).rename_axis("Parameter").reset_index()


def prcc_table(result: xr.Dataset, model: str, output: str, name: str) -> Table:
    headings = HEADINGS | {"value": "PRCC", "p_adjusted": "p (Holm)"}
    rows = ranked(result, model, output, "prcc")[["value", "low", "high", "p_adjusted", "note"]]
    # Far below this, a p-value says more about the t approximation than about the model.
    rows["p_adjusted"] = ["< 0.001" if p < 0.001 else number_text(p, 2) for p in rows["p_adjusted"]]
    frame = rows.rename(columns=headings).rename_axis("Parameter").reset_index()
    return Table(name, f"PRCC of {output} in {model}.", frame)


def pair_table(result: xr.Dataset, model: str, output: str, name: str) -> Table:
    rows = index_table(result, "pair_", model=model, output=output)
    rows = rows.nlargest(MOST_PAIRS, "value")[["parameter", "partner", "value", "low", "high"]]
    headings = HEADINGS | {"parameter": "Parameter", "partner": "With", "value": "Second order"}
    caption = f"The strongest interactions of pairs, as shares of the variance of {output}."
    return Table(name, caption, rows.rename(columns=headings))


def roles_side_by_side(result: xr.Dataset) -> Table:
    index = best_method(result).main_index
    rows = role_table(result)
    rows = rows[rows["index"] == index]
    frame = rows.pivot(index=["output", "role"], columns="model", values="value")
    frame = frame.reindex(columns=labels(result, "model"))
    order = frame.abs().max(axis=1).sort_values(ascending=False).index
    frame = frame.loc[order].sort_index(level=0, sort_remaining=False, kind="stable")
    frame = frame.rename_axis(index=["Output", "Role"], columns=None)
    caption = (
        f"{INDEX_NAMES[index]} by role: of the role's parameters as a group where they were varied "
        "as one, and otherwise of the strongest of them. A dash: the model has no such role."
    )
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
    caption = "The runs. Size counts samples (PRCC), base samples (Sobol) or trajectories (Morris)."
    return Table("runs", caption, frame)
