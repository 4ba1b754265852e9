"""The scan: samples of a potential from the origin outwards, as far as it is finite.

The few points of a panel could miss a narrow well or barrier. So the polynomials of `panels` are
also tested against these samples, which are closer together wherever V is not smooth.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..equation import Equation
from ..potentials import Nucleus
from ..potentials.function import require_finite

LONGEST = 1e9  # bohr: how far the scan goes; for a mass under 1, this is divided by the mass
PER_DECADE = 24
COARSE = np.logspace(-10, 9, 19 * PER_DECADE + 1)  # for a unit mass; 10 % apart
FINE = np.geomspace(1e-5, 1e4, 3001)  # likewise, 0.7 % apart; kept only at a narrow feature
ORDER = 10  # finite differences of this order are only round-off wherever a function is smooth
# More samples lie on both sides of a kink, at these multiples of its radius,
AROUND_KINK = 1 + np.outer([-1, 1], [1e-11, 1e-5, 1e-3, 2e-2]).ravel()
# and at these shares of the way to the next kink.
BETWEEN_KINKS = np.arange(1, 8) / 8
MAX_MINIMA = 50  # of V, counted from the origin, that are sampled more finely
SAMPLES_PER_MINIMUM = 40  # around each


@dataclass
class Scan:
    """Samples of an equation's potential, as far out as it is finite.

    Attributes
    ----------
    equation : Equation
    r, V : ndarray
        Rising radii in bohr, and the potential there.
    wall : float or None
        The radius at which V jumps to +infinity by design, if it does.
    obstacle : str or None
        If V stops being finite in another way, words for an error message that say how, and what
        to do about it.
    """

    equation: Equation
    r: np.ndarray
    V: np.ndarray
    wall: float | None = None
    obstacle: str | None = None

    def potential(self, r: np.ndarray) -> np.ndarray:
        """V at other radii."""
        return self.equation.V(r)


def coarse_radii(equation: Equation, end: float | None = None) -> np.ndarray:
    """A geometric grid up to `end`, or to the longest radius, and more radii about the kinks."""
    kinks = np.array(equation.potential.kinks)
    r = COARSE / equation.mass
    if end is not None:
        scaled = np.append(COARSE[:-1] * (end / COARSE[-1]), end)
        r = scaled[scaled >= min(r[0], 1e-6 * end)]
    else:
        r = extended(r, max([LONGEST, *(1e3 * kinks)]))
    if not kinks.size:
        return r
    between = kinks[:-1, None] + np.diff(kinks)[:, None] * BETWEEN_KINKS
    extra = np.append(np.outer(kinks, AROUND_KINK), between)
    return np.union1d(r, extra[extra < r[-1]])


def extended(r: np.ndarray, end: float) -> np.ndarray:
    """The radii r, and more up to `end` if that lies beyond them."""
    if end <= r[-1]:
        return r
    count = math.ceil(PER_DECADE * math.log10(end / r[-1]))
    return np.append(r, np.geomspace(r[-1], end, count + 1)[1:])


def narrow_features(
    function: Callable[[np.ndarray], np.ndarray],
    end: float,
    mass: float,
    uncertainty: Callable[[np.ndarray], np.ndarray] = np.zeros_like,
) -> np.ndarray:
    """The radii of `FINE`, up to `end`, where the function or any of its rows is not smooth."""
    r = FINE / math.sqrt(mass)
    r = r[r < end]
    if len(r) <= ORDER:
        return r[:0]
    values = function(r)
    with np.errstate(all="ignore"):
        largest = np.fmax.accumulate(abs(values), axis=-1)[..., ORDER:]
        r = r[ORDER // 2 : -ORDER // 2]
        # Noise within a table's uncertainty is no feature. That allowance is capped, as a spike in
        # one row also raises the uncertainty there.
        noise = 1e-15 * largest + np.minimum(uncertainty(r), 1e-4 * largest)
        rough = abs(np.diff(values, ORDER)) > 2**ORDER * noise
    return r[rough.reshape(-1, len(r)).any(axis=0)]


def scan_potential(equation: Equation, r: np.ndarray, needed_to: float = math.inf) -> Scan:
    """Sample V at the radii r and at its narrow features, up to where it stops being finite.

    If V is not finite at some radius but is again further out, that is an error. Past the radius
    `needed_to`, it only ends the scan.
    """
    potential = equation.potential
    V = potential(r)
    scan = Scan(equation, r, V)
    finite = np.isfinite(V)
    if not finite.all():
        count = int(finite.argmin())
        if count == 0 or (finite & (r <= needed_to))[count:].any():
            require_finite(V, r, "potential")
        scan = _truncated_scan(equation, r[:count], V[:count], r[count])
    if not isinstance(potential, Nucleus):  # a nucleus has no features but its declared kinks
        narrow = narrow_features(
            lambda r: r * potential(r),
            scan.r[-1],
            equation.mass,
            lambda r: r * potential.uncertainty(r),
        )
        _add_samples(scan, narrow)
        _add_samples(scan, _around_minima(scan.r, scan.V))
    return scan


def _add_samples(scan: Scan, r: np.ndarray) -> None:
    if r.size:
        scan.r, order = np.unique(np.append(scan.r, r), return_index=True)
        scan.V = np.append(scan.V, scan.potential(r))[order]


def _around_minima(r: np.ndarray, V: np.ndarray) -> np.ndarray:
    """More radii around each local minimum of V, which may be only the edge of a narrow well."""
    is_minimum = V[1:-1] + 1e-9 * abs(V[1:-1]) < np.minimum(V[:-2], V[2:])
    before = is_minimum.nonzero()[0][:MAX_MINIMA]
    shares = np.arange(1, SAMPLES_PER_MINIMUM + 1)[:, None] / (SAMPLES_PER_MINIMUM + 1)
    return (r[before] + shares * (r[before + 2] - r[before])).ravel()


def _truncated_scan(equation: Equation, r: np.ndarray, V: np.ndarray, outside: float) -> Scan:
    """The scan of a potential that stops being finite between the last of r and `outside`."""
    potential = equation.potential
    inside = r[-1]
    while inside < (middle := (inside + outside) / 2) < outside:  # bisect to neighbouring floats
        if np.isfinite(potential(middle)):
            inside = middle
        else:
            outside = middle

    before, after = potential([inside, outside])
    # A formula may overflow harmlessly, as 1 / (1 + exp(r)) does. Only a new overflow is the cause.
    if potential.overflows(outside) > potential.overflows(inside):
        obstacle = (
            f"overflows at r = {outside:.3g} bohr; write it so that it stays finite, as with "
            "numpy.exp in place of math.exp, or with exp(-x) in place of exp(x)"
        )
    elif before < equation.gap and after == math.inf:  # a jump to infinity, and not a pole
        return Scan(equation, r, V, wall=float(inside))
    else:
        what = "NaN" if np.isnan(after) else "an infinite value"
        obstacle = f"returns {what} at r = {outside:.3g} bohr; make it finite for all r > 0"
    return Scan(equation, r, V, obstacle=obstacle)
