"""The lowest eigenvalues of a sparse pencil in an interval, with none skipped.

Shift-and-invert Arnoldi iteration at a real shift finds every eigenvalue in a disc of the complex
plane around that shift. Overlapping discs cover the interval from its bottom upwards. Each is
placed from the size of the last, so no estimate of the answer is needed.

The Ritz values that have not converged tell how far a disc can be trusted. It ends where the
iteration would amplify an eigenvalue less than `GAIN` times as much as those. ARPACK is not used,
because it does not return them, and because it stalls on the continua at both ends of the gap.
"""

import math
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs
from scipy.sparse import coo_array, csr_array, issparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .. import checks

# An eigenvector that is amplified this much shows up even if the start vector holds little of it.
GAIN = 5e6
MAX_COEFFICIENTS = 15_000_000  # unknowns times levels, for which a whole solve fits in 2 GB
MAX_BAND_ENTRIES = 30_000_000  # of one matrix in band storage; four such are held at once


def lowest_eigenpairs(
    A: Any, B: Any, count: int, bottom: float, top: float
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest eigenpairs of A y = E B y in an interval.

    Nothing is marked as spurious here. An eigenvalue that is repeated to round-off may be
    returned only once, and one that lies far off the real axis may be missed.

    Parameters
    ----------
    A, B : sparse or dense matrices
        Real, square and of one shape, as from `assemble`. B has no zero on its diagonal.
    count : int
        How many to find, at most. Fewer are returned if the interval holds fewer.
    bottom, top : float
        The interval that must hold the real part of E. The gap is from -2 * c**2 to 0.

    Returns
    -------
    E : ndarray
        In ascending order of the real part. It is complex only if an eigenvalue is.
    y : ndarray
        The eigenvectors, a column each. Their lengths and signs are arbitrary.

    Examples
    --------
    >>> from diracfem import SUPG, Hat, PointNucleus, assemble, exponential_mesh
    >>> A, B = assemble(PointNucleus(118), -2, SUPG(Hat(exponential_mesh(1e-5, 50))))
    >>> E, y = lowest_eigenpairs(A, B, 2, -30_000, 0)
    >>> E.round(1).tolist(), y.shape
    ([-1829.6, -826.8], (1198, 2))
    """
    A, B = _checked_pencil(A, B)
    count = checks.whole("count", count, 1, 10**9)
    if min(count, A.shape[0]) * A.shape[0] > 2 * MAX_COEFFICIENTS:
        raise ValueError(
            f"count = {count} eigenvectors of {A.shape[0]:,} unknowns would not fit in memory; "
            f"ask for {2 * MAX_COEFFICIENTS // A.shape[0]} at most"
        )
    bottom, top = checks.real("bottom", bottom), checks.real("top", top)
    if top <= bottom:
        raise ValueError(f"top must be greater than bottom = {bottom:g}, not {top:g}")

    # Scale B to a unit diagonal, so that the tiny elements of a graded mesh count as much as the
    # long ones. Then renumber the unknowns so that the matrices are banded.
    scale = abs(B.diagonal()) ** -0.5
    place = np.argsort(reverse_cuthill_mckee(csr_array(A + B), symmetric_mode=True))
    # Partial pivoting needs rows of similar size, but those of A grow as the elements shrink.
    rows = scale / np.sqrt(scale * (abs(A) @ scale) + (top - bottom))
    A, B = (
        coo_array((M.data * rows[M.row] * scale[M.col], (place[M.row], place[M.col])), M.shape)
        for M in (A.tocoo(), B.tocoo())
    )
    bands, B = _bands(A, B), B.tocsr()
    start = np.random.default_rng(0).standard_normal(A.shape[0])
    values, vectors = [], []
    edge, step, found = bottom, 0.0, 0  # everything left of `edge` is known
    while edge < top and found < count:
        shift, lu, pivots = _factorize(bands, edge + step, nudge=1e-3 * (step or top - edge))
        # The lower half of the gap seldom holds an eigenvalue, so fewer steps are enough there.
        empty = not found and shift < (bottom + top) / 2
        E, y, left, right = _disc(lu, pivots, B, shift, start, steps=16 if empty else 32)
        if left > edge:
            step = min(0.5 * step, shift - left)
            continue
        if right == edge:
            raise _singular(edge)
        new = (edge < E.real) & (E.real <= min(right, top))
        values.append(E[new])
        vectors.append(y[:, new])
        edge, found, reach = right, found + new.sum(), right - shift
        # Discs can grow away from the lower continuum and must shrink towards the upper one.
        # The factors only affect the speed: with them a disc usually reaches back to the last one.
        if empty:
            step = min(3.2 * reach, 0.8 * (top - edge))
        else:
            step = 0.8 * (top - edge) * reach / (top - shift)
    E = np.concatenate(values)
    order = np.lexsort((E.imag, E.real))[:count]
    E, y = E[order], scale[:, None] * np.hstack(vectors)[np.ix_(place, order)]
    return (E, y) if E.imag.any() else (E.real, y.real)


def _checked_pencil(A: Any, B: Any) -> tuple[csr_array, csr_array]:
    """The two as sparse matrices of floats, or an error that says what is wrong with them."""
    pencil = []
    for name, given in {"A": A, "B": B}.items():
        M = given if issparse(given) else np.asarray(given)
        if M.ndim != 2 or not 0 < M.shape[0] == M.shape[1] or M.dtype.kind not in "iuf":
            raise ValueError(
                f"{name} must be a square matrix of real numbers, not one of shape {M.shape} and "
                f"type {M.dtype}"
            )
        M = csr_array(M, dtype=float)
        if not np.isfinite(M.data).all():
            raise ValueError(f"{name} must be finite, but it holds NaN or infinity")
        pencil.append(M)
    A, B = pencil
    if A.shape != B.shape:
        raise ValueError(f"A and B must have one shape, not {A.shape} and {B.shape}")
    if (zeros := np.flatnonzero(B.diagonal() == 0)).size:
        raise ValueError(
            f"B must have no zero on its diagonal, but B[{zeros[0]}, {zeros[0]}] is 0; to impose a "
            "constraint, eliminate an unknown from both matrices"
        )
    return A, B


def _bands(*entries: coo_array) -> np.ndarray:
    """The matrices in LAPACK's band storage, transposed, with room for the pivoting."""
    width = max(abs(a.row - a.col).max(initial=0) for a in entries)
    if (3 * width + 1) * entries[0].shape[0] > MAX_BAND_ENTRIES:
        raise ValueError(
            f"the pencil's band, {2 * width + 1:,} wide, would not fit in memory; use fewer nodes, "
            "or basis functions that overlap less"
        )
    bands = np.zeros((len(entries), entries[0].shape[0], 3 * width + 1))
    for band, a in zip(bands, entries, strict=True):
        np.add.at(band, (a.col, 2 * width + a.row - a.col), a.data)  # an entry may be repeated
    return bands


def _factorize(
    bands: np.ndarray, shift: float, nudge: float
) -> tuple[float, np.ndarray, np.ndarray]:
    """The shift, lowered by `nudge` if it is an eigenvalue, and the LU factors of A - shift B."""
    width = bands.shape[2] // 3
    for trial in (shift, shift - nudge):
        shifted = bands[0] - trial * bands[1]
        lu, pivots, info = dgbtrf(shifted.T, width, width, overwrite_ab=True)
        if not info:
            return trial, lu, pivots
    raise _singular(shift)


def _singular(E: float) -> ValueError:
    return ValueError(
        f"the pencil is singular to round-off near E = {E:g}: try other nodes, or a smaller c"
    )


def _disc(
    lu: np.ndarray, pivots: np.ndarray, B: csr_array, shift: float, start: np.ndarray, steps: int
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """The converged eigenpairs, and the two ends of a disc that holds no others."""
    width = len(lu) // 3
    m = min(steps, len(start))
    Q, H = np.empty((m + 1, len(start))), np.zeros((m + 1, m))
    Q[0] = start / np.linalg.norm(start)
    for j in range(m):
        q, info = dgbtrs(lu, width, width, B @ Q[j], pivots, overwrite_b=True)
        if info:
            raise np.linalg.LinAlgError(f"the pencil cannot be solved: dgbtrs returned {info}")
        known, overlap = Q[: j + 1], H[: j + 1, j]
        for _ in range(2):  # twice keeps Q orthogonal to round-off
            overlap += (more := known.dot(q))
            q -= more.dot(known)
        H[j + 1, j] = size = math.sqrt(q.dot(q))
        if size <= 1e-14 * abs(overlap[j]):  # Q spans an invariant subspace
            m = j + 1
            break
        np.multiply(q, 1 / size, out=Q[j + 1])
    theta, s = np.linalg.eig(H[:m, :m])  # theta = 1 / (E - shift)
    residual = H[m, m - 1] * abs(s[-1])
    unconverged = residual > 1e-10 * abs(theta)  # under that, an eigenvalue is at round-off
    if unconverged.any():
        # A circle holds the unconverged theta and 0. Widened until Chebyshev's polynomial on its
        # diameter reaches GAIN, its outside is a disc in E, which lies towards the emptier side.
        unconverged[abs(theta).argmin()] = True
        centre = (
            theta.real[unconverged].min(initial=0) + theta.real[unconverged].max(initial=0)
        ) / 2
        radius = np.max((abs(theta - centre) + residual)[unconverged], initial=abs(centre))
        radius *= math.cosh(math.acosh(GAIN) / m)
    else:  # all have converged, as in a tiny pencil, but round-off blurs the far ones
        centre, radius = 0, 1e-3 * abs(theta).max()
        unconverged = abs(theta) < radius
    left, right = shift + 1 / (centre - radius), shift + 1 / (centre + radius)
    theta, s = theta[~unconverged], s[:, ~unconverged]
    return shift + 1 / theta, Q[:m].T @ (s if theta.imag.any() else s.real), left, right
