"""The attributes that say where a result came from: enough to run it again."""

import json
import platform
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import xarray as xr

from .._common.version import __version__
from .._data import SYNTHETIC_NOTICE, Series
from .._execution.fingerprint import library_versions
from .._models import Model
from .migrations import migrated
from .settings import Encoder, decode

FORMAT_VERSION = 2


def with_provenance(result: xr.Dataset, command: str, settings: Mapping[str, Any]) -> xr.Dataset:
    """The result with its attributes. One that was made from a synthetic fit may say so itself."""
    encoder = Encoder()
    encoded = encoder.encode(settings)
    series = encoder.series
    synthetic = bool(result.attrs.get("synthetic")) or any(each.synthetic for each in series)
    seed = int(settings.get("seed") or 0)
    attributes = {
        "format_version": FORMAT_VERSION,
        "command": command,
        "seed": seed if seed < 2**63 else str(seed),  # netCDF has no longer integer
        "data_source": _distinct(each.source for each in series),
        "data_sha256": _distinct(each.sha256 for each in series),
        "synthetic_label": SYNTHETIC_NOTICE if synthetic else "",
        **result.attrs,
        "synthetic": int(synthetic),
        "versions": _versions(),
        "variables": json.dumps(list(result.data_vars)),
        "dimensions": dimensions_of(result),
        "settings": json.dumps(encoded),
        "models": json.dumps([model.to_json() for model in encoder.models]),
        "series": json.dumps([each.to_json() for each in series]),
    }
    return result.drop_attrs(deep=False).assign_attrs(attributes)


def dimensions_of(result: xr.Dataset) -> str:
    """Each variable's sizes, by which a selection is known and a dropped dimension put back."""
    return json.dumps({name: dict(each.sizes) for name, each in result.variables.items()})


def settings_of(result: xr.Dataset) -> dict[str, Any]:
    """The arguments with which the result's command gives this result again."""
    saved = decode(json.loads(result.attrs["settings"]), models_of(result), series_of(result))
    return migrated(saved, result.attrs["command"], int(result.attrs["format_version"]))


def models_of(result: xr.Dataset) -> list[Model]:
    return [Model.from_json(each) for each in json.loads(result.attrs["models"])]


def series_of(result: xr.Dataset) -> list[Series]:
    return [Series.from_json(each) for each in json.loads(result.attrs["series"])]


def _distinct(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(texts))


@cache
def _versions() -> str:
    ours = {"comparemodels": __version__, "python": platform.python_version()}
    return json.dumps(ours | library_versions() | {"xarray": xr.__version__})
