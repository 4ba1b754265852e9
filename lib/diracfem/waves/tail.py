"""The potential far out, where r V must become constant."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..equation import Equation
from ..sampling.scan import Scan, coarse_radii, extended, scan_potential

FARTHEST_SCAN = 1e20  # bohr: how far a tail is followed, if it is unsettled where `solve` stops


@dataclass
class CoulombTail(Scan):
    """A scan of V, which goes on as 1/r after the last sample.

    Attributes
    ----------
    settled : float
        From this radius on, r V is taken to be constant.
    drift : float
        How far r V may still change after the last sample.
    """

    settled: float = 0.0
    drift: float = 0.0

    def potential(self, r: np.ndarray) -> np.ndarray:
        within = np.minimum(r, self.r[-1])
        return self.equation.V(within) * (within / r)


def follow_potential(equation: Equation, slowest: float) -> CoulombTail:
    """Scan V until r V is constant, for waves no slower than `slowest`, or refuse it."""
    scan = scan_potential(equation, coarse_radii(equation))
    if scan.wall is not None:
        raise ValueError(
            f"potential must vanish far out, but it has a wall at r = {scan.wall:.6g} bohr"
        )
    reach = scan.r[-1]
    if scan.obstacle is None and scan.r[_first_settled(scan, slowest) - 1] > reach / 10:
        with suppress(Exception):  # the caller's function need not work this far out
            scan = scan_potential(equation, extended(scan.r, max(FARTHEST_SCAN, 10 * reach)), reach)
    r, rV = scan.r, _times_r(scan)

    def change_within(low: float, high: float) -> float:
        return float(np.ptp(rV[(low * r[-1] <= r) & (r <= high * r[-1])]))

    drift = change_within(1 / 3, 1)
    if drift > 1e-9 * abs(rV).max() and drift >= 0.9 * change_within(1 / 9, 1 / 3):
        raise ValueError(
            f"potential must vanish far out, so that r V tends to a constant, but r V is "
            f"{rV[-1]:.3g} and still changing at r = {r[-1]:.3g} bohr; subtract any constant from V"
        )
    settled = float(r[_first_settled(scan, slowest)])
    # The sample just outside a kink would leave a sliver of a panel.
    last_kink = max((kink for kink in equation.potential.kinks if kink < r[-1]), default=0)
    return CoulombTail(
        equation,
        r,
        scan.V,
        obstacle=scan.obstacle or f"is followed only to r = {r[-1]:.3g} bohr",
        settled=last_kink if settled < last_kink * (1 + 1e-9) else settled,
        drift=drift if settled > 0.45 * r[-1] else 0.0,
    )


def _times_r(scan: Scan) -> np.ndarray:
    return scan.r * scan.V.clip(-1e250, 1e250)


def _first_settled(scan: Scan, slowest: float) -> int:
    """The sample from which r V is too near to its last value to shift a phase."""
    rV = _times_r(scan)
    changes = abs(rV - rV[-1]) > 5e-16 * abs(rV[-1]) + 1e-16 * min(slowest, 1)
    return int(np.flatnonzero(changes).max(initial=0)) + 1
