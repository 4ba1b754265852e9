"""Which eigenvectors are spurious, and which true level each of the others is."""

import numpy as np

from ..quadrature import composite
from .bases import Basis
from .schemes import times

# The mean of (wavenumber × element length)² is near 0 if a state is resolved, and 12 for a
# sawtooth of hats. This is its value for a wave with four coefficients to its wavelength.
ROUGH = 3


def overlap_and_roughness(basis: Basis, f: np.ndarray, g: np.ndarray) -> list[np.ndarray]:
    """∫ f f + g g and ∫ h² (f' f' + g' g'), between all the eigenvectors."""
    points = max(basis.points, 10)
    r, w = composite(basis.nodes, points)
    v, dv = basis.interior(r)
    h = np.repeat(np.diff(basis.nodes), points)
    matrices = v.T @ times(w, v), dv.T @ times(w * h**2, dv)
    return [f.conj().T @ (M @ f) + g.conj().T @ (M @ g) for M in matrices]


def smooth_counts(excess: np.ndarray) -> np.ndarray:
    """How many smooth states the first 1, 2, ... eigenvectors span.

    A true level that has mixed with a sawtooth leaves two rough eigenvectors, and still counts.
    Each count is the number of negative eigenvalues of a leading block, read off the pivots.
    """
    rest, negative = excess, []
    while rest.size:
        negative.append(rest[0, 0].real < 0)
        rest = rest[1:, 1:] - np.outer(rest[1:, 0], rest[0, 1:]) / rest[0, 0]
    return np.cumsum(negative, dtype=int)
