"""Solvers on the same batch: the error and the time of each, at each of a range of tolerances."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import matplotlib.figure
import numpy as np
import pandas as pd
from measuring import Record, timed

import comparemodels
from comparemodels._models import load_model
from comparemodels._report.style import PALETTE
from comparemodels._solver import RTOL, solve

DAYS, BATCH = 1050, 10_000
TIMES = np.arange(DAYS + 1.0)
ERROR = 1e-6
CHECKED = 32  # samples whose error is measured
TOLERANCES = 10 ** np.arange(-4, -12, -1 / 3)
OURS, SIMULATE = "comparemodels", "comparemodels.simulate"

# From the batch's values and a tolerance, to trajectories (sample, day, compartment).
Solve = Callable[[np.ndarray, float], np.ndarray]


@dataclass(frozen=True)
class Contender:
    solve: Solve
    samples: int  # how many are timed. A slow peer's time for the batch is scaled from these
    # Where it can keep one compartment alone, as we do, that is what is timed.
    solve_one: Callable[[np.ndarray, float], object] | None = None


def ours(name: str, parameter: str, fixed: Mapping[str, float], states: Sequence[str]) -> Contender:
    model = load_model(name)

    def run(record: Sequence[str], values: np.ndarray, tolerance: float) -> list[np.ndarray]:
        parameters = {**fixed, parameter: values}
        return list(solve(model, DAYS, parameters, record=record, rtol=tolerance).values.values())

    return Contender(lambda *job: np.stack(run(states, *job), -1), 2048, partial(run, ["Is"]))


def worst_error(found: np.ndarray, truth: np.ndarray) -> float:
    """Over all samples, days and compartments, as a share of that trajectory's peak."""
    return float((np.abs(found - truth).max(axis=1) / np.abs(truth).max(axis=1)).max())


def race(
    builders: Mapping[str, Callable[[], Contender]],
    values: np.ndarray,
    truth: np.ndarray,
    record: Record,
) -> tuple[pd.DataFrame, list[dict[str, object]]]:
    """Every point that was measured, and each contender's loosest tolerance within the error."""
    points, best = [], []
    for name, build in builders.items():
        try:
            building, contender = timed(build)
        except ImportError as missing:
            record.say(f"{name} is left out: {missing}. Install the `peers` extra.")
            continue
        work = partial(contender.solve_one or contender.solve, values[: contender.samples])
        first, again = (timed(partial(work, TOLERANCES[0]))[0] for _ in range(2))
        own = []
        for tolerance in TOLERANCES:
            seconds, found = timed(partial(contender.solve, values[:CHECKED], tolerance))
            if contender.samples != CHECKED:
                seconds = timed(partial(work, tolerance))[0]
            error = worst_error(found, truth)
            own.append((name, tolerance, error, 1e6 * seconds / contender.samples))
            if error < ERROR / 10:
                break
        points += own
        within = [point for point in own if point[2] <= ERROR]
        if not within:
            record.say(f"{name} is left out: it never came within {ERROR:g}.")
            continue
        _, tolerance, error, microseconds = within[0]
        seconds = timed(partial(work, tolerance), repeats=4)[0] / contender.samples
        row = _row(name, tolerance, error, min(seconds, microseconds / 1e6))
        best.append(row | {"compile, s": round(building + max(first - again, 0), 1)})
    return pd.DataFrame(points, columns=["solver", "tolerance", "error", "microseconds"]), best


def through_simulate(
    name: str,
    parameters: Mapping[str, object],
    states: Sequence[str],
    truth: np.ndarray,
    raced: list[dict[str, object]],
) -> list[dict[str, object]]:
    """The whole batch by the public function. Like each peer, it gets the tolerance that won."""
    won = next((row["tolerance"] for row in raced if row["solver"] == OURS), RTOL)
    run = partial(comparemodels.simulate, name, days=DAYS, parameters=parameters, workers=1)
    rows = []
    for variant, tolerance in (("", won), (", at its default tolerance", RTOL)):
        all_seconds, result = timed(partial(run, outputs=states, tolerance=tolerance), repeats=2)
        error = worst_error(np.stack([result[state][:CHECKED] for state in states], -1), truth)
        del result
        seconds = timed(partial(run, outputs=["Is"], tolerance=tolerance), repeats=5)[0]
        rows += [
            _row(f"{SIMULATE}{variant}", tolerance, error, seconds / BATCH),
            _row(f"{SIMULATE}{variant}, keeping everything", tolerance, error, all_seconds / BATCH),
        ]
    return rows


def _row(name: str, tolerance: float, error: float, seconds: float) -> dict[str, object]:
    return {"solver": name, "tolerance": tolerance, "error": error, "µs a solve": 1e6 * seconds}


def lead_over(rows: list[dict[str, object]], *peers: str) -> float | str:
    """How many times longer than `simulate` the quickest variant of these peers takes."""
    frame = pd.DataFrame(rows).set_index("solver")
    mine = frame.loc[SIMULATE]
    if mine["error"] > ERROR:
        return f"our error is {mine['error']:.1e}"
    for peer in peers:
        if not frame.index.str.startswith(peer).any():
            return f"{peer} is left out"
    return frame.loc[frame.index.str.startswith(peers), "µs a solve"].min() / mine["µs a solve"]


def draw(points: pd.DataFrame, model: str, record: Record) -> None:
    """Error against time. The variants of one package share a colour."""
    points.to_csv(record.out / f"error-against-time-{model}.csv", index=False)
    figure = matplotlib.figure.Figure((9, 4.5), layout="constrained")
    axes = figure.subplots()
    packages = points.groupby(points["solver"].str.split(",").str[0], sort=False)
    for colour, (_, variants) in zip(PALETTE, packages, strict=False):
        for marker, (name, own) in zip("os^", variants.groupby("solver", sort=False), strict=False):
            axes.loglog(own["microseconds"], own["error"], f"{marker}-", c=colour, ms=4, label=name)
    axes.axhline(ERROR, color="grey", linestyle=":")
    axes.set_xlabel(f"µs for one solve of {model}, {DAYS:,} days, on one core")
    axes.set_ylabel("Worst error, as a share of a compartment's peak")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(record.out / f"error-against-time-{model}.png", dpi=130)
