"""The peers' equations, written from the papers. They share no code with our models or solver.

Each takes plain indexable arguments, so that Python, Numba, JAX and SymEngine can all run it.
"""

from typing import Any

import numpy as np

# Wangari et al. (2021), Table 4, in the order that `reinfection` unpacks them.
REINFECTION = {
    **{"beta": 0.575, "kappa": 0.511, "omega": 0.344, "theta": 0.0533, "theta_a": 0.581},
    **{"theta_m": 0.65, "theta_h": 0.566, "q": 0.558, "sigma": 0.183, "f": 0.707, "alpha": 0.119},
    **{"xi": 0.002, "nu": 0.207, "rho": 0.0056, "eta1": 0.234, "eta2": 0.234, "gamma1": 0.0564},
    **{"gamma2": 0.0465, "gamma3": 0.0521, "gamma4": 0.0663, "d_a": 0.0009, "d_m": 0.000786},
    **{"d_s": 0.000151, "d_h": 0.000023, "d_d": 0.000698},
}
REINFECTION_STATES = ("S", "E", "Ia", "Im", "Is", "H", "Id", "RI", "RL", "D")
REINFECTION_START = np.array([47e6, 0, 100, 50, 20, 0, 3, 0, 0, 0])


def reinfection_values(**changes: Any) -> np.ndarray:
    """One row of parameters, or a row for each element of the arrays among `changes`."""
    return np.stack(np.broadcast_arrays(*(REINFECTION | changes).values()), axis=-1)


def reinfection(y: Any, t: Any, p: Any) -> tuple[Any, ...]:
    """Equations 2 to 4, with the dead as a tenth state."""
    s, e, ia, im, severe, h, detected, ri, rl = y[0], y[1], y[2], y[3], y[4], y[5], y[6], y[7], y[8]
    beta, kappa, omega, theta, theta_a, theta_m, theta_h = p[0], p[1], p[2], p[3], p[4], p[5], p[6]
    q, sigma, f, alpha, xi, nu, rho = p[7], p[8], p[9], p[10], p[11], p[12], p[13]
    eta1, eta2, gamma1, gamma2, gamma3, gamma4 = p[14], p[15], p[16], p[17], p[18], p[19]
    d_a, d_m, d_s, d_h, d_d = p[20], p[21], p[22], p[23], p[24]

    mixing = s + e + ia + im + severe + (1 - q) * (h + detected) + ri + rl
    infectious = severe + theta_m * im + theta_a * ia + theta_h * h
    force = (1 - omega) * (1 - kappa) * beta * infectious / mixing
    return (
        -force * s,
        force * (s + theta * rl) - sigma * e,
        f * sigma * e - (xi + alpha + gamma1 + d_a) * ia,
        (1 - f) * sigma * e + xi * ia - (nu + eta1 + gamma2 + d_m) * im,
        nu * im - (eta2 + d_s) * severe,
        eta1 * im + eta2 * severe - (gamma3 + d_h) * h,
        alpha * ia - (gamma4 + d_d) * detected,
        gamma1 * ia + gamma2 * im + gamma3 * h + gamma4 * detected - rho * ri,
        rho * ri - theta * force * rl,
        d_a * ia + d_m * im + d_s * severe + d_h * h + d_d * detected,
    )


# Mbogo and Nyabadza (2021), with a long delay and changes that let an epidemic grow.
SLIHRD_CHANGES = {"tau": 4.5, "epsilon": 0.0, "eta": 1e-5}
SLIHRD_STATES = ("S", "L", "Is", "Ia", "H", "R", "D")
SLIHRD_START = np.array([47e6, 10, 1, 1, 0, 0, 0])


def slihrd(y: Any, latent_before: Any, beta2: Any) -> list[Any]:
    """System 2, with λ divided by N, and with γL arriving in Is and Ia τ days after it leaves."""
    s, latent, symptomatic, silent, h = (y[index] for index in range(5))
    beta1, beta3, kappa, alpha1, alpha2, gamma = 0.2607, 0.001, 0.0115, 0.133, 0.072, 0.08
    omega, rho, mu_s, mu_h, zeta = 0.01169, 0.62, 0.0901, 0.032, 0.1003
    tau, epsilon, eta = SLIHRD_CHANGES.values()

    contacts = (beta1 * silent + beta2 * symptomatic + beta3 * h) / (1 + eta * (symptomatic + h))
    infections = (1 - epsilon) * contacts * s / 47_000_012
    arriving, share = gamma * latent_before, float(np.exp(-gamma * tau))
    discharges = omega * h / (1 + zeta * h)
    return [
        -infections,
        infections - gamma * latent,
        share * arriving + alpha2 * (1 - rho) * silent - (alpha1 + mu_s) * symptomatic,
        (1 - share) * arriving - (alpha2 + kappa) * silent,
        alpha1 * symptomatic + alpha2 * rho * silent - discharges - mu_h * h,
        kappa * silent + discharges,
        mu_s * symptomatic + mu_h * h,
    ]
