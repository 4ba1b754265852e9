"""The min-max form, and its levels in one trial space.

Eliminating g from the equation leaves, for each trial energy E, the quadratic form

    Q_E(f) = ∫ w (f' + κ f / r)² + (V - E) f²  dr,    with the weight w = c² / (2mc² + E - V).

Level k is the E at which the k-th eigenvalue of Q_E is zero (Dolbeault, Esteban and Séré, J. Funct.
Anal. 174, 208, 2000). On a subspace that E is an upper bound, so no level is spurious.

This is a nonlinear eigenproblem, which is solved in three steps.

1. Linearize Q_E in E at a shift. Q_E is convex in E, so the eigenvalues of the linear problem are
   lower bounds on the levels, and Sturm counts give each its index.
2. Correct each eigenpair of the linear problem into one of Q_E, by residual inverse iteration
   (Neumaier, SIAM J. Numer. Anal. 22, 914, 1985).
3. Confirm the indices. A root under the bound on level k + 1 has index k at most. If the roots'
   states are also orthogonal, no two of them are one level, so each has exactly its index.

Levels far from the shift may fail the last step. They are done again, with a nearer shift.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..equation import Equation
from .linearized import RESOLUTION, CondensedPencil, DensePencil, Inverse, dot
from .space import Space

ULP = float(np.finfo(float).eps)
MAX_CORRECTIONS = 10  # at one shift, before a nearer one is taken
MAX_POLISHES = 20  # further corrections, for a level that has converged and still improves
SPARE_SHIFTS = 60  # beyond one for each level
MAX_DENSE = 125  # unknowns, up to which a dense eigenproblem is the quicker
# A level this near the last one wanted, relative, is solved too: on a finer mesh it may be lower.
CLUSTER_WIDTH = 1e-3
MAX_CLUSTER = 20  # such levels
MAX_OVERLAP = 0.01  # between two different levels; a level that is found twice gives 1
# A state's error is the root of its energy's. So under a tight tolerance the iteration goes on, if
# it can, to a far smaller share.
TIGHT, POLISH = 1e-9, 1e-5

Pencil = CondensedPencil | DensePencil


@dataclass
class Levels:
    """Normalized levels. The last axis of each array is the level.

    Attributes
    ----------
    E : ndarray
        The energies.
    iteration_error : ndarray
        The error that the iteration left in them.
    x : ndarray
        The coefficients of f, by element and shape.
    f, g : ndarray
        The values by element and Gauss point, times the root of the point's weight.
    """

    E: np.ndarray
    iteration_error: np.ndarray
    x: np.ndarray
    f: np.ndarray
    g: np.ndarray

    def first(self, count: int) -> "Levels":
        """The lowest `count` of these levels."""
        arrays = self.E, self.iteration_error, self.x, self.f, self.g
        return Levels(*(array[..., :count] for array in arrays))


class Roots(NamedTuple):
    """Levels in the making: as in `Levels`, and whether each lies where its index requires."""

    E: np.ndarray
    iteration_error: np.ndarray
    x: np.ndarray
    confirmed: np.ndarray

    def select(self, which: slice | np.ndarray) -> "Roots":
        """Some of these roots."""
        return Roots(*(array[..., which] for array in self))

    def completed_from(self, earlier: "Roots") -> "Roots":
        """These roots, and then the higher ones of an earlier attempt."""
        higher = earlier.select(np.s_[len(self.E) :])
        return Roots(*(np.concatenate(pair, axis=-1) for pair in zip(self, higher, strict=True)))


class Form:
    """The form Q_E on a space of trial functions.

    Parameters
    ----------
    equation : Equation
    space : Space
    V : ndarray
        The potential at the space's Gauss points.
    bottom, threshold : float
        Levels are sought between these energies.
    """

    def __init__(
        self, equation: Equation, space: Space, V: np.ndarray, bottom: float, threshold: float
    ) -> None:
        self.equation = equation
        self.space = space
        self.V = V[..., None]  # the last axis is for the levels
        self.bottom = max(bottom, equation.lowest_allowed(V))
        self.threshold = threshold
        self._c2 = equation.c**2
        self._gap_less_V = equation.gap - self.V

    def weight(self, E: np.ndarray | float) -> np.ndarray:
        """c² / (2mc² + E - V) at the Gauss points, for each energy."""
        return self._c2 / (self._gap_less_V + E)

    def levels(self, count: int, shift: float, rtol: float) -> Levels:
        """Find the lowest levels, by the three steps that the module describes.

        Parameters
        ----------
        count : int
            How many are wanted.
        shift : float
            A guess at the energy of the last.
        rtol : float
            The tolerance of the whole solve, of which the iteration takes a share.

        Returns
        -------
        Levels
            They are fewer if fewer lie under the threshold, and more if the last is in a cluster.
        """
        elements, _, shapes = self.space.F.shape
        roots = Roots(np.empty(0), np.empty(0), np.empty((elements, shapes, 0)), np.empty(0, bool))
        for attempt in range(count + SPARE_SHIFTS):
            pencil = self._linearize(shift, may_be_dense=not attempt)
            if isinstance(pencil, CondensedPencil) and pencil.shift == self.threshold:
                # At its own shift the pencil is exact, so this counts the bound levels.
                bound = pencil.count_below_shift()
                count = min(count, bound)
                roots = roots.select(np.s_[:bound])
            if count:
                low, high = self._brackets(pencil, count)
                new, better_shifts = self._roots(pencil, low, high, rtol)
                count = len(new.E)
                roots = new.completed_from(roots) if len(roots.E) > count else new

            found = self._normalized(roots)
            failed = (~roots.confirmed | _found_twice(found, roots.confirmed)).nonzero()[0]
            if not failed.size:
                if (roots.E[1:] >= roots.E[:-1]).all():
                    return found
                # Round-off has swapped levels that coincide.
                return self._normalized(roots.select(roots.E.argsort()))

            # Keep the levels above the highest failure, and move the shift down to it.
            last = failed[-1]
            shift = better_shifts[last] if last < count else roots.E[last]
            count = last + 1
        raise ValueError(
            f"level {count} cannot be confirmed, as round-off hides it: the potential spans too "
            "many orders of magnitude, or varies too abruptly"
        )

    def bound_above(self, E: np.ndarray) -> float:
        """A lower bound on the next level, or on the continuum, above these lowest levels."""
        low, _ = self._linearize(E[-1], may_be_dense=False).brackets(len(E) + 1)
        return min(low[-1], self.threshold)

    def _linearize(self, shift: float, may_be_dense: bool) -> Pencil:
        """The linear eigenproblem that touches Q_E at the shift, or as near it as levels lie."""
        space, c = self.space, self.equation.c
        if may_be_dense and space.size <= MAX_DENSE and self.bottom < shift < self.threshold:
            return DensePencil(space, self.weight(shift), self.V, shift, c)
        shift = max(min(shift, self.threshold), self.bottom)
        pencil = CondensedPencil(space, self.weight(shift), self.V, shift, c)
        if shift == self.bottom and pencil.count_below_shift():
            raise ValueError(
                f"the lowest level of kappa = {self.equation.kappa} has dived into the "
                f"negative continuum, below {shift:.6g} Ha; use a smaller Z, a larger "
                "nucleus, a potential with a smaller range of values, or another kappa"
            )
        return pencil

    def _brackets(self, pencil: Pencil, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Bracket `count` eigenvalues, any others in a cluster with the last, and one more."""
        for extra in range(min(MAX_CLUSTER, max(self.space.size // 2 - count, 1))):
            low, high = pencil.brackets(count + extra + 1)
            scale = min(abs(low[-1]), self.threshold - low[-1])
            if low[-1] - high[-2] >= CLUSTER_WIDTH * scale:
                break
        return low, high

    def _roots(
        self, pencil: Pencil, low: np.ndarray, high: np.ndarray, rtol: float
    ) -> tuple[Roots, np.ndarray]:
        """A root for each bracket but the last, and for each a shift at which to try it again."""
        bounds, x, inverse = pencil.eigenpairs(low[:-1], high[:-1])
        E, error, x, converged = self._correct(bounds, x, inverse, rtol)

        overshoot = np.maximum(E - low[1:], 0)  # a true root has one only if levels coincide
        under_next = overshoot <= error + 3 * RESOLUTION * (abs(E) + abs(pencil.shift))
        confirmed = converged & under_next & (self.bottom < E) & (self.threshold > E)
        better_shifts = np.where((low[:-1] < E) & under_next, E, bounds)
        return Roots(E, error + overshoot, x, confirmed), better_shifts

    def _correct(
        self, bounds: np.ndarray, x: np.ndarray, inverse: Inverse, rtol: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Residual inverse iteration, from the pencil's eigenvalues `bounds` and vectors x.

        It returns the energies, their errors, the vectors, and whether each has converged.
        """
        F, D = self.space.F, self.space.D
        energies = np.maximum(bounds, self.bottom)
        errors = np.full(len(bounds), np.inf)
        converged = np.zeros(len(bounds), dtype=bool)
        active = np.arange(len(bounds))
        for count in range(1, MAX_CORRECTIONS + MAX_POLISHES):
            E = energies[active]
            trial = x.take(active, axis=2)
            f = F @ trial
            Df = D @ trial

            # 1. Newton's step towards Q_E(f) = 0, from Gauss point values: matrices lose digits.
            cg = self.weight(E) * Df
            norm = dot(f, f) + dot(cg, cg) / self._c2
            kinetic = dot(cg, Df)
            step = (kinetic + dot((self.V - E) * f, f)) / norm
            E = np.maximum(E + step, self.bottom)

            # 2. Correct f by the residual at the new E; at the old one it would be off by the step.
            residual = D.mT @ (self.weight(E) * Df) + F.mT @ ((self.V - E) * f)
            correction, gains = inverse(active, residual)
            x[..., active] = trial - correction
            energies[active] = np.maximum(E - gains.sum(axis=0) / norm, self.bottom)

            # 3. What is left is at most what the correction gained, and Newton's second order.
            curvature_scale = E - self.bottom + ULP * self.equation.gap
            error = abs(gains).sum(axis=0) / norm + step**2 / curvature_scale
            # The iteration gets a tenth of the tolerance, and the mesh the rest.
            done = error <= 0.1 * (rtol * abs(E) + ULP * kinetic / norm)
            polished = POLISH * rtol * abs(E) + 1e3 * ULP**2 * kinetic / norm
            polish = (rtol <= TIGHT) & (polished < error) & (error < errors[active] / 2)
            try_on = (error < curvature_scale) & (count < MAX_CORRECTIONS)  # or take a new shift
            errors[active] = error
            converged[active] = done
            active = active[np.where(done, polish, try_on)]
            if not active.size:
                break
        return energies, errors, x, converged

    def _normalized(self, roots: Roots) -> Levels:
        f = self.space.F @ roots.x
        g = self.weight(roots.E) / self.equation.c * (self.space.D @ roots.x)
        scale = (dot(f, f) + dot(g, g)) ** -0.5
        return Levels(roots.E, roots.iteration_error, roots.x * scale, f * scale, g * scale)


def _found_twice(levels: Levels, confirmed: np.ndarray) -> np.ndarray:
    """Which levels overlap another that is confirmed. The others may have strayed anywhere."""
    elements, points, count = levels.f.shape
    f = levels.f.reshape(elements * points, count)
    g = levels.g.reshape(elements * points, count)
    overlaps = abs(f.T @ f + g.T @ g)
    return (overlaps[confirmed] >= MAX_OVERLAP).sum(axis=0) > 1
