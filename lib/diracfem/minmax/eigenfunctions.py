"""The levels of one mesh as functions of r, from the origin to where they underflow.

The finite elements know f and g to a fraction of their maximum, which is no accuracy at all where
they are tiny. So a state has three parts. Its bulk comes from the finite elements. Its two tails,
towards the origin and far out, come from integrating the equation, and are scaled to fit the bulk.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .form import Levels
from .sampled import SampledEquation
from .space import Space
from .tails import Tail, divide

# A tail is good to about 1e-6 of itself, so it ends where the finite elements are as good,
TAIL_ERROR = 1e-6
JUNCTION = 3e-9, 0.02  # but between these shares of the maximum.
FAINT_CREST = 0.01  # of that share: a tail ends on any crest so high, as it is unstable past one
TAIL_STEP = 0.025  # in ln r, for |κ| = 1; the error of a Magnus step grows as κ² TAIL_STEP⁴
INNER_STEPS = 12  # at least, to an element
OUTER_STEPS = 48  # the same far out, where one element can hold 20 e-folds of decay
GROUP = 50  # levels whose tails share a grid; this bounds the memory


@dataclass(frozen=True)
class Eigenfunctions:
    """f and g as the finite elements give them, with either sign."""

    space: Space
    found: Levels

    def __call__(self, r: np.ndarray) -> np.ndarray:
        """The values at rising radii; the axes are component, level and radius."""
        both = np.zeros((2, len(self.found.E), len(r)))
        meshed = r.searchsorted(self.space.nodes[-1], "right")
        both[..., :meshed] = self.space.interpolate(self._coefficients, r[:meshed])
        return both

    @cached_property
    def peaks(self) -> np.ndarray:
        """The largest |f| and |g| of each level."""
        return abs(self._at_gauss_points).max(axis=1)

    @property
    def shares(self) -> np.ndarray:
        """f and g over their maxima; the axes are component, Gauss point and level."""
        return self._at_gauss_points / self.peaks[:, None]

    @property
    def noise(self) -> np.ndarray:
        """The error of each f over its maximum, to judge by the highest degrees."""
        top = self._coefficients[0, 1:, self.space.degree - 1 : self.space.degree + 1]
        return abs(top).max(axis=(0, 1)) / self.peaks[0]

    @property
    def _at_gauss_points(self) -> np.ndarray:
        both = np.stack([self.found.f, self.found.g]) / self.space.root_w
        return both.reshape(2, self.space.r.size, -1)

    @cached_property
    def _coefficients(self) -> np.ndarray:
        return self.space.expand(np.stack([self.found.f, self.found.g]))


class WithTails:
    """Eigenfunctions that are accurate relative to their own size, with f > 0 near the origin.

    Parameters
    ----------
    bulk : Eigenfunctions
    sampled : SampledEquation
    fineness : int
        The tails take so many times the usual number of steps.
    """

    def __init__(self, bulk: Eigenfunctions, sampled: SampledEquation, fineness: int = 1) -> None:
        self.space = space = bulk.space
        self._bulk = bulk
        self._edges = sampled.edges
        self._step = TAIL_STEP / math.sqrt(abs(space.kappa))
        self._first, self._last = self._range(np.clip(bulk.noise / TAIL_ERROR, *JUNCTION))

        r = space.r.ravel()
        weighted_f = bulk.found.f.reshape(len(r), -1)
        self._tails = []
        for start in range(0, len(bulk.found.E), GROUP):
            group = np.s_[start : start + GROUP]
            first, last = self._first[:, group].max(axis=0), self._last[:, group].min(axis=0)
            for grid, end in (self._inner_grid(first), first), (self._outer_grid(last), last):
                tail = Tail(sampled, bulk.found.E[group], grid, end, fineness)
                tail.fit(r, space.root_w.ravel(), weighted_f[:, group])
                self._tails.append((start, tail))
        self._signs = np.sign(np.concatenate([inner.scale for _, inner in self._tails[::2]]))

    def __call__(self, r: np.ndarray) -> np.ndarray:
        """The values at rising radii; the axes are component, level and radius."""
        both = self._bulk(r)
        for start, tail in self._tails:
            level, point = np.nonzero(tail.covers(r))
            if not level.size:
                continue
            values = tail(r, level, point)
            level += start
            places, radii = level * len(r) + point, r[point]
            # One component may reach its bulk long before the other.
            for bulk, new, first, last in zip(both, values, self._first, self._last, strict=True):
                is_tail = (radii <= first[level]) | (last[level] <= radii)
                bulk.put(places[is_tail], new[is_tail])
        both *= self._signs[:, None]
        return both

    def shared_error(self, r: np.ndarray, both: np.ndarray, mixing: np.ndarray) -> np.ndarray:
        """The error of these values at r that a solve on the same nodes would have too.

        One part is each level's `mixing` with its neighbours, which grows with a tail's e-folds.
        The other is that of the outer tail's scale, which is fitted where f is faint.
        """
        first, last = self._high_range
        peak = self._bulk.peaks[..., None]
        efolds = abs(np.log(abs(both) / peak + 1e-300))
        is_high = (first[..., None] < r) & (r < last[..., None])
        mixed = mixing[:, None] * np.where(is_high, peak, abs(both) * (1 + efolds))
        return mixed + TAIL_ERROR * abs(both) * (self._last[..., None] < r)

    @cached_property
    def _high_range(self) -> tuple[np.ndarray, np.ndarray]:
        return self._range(JUNCTION[1])

    def _range(self, share: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last radius at which each f and g has this share of its maximum."""

        def first(r: np.ndarray, size: np.ndarray) -> np.ndarray:
            is_crest = (size >= FAINT_CREST * share) & (size >= np.roll(size, -1, axis=1))
            return r[(is_crest | (size >= share)).argmax(axis=1)]

        r, size = self.space.r.ravel(), abs(self._bulk.shares)
        return first(r, size), first(r[::-1], size[:, ::-1])

    def _inner_grid(self, junction: np.ndarray) -> np.ndarray:
        """Rising radii from near the origin to the last junction."""
        start = min(1e-9 * junction.min(), 1e-4 * self._edges[1])  # inside, powers of r serve
        far_inside = 1e-2 * junction.min()  # inside, little varies
        edges = np.union1d(self._edges, [start, far_inside, junction.max()])
        edges = edges[(start <= edges) & (edges <= junction.max())]
        step = np.where(edges[1:] <= far_inside, 4 * self._step, self._step)
        return divide(edges, np.ceil(np.diff(np.log(edges)) / step).clip(INNER_STEPS))

    def _outer_grid(self, junction: np.ndarray) -> np.ndarray:
        """Falling radii from the end to the first junction."""
        edges = np.append(junction.min(), self._edges[self._edges > junction.min()])
        return divide(edges, np.ceil(np.diff(np.log(edges)) / self._step).clip(OUTER_STEPS))[::-1]
