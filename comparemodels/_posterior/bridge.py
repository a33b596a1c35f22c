"""The evidence from draws of a posterior, by bridge sampling (Meng and Wong 1996)."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from .sampler import Array, Evidence

_LEAST_OVERLAP = 10  # draws that the posterior and the proposal have in common


def bridge_evidence(
    draws: Array, log_density: Callable[[Array], Array], random: np.random.Generator
) -> Evidence:
    """`draws` is (chain, draw, x). Each quarter of the chains meets a normal fitted to the rest.

    A proposal fitted to the same draws would make the evidence too low. The error comes from the
    scatter between chains, so it allows for their autocorrelation.
    """
    chains, length, size = draws.shape
    if (chains - chains // 4) * length <= 2 * size:
        return Evidence(math.nan, math.nan, "there are too few draws to estimate it")
    of_draws, of_proposals = np.empty((2, chains, length))
    for held in np.array_split(np.arange(chains), 4):
        rest = np.delete(draws, held, axis=0).reshape(-1, size)
        centre, covariance = rest.mean(axis=0), np.atleast_2d(np.cov(rest.T))
        root = np.linalg.cholesky(covariance + 1e-12 * np.diag(np.diag(covariance) + 1e-12))
        constant = np.log(np.diag(root)).sum() + size / 2 * math.log(2 * math.pi)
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
