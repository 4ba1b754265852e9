"""The scan: samples of a function from the origin outwards, and where a potential ends.

A panel's points could pass a narrow feature by, so every panel is also tested against the scan.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..equation import Equation
from ..potentials import Nucleus
from ..potentials.function import require_finite

LONGEST = 1e9  # bohr; a light particle gets this divided by its mass
PER_DECADE = 24
COARSE = np.logspace(-10, 9, 19 * PER_DECADE + 1)  # for a unit mass; 10 % apart
FINE = np.geomspace(1e-5, 1e4, 3001)  # likewise, 0.7 % apart; kept only at a narrow feature
ORDER = 10  # differences of this order are round-off wherever the function is smooth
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
        If V stops being finite in another way: how, and the cure, for a message.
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
    """The fine radii under `end` at which the function, or any of its rows, is not smooth."""
    r = FINE / math.sqrt(mass)
    r = r[r < end]
    if len(r) <= ORDER:
        return r[:0]
    values = function(r)
    with np.errstate(all="ignore"):
        largest = np.fmax.accumulate(abs(values), axis=-1)[..., ORDER:]
        r = r[ORDER // 2 : -ORDER // 2]
        # A table's uncertainty excuses its last digits, but not a spike in one row.
        noise = 1e-15 * largest + np.minimum(uncertainty(r), 1e-4 * largest)
        rough = abs(np.diff(values, ORDER)) > 2**ORDER * noise
    return r[rough.reshape(-1, len(r)).any(axis=0)]


def scan_potential(equation: Equation, r: np.ndarray, needed_to: float = math.inf) -> Scan:
    """Sample V at the radii r and at its narrow features, up to where it stops being finite.

    A hole in V is an error, unless it lies past `needed_to`. There it ends the scan.
    """
    potential = equation.potential
    V = potential(r)
    scan = Scan(equation, r, V)
    finite = np.isfinite(V)
    if not finite.all():
        count = int(finite.argmin())
        if count == 0 or (finite & (r <= needed_to))[count:].any():
            require_finite(V, r, "potential")
        scan = _ended(equation, r[:count], V[:count], r[count])
    if not isinstance(potential, Nucleus):  # whose only features are its kinks
        narrow = narrow_features(
            lambda r: r * potential(r),
            scan.r[-1],
            equation.mass,
            lambda r: r * potential.uncertainty(r),
        )
        _add_samples(scan, narrow)
        _add_samples(scan, _around_dips(scan.r, scan.V))
    return scan


def _add_samples(scan: Scan, r: np.ndarray) -> None:
    if r.size:
        scan.r, order = np.unique(np.append(scan.r, r), return_index=True)
        scan.V = np.append(scan.V, scan.potential(r))[order]


def _around_dips(r: np.ndarray, V: np.ndarray) -> np.ndarray:
    """More radii around each local minimum of V, which may be only the edge of a narrow well."""
    is_dip = V[1:-1] + 1e-9 * abs(V[1:-1]) < np.minimum(V[:-2], V[2:])
    before = is_dip.nonzero()[0][:MAX_MINIMA]
    shares = np.arange(1, SAMPLES_PER_MINIMUM + 1)[:, None] / (SAMPLES_PER_MINIMUM + 1)
    return (r[before] + shares * (r[before + 2] - r[before])).ravel()


def _ended(equation: Equation, r: np.ndarray, V: np.ndarray, outside: float) -> Scan:
    """The scan of a potential that stops being finite between the last of r and `outside`."""
    potential = equation.potential
    inside = r[-1]
    while inside < (middle := (inside + outside) / 2) < outside:  # down to neighbouring floats
        if np.isfinite(potential(middle)):
            inside = middle
        else:
            outside = middle

    before, after = potential([inside, outside])
    # Only a new overflow counts: a harmless one may have come before.
    if potential.overflows(outside) > potential.overflows(inside):
        obstacle = (
            f"overflows at r = {outside:.3g} bohr; write it so that it stays finite, as with "
            "numpy.exp in place of math.exp, or with exp(-x) in place of exp(x)"
        )
    elif before < equation.gap and after == math.inf:  # and so it is no pole
        return Scan(equation, r, V, wall=float(inside))
    else:
        what = "NaN" if np.isnan(after) else "an infinite value"
        obstacle = f"returns {what} at r = {outside:.3g} bohr; make it finite for all r > 0"
    return Scan(equation, r, V, obstacle=obstacle)
