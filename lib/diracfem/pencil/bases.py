"""Bases on a mesh. Each supplies its values and slopes at any radii, and its tau."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, diags_array

from .. import checks
from ..quadrature import composite, element_of
from .mesh import checked_nodes


class Basis(ABC):
    """A set of functions on a mesh, in which both f and g are expanded.

    To add a basis, extend this class with `shapes` and `tau`. It may have any number of functions,
    in any order. The one that is largest at each end of the mesh is dropped, so it should be 1
    there, and the others 0.

    Parameters
    ----------
    nodes : array_like
        Strictly increasing radii in bohr.
    points : int
        Gauss points to an element, up to 32.
    """

    per_node = 1  # functions to a node
    _fewest_elements = 2
    _most_points = 3_000_000  # Gauss points on the whole mesh, for which a solve fits in 2 GB

    def __init__(self, nodes: ArrayLike, *, points: int = 10) -> None:
        self.nodes = checked_nodes(nodes, self._fewest_elements)
        self.points = checks.whole("points", points, 2 * self.per_node, 32)
        most = self._most_points // self.points
        if len(self.nodes) - 1 > most:
            raise ValueError(
                f"nodes may make {most:,} elements at most for {type(self).__name__} with "
                f"points = {self.points}, not {len(self.nodes) - 1:,}: more would not fit in memory"
            )

    def __repr__(self) -> str:
        a, b = self.nodes[[0, -1]]
        mesh = f"{len(self.nodes) - 1} elements from {a:.3g} to {b:.3g} bohr"
        return f"{type(self).__name__}(<{mesh}>, points={self.points})"

    @abstractmethod
    def shapes(self, r: np.ndarray) -> tuple[csr_array, csr_array]:
        """Evaluate every function of the basis.

        Parameters
        ----------
        r : ndarray
            Increasing radii within the mesh.

        Returns
        -------
        values, slopes : scipy.sparse.csr_array
            With a row for each radius and a column for each function.
        """

    @abstractmethod
    def tau(self) -> np.ndarray:
        """The stability parameter on each element."""

    def interior(self, r: np.ndarray) -> tuple[csr_array, csr_array]:
        """`shapes` without the two functions that are nonzero at an end."""
        values, slopes = self.shapes(r)
        keep = np.delete(np.arange(values.shape[1]), self._end_columns)
        return _columns(values, keep), _columns(slopes, keep)

    def with_first(self, r: np.ndarray) -> tuple[csr_array, csr_array]:
        """The function that is 1 at the first node, and then those of `interior`."""
        at_first = self._end_values[0]
        if not np.allclose(at_first, np.arange(len(at_first)) == self._end_columns[0], 0, 1e-6):
            raise ValueError(
                "boundary='regular' needs one basis function that is 1 at the first node, and all "
                f"others 0 there; rescale or recombine those of {type(self).__name__}"
            )
        values, slopes = self.shapes(r)
        interior = np.delete(np.arange(values.shape[1]), self._end_columns)
        keep = np.append(self._end_columns[0], interior)
        return _columns(values, keep), _columns(slopes, keep)

    @cached_property
    def _end_values(self) -> np.ndarray:
        """Every function's value at the first node, and at the last."""
        ends, neighbours = self.nodes[[0, -1]], self.nodes[[1, -2]]
        values, _ = self.shapes(ends + 1e-9 * (neighbours - ends))  # just inside the mesh
        return values.toarray()

    @property
    def _end_columns(self) -> np.ndarray:
        """The columns of the function that is largest at the first node, and at the last."""
        return abs(self._end_values).argmax(axis=1)

    def _locate(self, r: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each r's element, that element's length h, and the place t in [0, 1] within it."""
        element = element_of(self.nodes, r.real)
        h = np.diff(self.nodes)[element]
        return element, h, (r - self.nodes[element]) / h

    def _scatter(self, element: np.ndarray, local: list[np.ndarray]) -> csr_array:
        """Put each element's own functions in their columns."""
        columns = self.per_node * element[:, None] + np.arange(len(local))
        starts = np.arange(len(element) + 1) * len(local)
        shape = len(element), self.per_node * len(self.nodes)
        return csr_array((np.column_stack(local).ravel(), columns.ravel(), starts), shape=shape)

    def _growth(self) -> np.ndarray:
        """h_j - h_(j-1) for each element, with h_0 = 0."""
        return np.diff(np.diff(self.nodes), prepend=0)


def _columns(samples: csr_array, keep: np.ndarray) -> csr_array:
    """These columns of the matrix. A slice is the quicker way, where it will do."""
    consecutive = (np.diff(keep) == 1).all()
    return csr_array(samples[:, keep[0] : keep[-1] + 1] if consecutive else samples[:, keep])


class Hat(Basis):
    """Continuous piecewise linear functions: the paper's basis.

    Parameters
    ----------
    nodes : array_like
        Strictly increasing radii in bohr, which make up to 200,000 elements.
    points : int
        Gauss points to an element.
    """

    def shapes(self, r: np.ndarray) -> tuple[csr_array, csr_array]:
        """The values and slopes of the hats; see `Basis.shapes`."""
        element, h, t = self._locate(r)
        return self._scatter(element, [1 - t, t]), self._scatter(element, [-1 / h, 1 / h])

    def tau(self) -> np.ndarray:
        """(h_j - h_(j-1)) / 3 on element j, the paper's Theorem 2."""
        return self._growth() / 3


class Hermite(Basis):
    """Piecewise cubics with a continuous slope. The slopes at both ends are free.

    Parameters
    ----------
    nodes : array_like
        Strictly increasing radii in bohr, which make up to 200,000 elements.
    points : int
        Gauss points to an element.
    """

    per_node = 2
    _most_points = 2_000_000

    def shapes(self, r: np.ndarray) -> tuple[csr_array, csr_array]:
        """Each node has two cubics, one for its value and one for its slope; see `Basis.shapes`."""
        element, h, t = self._locate(r)
        s = 1 - t
        values = [s * s * (1 + 2 * t), h * t * s * s, t * t * (1 + 2 * s), -h * t * t * s]
        slopes = [-6 * t * s / h, s * (1 - 3 * t), 6 * t * s / h, t * (1 - 3 * s)]
        return self._scatter(element, values), self._scatter(element, slopes)

    def tau(self) -> np.ndarray:
        """9 (h_j - h_(j-1)) / 35 on element j."""
        return 9 / 35 * self._growth()


class Cloud(Basis):
    """hp-clouds: moving least squares that reproduce P = [1, x (1 - x/2) exp(-x/2)].

    Here x = r_j - r, and the cloud of node j has radius 2.2 h_(j+1). The two nodes at each end
    carry hats, which impose the boundary condition.

    Parameters
    ----------
    nodes : array_like
        Strictly increasing radii in bohr, which make 6 to 100,000 elements. Their lengths must
        change smoothly, and stay under 10 bohr.
    points : int
        Gauss points to an element.
    """

    _fewest_elements = 6
    _most_points = 1_000_000
    end_hats = 2

    def shapes(self, r: np.ndarray) -> tuple[csr_array, csr_array]:
        """The values and slopes of the clouds and of the end hats; see `Basis.shapes`."""
        # Complex-step differentiation: the slope of ψ is Im ψ(r + i step) / step, to round-off.
        step = 1e-30
        with np.errstate(all="ignore"):
            psi = self._values(r + 1j * step)
        if not np.isfinite(psi.data).all():
            raise ValueError("nodes are too far apart for Cloud: keep elements under 10 bohr")
        return psi.real, psi.imag / step

    @staticmethod
    def enrichment(x: np.ndarray) -> np.ndarray:
        """The second function that the clouds reproduce, beside the constant."""
        return x * (1 - x / 2) * np.exp(-x / 2)

    def _values(self, r: np.ndarray) -> csr_array:
        # All pairs (point i, cloud j) with the point inside the cloud.
        n = len(self.nodes) - 1
        k = self.end_hats
        P = self.enrichment
        centre = self.nodes[k:-k]
        rho = 2.2 * np.diff(self.nodes)[k : n + 1 - k]
        first = np.searchsorted(r.real, centre - rho, side="right")
        count = np.searchsorted(r.real, centre + rho) - first
        # An even mesh has 4.4 clouds over a point. Many more would not fit in memory.
        if count.sum() > min(50 * len(r) + 10**6, 5_500_000):
            raise ValueError("nodes are too uneven for Cloud: let element lengths change smoothly")
        j = np.repeat(np.arange(len(centre)), count)
        i = np.arange(len(j)) + np.repeat(first + count - np.cumsum(count), count)
        clouded = np.bincount(i, minlength=len(r)) >= 2
        i, j = i[clouded[i]], j[clouded[i]]

        def total(terms: np.ndarray) -> np.ndarray:
            return (np.bincount(i, terms.real) + 1j * np.bincount(i, terms.imag))[i]

        # Hats serve at the ends, and wherever too few clouds reach to fit P.
        element, _, t = self._locate(r)
        ends = element[:, None] + np.array([0, 1])
        hats = np.column_stack([1 - t, t]) * ((ends < k) | (ends > n - k) | ~clouded[:, None])
        # The whole basis must reproduce P(0) = [1, 0]. The clouds supply the part that the hats
        # do not, by a weighted least-squares fit.
        one = 1 - hats.sum(axis=1)[i]
        zero = -(hats * P(self.nodes[ends] - r[:, None])).sum(axis=1)[i]
        x = centre[j] - r[i]
        s = x * np.sign(x.real) / rho[j]
        w = (1 - s) ** 3 * (1 + 3 * s)  # the quartic spline 1 - 6s² + 8s³ - 3s⁴
        p = P(x)
        weight = total(w)
        mean = total(w * p) / weight
        psi = w * (one / weight + (p - mean) * (zero - mean * one) / total(w * (p - mean) ** 2))
        clouds = csr_array((psi, (i, j + k)), shape=(len(r), n + 1))
        return clouds + self._scatter(element, list(hats.T))

    def tau(self) -> np.ndarray:
        """|Σ m_ji (r_i - r_j) / Σ d_ji (r_i - r_j)| on the element right of node j.

        Here m_ji = ∫ φ_j φ_i and d_ji = ∫ φ_j' φ_i. For hats this is the paper's τ.
        """
        r, w = composite(self.nodes, self.points)
        values, slopes = self.shapes(r)

        def moment(test: csr_array) -> np.ndarray:
            a = (test.T @ diags_array(w) @ values).tocoo()
            return np.bincount(a.row, a.data * (self.nodes[a.col] - self.nodes[a.row]))

        return np.abs(moment(values) / moment(slopes))[:-1]
