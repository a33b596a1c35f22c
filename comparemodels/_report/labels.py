"""Short warnings that go wherever a result's figures and tables go."""

import xarray as xr

from .words import listed

SYNTHETIC = "Synthetic data"


def labels_of(result: xr.Dataset) -> list[str]:
    labels = [SYNTHETIC] if result.attrs.get("synthetic") else []
    if "converged" in result and "model" in result["converged"].dims:
        failed = ~result["converged"].astype(bool)
        if "failure" in result and "location" in failed.dims:
            failed = failed & (result["failure"] == "")
        elsewhere = [dim for dim in failed.dims if dim != "model"]
        names = failed["model"].values[failed.any(elsewhere).values]
        if names.size:
            several = failed.size > failed.sizes["model"]
            lead = "Some fits not converged" if several else "Not converged"
            labels.append(f"{lead}: {listed(names, most=4)}")
    return labels
