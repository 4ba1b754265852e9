"""B-spline methods for the radial Dirac equation, which several notebooks compare.

A `Grid` holds the knots and the quadrature. A method turns it into a `Space` of trial functions
(f, g), `pencil` gives its matrices, and `lowest` their eigenvalues. The remedies notebook describes
each method.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import BSpline
from scipy.sparse import csr_array, hstack
from scipy.special import roots_jacobi, zeta

from .. import Potential, coulomb_mesh
from ..constants import C
from ..labels import orbital
from ..pencil.bases import Basis
from ..pencil.eigen import lowest_eigenpairs
from ..pencil.mesh import log_root_nodes
from ..pencil.schemes import times
from ..quadrature import element_of


def knots(Z: float, kappa: int, levels: int, elements: int, first: float) -> np.ndarray:
    """Zero, and then radii from `first` outwards that are evenly spaced in ln r + √(Z r).

    The last one lies beyond the lowest `levels` of the charge Z.
    """
    last = coulomb_mesh(Z, kappa, levels, c=1e6)[-1]  # only the inner end depends on c
    return np.append(0, log_root_nodes(Z * first, Z * last, elements) / Z)


def bsplines(nodes: np.ndarray, degree: int, r: np.ndarray, derivative: int = 0) -> csr_array:
    """A derivative of the B-splines on `nodes`: a row for each r, and a column for each spline.

    Spline j starts at the first node as the j-th power. A repeated node lowers the smoothness.
    """
    padded = np.pad(nodes, degree, mode="edge")
    order = degree + 1
    count = len(padded) - order
    # Splines j and j + order never overlap. So we evaluate only `order` sums of splines, and read
    # each spline off the sum that holds it.
    combs = np.eye(order)[np.arange(count) % order]
    values = BSpline(padded, combs, degree)(r, derivative)
    columns = element_of(nodes, r)[:, None] + np.arange(order)
    data = np.take_along_axis(values, columns % order, axis=1)
    starts = order * np.arange(len(r) + 1)
    return csr_array((data.ravel(), columns.ravel(), starts), shape=(len(r), count))


class Grid:
    """Knots, a degree, and Gauss radii `r` with weights `w`, `points` to an element.

    On the first element the rule is exact for r^`power` times a polynomial.
    """

    def __init__(self, nodes: np.ndarray, degree: int, power: float = 0, points: int = 0) -> None:
        self.nodes = nodes
        self.degree = degree
        points = points or degree + 7
        edges = np.unique(nodes)
        t, w = (np.tile(part, (len(edges) - 1, 1)) for part in roots_jacobi(points, 0, 0))
        t[0], w[0] = roots_jacobi(points, 0, power)
        w[0] /= (1 + t[0]) ** power
        half = np.diff(edges)[:, None] / 2
        self.r = (edges[:-1, None] + half * (1 + t)).ravel()
        self.w = (half * w).ravel()

    def splines(self, keep: slice, derivatives: int = 1, raised: int = 0) -> list[csr_array]:
        """The kept splines at `r`, and their derivatives. `raised` is added to the degree."""
        degree = self.degree + raised
        return [bsplines(self.nodes, degree, self.r, n)[:, keep] for n in range(derivatives + 1)]


@dataclass(frozen=True)
class Space:
    """Trial functions (f, g) at a grid's radii, one to a column.

    `df` is f'. `dg` is g', for the one method that needs it. `boundary` is added to the matrix.
    """

    grid: Grid
    f: csr_array
    df: csr_array
    g: csr_array
    dg: csr_array | None = None
    boundary: Any = 0


def separate(grid: Grid, f: csr_array, df: csr_array, g: csr_array, boundary: Any = 0) -> Space:
    """The functions (f, 0), followed by the functions (0, g)."""
    no_f, no_g = csr_array(g.shape), csr_array(f.shape)
    return Space(grid, _join(f, no_f), _join(df, no_f), _join(no_g, g), boundary=boundary)


def _join(*blocks: csr_array) -> csr_array:
    return hstack(blocks, format="csr")


def _balanced(kappa: int, r: np.ndarray, b: csr_array, db: csr_array) -> csr_array:
    """(d/dr + κ/r) b / 2c, the small component that goes with a slow large one, b."""
    return (db + times(kappa / r, b)) / (2 * C)


def johnson(grid: Grid, kappa: int) -> Space:
    """All the splines for f and g, with Johnson, Blundell and Sapirstein's boundary terms."""
    b, db = grid.splines(np.s_[:])
    count = b.shape[1]
    # Only the first spline is not zero at the origin, and only the last at the outer end.
    f_0, f_end = 0, count - 1
    g_0, g_end = count, 2 * count - 1
    terms = np.zeros((2 * count, 2 * count))
    terms[f_0, f_0] = 2 * C**2 if kappa > 0 else C
    terms[f_0, g_0] = terms[g_0, f_0] = C / 2
    terms[f_end, f_end] = C / 2
    terms[g_end, g_end] = -C / 2
    # Their integrand has g f' - f g' where `pencil` has 2 g f'. Integrating by parts leaves these.
    terms[[f_0, g_0], [g_0, f_0]] += C / 2
    terms[[f_end, g_end], [g_end, f_end]] -= C / 2
    return separate(grid, b, db, b, csr_array(terms))


def orders(grid: Grid, kappa: int) -> Space:
    """Two orders: g has one degree more than f, and is free at the outer end."""
    (g,) = grid.splines(np.s_[1:], derivatives=0, raised=1)
    b, db = grid.splines(np.s_[1:-1])
    return separate(grid, b, db, g)


def kinetic(grid: Grid, kappa: int) -> Space:
    """Kinetic balance: g is spanned by (d/dr + κ/r) of the splines of f."""
    first = orbital(kappa) + 1  # f starts as r^(l + 1)
    b, db = grid.splines(np.s_[first:-1])
    # For κ > 0, g also needs the function made from the last spline, or a false level remains.
    free = grid.splines(np.s_[first:]) if kappa > 0 else (b, db)
    return separate(grid, b, db, _balanced(kappa, grid.r, *free))


def dual(grid: Grid, kappa: int) -> Space:
    """Dual kinetic balance: each spline gives two functions, one as f and one as g.

    The other component of each is made from it by the operator of kinetic balance.
    """
    r = grid.r
    b, db, d2b = grid.splines(np.s_[abs(kappa) : -2], derivatives=2)
    small = _balanced(kappa, r, b, db)
    large = _balanced(-kappa, r, b, db)
    large_slope = _balanced(-kappa, r, db, d2b) + times(kappa / r**2, b) / (2 * C)
    return Space(grid, _join(b, large), _join(db, large_slope), _join(small, b))


def regular(
    nodes: np.ndarray, degree: int, kappa: int, charge: float, c: float = C, points: int = 0
) -> Space:
    """Splines times a power of r, such that H applied to each is square integrable.

    `charge` is that of a point nucleus, or 0. The solutions start as r^γ. Of the two functions
    that start with the lowest power, only the combination with their ratio g/f is kept.
    """
    gamma = np.sqrt(kappa**2 - (charge / c) ** 2)
    power = gamma - max(np.floor(gamma) - 2, 0)  # the splines can supply the whole powers
    # The lowest power in the integrand |Hψ|² is 2 power - 2, unless the kept ratio cancels it.
    grid = Grid(nodes, degree, 2 * power - (2 if power < gamma else 0), points)
    b, db = grid.splines(np.s_[:-1])
    factor = grid.r**power
    b, db = times(factor, b), times(factor, db + times(power / grid.r, b))
    p, q = (gamma - kappa, -charge / c) if kappa < 0 else (charge / c, gamma + kappa)
    none = csr_array(b[:, 1:].shape)
    f, df = (_join(p * x[:, :1], x[:, 1:], none) for x in (b, db))
    g, dg = (_join(q * x[:, :1], none, x[:, 1:]) for x in (b, db))
    return Space(grid, f, df, g, dg)


def hamiltonian(space: Space, V: Potential, kappa: int, c: float = C) -> tuple[Any, Any]:
    """The two components of H applied to each function of a `regular` space."""
    r = space.grid.r
    potential = V(r)
    upper = times(potential, space.f) + c * (times(kappa / r, space.g) - space.dg)
    lower = c * (space.df + times(kappa / r, space.f)) + times(potential - 2 * c**2, space.g)
    return upper, lower


def integrals(left: csr_array, weight: np.ndarray, right: csr_array) -> csr_array:
    """The matrix of weighted sums of each column of `left` times each column of `right`."""
    return csr_array(left.T @ times(weight, right))


def overlap(space: Space) -> csr_array:
    """The matrix of ∫ f f + g g."""
    w = space.grid.w
    return integrals(space.f, w, space.f) + integrals(space.g, w, space.g)


def pencil(space: Space, V: Potential, kappa: int) -> tuple[csr_array, csr_array]:
    """Galerkin's symmetric matrices A and B, of H and of the overlap."""
    r, w = space.grid.r, space.grid.w
    f, g = space.f, space.g
    potential = V(r)
    diagonal = integrals(f, w * potential, f) + integrals(g, w * (potential - 2 * C**2), g)
    # Integrated by parts, so that g need not be continuous.
    coupling = integrals(g, C * w, space.df + times(kappa / r, f))
    return diagonal + coupling + coupling.T + space.boundary, overlap(space)


def lowest(A: csr_array, B: csr_array, count: int, bottom: float = -2 * C**2) -> np.ndarray:
    """Up to `count` eigenvalues of a pencil between `bottom` and zero, ascending."""
    return lowest_eigenpairs(A, B, count, bottom, 0)[0]


def sawtooth_stiffness(degree: int) -> float:
    """∫ u'² / ∫ u² for splines on elements of length 1 whose coefficients alternate in sign.

    That u is a Fourier series in the odd multiples of π, with amplitudes falling as the power
    `degree` + 1. The ratio is 12 for hats, and tends to π².
    """
    return float(4 * np.pi**2 * zeta(2 * degree, 0.5) / zeta(2 * degree + 2, 0.5))


class Splines(Basis):
    """B-splines for `Galerkin` and `SUPG`, with τ = 2 h² |V| / (c `sawtooth_stiffness`)."""

    def __init__(self, nodes: np.ndarray, degree: int, V: Potential) -> None:
        super().__init__(nodes, points=degree + 7)
        self.degree = degree
        self.V = V

    def shapes(self, r: np.ndarray) -> tuple[csr_array, csr_array]:
        return bsplines(self.nodes, self.degree, r), bsplines(self.nodes, self.degree, r, 1)

    def tau(self) -> np.ndarray:
        h = np.diff(self.nodes)
        depth = abs(self.V(self.nodes[:-1] + h / 2))
        return 2 * h * (h * depth) / (C * sawtooth_stiffness(self.degree))
