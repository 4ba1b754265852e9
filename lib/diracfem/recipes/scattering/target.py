"""Which partial waves a potential scatters, and so where the sum over them may end.

The wave l passes at the impact parameter l / k, so a scan of V says which waves feel what.

- If V dies out quickly, the sum stops at the last wave that reaches it.
- If V has a long tail, the sum converges slowly or never. But distant waves are deflected only a
  little, so their terms cancel at the angle θ if they are *faded* out smoothly. The fade starts
  beyond every sharp feature of V, and well beyond the classical orbit for that angle.
- At θ = 0 nothing cancels. There the faded part is added back with the eikonal phase, which a
  straight path collects: δ = -∫ V dz / 2v. That diverges for a tail that falls as 1/r³ or slower.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import erfc

from ... import Potential, checks
from ...constants import HARTREE
from ...waves.channels import MAX_WAVE_KAPPA

Field = Callable[[Any], Any]  # V in hartree, of r in bohr
MAX_L = MAX_WAVE_KAPPA - 1  # `continuum` goes no further
RADII = np.exp(np.arange(-14, 28, 0.005))  # bohr: where V is scanned
FADE_WAVES = 120  # a fade spans this many partial waves, divided by θ in radians,
MIN_FADE_WAVES = 700  # but never fewer than this
SPARE_WAVES = 12  # past the last wave that feels a short-ranged V; the outer half of them fades


class Target:
    """A potential, with the range of partial waves that it scatters at the energy E.

    Attributes
    ----------
    k, speed, eta : float
        The electron's momentum and speed, and Sommerfeld's Z / speed for a tail -Z/r.
    edge, reach : float
        The last l that reaches a sharp feature of V, such as a step, and the last that feels V.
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
        # A sharp feature shows as a large fourth difference.
        self.edge = self.last_wave(abs(np.diff(rV, 4)) > 1e-6 * abs(rV).max())

        forward = self.strength * self.r**2  # each radius's share in F at 0 degrees
        self.diverges = forward[-1] > 1e-5 * forward.max()
        matters = self.strength > 1e-9 * min(self.strength.max(), 1)
        self.reach = self.last_wave(matters | (forward > 1e-7 * forward.max()))

    def __repr__(self) -> str:
        return f"Target({self.V!r}, E={self.E:.10g}, c={self.c:.10g})"

    def last_wave(self, condition: np.ndarray) -> float:
        """The last l that reaches, or tunnels to, a radius of the scan where this holds."""
        ell = self.k * self.r[np.flatnonzero(condition).max(initial=0)]
        return ell + 6 * np.cbrt(ell)

    def fade(self, theta: float) -> tuple[float, float]:
        """The l at which the terms start to fade, and the last l, for angles from theta up."""
        slope = np.tan(min(theta or 0.5, 0.5) / 2)
        # Classically, the waves up to this one are deflected by theta or more.
        orbit = self.last_wave(self.strength > slope * self.k * self.r)
        start = max(self.edge, 2 * orbit)
        # At 0 degrees, the fade ends where the eikonal phase is accurate enough to take over.
        straight = np.clip(self.last_wave(self.strength > 1e-7), 100, 4000)
        end = start + orbit + (max(FADE_WAVES / theta, MIN_FADE_WAVES) if theta else straight)
        last = self.reach + SPARE_WAVES
        if last <= MAX_L and (last <= end or not theta):
            return self.reach + SPARE_WAVES / 2, last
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
        """The part of the forward amplitude that this fade leaves out, from the eikonal phases."""
        if start > self.reach:
            return 0
        step = 0.02  # in ln l
        path_step = 0.1  # in u, where r = (l / k) cosh u along a straight path
        ell = np.exp(np.arange(np.log(start + 1), np.log(self.k * self.r[-1]), step))  # l + 1/2
        r = np.outer(ell / self.k, np.cosh(np.arange(path_step / 2, 12, path_step)))
        rV = np.nan_to_num(r * self.V(np.minimum(r, self.r[-1]))) * (r < self.r[-1])
        phases = -path_step * rV.sum(axis=1) / self.speed
        terms = (1 - faded(ell - 0.5, start, end)) * ell * np.expm1(2j * phases)
        return step * (ell @ terms) / (1j * self.k)


def faded(ell: np.ndarray, start: float, end: float) -> np.ndarray:
    """Weights that fall smoothly from 1 at l = start to 0 at l = end, to within 1e-13."""
    return erfc(10.6 * ((ell - start) / (end - start) - 0.5)) / 2
