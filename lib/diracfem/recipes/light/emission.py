"""The emission of one photon: rates, oscillator strengths and lifetimes."""

from typing import Any

import numpy as np

from ... import checks
from ...constants import C
from ...labels import orbital, parse_state
from .accuracy import _vouch
from .levels import Field, _levels_below, _transition, level
from .multipoles import _weight, radial_integral

SECOND = 1 / 2.4188843265864e-17  # in atomic units of time (CODATA 2022)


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
    errors : bool
        Whether to give each rate with its estimated error, in place of warning of a large one.

    Returns
    -------
    dict
        By the multipole's name, such as "E1", its rate. Times `SECOND`, that is per second.
    """
    a, b, omega, omega_error = _transition(V, upper, lower)
    found = {}
    for J in range(max(abs(abs(a.kappa) - abs(b.kappa)), 1), abs(a.kappa) + abs(b.kappa)):
        name = f"{'EM'[(orbital(a.kappa) + orbital(b.kappa) + J) % 2]}{J}"
        t, t_error = (part[-1] for part in radial_integral(a, b, J, omega / C, gauge))
        factor = 2 * omega / C * 2 * abs(b.kappa) * _weight(a.kappa, b.kappa, J)
        rate = factor * t**2
        error = factor * t_error * (2 * abs(t) + t_error) + rate * (2 * J + 1) * omega_error / omega
        found[name] = (rate, error) if errors else rate
        if not errors:
            _vouch(f"the {name} rate from {upper} to {lower}", rate, error)
    return found


def oscillator_strength(V: Field, upper: str, lower: str, rate: float) -> float:
    """That of the absorption, from the rate of the emission by one multipole."""
    a, b, omega, _ = _transition(V, upper, lower)
    return abs(a.kappa / b.kappa) * C**3 * checks.real("rate", rate, 0) / (2 * omega**2)


def lifetime(V: Field, name: str) -> float:
    """In seconds, by the emission of one photon, if every lower level is empty; n is 15 at most."""
    level(V, name)  # which refuses one that is not bound
    checks.whole(f"for a lifetime, n of {name}", parse_state(name)[0], 1, 15)
    decays = [(0.0, 0.0)]
    for other in _levels_below(V, name):
        decays += rates(V, name, other, errors=True).values()
    rate, error = np.sum(decays, axis=0)
    _vouch(f"the lifetime of {name}", rate, error)
    return 1 / (SECOND * rate) if rate else np.inf
