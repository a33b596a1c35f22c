"""Are posteriors calibrated, and does the evidence name the model that made the data?

python benchmarks/posterior_checks.py small --repeats 300      # simulation-based calibration
python benchmarks/posterior_checks.py knots --repeats 100
python benchmarks/posterior_checks.py recovery --repeats 20
python benchmarks/posterior_checks.py published --repeats 5
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from simulated import SIR, problem_of, waves

from comparemodels._calibration import Problem
from comparemodels._execution import Failure, Task, run_tasks
from comparemodels._posterior import MarkovChains
from comparemodels._posterior.prior import draw_prior
from comparemodels._posterior.unknowns import unknowns_of

RATES = {"beta": "lognormal(0.5, 0.25)", "gamma": "lognormal(-0.7, 0.25)"}
WANING = """
[parameters]
rho = { value = 0.1, range = [0.001, 5], free = true }
[priors]
rho = "lognormal(-2.3, 0.4)"
[[flows]]
from = "R"
to = "S"
rate = "rho * R"
"""
CAUTION = """
[parameters]
fear = { value = 0.02, range = [0.0001, 1], free = true }
[priors]
fear = "lognormal(-3.9, 0.4)"
"""


def outbreak(folder: Path, name: str = "sir", days: int = 20) -> Problem:
    """A school's outbreak: plain, with immunity that wanes, or with caution as cases rise."""
    more = {"sir": "[parameters]\n", "waning": WANING, "caution": CAUTION}[name]
    head, rates = SIR.split("[parameters]\n")
    own, _, tables = more.partition("[parameters]\n")[2].partition("[priors]")
    text = f"{head}[parameters]\n{own}{rates}{'[priors]' * bool(tables)}{tables}"
    if name == "caution":
        text = text.replace("I / N", "I / N / (1 + fear * I)")
    (folder / f"{name}.toml").write_text(text)
    return problem_of(
        data=pd.DataFrame({"day": np.arange(1, days + 1), "in_bed": np.arange(days) + 3}),
        population=763,
        models=[folder / f"{name}.toml"],
        protocol="as-written",
        priors=RATES | {"overdispersion of in_bed": "exponential(20)"},
    )


def with_knots(weeks: int = 26) -> Problem:
    """Lognormal errors, since the usual negative binomial takes its levels from a first fit."""
    priors = {
        "beta": "lognormal(-1.3, 0.1)",
        "gamma": "lognormal(-1.6, 0.1)",
        "seed_factor": "lognormal(4, 0.7)",
        "scale of cases": "beta(4, 40)",
        "sd of cases": "lognormal(-1.6, 0.3)",
        "sd of transmission": "lognormal(-2.3, 0.3)",
    }
    return problem_of(**waves(weeks, 0) | {"scales": {}}, loss="lognormal", priors=priors)


def published(name: str) -> Problem:
    """120 days from each paper's own start, with its transmission rate within about 30%."""
    dates = pd.date_range("2020-03-22", periods=17, freq="7D")
    counts = np.arange(17) + 5
    problem = problem_of(
        data=pd.DataFrame({"date": dates, "cases": 20 * counts, "deaths": counts}),
        population=47e6,
        models=[name],
        protocol="as-written",
    )
    values = problem.model.values
    priors = {e.name: f"lognormal({np.log(values[e.name])}, 0.15)" for e in problem.dynamic}
    priors |= {f"overdispersion of {target}": "exponential(20)" for target in ("cases", "deaths")}
    return Problem(problem.given_model, problem.evidence, replace(problem.settings, priors=priors))


def simulate(problem: Problem, seed: int) -> tuple[np.ndarray, list[np.ndarray]]:
    """A point from the prior, and each stream's data from that point."""
    random, errors = np.random.default_rng(seed), [s.likelihood for s in problem.streams]
    point = draw_prior(problem, 1, random).points
    means = problem.means(problem.run(point[:, : problem.size]))
    pairs = zip(problem.with_spreads(point, errors), means, strict=True)
    return point[0], [each.draw(mean, random)[0] for each, mean in pairs]


def given(problem: Problem, data: list[np.ndarray]) -> Problem:
    timeline, records = problem.evidence.timeline, {}
    for stream, observed in zip(problem.streams, data, strict=True):
        values = stream.values.copy()
        values[stream.seen] = observed
        records[stream.name] = replace(timeline.records[stream.name], values=values)
    evidence = replace(problem.evidence, timeline=replace(timeline, records=records))
    return Problem(problem.given_model, evidence, problem.settings)


def ranks(problem: Problem, seed: int, draws: int) -> dict[str, float]:
    """Where the truth falls among the draws, from 0 to 1. Over many seeds each must be uniform."""
    truth, data = simulate(problem, seed)
    problem = given(problem, data)
    groups = MarkovChains(draws).estimate(problem, seed).summary["posterior_file"]
    drawn = groups["posterior"]
    pairs = {e.name: (drawn[e.name], e.value(truth[at])) for at, e in unknowns_of(problem).items()}
    if len(problem.knot_days):
        for knot in (0, len(problem.knot_days) // 2, -1):
            pairs[f"knot {knot}"] = drawn["log R0 at knots"][..., knot], truth[problem.knots][knot]
    # The likelihood's rank also catches a sampler that ignores the data.
    errors = problem.with_spreads(truth[None], [s.likelihood for s in problem.streams])
    true = problem.log_likelihoods(problem.run(truth[None, : problem.size]), errors)[0].sum()
    pairs["log-likelihood"] = groups["log_likelihood"][problem.streams[0].name].values.sum(2), true
    jitter = np.random.default_rng(seed).random()
    return {n: (float((d < t).sum()) + jitter) / (d.size + 1) for n, (d, t) in pairs.items()}


def calibration(kind: str, folder: Path, seed: int) -> dict[str, float]:
    return ranks(outbreak(folder) if kind == "small" else with_knots(), seed, draws=256)


def chosen(names: list[str], maker: str, folder: Path, seed: int) -> str:
    """The model with the highest evidence, for data from the maker's prior."""
    build = published if maker in ("sird", "reinfection", "slihrd") else None
    problems = {n: build(n) if build else outbreak(folder, n, days=30) for n in names}
    data = simulate(problems[maker], seed)[1]
    fits = {
        n: MarkovChains(2000).estimate(given(p, data), seed).summary for n, p in problems.items()
    }
    best = max(names, key=lambda name: np.nan_to_num(fits[name]["log_evidence"], nan=-np.inf))
    return best if not any(fit["evidence_note"] for fit in fits.values()) else f"{best}, unsure"


def in_a_folder(function: object, *arguments: object) -> object:
    *first, seed = arguments
    with tempfile.TemporaryDirectory() as folder:
        return function(*first, Path(folder), seed)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("question", choices=["small", "knots", "recovery", "published"])
    parser.add_argument("--repeats", type=int, default=100)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    seeds = range(options.repeats)

    def run(calls: list[tuple]) -> list:
        found = run_tasks([Task(in_a_folder, call) for call in calls], workers=options.workers)
        for failure in (each for each in found if isinstance(each, Failure)):
            print(f"Failed: {failure.reason}")
        return found

    if options.question in ("small", "knots"):
        found = run([(calibration, options.question, seed) for seed in seeds])
        table = pd.DataFrame([each for each in found if not isinstance(each, Failure)])
        columns = {
            "p of uniformity": table.apply(lambda each: stats.kstest(each, "uniform").pvalue),
            "within 50%": ((table - 0.5).abs() < 0.25).mean(),
            "within 95%": ((table - 0.5).abs() < 0.475).mean(),
        }
        print(pd.DataFrame(columns).round(3))
        return
    names = (
        ["sir", "waning", "caution"]
        if options.question == "recovery"
        else ["sird", "reinfection", "slihrd"]
    )
    calls = [(chosen, names, m, 1000 * n + seed) for n, m in enumerate(names) for seed in seeds]
    picks = ["failed" if isinstance(each, Failure) else each for each in run(calls)]
    print(
        pd.crosstab(
            np.array([call[2] for call in calls]),
            np.array(picks),
            rownames=["made by"],
            colnames=["chosen"],
        )
    )


if __name__ == "__main__":
    main()
