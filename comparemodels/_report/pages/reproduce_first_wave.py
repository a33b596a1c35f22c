"""The part of the report of `reproduce` that runs the first-wave method on the given series."""

from functools import partial

import xarray as xr

from ..._results.reproduce import table_along
from ..page import Figure, Section, Table
from ..panels import panel_figure
from ..plots import reproduce as plots
from ..select import names_along
from ..words import listed, number_text

POOR_FIT = 0.5  # R²
WIDE = 100  # percentage points between the ends of an envelope
METHODS = (
    "The first-wave estimator takes I as daily new cases over N, and minimises the sum of the "
    "RMSEs of S, I, R and D over gamma and beta, from the first case to the end of each period. "
    "The sweeps and the search change beta by two ramps of 15 days. The envelope spans every pair "
    "of ramps whose RMSE is within 25% of the least."
)


def answer(result: xr.Dataset) -> str:
    fall, rise = (float(size) for size in result["intervention_best"])
    first, second = (str(end)[:10] for end in result["period_end"].values[:2])
    attrs = result.attrs
    return (
        f"The first-wave method on {attrs['first_wave_location']}: {attrs['first_wave_target']} is "
        f"best fitted (R² {number_text(attrs['first_wave_r2'], 2)}) if transmission "
        f"{_change(-fall)} after {first}, and {_change(rise)} after {second}. The estimator gives "
        f"growth rates of {listed(map(number_text, result['period_growth'].values))} a day."
    )


def _change(percent: float) -> str:
    return f"{'rises' if percent > 0 else 'falls'} by {abs(percent):.1f}%"


def labels(result: xr.Dataset) -> list[str]:
    return [] if result["intervention_converged"].all() else ["Not converged: first-wave search"]


def _caveats(result: xr.Dataset) -> list[str]:
    found = []
    if loose := listed(result["period"].values[~result["period_identified"].values]):
        found.append(
            f"Not identified: gamma, beta and R₀ of the first-wave estimator ({loose}). The data "
            "fix little more than the growth rate, beta − gamma − delta."
        )
    if labels(result):
        found.append("The search for the two ramps did not converge inside its limits.")
    widths = result["intervention_high"] - result["intervention_low"]
    if vague := listed(result["intervention"].values[widths.values > WIDE]):
        found.append(f"Not identified: the size of the {vague}. See its range in the envelope.")
    if not result.attrs["first_wave_r2"] >= POOR_FIT:
        found.append("Two ramps describe this wave poorly, so their sizes mean little.")
    return found + result.attrs["first_wave_notes"].split("\n")


def section(result: xr.Dataset) -> Section:
    rates = ", ".join(
        f"{name} = {result.attrs[f'first_wave_{name}']:.4g}" for name in ("beta", "gamma", "delta")
    )
    valleys = [
        (period.capitalize(), partial(plots.valley, result, period=period))
        for period in names_along(result, "period")
    ]
    sweeps = [
        (name, partial(plots.sweep, result, name=name))
        for name in dict.fromkeys(names_along(result, "sweep_name"))
    ]
    return Section(
        f"The first-wave method on {result.attrs['first_wave_location']}",
        [
            _table(
                result,
                "period",
                "The estimator's minimum, from the first case to the end of each period. R₀ low "
                "and high span the values whose objective is within 10%, or one person, of it.",
            ),
            panel_figure(
                "first-wave-valleys",
                "The flatter the curve, the less the data say about R₀. The paper's averaging step "
                "moves along the dots as its rings widen.",
                valleys,
                columns=3,
                share="y",
            ),
            f"The sweeps and the search start from {rates}.",
            _table(result, "sweep", "Lockdowns, and relaxations of the 40% lockdown."),
            panel_figure("first-wave-sweeps", "The same sweeps, day by day.", sweeps),
            _table(
                result,
                "intervention",
                "The percentage fall (mitigation) and rise (relaxation) in transmission that fit "
                "best, and their mean and range within the envelope.",
            ),
            *([] if result.attrs["not_kenya"] else [envelope_figure(result)]),  # else it leads
        ],
        _caveats(result),
    )


def envelope_figure(result: xr.Dataset) -> Figure:
    return panel_figure(
        "first-wave-envelope",
        "The best pair of ramps, and the envelope of the pairs that fit nearly as well. "
        "Upright lines mark the start of each ramp.",
        [("", partial(plots.envelope, result))],
    )


def _table(result: xr.Dataset, dim: str, caption: str) -> Table:
    frame = table_along(result, dim).rename(columns={"tested": "N", "name": "sweep"})
    headings = {
        name: name.replace("_", " ").replace("percent", "%").replace("R0", "R₀") for name in frame
    }
    return Table(f"first-wave-{dim}s", caption, frame.rename(columns=headings))
