"""Choose what a plot shows, with a clear message when the choice is not in the result."""

from collections.abc import Sequence

import xarray as xr

from .._common.arguments import one_of
from .._common.errors import InputError
from .words import listed

Names = str | Sequence[str] | None


def names_along(result: xr.Dataset | xr.DataArray, dim: str) -> list[str]:
    return [str(name) for name in result[dim].values.flat]


def pick(result: xr.Dataset, dim: str, name: str | None) -> str:
    """The given name along `dim`, or by default the first."""
    names = names_along(result, dim)
    return names[0] if name is None else one_of(name, names, dim)


def pick_many(known: Sequence[str], wanted: Names, what: str) -> list[str]:
    """The given names, or by default all."""
    if wanted is None:
        return list(known)
    return [one_of(name, known, what) for name in ([wanted] if isinstance(wanted, str) else wanted)]


def one_location(result: xr.Dataset, location: str | None) -> xr.Dataset:
    """One location's part of a result. Plots do not name it, so it is never guessed."""
    names = names_along(result, "location")
    if location is None and len(names) > 1:
        raise InputError(f"This result has {listed(names, 4)}. Choose one with location=...")
    location = pick(result, "location", location)
    here = result.sel(location=location) if "location" in result.dims else result
    if "failure" in here and here["failure"].item():
        raise InputError(f"{here['location'].item()} has no result: {here['failure'].item()}")
    return here


def at_location(result: xr.Dataset, location: str | None) -> xr.Dataset:
    """One location's part of a result, over the dates that it has data for."""
    here = one_location(result, location)
    (seen,) = here["observed"].notnull().any("target").values.nonzero()
    return here.isel(time=slice(seen[0], seen[-1] + 1)) if seen.size else here
