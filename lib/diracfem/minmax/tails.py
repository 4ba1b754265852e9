"""The tails of the levels, towards the origin and far out, as initial value problems.

With x = ln r the equation is y' = A y, where y = (f, g) and A = [[-κ, a], [b, κ]]. At a known
energy it is integrated towards the bulk of the level, which is the stable direction, by the
fourth-order Magnus method (Iserles and Nørsett, Phil. Trans. R. Soc. A 357, 983, 1999). A step
of length h multiplies y by exp Ω, where

    Ω = h (A₁ + A₂) / 2 + √3 h² [A₂, A₁] / 12

and A₁ and A₂ are A at the step's two Gauss points. That is exact if A is constant, so one step can
span many e-folds of decay where V varies slowly.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs

from ..equation import couplings, regular_start
from .sampled import UNDERFLOW, SampledEquation

GAUSS_POINTS = 0.5 + np.array([[-0.5], [0.5]]) / math.sqrt(3)
MAX_TILT = 2e-4  # the relative error in g / f that one step may cause
EVERY_STEP = np.s_[:]


class Steps(NamedTuple):
    """Magnus steps. Each takes (f, g) to exp(growth) (ff f + fg g, gf f + gg g)."""

    ff: np.ndarray
    fg: np.ndarray
    gf: np.ndarray
    gg: np.ndarray
    growth: np.ndarray
    commutator: np.ndarray  # its part in the diagonal of Ω, which shows if a step is too long


class Tail:
    """One tail of each of several levels, up to a factor that `fit` finds.

    The values span hundreds of decades, so each is kept as a pair (f, g) and an exponent.

    Parameters
    ----------
    sampled : SampledEquation
    E : ndarray
        The energies of the levels.
    grid : ndarray
        Radii that rise from near the origin, or fall from a wall or from where the levels
        underflow. Steps that prove too long are divided.
    junction : ndarray
        For each level, the radius at which the tail meets the bulk.
    fineness : int
        Every step is then divided into so many more.

    Attributes
    ----------
    scale : ndarray
        The factor of each level. Without it an inner tail starts with f > 0.
    """

    def __init__(
        self,
        sampled: SampledEquation,
        E: np.ndarray,
        grid: np.ndarray,
        junction: np.ndarray,
        fineness: int,
    ) -> None:
        self._equation = sampled.equation
        self._panels = sampled.panels
        self._E = E
        self._junction = junction
        self._direction = 1 if grid[0] < grid[-1] else -1
        self.scale = np.ones(len(E))

        steps = self._use_grid(grid)
        pieces = fineness * self._pieces_needed(steps)
        if pieces.max(initial=1) > 1:
            steps = self._use_grid(divide(grid, pieces))

        if self._direction > 0:
            start = self._series(E, grid[:1])
        else:
            start = np.array([np.zeros_like(E), np.ones_like(E)])  # f = 0, as at a wall
        self._values = _march(start, steps)

    def covers(self, r: np.ndarray) -> np.ndarray:
        """Whether each level (a row) is in this tail at each radius (a column)."""
        return r <= self._junction[:, None] if self._direction > 0 else r >= self._junction[:, None]

    def __call__(self, r: np.ndarray, level: np.ndarray, point: np.ndarray) -> np.ndarray:
        """f and g of level[i] at r[point[i]], by one more step from the grid point before."""
        # V is needed once for each radius that is used, however many levels share it.
        used = np.bincount(point, minlength=len(r)) > 0
        r = r[used]
        point = (used.cumsum() - 1)[point]

        E = self._E[level]
        before = self._index_before(r)
        start = np.maximum(before, 0)
        step = self._steps(E, self._grid[start], np.maximum(r, self._grid.min()), point)
        stored = level * len(self._grid) + start[point]
        f = self._values[0].take(stored)
        g = self._values[1].take(stored)
        values = np.array([step.ff * f + step.fg * g, step.gf * f + step.gg * g])

        if before.min(initial=0) < 0:
            inside = before[point] < 0
            x = r[point[inside]]
            power = (x / self._grid[0]) ** self._equation.gamma
            values[:, inside] = self._series(E[inside], x) * power
        return values * (self.scale[level] * np.exp(self._exponent.take(stored) + step.growth))

    def fit(self, r: np.ndarray, root_w: np.ndarray, weighted_f: np.ndarray) -> None:
        """Set `scale` by least squares, so that the tail matches another f where both are known.

        Parameters
        ----------
        r, root_w : ndarray
            Gauss points, and the roots of their weights.
        weighted_f : ndarray
            The other f times `root_w`, with a column for each level.
        """
        level, point = np.nonzero(self.covers(r))
        ours = self(r, level, point)[0] * root_w[point]
        overlap = np.bincount(level, ours * weighted_f[point, level])
        self.scale = overlap / np.bincount(level, ours**2)

    def _use_grid(self, grid: np.ndarray) -> Steps:
        """Adopt this grid, with the exponents on it, and return its steps for every level."""
        self._grid = grid
        steps = self._steps(self._E[:, None], grid[:-1], grid[1:], EVERY_STEP)
        # Summed from the bulk, so that the exponent is exact where the values matter.
        exponent = np.zeros((len(self._E), len(grid)))
        exponent[:, :-1] = -steps.growth[:, ::-1].cumsum(axis=1)[:, ::-1]
        at_junction = exponent[np.arange(len(self._E)), self._index_before(self._junction)]
        self._exponent = exponent - at_junction[:, None]
        return steps

    def _pieces_needed(self, steps: Steps) -> np.ndarray:
        """Into how many pieces to divide each step, as in a steep wall.

        Over a step of many e-folds, the commutator tilts the growing solution by its own size
        divided by the growth. That falls as the square of the step's length.
        """
        growth = steps.growth
        tilt = abs(steps.commutator) * growth**2 / (1 + growth) ** 3
        matters = (self._exponent[:, 1:] > -UNDERFLOW) & self.covers(self._grid[:-1])
        pieces = np.minimum(np.sqrt(tilt / MAX_TILT), 2 * growth) * matters
        return np.ceil(pieces.max(axis=0)).clip(1, 2 * UNDERFLOW)

    def _index_before(self, r: np.ndarray) -> np.ndarray:
        """The last grid point that the integration passes on its way to each r, or -1."""
        return np.searchsorted(self._direction * self._grid, self._direction * r, "right") - 1

    def _series(self, E: np.ndarray, r: np.ndarray) -> np.ndarray:
        """f and g over r^gamma near the origin, with f > 0 at the start of the grid."""
        equation = self._equation
        b_at_origin = self._panels.rV[0, 0] / equation.c
        here, first = (
            regular_start(equation.kappa, *self._couplings(E, radii, EVERY_STEP), b_at_origin)
            for radii in (r, self._grid[:1])
        )
        return np.sign(first[0]) * here

    def _couplings(
        self, E: np.ndarray, r: np.ndarray, pick: np.ndarray | slice
    ) -> tuple[np.ndarray, np.ndarray]:
        """a and b at r[pick]."""
        return couplings(E, r[pick], self._panels(r)[pick], self._equation.c, self._equation.gap)

    def _steps(
        self, E: np.ndarray, start: np.ndarray, stop: np.ndarray, pick: np.ndarray | slice
    ) -> Steps:
        """The steps from start[pick] to stop[pick], at energies E that broadcast with them."""
        kappa = self._equation.kappa
        h = np.log(stop / start)
        r1, r2 = start * np.exp(h * GAUSS_POINTS)
        a1, b1 = self._couplings(E, r1, pick)
        a2, b2 = self._couplings(E, r2, pick)
        h = h[pick]

        # Ω = [[diagonal, upper], [lower, -diagonal]]
        bracket = math.sqrt(3) / 12 * h**2
        commutator = bracket * (a2 * b1 - a1 * b2)
        diagonal = commutator - h * kappa
        upper = h / 2 * (a1 + a2) + 2 * kappa * bracket * (a2 - a1)
        lower = h / 2 * (b1 + b2) - 2 * kappa * bracket * (b2 - b1)

        # Ω² is s² times the identity, so exp Ω = cosh s + Ω sinh s / s.
        cosh, sinc, growth = _cosh_and_sinc(diagonal**2 + upper * lower)
        diagonal *= sinc
        return Steps(
            cosh + diagonal, sinc * upper, sinc * lower, cosh - diagonal, growth, commutator
        )


def divide(edges: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    """The radii that divide each interval between `edges` into so many pieces, evenly in ln r."""
    places = np.append(0, pieces.cumsum())
    grid = np.exp(np.interp(np.arange(places[-1] + 1), places, np.log(edges)))
    grid[places.astype(int)] = edges
    return grid


def _cosh_and_sinc(square: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From s², which may be negative: cosh s and sinh s / s, both over exp(Re s), and Re s."""
    s = np.sqrt(abs(square)) + 1e-100
    sinh = -np.expm1(-2 * s) / 2
    cosh = 1 - sinh
    oscillates = square < 0
    cosh[oscillates] = np.cos(s[oscillates])
    sinh[oscillates] = np.sin(s[oscillates])
    return cosh, sinh / s, s * ~oscillates


def _march(start: np.ndarray, steps: Steps) -> np.ndarray:
    """Take all steps for all levels, as one banded triangular system, which spares a loop.

    The result's axes are component, level and grid point.
    """
    levels, count = steps.ff.shape
    band = np.zeros((levels, count + 1, 2, 4))
    band[:, :-1, 0, 2] = -steps.ff
    band[:, :-1, 0, 3] = -steps.gf
    band[:, :-1, 1, 1] = -steps.fg
    band[:, :-1, 1, 2] = -steps.gg
    load = np.zeros(band.shape[:-1])
    load[:, 0] = start.T
    y, info = dtbtrs(band.reshape(-1, 4).T, load.reshape(-1, 1), uplo="L", diag="U")
    if info:
        raise np.linalg.LinAlgError(f"the tails cannot be integrated: dtbtrs returned {info}")
    return np.moveaxis(y.reshape(load.shape), -1, 0).copy()
