"""The emission of one photon: rates, oscillator strengths and lifetimes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import checks
from ...constants import C
from ...labels import orbital, parse_state
from .accuracy import warn_if_inaccurate
from .levels import Field, level, levels_below, transition
from .multipoles import angular_factor, radial_integral

SECOND = 1 / 2.4188843265864e-17  # in atomic units of time (CODATA 2022)
MAX_LIFETIME_N = 15


def rates(
    V: Field, upper: str, lower: str, gauge: str = "length", *, errors: bool = False
) -> dict[str, Any]:
    """The rate of each multipole by which one electron can go from one level to another.

    Parameters
    ----------
    V : callable
        The potential, as for `solve`.
    upper, lower : str
        The levels, such as "2p3/2" and "1s".
    gauge : {"length", "velocity"}
        The form of the electric multipoles. The two agree for exact states.
    errors : bool
        Whether to give each rate with its estimated error, in place of warning of a large one.

    Returns
    -------
    dict
        The rate of each multipole, under a name such as "E1". Times `SECOND`, it is per second.
    """
    a, b, omega, omega_error = transition(V, upper, lower)
    found = {}
    for J in range(max(abs(abs(a.kappa) - abs(b.kappa)), 1), abs(a.kappa) + abs(b.kappa)):
        name = f"{'EM'[(orbital(a.kappa) + orbital(b.kappa) + J) % 2]}{J}"
        t, t_error = (part[-1] for part in radial_integral(a, b, J, omega / C, gauge))
        factor = 2 * omega / C * 2 * abs(b.kappa) * angular_factor(a.kappa, b.kappa, J)
        rate = factor * t**2
        error = factor * t_error * (2 * abs(t) + t_error) + rate * (2 * J + 1) * omega_error / omega
        found[name] = (rate, error) if errors else rate
        if not errors:
            warn_if_inaccurate(f"the {name} rate from {upper} to {lower}", rate, error)
    return found


def oscillator_strength(V: Field, upper: str, lower: str, rate: float) -> float:
    """The oscillator strength of the absorption from `lower` to `upper`.

    `rate` is that of the emission by one multipole, in atomic units, as `rates` gives it.
    """
    a, b, omega, _ = transition(V, upper, lower)
    return abs(a.kappa / b.kappa) * C**3 * checks.real("rate", rate, 0) / (2 * omega**2)


def lifetime(V: Field, name: str) -> float:
    """The lifetime of a level in seconds, by the emission of one photon.

    It adds up every multipole to every lower level, as if all were empty. n may be 15 at most.
    """
    level(V, name)  # which refuses one that is not bound
    checks.whole(f"for a lifetime, n of {name}", parse_state(name)[0], 1, MAX_LIFETIME_N)
    decays = [(0.0, 0.0)]
    for other in levels_below(V, name):
        decays += rates(V, name, other, errors=True).values()
    rate, error = np.sum(decays, axis=0)
    warn_if_inaccurate(f"the lifetime of {name}", rate, error)
    return 1 / (SECOND * rate) if rate else np.inf
