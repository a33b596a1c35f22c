"""Large models against `odeint` with vectorised NumPy equations, and how their cost grows."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from measuring import Record
from scipy.integrate import odeint

from comparemodels._models import Model, load_model
from comparemodels._solver import solve, warm_up

DAYS, BATCH, PEER_BATCH = 730, 256, 4
TIMES = np.arange(DAYS + 1.0)
ERROR = 1e-5

Slopes = Callable[[np.ndarray, float, float], np.ndarray]


def cpu_seconds(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    best, result = float("inf"), None
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        best = min(best, time.process_time() - start)
    return best, result


def split(name: str, groups: int, within: float, dense: bool = True) -> tuple[float, Model]:
    """With made-up shares and contacts. Also the seconds to load and compile it."""
    random = np.random.default_rng(0)
    shares = random.dirichlet(np.full(groups, 5.0))
    others = random.random((groups, groups)) if dense else np.roll(np.eye(groups), 1, axis=1)
    contacts = within * np.eye(groups) + (1 - within) * others / others.sum(axis=1, keepdims=True)
    contacts *= random.uniform(0.7, 1.3, (groups, 1))
    table = {"groups": list(range(groups)), "population": shares.tolist(), "contacts": "met.csv"}
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder) / "met.csv", contacts, fmt="%.6g", delimiter=",")
        path = Path(folder) / "split.toml"
        path.write_text(tomli_w.dumps({"extends": name, "strata": {"group": table}}))

        def compiled() -> Model:
            warm_up([model := load_model(path)])
            return model

        return cpu_seconds(compiled)


def seir_slopes(model: Model) -> Slopes:
    p, contacts = model.values, np.array(model.strata[0].contacts)

    def slopes(y: np.ndarray, _: float, beta: float) -> np.ndarray:
        s, e, i, _r, _d = state = y.reshape(5, -1)
        new = beta * s * (contacts @ (i / state.sum(axis=0)))
        onset, ended = p["sigma"] * e, p["gamma"] * i
        dead = p["fatality"] * ended
        return np.concatenate([-new, new - onset, onset - ended, ended - dead, dead])

    return slopes


def reinfection_slopes(model: Model) -> Slopes:
    """All but the infections are one matrix product, which is the quickest form in NumPy."""
    plain, contacts = model.plain, np.array(model.strata[0].contacts)
    p, names = plain.values, list(plain.compartments)
    moves = np.zeros((len(names), len(names)))
    for flow in plain.flows:
        if not flow.infection:
            source, rate = names.index(flow.source), flow.rate.evaluate(p | {flow.source: 1.0})
            moves[[source, names.index(flow.target)], source] += -rate, rate
    infectious = np.array([0, 0, p["theta_a"], p["theta_m"], 1, p["theta_h"], 0, 0, 0, 0])
    mixing = np.array([1, 1, 1, 1, 1, 1 - p["q"], 1 - p["q"], 1, 1, 0])
    care = (1 - p["omega"]) * (1 - p["kappa"])

    def slopes(y: np.ndarray, _: float, beta: float) -> np.ndarray:
        state = y.reshape(len(names), -1)
        force = care * beta * (contacts @ (infectious @ state / (mixing @ state)))
        first, again, change = force * state[0], p["theta"] * force * state[8], moves @ state
        change[0] -= first
        change[8] -= again
        change[1] += first + again
        return change.ravel()

    return slopes


def race(model: Model, slopes: Slopes, betas: np.ndarray, kept: str) -> tuple[float, float]:
    """Seconds a run, ours and the peer's, each at its loosest tolerance within the error."""
    start = np.array(list(map(model.initial_state({}).get, model.compartments)))
    checked = betas[:: BATCH // PEER_BATCH]

    def peer(rtol: float) -> np.ndarray:
        return np.array([odeint(slopes, start, TIMES, (b,), rtol=rtol, atol=rtol) for b in checked])

    def ours(rtol: float) -> np.ndarray:
        found = solve(model, DAYS, {"beta": checked}, record=model.compartments, rtol=rtol)
        return np.stack(list(found.values.values()), axis=-1)

    truth = peer(1e-11)

    def loosest(solver: Callable[[float], np.ndarray]) -> float:
        return next(
            rtol
            for rtol in 10 ** np.arange(-3, -10, -0.5)
            if (np.abs(solver(rtol) - truth).max(axis=1) / truth.max(axis=1)).max() < ERROR
        )

    mine, theirs = loosest(ours), loosest(peer)
    return (
        cpu_seconds(lambda: solve(model, DAYS, {"beta": betas}, record=[kept], rtol=mine), 3)[0]
        / BATCH,
        cpu_seconds(lambda: peer(theirs), 3)[0] / PEER_BATCH,
    )


def strata(record: Record) -> None:
    solver, rows = cpu_seconds(lambda: warm_up([]))[0], []
    for work, name, groups, within, slopes, betas, kept in [
        ("16 ages", "reinfection", 16, 0.3, reinfection_slopes, (0.6, 1.2), "Is"),
        ("47 coupled counties", "seir", 47, 0.9, seir_slopes, (0.3, 0.6), "I"),
    ]:
        seconds, model = split(name, groups, within)
        ours, peer = race(model, slopes(model), np.linspace(*betas, BATCH), kept)
        work = f"{work} of {name}"
        times = {"ours, ms": 1e3 * ours, "odeint, ms": 1e3 * peer}
        rows.append({"model": work, "load and compile, s": seconds, **times})
        record.ratio(work, "odeint, NumPy", peer / ours, 10)
    record.table(f"Strata, in CPU time (the solver itself compiled in {solver:.0f} s)", rows)

    rows = []
    for groups, dense in [(40, False), (400, False), (40, True), (126, True), (400, True)]:
        seconds, model = split("seir", groups, 0.9, dense)
        betas = {"beta": np.linspace(0.3, 0.6, 32)}
        each = cpu_seconds(lambda: solve(model, DAYS, betas, record=["I"]), 2)[0] / 32  # noqa: B023
        size = len(model.flows) + np.count_nonzero(model.strata[0].contacts)
        counts = {"compartments": len(model.compartments), "flows and contacts": int(size)}
        rows.append({**counts, "load and compile, s": seconds, "a run, ms": 1e3 * each})
    record.table("Strata: cost against size", rows)
