"""What `comparemodels data` prints."""

import sys
from contextlib import redirect_stdout
from typing import Any

import xarray as xr

from .._common.csvfile import write_csv
from .._data.dataset import to_frame
from .terminal import print_paragraph


def show(series: xr.Dataset, flags: dict[str, Any]) -> None:
    with redirect_stdout(sys.stderr):
        for heading in ("understood", "account", "repairs", "warnings", "refused", "credit"):
            if series.attrs[heading]:
                print(f"{heading.capitalize()}:")
            for sentence in series.attrs[heading].splitlines():
                print_paragraph(sentence, lead="- ")
    write_csv(to_frame(series), sys.stdout)
