"""The eigenfunctions of a pencil, as functions of r."""

from dataclasses import dataclass

import numpy as np

from .bases import Basis


@dataclass(frozen=True)
class Expansion:
    """Eigenfunctions as an expansion in a basis: the `States` of the paper's schemes.

    Attributes
    ----------
    basis : Basis
    f, g : ndarray
        The coefficients, with a column for each level.
    """

    basis: Basis
    f: np.ndarray
    g: np.ndarray

    @property
    def nodes(self) -> np.ndarray:
        """The nodes of the mesh."""
        return self.basis.nodes

    def extent(self, tails: bool = True) -> tuple[float, float]:
        """The ends of the mesh."""
        return float(self.nodes[0]), float(self.nodes[-1])

    def __call__(self, r: np.ndarray, tails: bool = True) -> np.ndarray:
        """f and g at rising radii, with a row for each level. `tails` makes no difference."""
        v, _ = self.basis.interior(r)
        return np.array([v @ self.f, v @ self.g]).mT

    def uncertainty(self, r: np.ndarray, both: np.ndarray) -> np.ndarray:
        """NaN, as these schemes make no estimate."""
        return np.full(both.shape, np.nan)
