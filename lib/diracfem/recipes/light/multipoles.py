"""The radial integral t and the angular factor w of an electric or magnetic multipole.

These are the operators of W. R. Johnson's Atomic Structure Theory (2007). The photon has the
momentum q and the angular momentum J. Let f, g belong to the upper state and f', g' to the lower,
and let P = f g' + g f', M = f g' - g f' and d = (κ - κ') / (J + 1). With the spherical Bessel
functions j_n(q r), t is the integral over r of, by the multipole and the gauge,

    electric, length     j_J (f f' + g g') - j_(J+1) (d P + M)
    electric, velocity   [d P ((J + 1) j_(J-1) - J j_(J+1)) - J M (j_(J-1) + j_(J+1))] / (2J + 1)
    magnetic             j_J P (κ + κ') / (J + 1)
"""

from __future__ import annotations

from math import factorial

import numpy as np
from scipy.special import spherical_jn

from ... import Spectrum
from ...labels import orbital
from ...waves import Continuum, Response


def radial_integral(
    bound: Spectrum,
    other: Spectrum | Continuum | Response,
    J: int,
    q: float,
    gauge: str,
    bound_is_upper: bool = True,
) -> tuple[np.ndarray, np.ndarray]:
    """The integral t between the last level of `bound` and each state of `other`, and its error."""
    if gauge not in ("length", "velocity"):
        raise ValueError(f"gauge must be 'length' or 'velocity', not {gauge!r}")
    sign = 1 if bound_is_upper else -1
    d = sign * (bound.kappa - other.kappa) / (J + 1)
    electric = (orbital(bound.kappa) + np.vectorize(orbital)(other.kappa) + J) % 2 == 0

    # The factor of each integral, by the Bessel function's order and the components.
    if gauge == "length":
        factors = {(J, "ff+gg"): 1, (J + 1, "fg+gf"): -d, (J + 1, "fg-gf"): -sign}
    else:
        share = J / (2 * J + 1)
        factors = {(J - 1, "fg+gf"): (1 - share) * d, (J + 1, "fg+gf"): -share * d}
        factors |= {(J - 1, "fg-gf"): -share * sign, (J + 1, "fg-gf"): -share * sign}
    factors = {term: factor * electric for term, factor in factors.items()}
    factors[J, "fg+gf"] = (bound.kappa + other.kappa) / (J + 1) * ~electric

    t, error = np.zeros((2, len(other.energies)))
    for (order, components), factor in factors.items():
        if np.any(factor):
            values, errors = bound.matrix_elements(
                other, lambda r, n=order: spherical_jn(n, q * r), components, errors=True
            )
            t = t + factor * values[-1]
            error = error + abs(factor) * errors[-1]
    return t, error


def three_j_squared(kappa_a: int, kappa_b: int, J: int) -> float:
    """The square of the 3j symbol (j j' J; 1/2 -1/2 0), from the closed form of (l l' J; 0 0 0)."""
    a, b = abs(int(kappa_a)), abs(int(kappa_b))  # j + 1/2
    if not abs(a - b) <= J < a + b:
        return 0.0
    ell = a - 1
    other = b - 1 if (a + b + J) % 2 == 0 else b  # the l' of this j' that makes the sum even
    half = (ell + other + J) // 2
    above, below = factorial(half) ** 2, factorial(2 * half + 1)
    for gap in (half - ell, half - other, half - J):
        above *= factorial(2 * gap)
        below *= factorial(gap) ** 2
    coupling = (a + b + J) * (a + b - J - 1) if other < b else (J + 1 - a + b) * (J + a - b)
    return above / below * coupling / (4 * a * b)


def angular_factor(kappa_a: int, kappa_b: int, J: int) -> float:
    """w = (2J + 1) (J + 1) / J times the square of the 3j symbol."""
    return (2 * J + 1) * (J + 1) / J * three_j_squared(kappa_a, kappa_b, J)
