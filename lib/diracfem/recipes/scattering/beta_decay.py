"""The Fermi function of beta decay."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ... import checks, continuum
from ...constants import C
from .elastic import WARN_ABOVE
from .target import Field


def fermi_function(V: Field, E: ArrayLike) -> np.ndarray:
    """The Fermi function: an electron's density at the centre of the nucleus, over a free one's.

    V is the potential of an extended nucleus, or its negative for a positron. The result has one
    value for each kinetic energy E, in hartree.
    """
    # Only s1/2 and p1/2 reach the centre, the first by f and the second by g.
    s, p = continuum(V, -1, E), continuum(V, 1, E)
    r = np.array([1e-20, 1e-14])  # the density must be the same at both
    inner, outer = ((s.wavefunctions(r)[0] / r) ** 2 + (p.wavefunctions(r)[1] / r) ** 2).T
    if not np.allclose(inner, outer, rtol=1e-6, atol=1e-250):
        raise ValueError(
            "V is singular at the origin, as a point nucleus is, so the density there has no "
            "limit; give the nucleus a size, as in UniformNucleus(Z, radius_fm=...)"
        )
    if (error := 2 * np.maximum(s.errors, p.errors)).max() > WARN_ABOVE:
        checks.warn(
            f"the Fermi function at energy {s.energies[error.argmax()]:g} may be off by about "
            f"{error.max():.0e} of itself, as its phases are"
        )
    k = np.sqrt(s.energies * (s.energies + 2 * C**2)) / C
    return inner * np.pi * C**2 / (2 * k * (s.energies + C**2))
