"""A MkDocs hook that fills two reference pages from the code, so that they cannot go stale."""

import inspect
from pathlib import Path
from typing import Any

import xarray as xr

import comparemodels
from comparemodels._results.provenance import FORMAT_VERSION

FIXTURES = Path(__file__).resolve().parents[1] / "tests" / "fixtures" / f"format-{FORMAT_VERSION}"
MODEL_METHODS = ("load", "with_values", "r0", "r0_parts")


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    fill = {"api.md": _api, "variables.md": _variables}.get(page.file.src_uri)
    return markdown + "\n" + fill() if fill else markdown


def _api() -> str:
    names = [name for name in comparemodels.__all__ if name not in ("plot", "__version__")]
    entries = {name: getattr(comparemodels, name) for name in sorted(names, key=str.istitle)}
    entries |= {f"Model.{name}": getattr(comparemodels.Model, name) for name in MODEL_METHODS}
    plots = comparemodels.plot
    entries |= {f"plot.{name}": getattr(plots, name) for name in plots.__all__}
    return "\n".join(
        f"## {name}\n\n```text\n{inspect.getdoc(each)}\n```\n" for name, each in entries.items()
    )


def _variables() -> str:
    parts = []
    for path in sorted(FIXTURES.glob("*.nc")):
        rows = [
            f"| `{name}` | {', '.join(map(str, each.dims))} | {each.attrs.get('long_name', '')} |"
            for name, each in xr.load_dataset(path, decode_timedelta=False).data_vars.items()
        ]
        parts += [f"## {path.stem}\n\n| Variable | Over | Meaning |\n|---|---|---|", *rows, ""]
    return "\n".join(parts)
