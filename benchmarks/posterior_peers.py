"""Effective draws a second of the worst parameter, warm-up included, beside CmdStan and NumPyro.

    micromamba create -p stan -c conda-forge cmdstan
    python -m venv numpyro && numpyro/bin/pip install numpyro
    python benchmarks/posterior_peers.py --cmdstan stan --numpyro numpyro/bin/python

Times are CPU seconds on one core, with compiling apart. Each peer starts at our optimum, and runs
with each of its settings here; the best counts. Nobody's diagnostics are timed, but for a second
row of ours, which has all that `compare` does for a fit. NumPyro needs over 20 minutes.
"""

import argparse
import json
import os
import resource
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measuring import Record
from simulated import SIR, problem_of, waves

from comparemodels._calibration import Problem
from comparemodels._calibration.knots import PIN_SD
from comparemodels._calibration.search import optimise
from comparemodels._posterior import MarkovChains
from comparemodels._posterior.diagnostics import mixing

HERE = Path(__file__).resolve().parent
# Step lengths of classical Runge-Kutta, which beats the peers' adaptive solvers on these problems.
STEPS_A_WEEK, STEPS_A_DAY = 4, 4


def cpu_seconds(command: list[Any], **options: Any) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(list(map(str, command)), check=True, capture_output=True, **options)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def row(name: str, compiling: float, seconds: float, draws: np.ndarray) -> dict[str, Any]:
    """`draws` is (parameter, chain, draw), with the transmission rate first."""
    # ArviZ wants two chains, and splits them anyway.
    found = mixing(draws if draws.shape[1] > 1 else draws.reshape(len(draws), 2, -1))
    return {
        "sampler": name,
        "compile, s": compiling,
        "run, s": seconds,
        "beta": f"{draws[0].mean():.4f} ± {draws[0].std():.4f}",
        "R-hat": f"{np.nanmax(found.r_hat):.3f}",
        "lowest ESS": np.nanmin(found.ess_bulk),
        "ESS a second": np.nanmin(found.ess_bulk) / seconds,
    }


def sampled(problem: Problem, seed: int) -> tuple[float, float, Any]:
    """The seconds in all, those of the warm-up and the sampling alone, and the posterior."""
    start, spent = time.process_time(), []
    run = MarkovChains().begin(problem, seed)
    advance = run.sampler.advance

    def timed_advance(density: Any) -> bool:
        before = time.process_time()
        ready = advance(density)
        spent.append(time.process_time() - before)
        return ready

    run.sampler.advance = timed_advance
    while run.result is None:
        run.step()
    return (
        time.process_time() - start,
        sum(spent),
        run.result.summary["posterior_file"]["posterior"],
    )


def ours(problem: Problem) -> list[dict[str, Any]]:
    start = time.process_time()
    MarkovChains(16).estimate(problem, 0)  # so the time to compile is a little too long
    compiling = time.process_time() - start
    whole, sampling, posterior = sampled(problem, 1)
    names = [each.name for each in (*problem.free.values(), *(s[2] for s in problem.spreads))]
    draws = [posterior[name].values for name in names]
    if len(problem.knot_days):
        draws += list(np.moveaxis(posterior["log R0 at knots"].values, 2, 0))
    return [
        row("comparemodels", compiling, sampling, np.array(draws)),
        row("comparemodels, with fit, diagnostics and evidence", compiling, whole, np.array(draws)),
    ]


def stan(
    prefix: Path, name: str, data: dict, start: dict, settings: dict[str, str], folder: Path
) -> list[dict[str, Any]]:
    (folder / f"{name}.stan").write_text((HERE / "stan" / f"{name}.stan").read_text())
    (folder / "start.json").write_text(json.dumps(start))
    make = ["make", "-C", prefix / "bin/cmdstan", "STANCFLAGS=--O1", "STAN_NO_RANGE_CHECKS=true"]
    compiling = cpu_seconds(["micromamba", "run", "-p", prefix, *make, folder / name])
    rows = []
    for label, arguments in settings.items():
        (folder / "data.json").write_text(json.dumps(data | {"adaptive": int("rk45" in label)}))
        files = "data file=data.json init=start.json random seed=1 output file=draws.csv"
        seconds = cpu_seconds([folder / name, *f"sample {arguments} {files}".split()], cwd=folder)
        table = pd.read_csv(folder / "draws.csv", comment="#").filter(regex="[^_]$")
        draws = table[["beta", *table.columns.drop("beta")]].to_numpy().T[:, None]
        rows.append(row(f"CmdStan, {label}", compiling, seconds, draws))
    return rows


def school(given: argparse.Namespace, folder: Path) -> list[dict[str, Any]]:
    (folder / "sir.toml").write_text(f"start = 1978-01-21\n{SIR}")
    priors = {"beta": "normal(2, 1)", "gamma": "normal(0.4, 0.5)"}
    problem = problem_of(
        data=given.shared / "data/outbreaks/influenza_england_1978_school.csv",
        population=763,
        models=[folder / "sir.toml"],
        protocol="as-written",
        priors=priors | {"overdispersion of in_bed": "exponential(5)"},
    )
    in_bed = problem.streams[0].observed.astype(int).tolist()
    data = {"days": len(in_bed), "in_bed": in_bed, "steps": STEPS_A_DAY}
    start = {"beta": 1.727, "gamma": 0.541, "overdispersion": 0.1}
    run = "num_warmup=500 num_samples=4000 algorithm=hmc metric="
    settings = {
        "rk45, diagonal": f"{run}diag_e",
        "rk45, dense": f"{run}dense_e",
        "fixed steps written by hand, dense": f"{run}dense_e",
    }
    return [*ours(problem), *stan(given.cmdstan, "school", data, start, settings, folder)]


def knots(given: argparse.Namespace, folder: Path) -> list[dict[str, Any]]:
    problem = problem_of(**waves(weeks=104, seed=0))
    best = optimise(problem)
    beta, gamma, _ = problem.dynamic
    data = {
        "weeks": len(problem.days),
        "cases": problem.streams[0].observed.astype(int).tolist(),
        "levels": best.errors[0].levels.tolist(),
        "population": problem.evidence.population,
        "reported": problem.reporting[0].known,
        "lead": int(problem.knot_days[0] / 7),
        "knots": len(problem.knot_days),
        "steps": STEPS_A_WEEK,
        "smoothing": (problem.autoregression * problem.settings.chain_sd).tolist(),
        "pin": PIN_SD,
        "centres": [each.centre for each in problem.dynamic],
        "sds": [each.weak_sd for each in problem.dynamic],
        "ranges": [beta.bounds, gamma.bounds],
    }
    assert beta.log and not gamma.log and set(np.diff(problem.knot_days)) == {14}
    start = {"x": best.x[:3].tolist(), "log_r0": best.x[problem.knots].tolist()}
    start |= {"overdispersion": best.errors[0].overdispersion, "power": 0.3, "sd": 0.1}
    run = f"num_warmup={given.iterations} num_samples={given.iterations} algorithm=hmc metric="
    rows = [
        *ours(problem),
        *stan(given.cmdstan, "knots", data, start, {"dense": f"{run}dense_e"}, folder),
    ]
    if given.numpyro:
        one_thread = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
        command = [given.numpyro, HERE / "numpyro_peer.py", folder, given.iterations]
        cpu_seconds(command, env=os.environ | {"XLA_FLAGS": one_thread})
        with np.load(folder / "numpyro.npz") as found:
            times = float(found["compiling"]), float(found["seconds"])
            rows.append(row("NumPyro, dense", *times, found["draws"][:, None]))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("problems", nargs="*", default=["school", "knots"])
    parser.add_argument("--cmdstan", type=lambda text: Path(text).resolve(), required=True)
    parser.add_argument("--numpyro", help="a Python that has it")
    parser.add_argument("--iterations", type=int, default=500, help="of the peers, with knots")
    parser.add_argument("--shared", type=Path, default=HERE.parents[1] / "shared")
    given = parser.parse_args()
    record = Record(HERE / "results/posterior", given.shared)
    for name in given.problems:
        with tempfile.TemporaryDirectory() as folder:
            first, whole, *peers = {"school": school, "knots": knots}[name](given, Path(folder))
        record.table(name, [first, whole, *peers])
        for peer in peers:
            record.ratio(name, peer["sampler"], first["ESS a second"] / peer["ESS a second"], 10)
    record.table("Ratios", record.ratios)


if __name__ == "__main__":
    main()
