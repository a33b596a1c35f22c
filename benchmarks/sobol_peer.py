"""One Sobol study of the peak of Is in `reinfection`, against SALib over odeint."""

from functools import partial

import numpy as np
from equations import REINFECTION, REINFECTION_STATES, reinfection_values
from measuring import Record, one_core, timed
from race import CHECKED, DAYS, ERROR, TOLERANCES, worst_error
from SALib.analyze import sobol as analyser
from SALib.sample import sobol as sampler
from solver_peers import by_odeint, by_plain_odeint

import comparemodels

SAMPLES = 1024
NAMES = ("beta", "kappa", "omega", "theta_a", "theta_h", "sigma", "f", "alpha", "eta2", "gamma3")
RANGES = {name: [0.8 * REINFECTION[name], 1.2 * REINFECTION[name]] for name in NAMES}
PROBLEM = {"num_vars": len(NAMES), "names": NAMES, "bounds": list(RANGES.values())}


def _rows(samples: int) -> np.ndarray:
    design = sampler.sample(PROBLEM, samples, calc_second_order=False, seed=0)
    return reinfection_values(**dict(zip(NAMES, design.T, strict=True)))


def _loosest_tolerance() -> float:
    rows = _rows(CHECKED)[:: len(NAMES) + 2]
    truth = by_odeint(rows, 1e-13)
    return next(each for each in TOLERANCES if worst_error(by_odeint(rows, each), truth) <= ERROR)


def _usual_way(tolerance: float) -> np.ndarray:
    kept = REINFECTION_STATES.index("Is")
    peaks = np.array([by_odeint([row], tolerance)[0, :, kept].max() for row in _rows(SAMPLES)])
    return analyser.analyze(PROBLEM, peaks, calc_second_order=False, seed=1)["ST"]


def _our_way() -> np.ndarray:
    design = {"model": "reinfection", "parameters": {n: {"range": r} for n, r in RANGES.items()}}
    result = comparemodels.sensitivity(
        design, method="sobol", output="peak:Is", samples=SAMPLES, days=DAYS, workers=1
    )
    return result["value"].sel(index="ST", parameter=list(NAMES)).to_numpy().ravel()


def sobol(record: Record) -> None:
    with one_core():
        ours, our_totals = timed(_our_way, repeats=4)
        tolerance, some = _loosest_tolerance(), _rows(8)
        compiled, their_totals = timed(partial(_usual_way, tolerance))
        plain, quick = (
            timed(partial(f, some, tolerance), 3)[0] for f in (by_plain_odeint, by_odeint)
        )
    peers = {
        "SALib over odeint, equations in Python": compiled + (plain - quick) * SAMPLES / 8,
        "SALib over odeint, equations in Numba": compiled,
    }
    rows = [("comparemodels", ours, our_totals), *((*peer, their_totals) for peer in peers.items())]
    leaders = np.argsort(-their_totals)[:4]
    record.table(
        f"One Sobol study: {len(NAMES)} parameters, {SAMPLES:,} base samples, {DAYS:,} days",
        [
            {"by": name, "seconds": seconds} | {f"ST of {NAMES[i]}": totals[i] for i in leaders}
            for name, seconds, totals in rows
        ],
    )
    record.say(
        "The samples differ, so the indices agree only within their sampling error. "
        f"The peer's time in Python is scaled from {len(some)} solves."
    )
    for name, seconds in peers.items():
        record.ratio("One Sobol study", name, seconds / ours, 100)
