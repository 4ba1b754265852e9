"""Molière's model of a neutral atom."""

from __future__ import annotations

import numpy as np

from ... import Potential, checks

THOMAS_FERMI_RADIUS = 0.88534  # bohr, for Z = 1
SCREENING_TERMS = [
    (0.10, 6.0),
    (0.55, 1.2),
    (0.35, 0.3),
]  # each one's share of Z, and its screening rate


class _Moliere(Potential):
    def __init__(self, Z: float) -> None:
        self.charge = checks.positive("Z", Z)
        self.kinks = ()

    def __repr__(self) -> str:
        return f"<Molière's potential for a neutral atom with Z = {self.charge:.10g}>"

    def _values(self, r: np.ndarray) -> np.ndarray:
        b = THOMAS_FERMI_RADIUS / self.charge ** (1 / 3)
        with np.errstate(divide="ignore"):
            return (
                -self.charge
                * sum(share * np.exp(-rate * r / b) for share, rate in SCREENING_TERMS)
                / r
            )


def moliere(Z: float) -> Potential:
    """Molière's potential for the neutral atom with a point nucleus of charge Z.

    It approximates the Thomas-Fermi atom by a sum of three exponentially screened charges.
    """
    return _Moliere(Z)
