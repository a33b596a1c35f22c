"""A Sobol study of `reinfection` over 1,050 days, as a user runs it, and then ten times as large.

python benchmarks/run.py sensitivity
"""

import tempfile
from pathlib import Path

import xarray as xr
from measuring import Record
from whole_commands import COMMAND, measure

# Sobol's sizes are powers of two, so the steps are 8 and 16 times, either side of ten.
STUDIES = [("peak:Is", 4096), ("peak:Is", 32_768), ("peak:Is", 65_536), ("series:Is", 1024)]


def _study(output: str, samples: int) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as out:
        flags = "--method", "sobol", "--output", output, "--samples", samples, "--days", 1050
        cost = measure(*COMMAND, "sensitivity", "reinfection", *flags, "--out", out)[0]
        with xr.open_dataset(Path(out) / "results.nc") as result:
            runs = int(result["runs"].item())
            kept = sum(each.nbytes for each in result.values() if "sobol_run" in each.dims) / 1e6
    return {
        "output": output,
        "runs": runs,
        **cost,
        "µs a run": 1e6 * cost["seconds"] / runs,
        "MB of samples and outputs": kept,
        "MB of all else": cost["peak MB"] - kept,
    }


def sensitivity(record: Record) -> None:
    _study("peak:Is", 32)  # compiles the solver
    record.table("Sobol studies, with their reports", [_study(*study) for study in STUDIES])
    record.say(
        "Targets: 100,000 runs in about 15 s on two cores and under 500 MB. With more runs, "
        "neither the time a run nor the memory of all else may grow."
    )
