"""Trial functions for the large component f, continuous and zero at the outer end.

On the first element f is r^gamma times a polynomial in r, as the equation dictates. On the others
it is a polynomial in ln r, so that one element can span decades. In each element, shape 0 belongs
to the left end and the last shape to the right end; those between rise in degree.
"""

from functools import cache, lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial.legendre import legvander

from ..quadrature import element_of, gauss_jacobi, gauss_legendre

EXTRA_POINTS = 6  # Gauss points to an element, beyond its degree


def _jacobi(count: int, gamma: float, t: np.ndarray) -> np.ndarray:
    """t^gamma times the polynomials that are orthogonal under t^(2 gamma - 1) and 1 at t = 1."""
    beta, x = 2 * gamma - 1, 2 * t - 1
    rows = [t**gamma, t**gamma * (1 + (beta + 2) * (t - 1))]
    for k in range(2, count):  # the three-term recurrence of the Jacobi polynomials P(0, beta)
        s = 2 * k + beta
        scale = 2 * k * (k + beta) * (s - 2)
        slope, offset = (s - 1) * s * (s - 2) / scale, (s - 1) * beta**2 / scale
        back = 2 * (k - 1) * (k + beta - 1) * s / scale
        rows.append((slope * x - offset) * rows[-1] - back * rows[-2])
    return np.array(rows).T


def _legendre(count: int, t: np.ndarray) -> np.ndarray:
    return legvander(2 * t - 1, count - 1)


@cache
def _outer_shapes(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Values and t-derivatives, at the Gauss points, of two hats and the integrated Legendres."""
    t, _ = gauss_legendre(degree + EXTRA_POINTS)
    P, k = _legendre(degree + 1, t), np.arange(2, degree + 1)
    values = np.column_stack([1 - t, (P[:, 2:] - P[:, :-2]) / (4 * k - 2), t])
    return values, np.column_stack([-P[:, 0], P[:, 1:-1], P[:, 0]])


@lru_cache(maxsize=32)  # every round of refinement needs them again
def _inner_shapes(degree: int, gamma: float) -> tuple[np.ndarray, ...]:
    """The first element's Gauss rule, values and t-derivatives.

    The shapes are differences of `_jacobi`, and then t^gamma.
    """
    t, w, P = gauss_jacobi(degree + EXTRA_POINTS, 2 * gamma - 1)
    J, k = t[:, None] ** gamma * P[:, : degree + 1], np.arange(degree + 1)
    # t J_k' = (gamma + k) J_k + Σ_(j<k) 2 (j + gamma) J_j
    terms = (gamma + k) * J
    slope = (2 * terms.cumsum(axis=1) - terms) / t[:, None]
    values, slopes = (np.concatenate([a[:, 1:] - a[:, :-1], a[:, :1]], 1) for a in (J, slope))
    return t, w, values, slopes


@lru_cache(maxsize=32)
def _transforms(degree: int, gamma: float) -> tuple[np.ndarray, np.ndarray]:
    """From values at the Gauss points to `_jacobi`'s coefficients, and to `_legendre`'s."""
    points = degree + EXTRA_POINTS
    first = _jacobi(points, gamma, _inner_shapes(degree, gamma)[0])
    return np.linalg.inv(first), np.linalg.inv(_legendre(points, gauss_legendre(points)[0]))


class Space:
    """The shapes at the Gauss points `r`, with weights `w`; the axes are element, point, shape.

    `F` holds f and `D` holds f' + κ f / r. Both carry √w, so that integrals are plain sums.
    """

    def __init__(self, nodes: np.ndarray, degree: int, gamma: float, kappa: int) -> None:
        self.nodes, self.degree, self.gamma, self.kappa = nodes, degree, gamma, kappa
        elements, points = len(nodes) - 1, degree + EXTRA_POINTS
        t, w = np.empty((2, elements, points))
        f, df = np.empty((2, elements, points, degree + 1))
        t[0], w[0], f[0], df[0] = _inner_shapes(degree, gamma)
        t[1:], w[1:] = gauss_legendre(points)
        f[1:], df[1:] = _outer_shapes(degree)
        left, right = nodes[1:-1, None], nodes[2:, None]
        self.r = np.concatenate([nodes[1] * t[:1], left * (right / left) ** t[1:]])
        dr_dt = np.empty_like(t)
        dr_dt[0], dr_dt[1:] = nodes[1], self.r[1:] * np.log(right / left)
        self.root_w = np.sqrt(w * dr_dt)[..., None]
        self.F = self.root_w * f
        self.D = self.root_w / dr_dt[..., None] * df + (kappa / self.r)[..., None] * self.F
        self.size = elements * degree
        self._index = degree * np.arange(elements)[:, None] + np.arange(degree + 1)

    def gather(self, x: np.ndarray) -> np.ndarray:
        """Columns of coefficients, split by element."""
        local = x.take(self._index, axis=0, mode="clip")
        local[-1, -1] = 0  # f vanishes at the outer end
        return local

    def scatter(self, local: np.ndarray) -> np.ndarray:
        """The transpose of `gather`: sum the elements' columns."""
        x = local[:, :-1].copy()
        x[1:, 0] += local[:-1, -1]
        return x.reshape(self.size, -1)

    def blocks(self, kinetic: np.ndarray, potential: np.ndarray | float) -> np.ndarray:
        """Each element's matrix of ∫ kinetic (f' + κ f / r)² + potential f²."""
        return self.D.mT @ (kinetic * self.D) + self.F.mT @ (potential * self.F)

    def matrix(self, blocks: np.ndarray) -> np.ndarray:
        n = self.size + 1
        entries = n * self._index[:, :, None] + self._index[:, None]
        return np.bincount(entries.ravel(), blocks.ravel()).reshape(n, n)[:-1, :-1]

    def modes(self, values: np.ndarray) -> np.ndarray:
        """Each element's orthogonal coefficients, of functions given as `F` gives them."""
        first, others = _transforms(self.degree, self.gamma)
        values = values / self.root_w
        return np.concatenate([first @ values[:, :1], others @ values[:, 1:]], axis=1)

    def interpolate(self, modes: np.ndarray, r: np.ndarray) -> np.ndarray:
        """The functions with these `modes` at increasing r, which make the last axis."""
        nodes, points = self.nodes, modes.shape[2]
        starts = np.append(np.searchsorted(r, nodes[:-1]), len(r))
        outer = r[starts[1] :]
        e = element_of(nodes, outer)
        t = np.log(outer / nodes[e]) / np.log(nodes[e + 1] / nodes[e])
        inner = _jacobi(points, self.gamma, r[: starts[1]] / nodes[1])
        shapes = np.concatenate([inner, _legendre(points, t)])
        parts = [shapes[a:b] @ modes[:, e] for e, (a, b) in enumerate(pairwise(starts))]
        return np.concatenate(parts, axis=1).mT
