"""Which partial waves a potential scatters, and so where the sum over them may end."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import erfc

from ... import Potential, checks
from ...constants import HARTREE

Field = Callable[[Any], Any]  # V in hartree, of r in bohr
MAX_L = 19_999  # `continuum` goes no further
RADII = np.exp(np.arange(-14, 28, 0.005))  # bohr


class Target:
    """A potential as an electron of energy E sees it: which partial waves meet what.

    Attributes
    ----------
    k, speed, eta : float
        The electron's momentum and speed, and Z / speed for a tail -Z/r.
    edge, reach : float
        The last l that meets an edge or a shell of V, and the last that meets V at all.
    diverges : bool
        Whether the sum at 0 degrees diverges, or converges too slowly to be found.
    """

    def __init__(self, V: Field, E: float, c: float) -> None:
        self.V = V if isinstance(V, Potential) else Potential(V)
        self.E, self.c = checks.positive("E", E), checks.positive("c", c)
        self.k = np.sqrt(self.E * (self.E + 2 * c**2)) / c
        self.speed = c**2 * self.k / (self.E + c**2)

        rV = RADII * self.V(RADII)
        finite = np.isfinite(rV)  # a formula may overflow far out; `continuum` refuses the rest
        self.r, rV = RADII[finite], rV[finite]
        self.eta = -rV[-1] / self.speed
        self.strength = abs(rV) / self.speed  # about the phase of the wave that passes at r
        self.edge = self.last_wave(abs(np.diff(rV, 4)) > 1e-6 * abs(rV).max())

        forward = self.strength * self.r**2  # each radius's share in F at 0 degrees
        self.diverges = forward[-1] > 1e-5 * forward.max()
        matters = self.strength > 1e-9 * min(self.strength.max(), 1)
        self.reach = self.last_wave(matters | (forward > 1e-7 * forward.max()))

    def last_wave(self, condition: np.ndarray) -> float:
        """The last l that reaches, or tunnels to, a radius of the scan where this holds."""
        ell = self.k * self.r[np.flatnonzero(condition).max(initial=0)]
        return ell + 6 * np.cbrt(ell)

    def fade(self, theta: float) -> tuple[float, float]:
        """The l at which the terms start to fade, and end, for angles from theta up."""
        slope = np.tan(min(theta or 0.5, 0.5) / 2)
        orbit = self.last_wave(self.strength > slope * self.k * self.r)
        start = max(self.edge, 2 * orbit)
        straight = np.clip(self.last_wave(self.strength > 1e-7), 100, 4000)
        end = start + orbit + (max(120 / theta, 700) if theta else straight)
        if self.reach + 12 <= min(end, MAX_L) or (not theta and self.reach + 12 <= MAX_L):
            return self.reach + 6, self.reach + 12
        if not theta and self.diverges:
            raise ValueError(
                "the sum does not converge at 0 degrees, as V has a Coulomb tail, or another that "
                "falls about as slowly as 1/r³ or more so; leave that angle out, or read a "
                "neutral atom's table with tail_charge=0"
            )
        if end > MAX_L:
            cause = "V has an edge or a shell too far out for so high an energy"
            if self.edge < end / 2:
                cause = "V deflects distant waves by that angle; leave out the smallest angles"
            raise ValueError(
                f"at an energy of {self.E:g} hartree ({self.E * HARTREE['eV']:g} eV) and "
                f"{np.degrees(theta):.3g} degrees, the sum needs {end:.3g} partial waves, and the "
                f"limit is {MAX_L:,}: {cause}"
            )
        return start, end

    def forward_rest(self, start: float, end: float) -> complex:
        """What this fade takes from F at 0 degrees."""
        if start > self.reach:
            return 0
        step = 0.02
        ell = np.exp(np.arange(np.log(start + 1), np.log(self.k * self.r[-1]), step))  # l + 1/2
        r = np.outer(ell / self.k, np.cosh(np.arange(0.05, 12, 0.1)))  # along each path
        rV = np.nan_to_num(r * self.V(np.minimum(r, self.r[-1]))) * (r < self.r[-1])
        phases = -0.1 * rV.sum(axis=1) / self.speed
        terms = (1 - faded(ell - 0.5, start, end)) * ell * np.expm1(2j * phases)
        return step * (ell @ terms) / (1j * self.k)


def faded(ell: np.ndarray, start: float, end: float) -> np.ndarray:
    """Weights that fall smoothly from 1 to 0."""
    return erfc(10.6 * ((ell - start) / (end - start) - 0.5)) / 2
