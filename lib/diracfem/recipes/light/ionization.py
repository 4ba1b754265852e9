"""The cross-section for photoionization."""

from __future__ import annotations

import numpy as np

from ... import checks, continuum
from ...constants import C
from .accuracy import warn_if_inaccurate
from .levels import Field, level
from .multipoles import angular_factor, radial_integral

BARN = 1 / 2.80028520159e7  # in bohr²
MAX_MULTIPOLES = 200


def photoionization(
    V: Field, name: str, omega: float, gauge: str = "length", rtol: float = 1e-6
) -> float:
    """The photoionization cross-section of one electron in this level, summed over multipoles.

    Parameters
    ----------
    V : callable
        The potential, which must vanish far out.
    name : str
        The level, such as "2p3/2". The result is the average over its orientations.
    omega : float
        The photon's energy in hartree.
    gauge : {"length", "velocity"}
        The form of the electric multipoles. The two agree for exact states.
    rtol : float
        The share of the sum over multipoles that may be left out.

    Returns
    -------
    float
        In bohr². Divide it by `BARN` for barn.
    """
    bound = level(V, name)
    binding = -bound.energies[-1]
    E = checks.real("omega", omega) - binding
    if E <= 0:
        raise ValueError(f"omega must be over the binding energy of {name}, {binding:.9g} hartree")
    rtol = checks.real("rtol", rtol, 1e-12, 0.1)
    k, q = np.sqrt(E * (E + 2 * C**2)) / C, omega / C
    decay_squared = binding * (2 - binding / C**2)  # the level falls as exp(-decay r)
    # At large J, each term is this factor times the one before. That predicts the length of the
    # sum, and bounds what is left of it.
    factor = np.exp(-2 * np.arccosh((k**2 + q**2 + decay_squared) / (2 * k * q)))
    too_long = f"omega = {omega:g} hartree needs over {MAX_MULTIPOLES} multipoles for this rtol"
    if factor**MAX_MULTIPOLES > rtol / 100:
        raise ValueError(too_long)

    total = error = 0.0
    for J in range(1, 2 * MAX_MULTIPOLES):
        # The |κ| of the continuum states that this multipole can reach.
        sizes = [
            size
            for size in range(1, J + abs(bound.kappa) + 1)
            if angular_factor(bound.kappa, size, J)
        ]
        waves = continuum(V, np.outer(sizes, [-1, 1]).ravel(), E)
        t, t_error = radial_integral(bound, waves, J, q, gauge, bound_is_upper=False)
        weights = np.array(
            [2 * abs(kappa) * angular_factor(bound.kappa, kappa, J) for kappa in waves.kappa]
        )
        term = weights @ t**2
        total += term
        error += weights @ (t_error * (2 * abs(t) + t_error))
        if term < (1 - factor) * max(rtol * total, error):
            warn_if_inaccurate(f"the cross-section of {name}", total, error)
            return 2 * np.pi**2 * C / omega * total
    raise ValueError(too_long)
