"""The methods paragraph of a sensitivity report, and its sources."""

import xarray as xr

from ..._sensitivity import MORRIS_LEVELS
from ..sensitivity_rows import labels
from ..words import listed

DESCRIPTIONS = {
    "prcc": (
        "Partial rank correlation coefficients (PRCC) were computed from a Latin hypercube of "
        "{size} samples, with 95% intervals from Fisher's transformation and t tests corrected for "
        "the number of parameters by Holm's method."
    ),
    "sobol": (
        "Sobol indices were estimated from a scrambled Sobol sequence of {size} base samples "
        "({runs} runs), by Saltelli's estimator for first-order and Jansen's for total indices, "
        "with 95% intervals from the delta method."
    ),
    "morris": (
        f"Morris screening used {{size}} trajectories on a grid of {MORRIS_LEVELS} levels "
        "({runs} runs)."
    ),
    "elasticity": "Elasticities were taken by central differences at the model's own values.",
}
SOURCES = {
    "prcc": ["mckay1979", "marino2008"],
    "sobol": ["sobol2001", "saltelli2010"],
    "morris": ["morris1991", "campolongo2007"],
    "elasticity": [],
}
SALIB = ["herman2017", "iwanaga2022"]


def methods_text(result: xr.Dataset) -> str:
    sentences = [
        "Parameters were varied independently over the tabulated ranges, together with a dummy "
        "parameter that the model does not read."
    ]
    if labels(result, "series") or set(labels(result, "output")) - {"R0"}:
        sentences.append(f"Each run lasted {result.attrs['days']:,} days, and was read daily.")
    if any(output.startswith("peak") for output in labels(result, "output")):
        sentences.append("The peak of a running total, such as cases, is that of its daily rise.")
    if "R0" in labels(result, "output"):
        sentences.append("R0 is the spectral radius of the next-generation matrix.")
    for method in labels(result, "analysis"):
        counts = result.sel(analysis=method)
        runs = listed(dict.fromkeys(f"{int(count):,}" for count in counts["runs"]))
        sentences.append(DESCRIPTIONS[method].format(size=f"{int(counts['size'][0]):,}", runs=runs))
    if _uses_salib(result):
        sentences.append("SALib drew the samples, and computed any Sobol and Morris indices.")
    return " ".join(sentences)


def citations(result: xr.Dataset) -> list[str]:
    keys = [key for method in labels(result, "analysis") for key in SOURCES[method]]
    keys += ["vandendriessche2002"] * ("R0" in labels(result, "output"))
    return keys + SALIB * _uses_salib(result)


def _uses_salib(result: xr.Dataset) -> bool:
    return labels(result, "analysis") != ["elasticity"]
