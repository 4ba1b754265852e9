"""The eigenfunctions of a pencil, as functions of r."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from .bases import Basis
from .boundary import RegularOrigin


@dataclass(frozen=True)
class Expansion:
    """Eigenfunctions as an expansion in a basis: the `States` of the paper's schemes.

    Attributes
    ----------
    basis : Basis
    f, g : ndarray
        The coefficients of `functions`, with a column for each level.
    origin : RegularOrigin or None
        How they go on inside the first node. With None they end there, at a wall.
    """

    basis: Basis
    f: np.ndarray
    g: np.ndarray
    origin: RegularOrigin | None

    @classmethod
    def of(cls, y: np.ndarray, basis: Basis, origin: RegularOrigin | None) -> "Expansion":
        """From the pencil's eigenvectors, which are the columns of y."""
        f, g = np.split(origin.coefficients(len(y)) @ y if origin else y, 2)
        return cls(basis, f, g, origin)

    def functions(self, r: np.ndarray) -> tuple[csr_array, csr_array]:
        """The values and slopes of the basis functions in use, at rising radii on the mesh."""
        return self.basis.with_first(r) if self.origin else self.basis.interior(r)

    def normalised(self, norm: np.ndarray) -> "Expansion":
        """With ∫ f² + g² = 1, and f > 0 at first. `norm` is that integral on the mesh alone."""
        if self.origin:
            norm = norm + self.origin.mass * (abs(self.f[0]) ** 2 + abs(self.g[0]) ** 2)
        scale = _leading_sign(self(self.basis.nodes[1:-1])[0]) / np.sqrt(norm)
        return replace(self, f=self.f * scale, g=self.g * scale)

    def peak(self, level: int) -> float:
        """The middle of the element where r f², this level's density in ln r, is largest."""
        middles = (self.basis.nodes[1:] + self.basis.nodes[:-1]) / 2
        v, _ = self.functions(middles)
        return float(middles[(middles * abs(v @ self.f[:, level]) ** 2).argmax()])

    @property
    def nodes(self) -> np.ndarray:
        """The nodes of the mesh, and the origin if the states reach it."""
        return np.append(0, self.basis.nodes) if self.origin else self.basis.nodes

    def extent(self, tails: bool = True) -> tuple[float, float]:
        """The first and the last of `nodes`."""
        return float(self.nodes[0]), float(self.nodes[-1])

    def __call__(self, r: np.ndarray, tails: bool = True) -> np.ndarray:
        """f and g at rising radii, with a row for each level. `tails` makes no difference."""
        a = self.basis.nodes[0]
        v, _ = self.functions(np.maximum(r, a))
        both = np.array([v @ self.f, v @ self.g]).mT
        return both * (np.minimum(r, a) / a) ** self.origin.gamma if self.origin else both

    def uncertainty(self, r: np.ndarray, both: np.ndarray) -> np.ndarray:
        """NaN, as these schemes make no estimate."""
        return np.full(both.shape, np.nan)


def _leading_sign(f: np.ndarray) -> np.ndarray:
    """For each row of f, the factor of modulus 1 that makes its first lobe positive."""
    size = abs(f)
    first = (size >= 1e-3 * size.max(axis=1, keepdims=True)).argmax(axis=1)
    lobe = f[np.arange(len(f)), first]
    return abs(lobe) / lobe
