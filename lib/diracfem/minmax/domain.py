"""Where the domain ends, and samples of V on the way there.

A domain ends in one of two ways. At a wall, f is zero because the user said so, with `r_max` or
with an infinite V. Otherwise it is open: it ends at our own longest radius, and what that costs
enters the error estimate. V may also stop being known before the end, as when it overflows. It is
then held at its last value, and a level's weight out there enters the estimate too.
"""

import math

import numpy as np

from .. import checks
from ..equation import Equation
from ..sampling.scan import LONGEST, Scan, coarse_radii, scan_potential

HIGHEST_V = 0.25  # of the gap 2mc²: far out, a rising V is followed only this high


class Domain(Scan):
    """The interval from the origin to `end`, with samples of the potential on it.

    `sample_domain` makes one.

    Attributes
    ----------
    equation : Equation
    r, V : ndarray
        Rising radii in bohr, and the potential there.
    end : float
        The last of these radii. No mesh goes further.
    has_wall : bool
        Whether the user asked for f = 0 at `end`.
    kinks : list of float
        Those of the potential that lie inside.
    bottom, threshold : float
        Bound levels lie between these energies: the negative continuum and the positive one.
    known_to : float
        V is the user's up to this radius, and constant beyond. It is infinite if V is known
        throughout.
    """

    def __init__(
        self,
        equation: Equation,
        r: np.ndarray,
        V: np.ndarray,
        has_wall: bool,
        known_to: float = math.inf,
        obstacle: str | None = None,
    ) -> None:
        super().__init__(equation, r, V, obstacle=obstacle)
        self.end = float(r[-1])
        self.has_wall = has_wall
        self.known_to = known_to
        _require_below_gap(equation, self.r, self.V)

        # A kink on a wall needs no node of its own.
        self.kinks = [kink for kink in equation.potential.kinks if kink < self.end * (1 - 1e-12)]
        self.bottom = equation.lowest_allowed(self.V)
        # A level must lie below V's last value by more than that value's round-off.
        self.threshold = math.inf if has_wall else float(V[-1] - 1e-14 * abs(V[-1]))

    @property
    def why_no_further(self) -> str:
        """Why the domain, or what is known of V, goes no further, and the cure; for messages."""
        cause = self.obstacle or (
            f"is followed only to r = {min(self.end, self.known_to):.3g} bohr, the solver's "
            "longest radius; use a larger unit of length"
        )
        return f"{cause}, or confine the particle with {checks.r_max()}"

    def potential(self, r: np.ndarray) -> np.ndarray:
        """V at any radii in the domain."""
        return self.equation.V(r if self.known_to == math.inf else np.minimum(r, self.known_to))

    def binds_without_end(self) -> bool:
        """Whether V's tail outweighs the centrifugal barrier for good, as a Coulomb tail does."""
        nearer = self._attraction(self.end / 1000)
        further = self._attraction(self.end / 100)
        return bool(further > max(1, 0.9 * nearer))

    def may_bind_further_out(self) -> bool:
        """Whether V is still attractive where an open domain, or what is known of V, ends."""
        last = min(self.end, self.known_to)
        return not self.has_wall and self._attraction(last / 2) > 1

    def _attraction(self, radius: float) -> float:
        """How far V lies under the threshold near this radius, over the centrifugal barrier.

        A tail that stays over 1 binds infinitely many levels, and one under 1 binds no more.
        """
        i = self.r.searchsorted(radius)
        depth = max(self.threshold - self.V[i], 0)
        return self.equation.momentum2(depth) * (self.r[i] / (self.equation.kappa + 0.5)) ** 2


def sample_domain(equation: Equation, r_max: float | None) -> Domain:
    """Find the end of the domain, and sample the potential up to it.

    Parameters
    ----------
    equation : Equation
    r_max : float or None
        The radius of a wall, if the user gave one.

    Returns
    -------
    Domain
    """
    has_wall = r_max is not None
    r = coarse_radii(equation, r_max)
    # Further out only a heavy particle next to the threshold needs V, so nothing there is an error.
    needed_to = max([LONGEST / equation.mass, *equation.potential.kinks])
    if has_wall or equation.mass <= 1:
        needed_to = math.inf
    scan = scan_potential(equation, r, needed_to)
    if scan.wall is not None:
        return sample_domain(equation, scan.wall)

    too_high = (scan.r > needed_to) & (HIGHEST_V * equation.gap <= scan.V)
    known = int(too_high.argmax()) if too_high.any() else len(scan.r)
    known_to = float(scan.r[known - 1])
    if known_to == r[-1]:
        return Domain(equation, scan.r, scan.V, has_wall)
    r = np.append(scan.r[:known], r[r > known_to])
    V = np.pad(scan.V[:known], (0, len(r) - known), mode="edge")
    return Domain(equation, r, V, has_wall, known_to, None if too_high.any() else scan.obstacle)


def _require_below_gap(equation: Equation, r: np.ndarray, V: np.ndarray) -> None:
    """The form's weight, c² / (2mc² + E - V), must be positive everywhere."""
    high = equation.gap <= V
    if not high.any():
        return
    first = high.argmax()
    if first and high[first:].all():
        advice = f"confine the atom, as with {checks.r_max(float(f'{0.9 * r[first - 1]:.2g}'))}"
    else:
        advice = f"cap the repulsion, as with numpy.minimum(V, {equation.gap / 2:.6g})"
    raise ValueError(
        f"potential reaches 2mc² = {equation.gap:.6g} Ha between r = {r[first]:.3g} and "
        f"{r[high][-1]:.3g} bohr, where it mixes bound levels with the negative continuum; {advice}"
    )
