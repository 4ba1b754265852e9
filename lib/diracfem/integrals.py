"""Integrals of an operator between states, by adaptive Clenshaw-Curtis quadrature.

1. Cut the range into panels: at the states' nodes, at the operator's kinks, geometrically towards
   the origin, and wherever a fine scan finds the operator itself rough.
2. Integrate each panel on 33 Chebyshev points. The last Chebyshev coefficients of the integrand
   estimate the error (Gentleman, Comm. ACM 15, 337, 1972). Halve the panels where it is too large.
3. Next to the origin the integrand is a power of r, so the rest is a geometric series.
4. Past the mesh, go on for as long as the tails add anything.

All pairs of levels share the panels. The *size* of an integral is that of the integrand's absolute
value, and every tolerance is relative to it.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from . import checks
from .potentials.function import Function, require_finite, sample
from .quadrature import CHEBYSHEV, CHEBYSHEV_WEIGHTS, PANEL_RULE

INSIDE_PANEL = np.clip(CHEBYSHEV, 1e-13, 1 - 1e-13)  # so a jump on a panel's end is not seen

CONVERGED = 1e-8  # an integral that is worse gets a warning
EXACT_ENOUGH = 2e-13  # a panel is done if it is wrong by this much of its own size,
NEGLIGIBLE = 1e-14  # or by this much of the whole,
FAIR = 1e-9  # or if both it and its parent have come so near: what is left is noise, or a kink
QUADRATURE_MARGIN = 4  # on the reported error, as at a jump the estimate may be that much too small

MAX_EXTRA_PANELS = 60_000  # beyond the first ones: about 100,000 periods of an oscillation
SHORTEST_PANEL = 1e-14  # relative to its radius: round-off has then merged its points
BATCH_VALUES = 300_000  # at a time, which bounds the memory

SCAN_PANELS = 16  # to a factor of 2 in r, which puts the operator's samples 0.2 % apart
SCAN_DEPTH = 1e-6  # of the first element: how far in the scan goes
POWER_LAW_DEPTH = 1e-15  # of the first element: further in, the integrand is a power of r
INWARDS = 4.0  # the ratio between the ends of a panel next to the origin
OUTWARDS = 1.5  # the same for a panel past the mesh

# From radii with the axes panel and point, to the bras and the kets. Their first axis holds the
# values, and perhaps their errors. Then come level, panel and point, where the points come twice,
# once for each term of the integrand.
Factors = Callable[[np.ndarray], list[np.ndarray]]


class Parts(NamedTuple):
    """What some panels add to the integrals. The first axis is the panel."""

    value: np.ndarray
    size: np.ndarray
    error: np.ndarray  # of the quadrature
    uncertainty: np.ndarray  # due to the states


class Integral:
    """∫ bra(r) · ket(r) operator(r) dr, for many bras and kets at once.

    Parameters
    ----------
    factors : callable
        Gives the bras and the kets; see `Factors`.
    operator : callable
        The caller's function of r.
    shape : tuple of int
        The numbers of bras and kets. A single number pairs each bra with its own ket.
    """

    def __init__(self, factors: Factors, operator: Function, shape: tuple[int, ...]) -> None:
        self._factors = factors
        self._operator = operator
        self._shape = shape
        self._value: Any = np.zeros(shape)  # it turns complex if the states are
        self._size = np.zeros(shape)
        self._error = np.zeros(shape)
        self._uncertainty = np.zeros(shape)
        self._spare_panels = MAX_EXTRA_PANELS
        self._operator_is_zero = True

    @property
    def errors(self) -> np.ndarray:
        """The estimated absolute errors of what `over` returned."""
        return QUADRATURE_MARGIN * (self._error + NEGLIGIBLE * self._size) + self._uncertainty

    def over(self, nodes: np.ndarray, kinks: tuple[float, ...], end: float) -> np.ndarray:
        """Integrate from the first node to `end`, and warn if that does not converge.

        Parameters
        ----------
        nodes : ndarray
            Rising radii, between which the states are smooth. Past the last they only decay.
        kinks : tuple of float
            Radii where the operator is not smooth.
        end : float
            The states are zero beyond it.
        """
        if len(nodes) < 2:
            return self._value
        edges = np.union1d(self._first_edges(nodes), np.clip(kinks, nodes[0], end))
        edges = edges[edges > 0]
        self._add_panels(edges)
        if nodes[0] == 0:
            self._add_origin(edges[0])
        self._add_tail(edges[-1], end)

        if self._operator_is_zero:
            checks.warn("operator is 0 at every radius sampled; if it is narrow, give its kinks")
        if (self._error > CONVERGED * self._size).any():
            worst = np.max(self._error / (self._size + 1e-300))
            checks.warn(
                f"the integral did not converge: it reached {worst:.0e} of its size, not "
                f"{CONVERGED:.0e}, as the operator is too rough, oscillating or singular"
            )
        return self._value

    def _first_edges(self, nodes: np.ndarray) -> np.ndarray:
        """The nodes, geometric panels, and short ones wherever the operator alone is rough."""
        low = nodes[0] or SCAN_DEPTH * nodes[1]
        high = nodes[-1]
        scan = np.geomspace(low, high, int(SCAN_PANELS * np.log2(high / low)) + 2)
        values = sample(self._operator, _probes(scan[:-1], scan[1:]), "operator")
        with np.errstate(all="ignore"):
            rough = PANEL_RULE.unresolved(values) > FAIR * abs(values).max(axis=1)
        edges = [nodes, scan[:: 2 * SCAN_PANELS], scan[:-1][rough], scan[1:][rough]]
        if nodes[0] == 0:
            count = np.log(SCAN_DEPTH / POWER_LAW_DEPTH) / np.log(INWARDS)
            edges.append(low / INWARDS ** np.arange(count))
        return np.concatenate(edges)

    def _rule(self, left: np.ndarray, right: np.ndarray) -> Parts:
        """Apply the Clenshaw-Curtis rule to each panel."""
        r = _probes(left, right)
        length = right - left
        operator = sample(self._operator, r, "operator")
        # Halving towards a singularity ends by hitting it; the error estimate then tells.
        operator[np.isinf(operator) & (length < 1e-9 * right)[:, None]] = 0
        require_finite(operator, r, "operator")
        self._operator_is_zero &= not operator.any()
        operator *= length[:, None]

        def total(bra: np.ndarray, ket: np.ndarray, weights: np.ndarray) -> np.ndarray:
            bra = (bra * np.tile(weights, 2)).swapaxes(0, 1)
            ket = ket.swapaxes(0, 1)
            return (bra * ket).sum(axis=-1) if len(self._shape) == 1 else bra @ ket.mT

        (bra, *errors), (ket, *ket_errors) = self._factors(r)
        weights = operator * CHEBYSHEV_WEIGHTS
        value = total(bra, ket, weights)
        size = total(abs(bra), abs(ket), abs(weights))
        # The last even and odd Chebyshev coefficients say what the rule cannot resolve.
        error = abs(total(bra, ket, operator * PANEL_RULE.coefficients[-1]))
        error += abs(total(bra, ket, operator * PANEL_RULE.coefficients[-2]))

        uncertainty = np.zeros((len(r), *(1 for _ in self._shape)))
        if errors:
            of_bra, of_ket = abs(errors[0]), abs(ket_errors[0])
            uncertainty = total(of_bra, abs(ket) + of_ket, abs(weights))
            uncertainty += total(abs(bra), of_ket, abs(weights))
        return Parts(value, size, error, uncertainty)

    def _add_panels(self, edges: np.ndarray) -> None:
        """Add the panels between these edges, halving each until it is accurate."""
        numbers_per_panel = max(self._size.size, 2 * len(INSIDE_PANEL) * max(self._shape))
        batch = max(BATCH_VALUES // numbers_per_panel, 1)
        waiting = np.column_stack([edges[:-1], edges[1:], np.zeros(len(edges) - 1)])
        while len(waiting):
            left, right, parent_was_fair = waiting[:batch].T
            parts = self._rule(left, right)

            is_fine, is_fair = self._grades(parts)
            halve = ~is_fine & ~np.logical_and(is_fair, parent_was_fair)
            stuck = halve & (right - left < SHORTEST_PANEL * right)
            parts.error[stuck] = parts.size[stuck]
            halve &= ~stuck
            halve &= 2 * np.cumsum(halve) <= self._spare_panels
            self._spare_panels -= 2 * halve.sum()

            value, size, error, uncertainty = (part[~halve].sum(axis=0) for part in parts)
            self._value = self._value + value
            self._size += size
            self._error += error
            self._uncertainty += uncertainty

            middle = (left + right) / 2
            halves = [
                np.column_stack([*ends, is_fair])[halve] for ends in pairwise([left, middle, right])
            ]
            waiting = np.concatenate([waiting[batch:], *halves])

    def _grades(self, parts: Parts) -> tuple[np.ndarray, np.ndarray]:
        """Whether each panel is fine for all of the integrals, and whether it is fair."""
        whole = self._size + parts.size.sum(axis=0)
        error = parts.error - NEGLIGIBLE * whole
        integrals = tuple(range(1, error.ndim))
        # Judged by the mean of its own size and the whole, a panel on a jump does become fair.
        is_fair = ~(error > np.sqrt(parts.size) * (FAIR * np.sqrt(whole))).any(axis=integrals)
        return ~(error > EXACT_ENOUGH * parts.size).any(axis=integrals), is_fair

    def _add_origin(self, radius: float) -> None:
        """Add the integral from 0 to `radius`, from the first three panels of a geometric series.

        The series converges slowly as Z nears c|κ|, so it must be summed and not cut off.
        """
        edges = radius / INWARDS ** np.arange(4)
        parts = self._rule(edges[1:], edges[:-1])
        first, second, third = parts.value
        matters = parts.size[0] > NEGLIGIBLE / 10 * self._size
        matters &= abs(first) > FAIR * parts.size[0]  # or else two terms have cancelled
        with np.errstate(all="ignore"):
            ratio = np.where(matters, third / second, 0)
            earlier_ratio = np.where(matters, second / first, 0)
        if not (abs(ratio) < 1 - 1e-9).all():
            raise ValueError(
                "operator is too singular at the origin for these states: the integral diverges; "
                "cut it off inside the nucleus"
            )
        rest = second / (1 - ratio)
        self._value = self._value + first + rest
        self._size += abs(first) + abs(rest)
        self._error += abs(rest * (ratio - earlier_ratio) / (1 - ratio))
        self._uncertainty += parts.uncertainty[0] + parts.uncertainty[1] / abs(1 - ratio) ** 2

    def _add_tail(self, radius: float, end: float) -> None:
        """Go on from `radius` towards `end`, for as long as that adds anything."""
        while radius < end:
            before = self._size.copy()
            stop = min(OUTWARDS * radius, end)
            self._add_panels(np.array([radius, stop]))
            if (self._size - before < NEGLIGIBLE * before).all():
                return
            radius = stop


def _probes(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The radii at which to sample each panel, strictly inside it; a row for each."""
    left, right = left[:, None], right[:, None]
    return np.clip(left + (right - left) * INSIDE_PANEL, left * (1 + 1e-15), right * (1 - 1e-15))
