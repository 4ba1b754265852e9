"""Which eigenvectors are spurious, and which true level each of the others is.

A spurious eigenvector is usually a *sawtooth*: it changes sign from each node to the next.
"""

import numpy as np

from ..equation import Equation
from ..quadrature import composite
from .expansion import Expansion
from .schemes import times

# A state's roughness is the mean of (wavenumber × element length)². It is near 0 if the mesh
# resolves the state, and 12 for a sawtooth of hats. A wave of four elements' length has this much.
ROUGH = 3
BARRIER_SHARE = 0.5  # of the centrifugal barrier: the rest is a margin for the error of the mesh


def judge(
    equation: Equation, energies: np.ndarray, states: Expansion
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mark and number the eigenvectors, from their own shapes. No exact level takes part.

    Returns
    -------
    spurious : ndarray of bool
    index : ndarray of int
        Each one's place among the true levels, from 1. It means nothing for a spurious one.
    norm : ndarray
        ∫ f² + g² over the mesh.
    """
    nodes, f, g = states.basis.nodes, states.f, states.g
    points = max(states.basis.points, 10)
    r, w = composite(nodes, points)
    v, dv = states.functions(r)
    h = np.repeat(np.diff(nodes), points)
    mass, stiffness = v.T @ times(w, v), dv.T @ times(w * h**2, dv)
    overlap, roughness = (f.conj().T @ (M @ f) + g.conj().T @ (M @ g) for M in (mass, stiffness))

    # A sawtooth oscillates on the scale of the mesh.
    per_element = max((len(f) + 1) // (len(nodes) - 1), 1)  # basis functions: 1 for hats
    excess = roughness - ROUGH * per_element**2 * overlap
    spurious = (excess.diagonal().real > 0) | (energies.imag != 0)

    # By Hardy's inequality, a true level lies above the mean of V plus the centrifugal barrier of
    # |κ| - 1/2, where the mean is weighted by f². An eigenvalue that lies far under it is false.
    cp, rest = equation.c * (abs(equation.kappa) - 0.5) / r, equation.gap / 2
    barrier = cp * (cp / (np.hypot(cp, rest) + rest))  # √((cp)² + (mc²)²) - mc²
    effective = v.T @ times(w * (equation.V(r) + BARRIER_SHARE * barrier), v)
    too_deep = (f.conj() * (effective @ f - (mass @ f) * energies.real)).sum(axis=0).real > 0
    # The count of smooth states leaves out these smooth but false vectors. It keeps every
    # sawtooth, because a true level may have mixed into one.
    counted = spurious | ~too_deep
    spurious |= too_deep

    index = np.zeros(len(energies), dtype=int)
    index[counted] = _smooth_counts(excess[np.ix_(counted, counted)])
    # If two smooth eigenvectors get one index, they share one true level. Only the first keeps it.
    spurious |= index <= np.maximum.accumulate(np.append(0, np.where(spurious, 0, index)))[:-1]
    return spurious, index, overlap.diagonal().real


def _smooth_counts(excess: np.ndarray) -> np.ndarray:
    """How many smooth states the first 1, 2, ... eigenvectors span.

    A true level that has mixed with a sawtooth leaves two rough eigenvectors, but a combination of
    them is smooth. `excess` is the quadratic form that is negative on smooth states, so each count
    is the number of negative eigenvalues of a leading block. By Sylvester's law of inertia, that
    is the number of negative pivots in Gaussian elimination.
    """
    rest, negative = excess, []
    while rest.size:
        negative.append(rest[0, 0].real < 0)
        rest = rest[1:, 1:] - np.outer(rest[1:, 0], rest[0, 1:]) / rest[0, 0]
    return np.cumsum(negative, dtype=int)
