"""A semiclassical look at the potential. It proposes domains and meshes, never an answer."""

import math
from bisect import bisect
from itertools import pairwise

import numpy as np

from ..equation import Equation
from ..potentials.function import require_finite

# Radii in bohr for a unit mass, 10 % apart: so narrow a feature of V is always sampled.
RADII = np.logspace(-10, 9, 19 * 24 + 1)
# More of them on both sides of a kink, relative to it, and on the way to the next one.
AROUND = 1 + np.outer([-1, 1], [1e-11, 1e-5, 1e-3, 2e-2]).ravel()
BETWEEN = np.arange(1, 8) / 8
STRETCH = 1.25  # the domain passes a kink, or grows, by this factor at least: two samples or more
DIP_SAMPLES, MAX_DIPS = 40, 50

# These only affect the speed: with them the first mesh usually suffices.
PHASE_PER_DEGREE = 0.87  # radians that an element resolves, for each degree of its polynomials
FIRST_PHASE_PER_DEGREE = 0.6  # the same for the first element, whose variable is r
FIRST_SHARE = 0.55  # of the whole phase, at most, goes to the first element
PHASE_PER_EFOLD = 2.5  # powers of r need resolving too, where nothing oscillates
MAX_EFOLDS = 7  # across one element, or its matrices would span too many orders of magnitude


class Survey:
    """V on a logarithmic grid out to `end`. Bound levels lie between `bottom` and `threshold`."""

    def __init__(self, equation: Equation, r_max: float | None) -> None:
        self.equation = equation
        r = _radii(equation, r_max)
        V = equation.potential(r)
        if np.isinf(V[-1]) and np.isfinite(V[0]) and r_max is None:
            # An exponential overflows far out, as in a Woods-Saxon well: stop before it does.
            r, V = r[: np.isinf(V).argmax()], V[: np.isinf(V).argmax()]
        r, V = _into_dips(equation, r, require_finite(V, r, "potential"))
        _require_below_gap(equation, r, V)
        self.r, self.V, self.end = r, V, float(r[-1])
        self.kinks = [kink for kink in equation.potential.kinks if kink < self.end]
        # A level must lie below V's last value by more than that value's round-off.
        self.threshold = float(V[-1] - 1e-14 * abs(V[-1])) if r_max is None else math.inf
        self.bottom = equation.lowest_allowed(V)
        self._x = np.log(r)
        self._half_steps = (self._x[1:] - self._x[:-1]) / 2
        self._barrier = (equation.kappa / r) ** 2
        # The energy at which each radius is a turning point.
        kinetic = equation.c**2 * self._barrier
        self._turning = V + kinetic / (np.sqrt(equation.gap**2 / 4 + kinetic) + equation.gap / 2)

    def _momentum2(self, E: float | np.ndarray, start: int = 0) -> np.ndarray:
        """The square of the radial momentum at r[start:]; negative where a level decays."""
        return self.equation.momentum2(E - self.V[start:]) - self._barrier[start:]

    def _action(self, momentum2: np.ndarray) -> np.ndarray:
        """The integral of the real part of the momentum over each step of the grid."""
        rate = np.sqrt(np.maximum(momentum2, 0)) * self.r
        return (rate[1:] + rate[:-1]) * self._half_steps

    def binds_without_end(self) -> bool:
        """Whether V's tail outweighs the centrifugal barrier, as a Coulomb tail does."""
        far = np.searchsorted(self.r, self.end / 100)
        attraction = self.equation.momentum2(self.threshold - self.V[far]) * self.r[far] ** 2
        return bool(attraction > (self.equation.kappa + 0.5) ** 2)

    def energy(self, levels: int) -> float:
        """An energy a little above the last level wanted, by the Bohr-Sommerfeld phase."""
        turning = self._turning
        trial = np.sort(turning[(self.bottom < turning) & (turning < self.threshold)])
        # A quarter of a level above the rule for this barrier; κ > 0 has no nodeless level.
        wanted = math.pi * (levels - 0.75 + (self.equation.kappa > 0))
        dr = self.r * np.convolve(self._half_steps, [1, 1]) / self.equation.c
        other = 2 * self.V - self.equation.gap - turning  # c² p² = (E - turning) (E - other)

        def phase(E: float) -> float:
            return np.sqrt(np.maximum(E - turning, 0) * (E - other)) @ dr

        i = bisect(trial, wanted, key=phase)
        return float(trial[i]) if i < len(trial) else min(self.threshold, turning.max())

    def decay_rate(self, E: np.ndarray, radius: float) -> np.ndarray:
        """Each level's slowest rate of decay beyond `radius`; 0 if it can oscillate there."""
        start = int(self.r.searchsorted(radius)) - 1
        outside = self._momentum2(E[:, None], start)
        share = (radius - self.r[start]) / (self.r[start + 1] - self.r[start])
        outside[:, 0] += share * (outside[:, 1] - outside[:, 0])
        return np.sqrt(np.maximum(-outside.max(axis=1), 0))

    def _reach(self, fallen: np.ndarray, allowed: np.ndarray, decay: float) -> float:
        """Where a level has fallen by exp(-decay) past its last turning point.

        It is beyond the last kink in any case: a narrow well there may hold a level of its own.
        """
        last = allowed.nonzero()[0][-1]
        radius = np.interp(fallen[last] + decay, fallen[last:], self.r[last:])
        return max([float(radius), *(STRETCH * kink for kink in self.kinks)])

    def _phase(
        self, momentum2: np.ndarray, fallen: np.ndarray, allowed: np.ndarray, decay: float
    ) -> np.ndarray:
        """The oscillation and decay to resolve up to each radius; none deep inside a barrier."""
        behind = np.maximum.accumulate(np.where(allowed, fallen, -np.inf))
        ahead = np.minimum.accumulate(np.where(allowed, fallen, np.inf)[::-1])[::-1]
        depth = np.minimum(fallen[:-1] - behind[:-1], ahead[1:] - fallen[1:])
        room = np.where(allowed[1:] & allowed[:-1], np.inf, np.maximum(2 * decay - depth, 0))
        return _running(np.minimum(self._action(momentum2), room))

    def mesh(self, E: float, start: float, degree: int, decay: float) -> np.ndarray:
        """Nodes after `start` for a level at E: one on each kink, and about equal phase between."""
        radial = self._momentum2(E)
        fallen = _running(self._action(-radial))  # e-folds, where the level decays
        allowed = self._turning <= max(E, self._turning.min())  # where it oscillates, or nearly
        # A domain that has proved too short gets a wider margin.
        reach = self._reach(fallen, allowed, decay + 2 if start else decay)
        stop = min(max(reach, STRETCH * start), self.end) if self.threshold > E else self.end
        # `radial` is the larger far above mc². Its barrier keeps a point charge's phase finite.
        momentum2 = np.maximum(2 * self.equation.mass * abs(E - self.V), radial)
        phase = self._phase(momentum2, fallen, allowed, decay)
        ends = [*(kink for kink in self.kinks if start < kink < stop), stop]
        nodes = []
        if start == 0:
            whole = np.interp(stop, self.r, phase)
            wanted = min(FIRST_PHASE_PER_DEGREE * degree, FIRST_SHARE * whole)
            start = min(np.interp(wanted, phase, self.r), 0.5 * stop, ends[0])
            nodes.append(start)
        cost = (phase + PHASE_PER_EFOLD * self._x) / (PHASE_PER_DEGREE * degree)
        for left, right in pairwise([start, *(end for end in ends if end > start)]):
            a, b = np.interp([left, right], self.r, cost)
            count = max(math.ceil(b - a), math.ceil(math.log(right / left) / MAX_EFOLDS))
            nodes += [*np.interp(a + (b - a) / count * np.arange(1, count), cost, self.r), right]
        return np.array(nodes)


def _running(steps: np.ndarray) -> np.ndarray:
    total = np.zeros(len(steps) + 1)
    np.add.accumulate(steps, out=total[1:])
    return total


def _radii(equation: Equation, r_max: float | None) -> np.ndarray:
    kinks, r = np.array(equation.potential.kinks), RADII / equation.mass
    if r_max is not None:
        scaled = np.append(RADII[:-1] * (r_max / RADII[-1]), r_max)
        r = scaled[scaled >= min(r[0], 1e-6 * r_max)]
    elif kinks.size and 1e3 * kinks[-1] > r[-1]:
        r = np.append(r[:-1], np.geomspace(r[-1], 1e3 * kinks[-1], len(r)))
    if not kinks.size:
        return r
    between = kinks[:-1, None] + np.diff(kinks)[:, None] * BETWEEN
    extra = np.append(np.outer(kinks, AROUND), between)
    return np.union1d(r, extra[extra < r[-1]])


def _into_dips(equation: Equation, r: np.ndarray, V: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """More samples around each minimum of V: it may be the mere rim of a narrow well."""
    dips = (V[1:-1] + 1e-9 * abs(V[1:-1]) < np.minimum(V[:-2], V[2:])).nonzero()[0][:MAX_DIPS]
    if not dips.size:
        return r, V
    extra = np.geomspace(r[dips], r[dips + 2], DIP_SAMPLES + 2)[1:-1].ravel()
    r, order = np.unique(np.append(r, extra), return_index=True)
    return r, np.append(V, equation.V(extra))[order]


def _require_below_gap(equation: Equation, r: np.ndarray, V: np.ndarray) -> None:
    high = equation.gap <= V
    if not high.any():
        return
    first = high.argmax()
    if first and high[first:].all():
        advice = f"confine the atom, as with MinMax(r_max={0.9 * r[first - 1]:.2g})"
    else:
        advice = f"cap the repulsion, as with numpy.minimum(V, {equation.gap / 2:.6g})"
    raise ValueError(
        f"potential reaches 2mc² = {equation.gap:.6g} Ha between r = {r[first]:.3g} and "
        f"{r[high][-1]:.3g} bohr, where it mixes bound levels with the negative continuum; {advice}"
    )
