"""The min-max form linearized at one energy, the shift: a symmetric pencil K y = λ M y.

Here M = -dQ/dE and K = Q + shift M, both at the shift. Two classes solve the pencil, and both offer
`brackets` and `eigenpairs`.

`CondensedPencil` uses static condensation. Each element's inner shapes are turned into that
element's own eigenmodes, which couple only to its two ends. Eliminating them leaves, at any λ, a
tridiagonal matrix over the nodes. It serves for many λ at once, at a cost linear in the mesh:

- Its negative pivots, with those of the modes, count the eigenvalues under λ. That is a Sturm
  count, in the form of Wittrick and Williams (Q. J. Mech. Appl. Math. 24, 263, 1971).
- It solves the linear systems of inverse iteration.

`DensePencil` hands the whole problem to LAPACK, which is quicker on a handful of elements.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.linalg.lapack import dgtsv, dsygvd

from .space import Space

TOO_ABRUPT = "potential varies too abruptly to be resolved: make it smoother"
TINY = 1e-100  # keeps a quotient finite where its divisor is exactly zero

# Bracketing the eigenvalues:
ISOLATION = 3  # a bracket must be this many times shorter than the way to the next eigenvalue,
RESOLUTION = 1e-12  # unless it is this short, relative to the energy, and holds several
CALL_OVERHEAD = 20_000  # numbers whose arithmetic costs about as much as the calls to NumPy do
BELOW = 2.0 ** -np.arange(0.5, 50)  # trial values, as shares of the way down from the lowest mode
MAX_TRIALS = 31  # in one bracket at a time
MAX_PASSES = 200  # each at least halves the brackets

# Rayleigh quotient iteration:
MAX_ITERATIONS = 30  # it seldom takes over 5
COINCIDENT = 1e-9  # eigenvalues this near, relative, are told apart by Rayleigh-Ritz instead,
NEIGHBOURING = 1e-6  # which takes in their neighbours up to this far away

# Given the numbers of some eigenpairs and a residual for each, by element, this applies
# (K - λ M)⁻¹ to each residual, leaving out the part along its own eigenvector. It also returns the
# terms of residual · result, whose sum is the energy that such a correction gains.
Inverse = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class Condensed(NamedTuple):
    """K - λ M with the modes eliminated. The last axis of each array is λ."""

    diagonal: np.ndarray  # of the tridiagonal matrix
    off_diagonal: np.ndarray  # its last row is not used
    inverse_pivots: np.ndarray  # of the modes, by element
    height: np.ndarray  # of λ above each element's floor


class CondensedPencil:
    """The pencil, solved by static condensation.

    A vector holds, for each element, the value at its left end and then its modes.

    Parameters
    ----------
    space : Space
    weight, V : ndarray
        The form's weight at the shift, and the potential, at the Gauss points.
    shift, c : float
        The energy at which the form is linearized, and the speed of light.
    """

    def __init__(self, space: Space, weight: np.ndarray, V: np.ndarray, shift: float, c: float):
        self.space = space
        self.shift = shift
        # Each element measures λ from its own floor, where A = K - floor M is positive definite.
        floor = np.minimum(V.min(axis=1, keepdims=True), shift)
        self._shift_height = shift - floor[:, 0]
        A, M = _element_matrices(space, weight, V, floor, shift, c)

        self._to_shapes, masses = _element_modes(A, M)
        self._poles = 1 / masses  # each mode's own eigenvalue, above the floor
        self._M = self._to_shapes.mT @ M @ self._to_shapes
        self._coupling = self._M[:, [0, -1], 1:-1]  # of the two ends to the modes

        # Between the ends of an element there are three entries: left-left, left-right and
        # right-right. These are the three, of A, of M, and of the coupling through each mode.
        ends = self._to_shapes[..., [0, -1]]
        self._A_ends = (ends.mT @ A @ ends)[:, [0, 0, 1], [0, 1, 1], None]
        self._M_ends = self._M[:, [0, 0, -1], [0, -1, -1], None]
        self._through_modes = self._coupling[:, [0, 0, 1]] * self._coupling[:, [0, 1, 1]]

    def count_below_shift(self) -> int:
        """How many levels lie under the shift. There the pencil equals the form, so it is exact."""
        return int(self._sturm_count(np.array([self.shift]))[0])

    def brackets(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Bracket the lowest eigenvalues, by Sturm counts at many trial values at once.

        Returns
        -------
        low, high : ndarray
            Bounds on each of the first `count` eigenvalues, which isolate all but the last.
        """
        trials_each = min(max(CALL_OVERHEAD // (self._poles.size * count), 1), MAX_TRIALS)

        # The modes' own eigenvalues bound the pencil's from above, and are spaced as they are.
        poles = np.sort(self._poles[..., 0] - self._shift_height, axis=None)[: count + 1]
        poles = self.shift + poles
        poles += 1e-7 * (abs(poles) + abs(self.shift))  # a count is unreliable right on one
        floor = self.shift - self._shift_height.max()
        # The floor may be 1e12 times deeper than any level: go on up to the spacing of the trials.
        depths = (poles[0] - floor) * BELOW
        below = poles[0] - depths[depths > (poles[1] - poles[0]) / trials_each]
        trials = np.append(below, _between(poles[:-1], poles[1:], trials_each))

        tried = np.array([floor, poles[-1]])
        counts = np.array([0, count])
        for _ in range(MAX_PASSES):
            tried = np.concatenate([tried, trials])
            counts = np.concatenate([counts, self._sturm_count(trials)])
            order = tried.argsort()
            tried = tried[order]
            counts = np.maximum.accumulate(counts[order])  # round-off may make a count fall

            above = np.searchsorted(counts, np.arange(1, count + 1))
            low, high = tried[above - 1], tried[above]
            wide = self._is_too_wide(low, high)
            if not wide.any():
                break
            trials = _between(low[wide], high[wide], trials_each)
        return low, high

    def eigenpairs(
        self, low: np.ndarray, high: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Inverse]:
        """Find the eigenpair in each bracket.

        Returns
        -------
        values : ndarray
        x : ndarray
            The eigenvectors by element and shape, with xᵀ M x = 1.
        inverse : callable
            See `Inverse`.
        """
        space = self.space
        values, Y, MY, beside = self._rayleigh_quotient_iteration(low, high)
        own = _coincide(values, self.shift)

        def inverse(which: np.ndarray, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            load = space.scatter(self._to_shapes.mT @ residual)
            load -= MY @ (own[:, which] * (Y.T @ load))
            y = self._solve(beside[which], load)
            return self._to_shapes @ space.gather(y), load * y

        return values, self._to_shapes @ space.gather(Y), inverse

    def _condense(self, values: np.ndarray) -> Condensed:
        """Eliminate the modes from K - λ M, for each of these values of λ."""
        height = (self._shift_height + (values - self.shift))[:, None]
        inverse_pivots = self._poles / (self._poles - height + TINY)
        through_modes = self._through_modes @ inverse_pivots
        ends = self._A_ends - height * (self._M_ends + height * through_modes)
        diagonal = ends[:, 0]
        diagonal[1:] += ends[:-1, 2]
        return Condensed(diagonal, ends[:, 1], inverse_pivots, height)

    def _sturm_count(self, values: np.ndarray) -> np.ndarray:
        """How many eigenvalues lie under each value: the negative pivots, by the law of inertia."""
        pivots, off_diagonal, inverse_pivots, _ = self._condense(values)
        with np.errstate(all="ignore"):  # a zero pivot makes the next one -inf, which is right
            for j, square in enumerate(off_diagonal[:-1] ** 2):
                pivots[j + 1] -= square / pivots[j]
        of_modes = (inverse_pivots < 0).reshape(-1, len(values)).sum(axis=0)
        return of_modes + (pivots < 0).sum(axis=0)

    def _is_too_wide(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Whether each bracket is too wide for inverse iteration to single out its eigenvalue."""
        twice_spacing = low[1:] + high[1:] - low[:-1] - high[:-1]  # of the brackets' middles
        twice_spacing = np.concatenate([[np.inf], twice_spacing, [np.inf]])
        isolating = np.minimum(twice_spacing[1:], twice_spacing[:-1]) / (2 * ISOLATION)
        return high - low > np.maximum(isolating, RESOLUTION * (abs(low) + abs(self.shift)))

    def _times_M(self, y: np.ndarray) -> np.ndarray:
        return self.space.scatter(self._M @ self.space.gather(y))

    def _solve(self, values: np.ndarray, load: np.ndarray) -> np.ndarray:
        """(K - λ M)⁻¹ load, with a value of λ for each column."""
        diagonal, off_diagonal, inverse_pivots, height = self._condense(values)
        load = load.reshape(len(height), -1, len(values))
        y = np.empty_like(load)

        # 1. Solve for the modes with the ends held at zero, and pass their load on to the nodes.
        y[:, 1:] = inverse_pivots * load[:, 1:]
        on_ends = height * (self._coupling @ y[:, 1:])
        on_nodes = load[:, 0] + on_ends[:, 0]
        on_nodes[1:] += on_ends[:-1, 1]

        # 2. Solve for the nodes.
        y[:, 0] = _solve_tridiagonal(diagonal, off_diagonal, on_nodes)

        # 3. Add the modes' response to their ends. The last element's right end is zero.
        ends = np.zeros(on_ends.shape)
        ends[:, 0] = y[:, 0]
        ends[:-1, 1] = y[1:, 0]
        y[:, 1:] += inverse_pivots * (self._coupling.mT @ (height * ends))
        return y.reshape(-1, len(values))

    def _rayleigh_quotient_iteration(
        self, low: np.ndarray, high: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Inverse iteration whose shifts follow the Rayleigh quotients, within the brackets.

        It returns the eigenvalues, y, M y, and values just beside the eigenvalues, at which
        `_solve` is not singular.
        """
        width = high - low
        isolated = _coincide(low, self.shift).sum(axis=0) == 1
        # Among eigenvalues that coincide the shift stays outside the bracket, to favour none.
        beside = low + np.where(isolated, 0.5, -0.6) * width

        My = self._start_vectors(len(low))
        for step in range(MAX_ITERATIONS):
            shifts = beside
            y = self._solve(shifts, My)
            load = My  # which is (K - shifts M) y
            My = self._times_M(y)
            scale = dot(y, My) ** -0.5
            y, My, load = y * scale, My * scale, load * scale

            distance = dot(y, load)
            values = shifts + distance  # the Rayleigh quotients
            inside = np.minimum(np.maximum(values, low), high)
            beside = np.where(isolated, inside - 1e-3 * width, shifts)  # never on the eigenvalue
            # A start that holds little of its own vector lingers on others, outside the bracket.
            aligned = abs(distance) > 0.99 * scale  # the cosine between the last two iterates
            arrived = aligned & (abs(values - inside) < width)
            if step and arrived[isolated].all():
                break

        # The vectors of eigenvalues that coincide are mixed with each other, and with their near
        # neighbours. Together they span the right space, and Rayleigh-Ritz sorts it out.
        mixed = ~isolated | (_coincide(values, self.shift).sum(axis=0) > 1)
        if mixed.any():
            k = np.flatnonzero(_coincide(values, self.shift, NEIGHBOURING)[mixed].any(axis=0))
            M = y[:, k].T @ My[:, k]
            K = y[:, k].T @ load[:, k] + M * shifts[k]
            values[k], rotation = eigh(K, M)
            y[:, k] = y[:, k] @ rotation
            My[:, k] = My[:, k] @ rotation
        return values, y, My, beside

    def _start_vectors(self, count: int) -> np.ndarray:
        """Random values of M y, scaled so that they favour no element."""
        random = np.random.default_rng(0).random((self.space.size, count))
        return random * np.sqrt(self.space.scatter(self._M.diagonal(0, 1, 2)[..., None]))


class DensePencil:
    """The pencil, solved as one dense eigenproblem. Its parameters are `CondensedPencil`'s.

    It is less precise for a level near the threshold or near another, so it only gets a first try.
    """

    def __init__(self, space: Space, weight: np.ndarray, V: np.ndarray, shift: float, c: float):
        self.space = space
        self.shift = shift
        self._floor = min(V.min(), shift)
        A, M = map(space.assemble, _element_matrices(space, weight, V, self._floor, shift, c))
        # Posed as M y = μ A y, with μ = 1 / (λ - floor), the lowest levels are the most accurate.
        mu, vectors, info = dsygvd(M.T, A.T, overwrite_a=True, overwrite_b=True)
        if info:
            raise ValueError(TOO_ABRUPT)
        self._mu = np.maximum(mu[::-1], TINY)
        self._vectors = space.gather(vectors[:, ::-1])

    def brackets(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Bounds on each of the first `count` eigenvalues, which allow for round-off."""
        height = 1 / self._mu[:count]
        return self._floor + height * (1 - RESOLUTION), self._floor + height * (1 + RESOLUTION)

    def eigenpairs(
        self, low: np.ndarray, high: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Inverse]:
        """As `CondensedPencil.eigenpairs`."""
        count = len(low)
        values = (low + high) / 2
        vectors = self._vectors.reshape(-1, self.space.size)
        # In the basis of all the eigenvectors K - λ M is diagonal, with these entries for each λ.
        diagonal = 1 - self._mu[:, None] * (low - self._floor) + TINY
        diagonal[:count][_coincide(values, self.shift)] = np.inf

        def inverse(which: np.ndarray, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            load = vectors.T @ residual.reshape(len(vectors), -1)
            y = load / diagonal[:, which]
            return self._vectors @ y, load * y

        return values, self._vectors[..., :count] / np.sqrt(self._mu[:count]), inverse


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The sum of a b over all axes but the last."""
    if 0 < a.size < CALL_OVERHEAD:  # vecdot is the quicker call, but it strides through memory
        return np.vecdot(a.reshape(-1, a.shape[-1]).T, b.reshape(-1, b.shape[-1]).T)
    return np.einsum("ij,ij->j" if a.ndim == 2 else "eij,eij->j", a, b)


def _coincide(values: np.ndarray, shift: float, within: float = COINCIDENT) -> np.ndarray:
    """Which pairs of eigenvalues are `within` this relative distance of each other."""
    return abs(values[:, None] - values) <= within * (abs(values) + abs(shift))


def _element_matrices(
    space: Space,
    weight: np.ndarray,
    V: np.ndarray,
    floor: np.ndarray | float,
    shift: float,
    c: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Each element's K - floor M and M. The first is positive definite if the floor is under V."""
    slope = (weight / c) ** 2  # -dw/dE
    A = space.element_matrices(weight + (shift - floor) * slope, V - floor)
    M = space.element_matrices(slope, 1.0)
    return A, M


def _element_modes(A: np.ndarray, M: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A new basis for each element: its two ends, and its eigenmodes between them.

    Among the modes, A is the identity and M is diagonal. The ends take on so much of the modes
    that A does not couple the two kinds.

    Returns
    -------
    to_shapes : ndarray
        For each element, the new basis as columns of coefficients of the old.
    masses : ndarray
        The diagonal of M among the modes.
    """
    elements, shapes, _ = A.shape
    inner = slice(1, -1)
    ends = slice(None, None, shapes - 1)
    to_shapes = np.zeros_like(A)
    masses = np.empty((elements, shapes - 2, 1))
    for e in range(elements):
        values, vectors, info = dsygvd(M[e, inner, inner], A[e, inner, inner])
        if info:
            raise ValueError(TOO_ABRUPT)
        masses[e, :, 0] = values
        to_shapes[e, inner, inner] = vectors
    modes = to_shapes[:, inner, inner]
    to_shapes[:, ends, ends] = np.eye(2)
    to_shapes[:, inner, ends] = -modes @ (modes.mT @ A[:, inner, ends])
    return to_shapes, np.maximum(masses, TINY)


def _solve_tridiagonal(
    diagonal: np.ndarray, off_diagonal: np.ndarray, load: np.ndarray
) -> np.ndarray:
    """Solve a symmetric tridiagonal system for each column. The last off-diagonal is not used."""
    rows, columns = diagonal.shape
    off_diagonal[-1] = 0  # all columns go to LAPACK as one long system
    band = off_diagonal.T.ravel()[:-1]
    for _ in range(columns + 1):
        *_, solution, info = dgtsv(band, diagonal.T.ravel(), band, load.T.ravel())
        if not info:
            return solution.reshape(columns, rows).T
        # This column's shift is an eigenvalue to the last bit. Inverse iteration does as well
        # with a matrix that is a few round-offs away.
        singular = (info - 1) // rows
        diagonal[:, singular] += 1e-15 * abs(diagonal[:, singular]) + TINY
    raise ValueError(TOO_ABRUPT)


def _between(low: np.ndarray, high: np.ndarray, count: int) -> np.ndarray:
    """So many evenly spaced values strictly inside each interval, as one flat array."""
    shares = np.arange(1, count + 1) / (count + 1)
    return (low + (high - low) * shares[:, None]).ravel()
