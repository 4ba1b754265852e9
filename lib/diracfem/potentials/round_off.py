"""Formulas that cancel to round-off near the origin, as (1 - exp(-r)) / r² does.

Textbooks write potentials so, and in floating point they are noise at small r. There we replace
r V(r) by a polynomial that agrees with the formula to within that noise, and count the noise as an
uncertainty of V. Throughout, `rV` is the function r V(r).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval, polyvander

# Round-off is measured at these radii. They avoid round numbers, where steps in V tend to lie.
CLUSTERS_PER_DECADE = 3
RADII = 0.987 * np.logspace(-10, 2, 12 * CLUSTERS_PER_DECADE + 1)
# About each radius lies a cluster of samples, so tight that only round-off keeps them off a
# parabola. They are uneven, or the rounding errors would be in step.
_CLUSTER = np.sqrt(np.arange(8.0)) / 2 - 0.7
CLUSTERS = np.outer(RADII, 1 + 1e-6 * _CLUSTER)
_OFF_PARABOLA = np.linalg.svd(polyvander(_CLUSTER, 2))[0][:, 3:]

ORDINARY = 1e-14  # noise, relative to r V, that any formula may have
NOISE_GROWTH = 3  # in a decade inwards, at least; the round-off of a sound formula does not grow
VANISHED = 3e-3  # the noise has vanished if it falls to this share within two decades inwards
MAX_NOISE_POWER = 12  # of 1/r: the highest that a term of a dispersion potential has
FIT_RADII = np.logspace(-10, 2, 12 * 24 + 1)  # as close together as the solver's own samples
FEWEST_SAMPLES = 36  # a polynomial must fit a decade and a half of them
DEGREE = 6
# By how many standard deviations of the noise the polynomial may miss any sample, and nine in ten
# of them. The first is large, as a formula that squares its round-off has far outliers.
WORST_MISS, TYPICAL_MISS = 30, 4
UNCERTAINTY = 3  # standard deviations that count as the uncertainty of V


@dataclass(frozen=True)
class NoisyCore:
    """The stand-in for a formula inside `radius`, and the formula's round-off everywhere.

    Attributes
    ----------
    radius : float
        In bohr.
    coefficients : ndarray
        Of r V as a polynomial in r / radius.
    noise : ndarray
        The uncertainty of r V at `RADII`.
    """

    radius: float
    coefficients: np.ndarray
    noise: np.ndarray

    def V(self, r: np.ndarray) -> np.ndarray:
        """The potential at radii inside `radius`."""
        finite = polyval(r / self.radius, self.coefficients[1:]) / self.radius
        with np.errstate(divide="ignore"):
            return finite + self.coefficients[0] / r if self.coefficients[0] else finite

    def uncertainty(self, r: np.ndarray) -> np.ndarray:
        """How far the formula may be from the true V."""
        return _interpolate(r, self.noise) / r


def find_noisy_core(rV: Callable[[np.ndarray], np.ndarray], within: float) -> NoisyCore | None:
    """A smooth stand-in near the origin, or None if the formula needs none or none fits.

    1. Measure the round-off, and go on only if it grows towards the origin.
    2. Take the largest radius, up to `within`, at which it is significant.
    3. Shrink that radius until a polynomial fits every sample inside to within the noise. So
       whatever stands out of the noise, such as a nucleus, is kept.
    """
    clusters = np.nan_to_num(rV(CLUSTERS), nan=0, posinf=0, neginf=0)
    size = abs(clusters).max(axis=1)
    measured = _growing_noise(clusters, size)
    if measured is None:
        return None
    noise, stairs_end = measured

    significant = RADII[noise > 1e-12 * size]  # less is not worth removing
    r = FIT_RADII[min(significant.max(initial=0), within) >= FIT_RADII]
    if len(r) < FEWEST_SAMPLES:
        return None
    values = rV(r)
    deviation = _interpolate(r, noise)

    for count in range(len(r), FEWEST_SAMPLES - 1, -4):
        radius = r[count - 1]
        x = r[:count] / radius
        coefficients = _fit(x, values[:count], deviation[:count])
        if coefficients is None:
            continue
        if radius < stairs_end and _is_sound_at_origin(r, values):
            return None  # the noisy term has rounded to zero, and what is left is a real feature
        # Noise can hide a feature. We suppose none that is larger than r V itself, or than the
        # largest difference between the formula and the polynomial.
        misses = abs(polyval(x, coefficients) - values[:count])
        largest = min(np.nan_to_num(misses, nan=np.inf).max(), abs(coefficients).sum())
        cap = np.where(radius > RADII, UNCERTAINTY * largest, np.inf)
        return NoisyCore(radius, coefficients, np.minimum(UNCERTAINTY * noise, cap))
    return None


def _growing_noise(clusters: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, float] | None:
    """The standard deviation of the round-off at `RADII`, or None unless it grows inwards.

    With it comes the radius inside which it is extrapolated, as it cannot be measured.
    """
    scale = size + 1e-100
    residuals = (clusters - clusters[:, :1]) / scale[:, None] @ _OFF_PARABOLA
    relative = np.maximum(np.sqrt(np.mean(residuals**2, axis=1)), ORDINARY / 100)
    noise = relative * scale

    inner, outer = np.s_[:-CLUSTERS_PER_DECADE], np.s_[CLUSTERS_PER_DECADE:]
    grows = relative[inner] > np.maximum(NOISE_GROWTH * relative[outer], ORDINARY)
    grows |= relative[inner] > 0.01  # the values are nothing but noise, so it can grow no more
    grows &= noise[inner] > NOISE_GROWTH * noise[outer]
    steadily = np.flatnonzero(grows[:-1] & grows[1:])  # a lone cluster may have met a step in V
    if not steadily.size:
        return None

    # Noise of this kind either reaches the origin or seems to vanish, once rounding makes stairs
    # that are wider than a cluster. If it merely levels off, the formula is sound at the origin.
    last = steadily[0] + 1
    further_in = noise[max(last - 2 * CLUSTERS_PER_DECADE, 0) : last]
    if last > 2 * CLUSTERS_PER_DECADE and further_in.min() > VANISHED * noise[last]:
        return None

    # Continue it inwards, over the stairs, as the power of 1/r that it was last seen to follow.
    seen = steadily[: 2 * CLUSTERS_PER_DECADE]
    decades = np.median(np.log10(noise[seen] / noise[seen + CLUSTERS_PER_DECADE]))
    power = np.clip(round(decades), 1, MAX_NOISE_POWER)
    noise[:last] = np.maximum(noise[:last], noise[last] * (RADII[last] / RADII[:last]) ** power)
    # A cluster may happen to scatter little, but its neighbour does not as well.
    step = np.where(relative[1:] > ORDINARY, 10 ** (power / CLUSTERS_PER_DECADE), 1)
    noise[:-1] = np.maximum(noise[:-1], step * noise[1:])
    return noise, RADII[last]


def _is_sound_at_origin(r: np.ndarray, values: np.ndarray) -> bool:
    """Whether the innermost values of r V lie on a polynomial to ordinary round-off."""
    r, values = r[:FEWEST_SAMPLES], values[:FEWEST_SAMPLES]
    if not np.isfinite(values).all():
        return False
    return (
        _fit(r / r[-1], values, np.full(len(r), ORDINARY * abs(values).max() + 1e-100)) is not None
    )


def _fit(x: np.ndarray, values: np.ndarray, deviation: np.ndarray) -> np.ndarray | None:
    """The coefficients of a polynomial in x that agrees with all the values, if there is one."""
    finite = np.isfinite(values)
    if not finite[-1] or (deviation[~finite] < 1e-3 * abs(values[-1])).any():
        return None  # round-off does not account for these
    weighted = polyvander(x[finite], DEGREE) / deviation[finite, None]
    target = values[finite] / deviation[finite]
    for lowest in (1, 0):  # with no point charge, if that will do
        coefficients = np.zeros(DEGREE + 1)
        coefficients[lowest:] = np.linalg.lstsq(weighted[:, lowest:], target)[0]
        misses = abs(weighted @ coefficients - target)
        if misses.max() < WORST_MISS and np.quantile(misses, 0.9) < TYPICAL_MISS:
            return coefficients
    return None


def _interpolate(r: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """From `RADII` to r, as a power of r between each two."""
    return np.exp(np.interp(np.log(r), np.log(RADII), np.log(noise + 1e-300), right=-np.inf))
