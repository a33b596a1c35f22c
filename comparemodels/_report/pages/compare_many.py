"""The report of `compare` on several locations."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from ..page import Block, Figure, Page, Section, Table
from ..panels import stacked
from ..plots import compare as plots
from ..plots import compare_summary
from ..select import names_along
from ..words import counted, listed
from .compare_epidemic import HEADINGS, priors_table
from .compare_methods import cited, methods, models_as_fitted
from .compare_one import shared_against_own
from .compare_parts import (
    SCORES_EXPLAINED,
    Settings,
    aic_gaps,
    caveats_of_settings,
    fitted_to,
    rows_of,
    scope_of_ranking,
    scores_table,
)

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

GOOD_R2 = 0.9
MOST_SHOWN = 5
_BY_LOCATION = ("ever_infected", "reporting_fraction", "generation_time", "highest_R0")
FEWEST_FOR_A_VERDICT = 5  # a bootstrap over fewer locations is far too sure of itself


def many_locations_page(result: xr.Dataset, settings: Settings) -> Page:
    failures = result["failure"].to_series()
    failures = failures[failures != ""]
    done = result.drop_sel(location=failures.index)
    failed = Table(
        "failed-locations",
        "Locations that have no result, and why.",
        pd.DataFrame({"Location": failures.index, "Reason": failures.values}),
    )
    return Page(
        title=f"{counted(done.sizes['model'], 'model')} across "
        f"{counted(done.sizes['location'], 'location')}",
        answer=[*_verdict(done, settings), _closeness(done), scope_of_ranking(settings)],
        summary=_summary(done),
        sections=[
            Section("Across locations", [*_ranks(done), _spread(done)]),
            Section("Fits", _examples(done)),
            Section("Each location", [_by_location(done), scores_table(done), SCORES_EXPLAINED]),
            Section("The fitted epidemics", _quantities(done)),
            Section("Parameters", [_parameters(done)]),
            Section("Priors", priors_table(done, settings)),
            Section("What the shared protocol adds", shared_against_own(done)),
            Section("What failed", [failed, _unconverged(done)]),
        ],
        caveats=[*_caveats(done, list(failures.index)), *caveats_of_settings(done, settings)],
        methods=methods(done, settings),
        cite=cited(settings),
        models=models_as_fitted(done, settings),
    )


def _is_ranked(done: xr.Dataset) -> bool:
    return "mean_rank" in done and int(done["mean_rank"].count()) > 1


def _verdict(done: xr.Dataset, settings: Settings) -> list[str]:
    data = f"{fitted_to(done, settings)} in {counted(done.sizes['location'], 'location')}"
    if not _is_ranked(done):
        return [f"On {data}, there are too few models with converged fits to rank them."]
    columns = ["mean_rank", "mean_rank_low", "mean_rank_high", "share_first"]
    ranks = done[columns].to_dataframe().sort_values("mean_rank", kind="stable")
    name, (mean, low, high, share) = ranks.index[0], ranks[columns].iloc[0]
    standing = f"{name} is first by AIC in {share:.0%} of them, and its mean rank is {mean:.2f}"
    if done.sizes["location"] < FEWEST_FOR_A_VERDICT:
        return [f"On {data}, {standing}.", "So few locations cannot settle the ranking."]
    standing += f" (95% interval {low:.2f} to {high:.2f})"
    close = ranks.index[1:][ranks["mean_rank_low"].iloc[1:] <= high]
    if close.size:
        overlap = f"That interval overlaps the one for {listed(close)}."
        return [f"On {data}, no model is clearly best.", f"{standing}. {overlap}"]
    return [f"On {data}, {name} fits best overall.", f"{standing}."]


def _closeness(done: xr.Dataset) -> str:
    good = ((done["r2"] >= GOOD_R2) & done["converged"]).any("model").sum("location").to_series()
    counts = listed(f"{count:,} for {target}" for target, count in good.items())
    total = counted(done.sizes["location"], "location")
    return f"Out of {total}, the number where a model reaches an R² of {GOOD_R2:.2f} is {counts}."


def _summary(done: xr.Dataset) -> Table:
    frame = pd.DataFrame({"Model": names_along(done, "model")})
    caption = "Each model over the locations. R² is the median over the fits that converged."
    if _is_ranked(done):
        headings = {"mean_rank": "Mean rank", "mean_rank_low": "Low", "mean_rank_high": "High"}
        frame = rows_of(done, ["model"], headings)
        frame["First, %"] = 100 * done["share_first"].values
        caption += (
            " Low and High bound the 95% interval of the mean rank by AIC; a fit that did not "
            "converge ranks last."
        )
    r2 = done["r2"].where(done["converged"])
    for target in names_along(done, "target"):
        by_model = r2.sel(target=target).transpose("location", "model").to_pandas()
        frame[f"R² {target}"] = by_model.median().values
    frame["Converged"] = done["converged"].sum("location").values
    return Table("ranking", caption, frame.sort_values("Mean rank") if _is_ranked(done) else frame)


def _ranks(done: xr.Dataset) -> list[Figure]:
    figure = Figure(
        "ranks",
        "Mean rank by AIC over the locations, with a 95% interval from resampling the locations.",
        "A dot and an interval for the mean rank of each model, with the best at the top.",
        lambda figure: compare_summary.ranks(done, figure.add_subplot()),
        0.7 + 0.32 * done.sizes["model"],
    )
    return [figure] if _is_ranked(done) else []


def _spread(done: xr.Dataset) -> Figure:
    targets = names_along(done, "target")

    def draw(figure: "matplotlib.figure.Figure") -> None:
        axes = figure.subplots(1, len(targets), sharey=True, squeeze=False)[0]
        for ax, target in zip(axes, targets, strict=True):
            compare_summary.scores(done, ax, target=target)

    return Figure(
        "r2-by-location",
        "R² with a dot for each location, and a bar at the median. Values below 0 are drawn at 0, "
        "and hollow dots did not converge.",
        f"Strips of dots that show how each model's R² for {listed(targets)} varies by location.",
        draw,
        0.8 + 0.55 * done.sizes["model"],
    )


def _examples(done: xr.Dataset) -> list[Block]:
    """Every location if there are few; else a range from best to worst, so as not to flatter."""
    targets, places = names_along(done, "target"), names_along(done, "location")
    which = "in each location"
    if len(places) > MOST_SHOWN:
        best = done["r2"].sel(target=targets[0]).fillna(-np.inf).max("model").values
        steps = np.linspace(0, len(places) - 1, MOST_SHOWN).round().astype(int)
        places = [places[index] for index in np.argsort(-best, kind="stable")[steps]]
        which = (
            f"in {MOST_SHOWN} locations, evenly spaced from the best fit to {targets[0]} (top) to "
            "the worst. Draw any other with comparemodels.plot.fit"
        )

    def panel(place: str, target: str, ax: "Axes") -> None:
        # The panels share a legend, so the warning goes in the title.
        loose = done["model"].values[~done["converged"].sel(location=place).values]
        plots.fit(done.drop_vars("converged"), ax, location=place, target=target)
        ax.set_title(f"{place} (not converged: {listed(loose, 4)})" if loose.size else place)

    return [
        stacked(
            f"fits-{target}",
            f"Observed {target} (dots) and each model's curve {which}.",
            f"Observed and fitted {target} over time in {listed(places)}.",
            [partial(panel, place, target) for place in places],
            1.45,
        )
        for target in targets
    ]


def _by_location(done: xr.Dataset) -> Table:
    gaps = pd.DataFrame(aic_gaps(done).transpose("location", "model").to_pandas())
    frame = gaps.add_prefix("ΔAIC ")
    frame.insert(0, "Lowest AIC", gaps.dropna(how="all").idxmin(axis=1))
    return Table(
        "aic-by-location",
        "Each model's AIC above the lowest in that location. A dash: the fit did not converge.",
        frame.rename_axis("Location").reset_index(),
    )


def _parameters(done: xr.Dataset) -> Table:
    headings = {name: name for name in ("value", "identified", "fitted")}
    rows = rows_of(done, ["model", "parameter", "location"], headings | {"converged": "converged"})
    rows = rows[rows["fitted"] & rows["converged"]]
    rows = rows.assign(value=rows["value"].where(rows["identified"]))
    values = rows.groupby(["Model", "Parameter"], sort=False)["value"]
    columns = {"Fits": values.size(), "Identified in": values.count(), "Median": values.median()}
    columns |= {"Lower quartile": values.quantile(0.25), "Upper quartile": values.quantile(0.75)}
    return Table(
        "parameters",
        "Fitted parameters, over the converged fits in which the data identify them. "
        "parameters.csv has each location's values and intervals.",
        pd.DataFrame(columns).reset_index(),
    )


def _quantities(done: xr.Dataset) -> list[Block]:
    if "quantity_value" not in done:
        return []
    shown = [name for name in _BY_LOCATION if name in done["quantity"]]
    frame = rows_of(
        done, ["location", "model"], {"converged": "Converged", "conflicts": "Conflicts"}
    )
    for name in reversed(shown):
        heading, in_percent = HEADINGS[name]
        values = done["quantity_value"].sel(quantity=name).transpose("location", "model").values
        frame.insert(2, heading, values.ravel() * (100 if in_percent else 1))
    caption = "Each fit's epidemic, and what speaks against it. quantities.csv has the intervals."
    return [Table("quantities", caption, frame)]


def _unconverged(done: xr.Dataset) -> Table:
    frame = rows_of(done, ["location", "model"], {"converged": "converged", "message": "Reason"})
    return Table(
        "unconverged-fits", "Fits that failed or did not converge.", frame[~frame.pop("converged")]
    )


def _caveats(done: xr.Dataset, failed: list[str]) -> list[str]:
    caveats = []
    if failed:
        caveats.append(f"There is no result for {listed(failed, 6)}. The report gives each reason.")
    misses = (~done["converged"]).sum("location").to_series()
    caveats += [
        f"{model} failed or did not converge in {counted(count, 'location')}."
        for model, count in misses[misses > 0].items()
    ]
    if "assumptions" in done:
        texts = done["assumptions"].values.flat
        caveats += dict.fromkeys(line for text in texts for line in text.splitlines())
        if at_odds := int((done["conflicts"] != "").sum()):
            caveats.append(
                f"Something speaks against {counted(at_odds, 'fit')}: a prior, a survey, or deaths "
                "that were not reported. The report gives each reason."
            )
    if loose := int((done["fitted"] & ~done["identified"]).sum()):
        caveats.append(
            f"The data do not identify {loose:,} of the {int(done['fitted'].sum()):,} fitted "
            "values. parameters.csv marks each one."
        )
    return caveats
