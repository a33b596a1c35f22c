"""The model of stan/knots.stan in NumPyro. posterior_peers.py runs this in its own environment."""

import json
import sys
import time
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.infer import MCMC, NUTS, init_to_value

numpyro.enable_x64()
FOLDER, ITERATIONS = Path(sys.argv[1]), int(sys.argv[2])
DATA = {k: np.array(v) for k, v in json.loads((FOLDER / "data.json").read_text()).items()}
START = {k: jnp.array(v) for k, v in json.loads((FOLDER / "start.json").read_text()).items()}
STEPS, LEAD, KNOTS = int(DATA["steps"]), int(DATA["lead"]), int(DATA["knots"])
H, SIGMA = 7 / STEPS, 0.25


def model() -> None:
    x = numpyro.sample("x", dist.Normal(DATA["centres"], DATA["sds"]))
    low, high = DATA["ranges"].T
    places = jax.nn.sigmoid(x)
    beta, gamma = low[0] * (high[0] / low[0]) ** places[0], low[1] + (high[1] - low[1]) * places[1]
    numpyro.deterministic("beta", beta)
    log_r0 = numpyro.sample("log_r0", dist.ImproperUniform(dist.constraints.real, (), (KNOTS,)))
    overdispersion = numpyro.sample("overdispersion", dist.Gamma(0.5, 0.5))
    power = numpyro.sample("power", dist.Uniform(0, 1))
    sd = numpyro.sample("sd", dist.LogNormal(np.log(0.3), 0.5))
    u = log_r0 - jnp.log(beta / gamma)
    numpyro.factor("smooth", dist.Normal(0, sd).log_prob(DATA["smoothing"] @ u).sum())
    numpyro.factor("pin", dist.Normal(0, DATA["pin"]).log_prob(u.mean()))

    starts = H * np.arange(STEPS * (LEAD + DATA["weeks"])) - 7 * LEAD
    days = starts[:, None] + [0, H / 2, H]
    rates = beta * jnp.exp(jnp.interp(days, 14.0 * np.arange(KNOTS), u)) / DATA["population"]

    def slopes(y: Any, rate: Any) -> Any:
        infections = rate * y[0] * y[2]
        return jnp.array([-infections, infections - SIGMA * y[1], SIGMA * y[1] - gamma * y[2]])

    def step(y: Any, rate: Any) -> Any:
        a = slopes(y, rate[0])
        b = slopes(y + H / 2 * a, rate[1])
        c = slopes(y + H / 2 * b, rate[1])
        y = y + H / 6 * (a + 2 * (b + c) + slopes(y + H * c, rate[2]))
        return y, y[0] + y[1]

    seeded = 10 * jnp.exp(x[2])
    _, well = jax.lax.scan(step, jnp.array([DATA["population"] - seeded, 0, seeded]), rates)
    means = -DATA["reported"] * jnp.diff(well[STEPS * LEAD - 1 :: STEPS]) + 1e-6
    size = DATA["levels"] ** power / overdispersion
    numpyro.sample("cases", dist.NegativeBinomial2(means, size), obs=DATA["cases"])


def run(iterations: int) -> tuple[float, dict[str, Any]]:
    kernel = NUTS(model, dense_mass=True, init_strategy=init_to_value(values=START))
    chains = MCMC(kernel, num_warmup=iterations, num_samples=iterations, progress_bar=False)
    start = time.process_time()
    chains.run(jax.random.PRNGKey(1))
    draws = jax.device_get(chains.get_samples())
    return time.process_time() - start, draws


if __name__ == "__main__":
    run(2)
    compiling, _ = run(2)  # each run compiles its loop again, and this one does little else
    seconds, draws = run(ITERATIONS)
    table = np.column_stack([draws.pop("beta"), *draws.values()]).T
    np.savez(FOLDER / "numpyro.npz", compiling=compiling, seconds=seconds - compiling, draws=table)
