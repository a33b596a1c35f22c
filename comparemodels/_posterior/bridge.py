"""The evidence from draws of a posterior, by bridge sampling (Meng and Wong 1996)."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from .sampler import Array, Evidence

_LEAST_OVERLAP = 10  # draws that the posterior and the proposal have in common


def bridge_evidence(
    draws: Array, root: Array, log_density: Callable[[Array], Array], random: np.random.Generator
) -> Evidence:
    """`draws` is (chain, draw, x). The proposal is normal, with the covariance `root` @ `root`.T.

    A proposal fitted to the draws that it meets would make the evidence too low. So `root` is the
    warm-up's, and each quarter of the chains meets one around the mean of the rest. The error comes
    from the scatter between chains, so it allows for their autocorrelation.
    """
    chains, length, size = draws.shape
    of_draws, of_proposals = np.empty((2, chains, length))
    constant = np.linalg.slogdet(root)[1] + size / 2 * math.log(2 * math.pi)
    for held in np.array_split(np.arange(chains), 4):
        centre = np.delete(draws, held, axis=0).mean(axis=(0, 1))
        proposals = centre + random.standard_normal((len(held) * length, size)) @ root.T
        for logs, points in ((of_draws, draws[held].reshape(-1, size)), (of_proposals, proposals)):
            squares = np.sum(np.linalg.solve(root, (points - centre).T) ** 2, axis=0)
            logs[held] = (log_density(points) + squares / 2 + constant).reshape(-1, length)

    def shared(log_evidence: float) -> tuple[Array, Array]:
        """By chain: the chance that a point of one distribution is taken for the other's."""
        return (
            expit(of_proposals - log_evidence).mean(axis=1),
            expit(log_evidence - of_draws).mean(axis=1),
        )

    finite = np.concatenate([each[np.isfinite(each)] for each in (of_draws, of_proposals)])
    if not np.isfinite(of_proposals).any() or not np.isfinite(of_draws).all():
        return Evidence(math.nan, math.nan, "no proposal lay in the posterior")
    found = brentq(lambda z: np.subtract(*shared(z)).sum(), finite.min() - 50, finite.max() + 50)
    parts = shared(found)
    se = math.sqrt(sum(each.var(ddof=1) / (each.mean() ** 2 + 1e-300) for each in parts) / chains)
    thin = parts[0].sum() * length < _LEAST_OVERLAP
    doubt = "the posterior is too far from normal for bridge sampling" if thin else ""
    return Evidence(found, se, doubt)
