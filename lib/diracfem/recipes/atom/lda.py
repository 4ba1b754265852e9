"""Exchange and correlation in the relativistic local density approximation (LDA)."""

from __future__ import annotations

import numpy as np


def exchange(per_volume: np.ndarray, c: float) -> tuple[np.ndarray, np.ndarray]:
    """The exchange energy per electron and the exchange potential of a uniform electron gas.

    `per_volume` is its density. The relativistic factors are those of MacDonald and Vosko.
    """
    k = np.cbrt(3 * np.pi**2 * per_volume)  # the Fermi momentum
    beta = k / c
    mu = np.hypot(1, beta)
    angle = np.arcsinh(beta)
    # At a small beta the difference cancels to round-off, so its series is used.
    small = np.where(beta < 1e-4, 2 * beta / 3, (beta * mu - angle) / beta**2)
    energy = -3 * k / (4 * np.pi) * (1 - 1.5 * small**2)
    return energy, -k / np.pi * (1.5 * angle / (beta * mu) - 0.5)


def correlation(per_volume: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The correlation energy per electron and its potential, fitted by Vosko, Wilk and Nusair."""
    A, y0, b, q = 0.0621814, -0.10498, 3.72744, 12.9352
    y = (3 / (4 * np.pi * per_volume)) ** (1 / 6)  # the square root of the Wigner-Seitz radius
    Y = y**2 + b * y + q
    Y0 = y0**2 + b * y0 + q
    Q = np.sqrt(4 * q - b**2)
    t = np.arctan(Q / (2 * y + b))
    shifted = np.log((y - y0) ** 2 / Y) + 2 * (b + 2 * y0) * t / Q
    energy = A / 2 * (np.log(y**2 / Y) + 2 * b * t / Q - b * y0 / Y0 * shifted)
    return energy, energy - A / 6 * (q * (y - y0) - b * y0 * y) / ((y - y0) * Y)


def exchange_correlation(r: np.ndarray, rho: np.ndarray, c: float) -> np.ndarray:
    """Two rows for a radial density: the exchange-correlation energy per electron, and V_xc."""
    per_volume = rho / (4 * np.pi * r**2) + 1e-60  # never exactly 0
    return np.add(exchange(per_volume, c), correlation(per_volume))
