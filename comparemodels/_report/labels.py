"""Short warnings that go wherever a result's figures and tables go."""

import xarray as xr

from .words import listed

SYNTHETIC = "Synthetic data"


def labels_of(result: xr.Dataset) -> list[str]:
    return [*([SYNTHETIC] if result.attrs["synthetic"] else []), *_unconverged(result)]


def _unconverged(result: xr.Dataset) -> list[str]:
    if "converged" not in result:
        return []
    failed = ~result["converged"].astype(bool)
    if "failure" in result and "location" in failed.dims:
        failed = failed & (result["failure"] == "")  # a location that was refused had no fit
    if not failed.any():
        return []
    if not failed.dims:
        return ["Not converged"]
    named = "model" if "model" in failed.dims else failed.dims[0]
    names = failed[named].values[failed.any([dim for dim in failed.dims if dim != named]).values]
    lead = "Some fits not converged" if failed.size > failed.sizes[named] else "Not converged"
    return [f"{lead}: {listed(names, most=4)}"]
