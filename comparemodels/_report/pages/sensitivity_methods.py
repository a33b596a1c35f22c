"""The methods paragraph of a sensitivity report, and its sources."""

import xarray as xr

from ..._results import models_of
from ..sensitivity_rows import labels, methods_of
from ..words import listed


def methods_text(result: xr.Dataset) -> str:
    sentences = [
        "Each draw of the fit was run, and the unknowns were compared with a random dummy."
        if methods_of(result)[0].on_draws
        else "Parameters were varied independently over the tabulated ranges, together with a "
        "dummy parameter that the model does not read."
    ]
    if cut := result.attrs.get("cut"):
        sentences.append(f"What is averted is the difference from the same run with {cut}.")
    if labels(result, "series") or set(labels(result, "output")) - {"R0"}:
        sentences.append(f"Each run lasted {result.attrs['days']:,} days, and was read daily.")
    if any(output.startswith("peak") for output in labels(result, "output")):
        sentences.append("The peak of a running total, such as cases, is that of its daily rise.")
    if "R0" in labels(result, "output"):
        sentences.append("R0 is the spectral radius of the next-generation matrix.")
        if any(model.depends_on_time for model in models_of(result)):
            sentences.append(
                "Rates that depend on time enter it as their mean over the first year."
            )
    for kind in methods_of(result):
        counts = result[["size", "runs"]].sel(analysis=kind.name)
        numbers = {
            name: listed(dict.fromkeys(f"{int(count):,}" for count in counts[name]))
            for name in ("size", "runs")
        }
        sentences.append(kind.description.format(**numbers))
    return " ".join(sentences)


def citations(result: xr.Dataset) -> list[str]:
    keys = [key for kind in methods_of(result) for key in kind.sources]
    return list(dict.fromkeys(keys + ["vandendriessche2002"] * ("R0" in labels(result, "output"))))
