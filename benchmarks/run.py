"""Measure comparemodels against its peers, and whole commands against their targets.

    pip install '.[peers]'       # numbalsoda needs CMake and a Fortran compiler; jitcdde, one for C
    python benchmarks/run.py                            # the peers
    python benchmarks/run.py commands mcmc scaling countries

Run it on an idle machine. The tables go to results.md in --out, beside the plots.
"""

import argparse
import os
import tempfile
from importlib import import_module
from pathlib import Path

# Each section is a function of that name, in this module.
PEERS = {
    "solves": "solver_peers",
    "delays": "delay_peer",
    "calibration": "calibration_peer",
    "sobol": "sobol_peer",
    "cores": "solver_peers",
    "strata": "strata",
}
SECTIONS = PEERS | dict.fromkeys(("commands", "mcmc", "scaling", "countries"), "whole_commands")
SECTIONS |= {"sensitivity": "sensitivity", "reading": "reading", "sbml": "sbml"}


def main() -> None:
    here = Path(__file__).resolve().parent
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("sections", nargs="*", help=f"all, or any of: {', '.join(SECTIONS)}")
    parser.add_argument("--out", type=Path, default=here / "results")
    parser.add_argument(
        "--shared",
        type=Path,
        default=here.parents[1] / "shared",
        help="a folder with data/kenya.csv and JHU's files in data/jhu",
    )
    parser.add_argument("--earlier", type=Path, help="a checkout to time `commands` against")
    parser.add_argument("--every", type=int, default=1, help="fit one in so many `countries`")
    arguments = parser.parse_args()
    chosen = SECTIONS if arguments.sections == ["all"] else arguments.sections or PEERS
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"unknown sections: {', '.join(sorted(unknown))}")

    with tempfile.TemporaryDirectory() as cache:
        # An empty cache makes our compile time a real one. BLAS reads its setting on import.
        os.environ.update(COMPAREMODELS_CACHE=cache, OPENBLAS_NUM_THREADS="1")
        from measuring import Record

        record = Record(arguments.out, arguments.shared, arguments.earlier, arguments.every)
        for section in chosen:
            getattr(import_module(SECTIONS[section]), section)(record)
        if record.ratios:
            record.table("Ratios: the peer's time over ours", record.ratios)


if __name__ == "__main__":
    main()
