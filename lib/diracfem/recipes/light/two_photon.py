"""The decay of 2s to 1s by two electric dipole photons.

The photons share the energy, ω₁ + ω₂ = ω₀. The dipole operator D(ω) has the matrix element 3 t / q,
with t from `multipoles` in the length gauge. The amplitude through the p states of one κ is

    R_κ = <2s| D(ω₂) (H_κ - E_1s - ω₁)⁻¹ D(ω₁) |1s>,

and R'_κ is the same with the photons exchanged. With S = (R₁ + R'₁ + 2 R₋₂ + 2 R'₋₂) / 9 and
T = (R₁ - R'₁ - R₋₂ + R'₋₂) / 9, the spectrum is dA/dω₁ = 8 (ω₁ ω₂)³ (3 S² + 6 T²) / (9 π c⁶).
The rate is its integral up to ω₀ / 2, which counts each pair once.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from scipy.special import spherical_jn

from ... import Spectrum, checks, response
from ...constants import C
from .accuracy import warn_if_inaccurate
from .emission import SECOND
from .levels import Field, energy_difference, level, levels_below
from .multipoles import radial_integral


def _second_order(
    V: Field, low: Spectrum, high: Spectrum, first: float, second: float
) -> np.ndarray:
    """The amplitudes R for κ = 1 and -2, for photons of these energies, and a row of errors."""
    kappa = np.array([1, -2])
    d = (kappa[:, None] + 1) / 2

    def source(r: np.ndarray) -> Any:
        f, g = low.wavefunctions(r)
        j1, j2 = spherical_jn(1, first / C * r), spherical_jn(2, first / C * r)
        return j1 * f - j2 * (d + 1) * g, j1 * g - j2 * (d - 1) * f

    driven = response(V, kappa, low.energies[0] + first, source)
    integrals = np.array(radial_integral(high, driven, 1, second / C, "length"))
    return 9 * C**2 / (first * second) * integrals


def two_photon_rate(V: Field, points: int = 8) -> float:
    """The rate of 2s → 1s by two electric dipole photons, per second.

    The photons' spectrum is integrated by Gauss's rule with this many `points`, in a variable that
    crowds them towards ω = 0.
    """
    low, high = level(V, "1s"), level(V, "2s")
    omega, _ = energy_difference(high, low)
    x, weights = leggauss(checks.whole("points", points, 4, 100))
    t = (1 + x) / 2
    for name in set(levels_below(V, "2s")) & {"2p1/2", "2p3/2"}:
        if energy_difference(high, level(V, name))[0] > omega * t[0] ** 2 / 4:
            checks.warn(
                f"{name} lies below 2s, so the cascade through it is a pole in the two-photon "
                "spectrum, and the rate depends on how near to it the points fall"
            )
    spectrum, errors = np.zeros((2, points))
    for i, share in enumerate(t**2 / 2):
        pair = omega * share, omega * (1 - share)
        (R, error), (exchanged, its_error) = (
            _second_order(V, low, high, *order) for order in (pair, pair[::-1])
        )
        S = (R + exchanged) @ [1, 2] / 9
        T = (R - exchanged) @ [1, -1] / 9
        factor = 8 * np.prod(pair) ** 3 / (9 * np.pi * C**6) * omega * t[i] / 2
        spectrum[i] = factor * (3 * S**2 + 6 * T**2)
        errors[i] = factor * (6 * abs(S) + 12 * abs(T)) * (error + its_error) @ [1, 2] / 9
    rate: float = np.dot(weights, spectrum)
    # Gauss's rule is exact up to twice the degree of the last Legendre coefficients, so its
    # relative error is about the square of their relative size.
    last = points * abs(weights * spectrum @ legvander(x, points - 1)[:, -2:]).max()
    warn_if_inaccurate("the two-photon rate", rate, weights @ errors + last**2 / rate)
    return rate * SECOND
