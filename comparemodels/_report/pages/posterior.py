"""What the report of `compare` says of posteriors: their chains, their shape and the evidence."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._posterior.diagnostics import LARGEST_K, LARGEST_R_HAT, LEAST_ESS
from ..._posterior.summary import ONLY_THE_PRIOR
from ..page import Block, Figure, Page, Section, Table
from ..panels import one_legend
from ..plots import posterior as plots
from ..select import at_location, names_along
from ..style import colour_of
from ..words import counted, listed, number_text
from .compare_parts import rows_of

_CITED = ["vehtari2021", "vehtari2017"]
_MOST_PANELS, _MOST_PAIRED, _MOST_TRACED = 24, 5, 6
_CLEAR = 0.95  # a model's weight
_NOISY = 0.01  # share of proposals that failed


def is_sampled(result: xr.Dataset) -> bool:
    return "log_evidence" in result


def with_posterior(page: Page, result: xr.Dataset) -> Page:
    """The page of a comparison, with the sections and the methods of any sampling."""
    if not is_sampled(result):
        return page
    here = result if result.sizes["location"] > 1 else at_location(result, None)
    precision = (
        "Values are posterior medians, with 95% credible intervals. R-hat is at most "
        f"{float(here['highest_r_hat'].max()):.3f}, and the effective sample size at least "
        f"{float(here['lowest_ess'].min()):,.0f}."
    )
    return replace(
        page,
        answer=[*page.answer, precision],
        sections=[*page.sections, *_sections(here)],
        cite=[*page.cite, *_CITED],
        methods=f"{page.methods} {_methods(result)}",
    )


def verdict_by_evidence(here: xr.Dataset, data: str) -> str:
    """For several models at one location. `data` names what they were fitted to."""
    weights = here["model_weight"].to_series().sort_values(ascending=False)
    if weights.isna().any():
        return f"On {data}, the models are not ranked, since the evidence for {_doubts(here)}."
    wider, best = here["model_weight_wider"].to_series(), weights.index[0]
    logs = here["log_evidence"].to_series()[weights.index]
    gap = number_text(logs.iloc[0] - logs.iloc[1], 2)
    lead = f"its log evidence is {gap} above that of {weights.index[1]}"
    if (weight := weights[best]) < _CLEAR:
        return f"On {data}, no model is clearly best. {best} has a weight of {weight:.0%}: {lead}."
    if wider[best] < _CLEAR:
        return (
            f"On {data}, the evidence favours {best} ({lead}), but that rests on the priors: "
            f"with priors twice as wide its weight falls to {wider[best]:.0%}."
        )
    return f"On {data}, the evidence favours {best}: {lead}, and wider priors do not change that."


def _doubts(here: xr.Dataset) -> str:
    notes = (
        here["evidence_note"].to_series().where(here["chains"].notnull().values, "its fit failed")
    )
    reasons = [
        f"{listed(names)} cannot be used ({note})"
        for note, names in notes.groupby(notes).groups.items()
        if note
    ]
    return "; and that for ".join(reasons)


def evidence_table(result: xr.Dataset) -> Table:
    dims = [dim for dim in ("location", "model") if dim in result.dims]
    headings = {"log_evidence": "Log evidence", "log_evidence_se": "Error"}
    if result.sizes["model"] > 1:
        logs = result["log_evidence"]
        result = result.assign(
            gap=(logs.max("model") - logs).where(result["model_weight"].notnull())
        )
        headings |= {
            "gap": "Behind",
            "model_weight": "Weight",
            "model_weight_wider": "Wider priors",
        }
    headings |= {"elpd_loo": "LOO", "high_pareto_k": "Unsure points", "converged": "Converged"}
    frame = rows_of(result, dims, headings | {"evidence_note": "Evidence"})
    frame["Unsure points"] = frame["Unsure points"].astype("Int64")
    if "Weight" in frame and frame["Weight"].notna().all():
        frame[["Weight", "Wider priors"]] = frame[["Weight", "Wider priors"]].round(3)
        frame = frame.sort_values(
            [*frame.columns[: len(dims) - 1], "Log evidence"],
            ascending=[True] * (len(dims) - 1) + [False],
        )
    caption = (
        "Log evidence with its Monte Carlo error, and the leave-one-out predictive score (LOO); "
        f"higher is better. LOO cannot be trusted for a point whose Pareto k is above {LARGEST_K}."
    )
    return Table(
        "evidence", caption, frame if frame["Evidence"].any() else frame.drop(columns="Evidence")
    )


def _caveats(result: xr.Dataset) -> list[str]:
    found = []
    for name, share, least, text in (
        (
            "divergences",
            "transitions",
            0.0,
            "paths diverged, so the tails of the posterior may be a little too thin",
        ),
        (
            "failed_solves",
            "evaluations",
            _NOISY,
            "proposals could not be solved, and were taken to be impossible",
        ),
    ):
        counts, totals = (result[each].sum(_others(result)).to_series() for each in (name, share))
        shown = [
            f"{counts[m]:,.0f} of {totals[m]:,.0f} in {m}"
            for m in counts.index[counts > least * totals]
        ]
        found += [f"Some {text}: {listed(shown)}."] if shown else []
    return found


def _others(result: xr.Dataset) -> list[str]:
    return ["location"] if "location" in result.dims else []


def _sections(result: xr.Dataset) -> list[Section]:
    """With figures only where `result` is of one location, and has no such dimension."""
    fits = (
        [] if _others(result) else [result.sel(model=name) for name in names_along(result, "model")]
    )
    fits = [
        fit.assign_attrs(colour=colour_of(result, fit["model"].item()))
        for fit in fits
        if fit["chains"].notnull()
    ]
    shapes: list[Block] = [*_predictive(fits)]
    for fit in fits:
        shapes += [*_only_the_prior(fit), *_figures(fit)]
    chains: list[Block] = [
        _chains(result),
        *([_by_parameter(result)] if fits else []),
        *map(_traces, fits),
    ]
    return [
        Section("Evidence for each model", _evidence(result)),
        *([Section("The posterior", shapes)] if shapes else []),
        Section("Did the chains converge?", chains, _caveats(result)),
    ]


def _evidence(result: xr.Dataset) -> list[Block]:
    text = (
        "The evidence is the probability of the data under a model and its priors. Weights are the "
        "models' probabilities, if one of them is true and each was as likely beforehand. Evidence "
        "always depends on the priors, so the weights are also given for priors twice as wide."
    )
    if _others(result):
        return [text, evidence_table(result)]
    return [text, *_leave_one_out(result)]


def _leave_one_out(here: xr.Dataset) -> list[str]:
    unsure = here["high_pareto_k"].to_series()
    if (unsure > 0).any():
        counts = listed(f"{unsure[name]:.0f} in {name}" for name in unsure.index[unsure > 0])
        return [
            f"No model is ranked by LOO. Some observations weigh so much on their fit that leaving "
            f"them out cannot be imitated ({counts} have a Pareto k above {LARGEST_K})."
        ]
    if here.sizes["model"] == 1 or not here["converged"].all():
        return []
    best, second = here["elpd_loo"].to_series().sort_values(ascending=False).index[:2]
    gaps = (
        here["pointwise_elpd"].sel(model=best) - here["pointwise_elpd"].sel(model=second)
    ).values
    gaps = gaps[np.isfinite(gaps)]
    lead = float(here["elpd_loo"].sel(model=best) - here["elpd_loo"].sel(model=second))
    se = float(gaps.std() * np.sqrt(len(gaps)))
    judged = "more than" if lead > max(2 * se, 4) else "no more than"
    return [
        f"By LOO, {best} leads {second} by {number_text(lead, 2)} ± {number_text(se, 2)}, which is "
        f"{judged} chance would give."
    ]


def _chains(result: xr.Dataset) -> Table:
    counts = {"chains": "Chains", "divergences": "Divergences", "failed_solves": "Failed solves"}
    headings = {"highest_r_hat": "Highest R-hat", "lowest_ess": "Lowest ESS", **counts}
    frame = rows_of(result, [*_others(result), "model"], headings | {"converged": "Converged"})
    frame = _with_r_hat_in_full(
        frame.astype(dict.fromkeys(counts.values(), "Int64")), "Highest R-hat"
    )
    caption = (
        f"A fit has converged if every reported value has an R-hat of at most {LARGEST_R_HAT} and "
        f"an effective sample size (ESS) of at least {LEAST_ESS}, and at most 1% of paths diverged."
    )
    return Table("chains", caption, frame)


def _by_parameter(here: xr.Dataset) -> Table:
    headings = {
        "mean": "Mean",
        "sd": "SD",
        "r_hat": "R-hat",
        "ess": "Bulk ESS",
        "ess_tail": "Tail ESS",
    }
    frame = rows_of(here, ["model", "parameter"], headings).dropna(subset="Mean")
    return Table(
        "posterior", "The posterior of each parameter.", _with_r_hat_in_full(frame, "R-hat")
    )


def _with_r_hat_in_full(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """Three digits would show 1.014, which fails, as 1.01."""
    return frame.assign(**{column: [number_text(value, 4) for value in frame[column]]})


def _fitted(fit: xr.Dataset) -> list[str]:
    return [str(name) for name in fit["parameter"].values[fit["fitted"].values]]


def _only_the_prior(fit: xr.Dataset) -> list[str]:
    names = fit["parameter"].values[(fit["note"] == ONLY_THE_PRIOR).values]
    if not len(names):
        return []
    return [f"In {fit['model'].item()}, the posterior is only the prior for {listed(names, 12)}."]


def _labels(fit: xr.Dataset) -> list[str]:
    return [] if fit["converged"] else [f"Not converged: {fit['model'].item()}"]


def _predictive(fits: list[xr.Dataset]) -> list[Figure]:
    if not fits or fits[0]["predictive_low"].isnull().all():
        return []
    targets = names_along(fits[0], "target")

    def draw(figure: Any) -> None:
        grid = figure.subplots(len(fits), len(targets), squeeze=False, sharex=True, sharey="col")
        for (row, column), ax in np.ndenumerate(grid):
            plots.predictive(fits[row], ax, targets[column])
            ax.set_title(fits[row]["model"].item(), loc="left", fontsize="medium")
        one_legend(figure)

    def inside(fit: xr.Dataset) -> str:
        within = (fit["predictive_low"] <= fit["observed"]) & (
            fit["observed"] <= fit["predictive_high"]
        )
        return (
            f"{float(within.sum() / fit['predictive_low'].count()):.0%} for {fit['model'].item()}"
        )

    caption = (
        "Posterior predictive bands, which include the scatter of the observations. The share of "
        f"observations inside is {listed(map(inside, fits))}."
    )
    alt = "Observations over time, inside each model's predictive band."
    return [Figure("predictive", caption, alt, draw, 0.8 + 1.9 * len(fits))]


def _figures(fit: xr.Dataset) -> list[Figure]:
    model, names = fit["model"].item(), _fitted(fit)
    shown = names[:_MOST_PANELS]
    caption = f"The prior and the posterior of {counted(len(shown), 'parameter')} of {model}."
    draw = partial(plots.prior_against_posterior, fit, names=shown)
    figures = [
        Figure(
            f"prior-posterior-{model}",
            caption,
            caption,
            draw,
            0.6 + 1.4 * -(-len(shown) // 4),
            _labels(fit),
        )
    ]
    if len(names) > 1:
        ranks = pd.DataFrame(fit["posterior_draws"].sel(estimate=names).values.T).corr("spearman")
        ties = (ranks.abs() - np.eye(len(names))).max().to_numpy()
        paired = [names[index] for index in np.sort(np.argsort(-ties)[:_MOST_PAIRED])]
        which = "parameters" if len(paired) == len(names) else "most correlated parameters"
        caption = f"Draws of the {which} of {model}, in pairs."
        draw = partial(plots.pairs, fit, names=paired)
        figures.append(
            Figure(f"pairs-{model}", caption, caption, draw, 1.6 + 1.0 * len(paired), _labels(fit))
        )
    return figures


def _traces(fit: xr.Dataset) -> Figure:
    model = fit["model"].item()
    worst = fit["r_hat"].sel(parameter=_fitted(fit)).to_series().sort_values(ascending=False)
    names = list(worst.index[:_MOST_TRACED])
    caption = (
        f"Traces of {model}: the parameters with the highest R-hat, in the four chains that differ "
        "most. Chains that have converged overlap, with no trend."
    )
    draw = partial(plots.traces, fit, names=names)
    return Figure(
        f"traces-{model}", caption, caption, draw, 0.6 + 1.2 * -(-len(names) // 2), _labels(fit)
    )


def _methods(result: xr.Dataset) -> str:
    """Sentences for the methods text."""
    samplers = listed(dict.fromkeys(filter(None, result["sampler"].values.flat)))
    if not samplers:
        return ""
    return (
        f"Starting from that optimum, the posterior was sampled by {samplers}. Of each, "
        f"{result.sizes['sample']:,} draws were kept. Values are posterior medians, with central "
        "95% credible intervals. Convergence was judged by rank-normalised R-hat and by bulk and "
        "tail effective sample sizes (Vehtari et al. 2021). The marginal likelihood was "
        "estimated by importance or bridge sampling, and leave-one-out scores by Pareto-smoothed "
        "importance sampling (Vehtari et al. 2017)."
    )
