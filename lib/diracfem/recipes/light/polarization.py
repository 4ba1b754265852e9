"""The static and dynamic polarizabilities of an s level.

The sum over all states is G_κ(E) = <r^L ψ | (H_κ - E)⁻¹ | r^L ψ>, which `response` gives without
a sum. For the level's energy E₀,

    α_L(ω) = Σ_± [L G_L(E₀ ± ω) + (L + 1) G_(-L-1)(E₀ ± ω)] / (2L + 1)².

At a high frequency the terms with +ω and -ω nearly cancel: to one part in ten million, for
hydrogen's 100s in infrared light. So if ω <r²> > 1, the velocity form replaces r^L ψ by

    (H - E₀) r^L ψ / ω = c r^(L-1) ((κ + 1 - L) g, (κ + 1 + L) f) / ω.

That changes α by a multiple of Σ (E_n - E₀) |<n| r^L |ψ>|², which is zero for Dirac's equation.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import Spectrum, checks, response
from ...constants import C
from .accuracy import warn_if_inaccurate
from .levels import Field, level

MAX_FREQUENCIES = 10_000
FREQUENCY_BATCH = 200  # frequencies in one call of `response`, which takes four rows for each


def polarizability(V: Field, name: str, omega: ArrayLike, L: int = 1) -> np.ndarray:
    """The polarizability of one electron in an s level, at each frequency.

    Parameters
    ----------
    V : callable
        The potential, which must vanish far out.
    name : str
        The level, such as "1s".
    omega : array_like
        Up to 10,000 frequencies, in hartree. They may be imaginary.
    L : int
        The order of the field, up to 8: 1 for the dipole, 2 for the quadrupole, and so on.

    Returns
    -------
    ndarray
        One value for each frequency, in atomic units. They are complex if any can ionize the
        level.
    """
    bound = level(V, name)
    if bound.kappa != -1:
        raise ValueError(f"this formula is for s levels, and {name} is not one")
    L = checks.whole("L", L, 1, 8)
    omega = np.ravel(omega)
    if omega.dtype.kind not in "iufc" or not np.isfinite(omega).all():
        raise ValueError("omega must be a finite number, or an array of them")
    checks.whole("the number of frequencies", omega.size, 1, MAX_FREQUENCIES)

    fast = abs(omega) * bound.expectation(np.square)[-1] > 1
    groups = [np.flatnonzero(~fast), np.flatnonzero(fast)]
    batches = [
        group[i : i + FREQUENCY_BATCH]
        for group in groups
        for i in range(0, len(group), FREQUENCY_BATCH)
    ]
    parts = [_polarizability(V, bound, omega[batch], L, fast[batch[0]]) for batch in batches]
    alpha, error = np.hstack(parts)[:, np.concatenate(batches).argsort()]
    ionizes = np.isreal(omega) & (abs(omega) > -bound.energies[-1])
    warn_if_inaccurate(f"the polarizability of {name}", alpha, error.real)
    warn_if_inaccurate(
        f"the imaginary part of that of {name}", alpha.imag[ionizes], error.real[ionizes]
    )
    return alpha


def _polarizability(V: Field, bound: Spectrum, omega: np.ndarray, L: int, fast: bool) -> np.ndarray:
    """A row of polarizabilities and one of errors, in the velocity form if `fast`."""
    kappa = np.array([L, -L - 1])[:, None, None]
    energies = bound.energies[-1] + np.array([omega, -omega.conj()])
    d = np.broadcast_to(kappa + 1, (2, *energies.shape)).ravel()

    def source(r: np.ndarray) -> Any:
        f, g = np.array(bound.wavefunctions(r))[:, -1]
        if fast:
            return np.outer(d - L, r ** (L - 1) * g), np.outer(d + L, r ** (L - 1) * f)
        return r**L * f, r**L * g

    driven = response(V, d - 1, np.tile(energies.ravel(), 2), source)
    terms: list[tuple[Any, int, str]] = [(1, L, "ff+gg")]  # a factor, a power of r, the components
    if fast:
        terms = [(d, L - 1, "fg+gf"), (L, L - 1, "fg-gf")]
    G, error = np.zeros((2, len(d)))
    for factor, power, components in terms:
        operator = partial(pow, exp=power)
        values, errors = bound.matrix_elements(driven, operator, components, errors=True)
        G = G + factor * values[-1]
        error = error + abs(factor) * errors[-1]

    weights = np.array([L, L + 1]) / (2 * L + 1) ** 2
    (up, down), errors = (np.tensordot(weights, part.reshape(2, 2, -1), 1) for part in (G, error))
    scale = (C / omega) ** 2 if fast else 1
    return np.array([scale * (up + down.conj()), abs(scale) * errors.sum(axis=0)])
