"""The levels of the min-max form of Dolbeault, Esteban and Séré in one trial space.

    Q_E(f) = ∫ c² (f' + κ f / r)² / (2mc² + E - V) + (V - E) f²  dr

Level k is the E at which the k-th eigenvalue of Q_E is zero. Q_E is convex in E, so it lies above
its tangent at any shift. The tangent's eigenvalues are therefore lower bounds, and by Sylvester's
law of inertia at most k levels lie below the (k+1)-th of them: that confirms each level's index.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dsygvd

from ..equation import Equation
from .space import Space

EPS = float(np.finfo(float).eps)
CORRECTIONS = 10  # with one tangent, before a nearer one is taken
TANGENTS = 60


@dataclass
class Tangent:
    """Q_E linearised at a shift and diagonalised: U' Q_E U ≈ 1 - (E - floor) mu."""

    floor: float
    mu: np.ndarray
    U: np.ndarray

    def bounds(self, count: int) -> np.ndarray:
        """Lower bounds on the first `count` levels."""
        return self.floor + 1 / np.maximum(self.mu[:count], 1e-300)


class Form:
    """Q_E on a space. Levels are sought above `bottom`; `floor` is a guess below them all."""

    def __init__(self, equation: Equation, space: Space, bottom: float, floor: float) -> None:
        self.equation, self.space, self.floor = equation, space, floor
        self.V = equation.V(space.r)[..., None]
        self.bottom = max(bottom, self.V.max() - equation.gap * (1 - 1e-9))
        self._c2, self._mass = equation.c**2, equation.gap - self.V

    def weight(self, E: np.ndarray | float) -> np.ndarray:
        return self._c2 / (self._mass + E)

    def tangent(self, shift: float) -> Tangent:
        weight = self.weight(shift)
        Q = self.space.matrix(weight, self.V - shift)
        M = self.space.matrix(weight**2 / self._c2, 1.0)  # -dQ/dE
        # Solving for 1 / (E - floor) keeps the low levels accurate on a strongly graded mesh.
        for _ in range(40):
            mu, U, failed = dsygvd(M.T, (Q + (shift - self.floor) * M).T, overwrite_b=True)
            if not failed:
                return Tangent(self.floor, mu[::-1], np.ascontiguousarray(U[:, ::-1]))
            self.floor -= 3 * abs(shift - self.floor) + EPS * abs(shift)
        raise ValueError("potential has no lowest level that can be resolved: make it less abrupt")

    def count_below(self, E: float) -> int:
        """The inertia of Q_E: how many levels lie below E by more than round-off."""
        tangent = self.tangent(E)
        return int(np.sum((E - tangent.floor) * tangent.mu > 1 + 1e-13))

    def levels(
        self, count: int, shift: float, rtol: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The lowest energies, their coefficients, and the error left by the iteration."""
        E, left, x = np.empty(count), np.empty(count), np.empty((self.space.size, count))
        capped, pinned = np.zeros((2, count), dtype=bool)
        todo = np.arange(count)
        for _ in range(TANGENTS):
            shift = max(shift, self.bottom)
            tangent = self.tangent(shift)
            bounds = tangent.bounds(count + 1)
            if shift == self.bottom and bounds[0] < shift:
                raise ValueError(
                    f"the lowest level of kappa = {self.equation.kappa} has dived into the "
                    f"negative continuum, below {shift:.6g} Ha; use a smaller Z, a larger "
                    "nucleus, a potential with a smaller range of values, or another kappa"
                )
            E[todo], x[:, todo], left[todo], settled = self._correct(tangent, todo, rtol)
            slack = 1e-13 * (abs(E) + abs(tangent.floor)) + left
            capped[todo] = settled & (bounds[1:] + slack >= E)[todo]  # index k at most
            pinned[todo] = (abs(E - bounds[:-1]) <= slack)[todo]  # index k at least
            # A level above its confirmed neighbour also has index k at least.
            rising = np.append(True, E[1:] > E[:-1] + slack[1:])
            todo = np.flatnonzero(~(capped & (pinned | rising)))
            if not todo.size:
                return E, x, left
            k = todo[-1]
            shift = E[k] if bounds[k] < E[k] < bounds[k + 1] else bounds[k]
        raise ValueError(
            f"level {todo[-1] + 1} cannot be told from its neighbours: ask for fewer levels"
        )

    def _correct(
        self, tangent: Tangent, k: np.ndarray, rtol: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Turn the tangent's eigenpairs k into those of Q_E, all at once."""
        space, U = self.space, tangent.U
        E, x = np.maximum(tangent.bounds(k[-1] + 1)[k], self.bottom), U[:, k]
        for _ in range(CORRECTIONS):
            local = space.gather(x)
            f, Df = space.F @ local, space.D @ local
            # A Newton step on Q_E(f) = 0, from quadrature values: the matrices would lose digits.
            cg, Vf = self.weight(E) * Df, (self.V - E) * f
            norm = _integral(f, f) + _integral(cg, cg) / self._c2
            step = (_integral(cg, Df) + _integral(Vf, f)) / norm
            E = np.maximum(E + step, self.bottom)
            residual = space.D.mT @ (self.weight(E) * Df) + space.F.mT @ ((self.V - E) * f)
            residual = U.T @ space.scatter(residual)
            gaps = 1 - tangent.mu[:, None] * (E - tangent.floor)
            gaps[k, np.arange(len(k))] = np.inf
            gaps[abs(gaps) < 1e-14] = np.inf  # levels that coincide to round-off may mix freely
            correction = residual / gaps
            drop = residual * correction / norm  # what each part of the correction takes off E
            left = abs(drop).sum(axis=0)
            left += step**2 / (E - self.bottom + EPS * self.equation.gap)
            x = x - U @ correction
            settled = left <= 1e-2 * rtol * abs(E) + EPS * 1e-3 * abs(tangent.floor)
            if settled.all():
                break
        return np.maximum(E - drop.sum(axis=0), self.bottom), x, left, settled


def _integral(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.vecdot(a.reshape(-1, a.shape[-1]).T, b.reshape(-1, a.shape[-1]).T)
