"""The source of `response`: the user's function, checked and sampled."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..equation import Equation
from ..potentials.function import Function, evaluate
from ..sampling.panels import Panels, extrapolate_to_ends
from ..sampling.scan import coarse_radii, narrow_features

INNER_SAMPLES = 160  # inside the potential's scan
DECAYED = 1e-12  # of its peak: a source must fall so low
SOURCE_TOLERANCE = 1e-11  # for the roughness over the envelope, times a panel's span

# From radii to the *load*, r times the source, with the axes row, component and those of r.
Source = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Driving:
    """A source, with its scan up to where it is negligible.

    A load at r' drives a response at r that is smaller by about (r / r')^|κ|, or the inverse. So
    an error in the load is judged against the *envelope*: the least function above the load that
    varies no faster than that. It keeps the response accurate relative to its own size, however
    singular the source is at the origin, or however small.

    Attributes
    ----------
    source : Source
    r, load : ndarray
        The scan.
    envelope : ndarray
        At its radii, for each row.
    """

    source: Source
    r: np.ndarray
    load: np.ndarray
    envelope: np.ndarray

    def on(self, panels: Panels) -> tuple[np.ndarray, np.ndarray]:
        """The load and its roughness, with the axes row, component, panel, and the load's point."""
        load = np.zeros((*self.load.shape[:2], *panels.r.shape), self.load.dtype)
        if (driven := panels.left < self.r[-1]).any():
            load[:, :, driven] = self.source(panels.r[driven])
        _require_finite(abs(load).sum(axis=(0, 1)), panels.r)
        load = extrapolate_to_ends(load, panels.span[:, None])
        return load, panels.roughness_of(load, self.r, self.load)

    def scale(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The lesser of the envelope's values at the ends of each panel, for each row."""
        ends = self.r[:-1].searchsorted([left, right])
        return self.envelope[:, ends].min(axis=1)

    def error_test(self, panels: Panels) -> tuple[np.ndarray, np.ndarray]:
        """The `ErrorTest` of whether the panels resolve the source."""
        load, roughness = self.on(panels)
        roughness = roughness.sum(axis=1)
        with np.errstate(over="ignore"):
            error = roughness / self.scale(panels.left, panels.right) * panels.span
        # A bound state's tails are no smoother than this.
        may_be_noise = (roughness <= 1e-6 * abs(load).max(axis=(1, 3))).all(axis=0)
        return error.max(axis=0) / SOURCE_TOLERANCE, may_be_noise


def follow_source(source: Source, equation: Equation, innermost: float, power: int) -> Driving:
    """Scan the source until it has decayed, under an envelope that varies as r^±power at most."""
    r = coarse_radii(equation)
    r = np.union1d(r, narrow_features(source, r[-1], equation.mass))
    r = np.append(np.geomspace(innermost, r[0], INNER_SAMPLES, endpoint=False), r)
    load = source(r)
    height = abs(load).sum(axis=1)

    # A formula may well overflow after it has decayed.
    finite = np.isfinite(height).all(axis=0)
    count = len(r) if finite.all() else int(finite.argmin())
    peak = height[:, INNER_SAMPLES:count].max(axis=1, initial=0, keepdims=True)
    if count <= INNER_SAMPLES or (height[:, count - 3 : count] > DECAYED * peak).any():
        _require_finite(height.sum(axis=0), r)
        raise ValueError(
            f"source must decay far out, as a bound state does, but at r = {r[-1]:.3g} bohr r "
            f"times it is still over {DECAYED:g} of its peak"
        )
    if not peak.any():
        raise ValueError("source is 0 at every radius sampled")
    envelope = _envelope(r[:count], height[:, :count], power)
    last = np.flatnonzero((height[:, :count] > 1e-20 * envelope).any(axis=0))[-1]  # that matters
    kept = np.s_[..., : min(last + 2, count)]
    return Driving(source, r[kept], load[kept], envelope[kept])


def _envelope(r: np.ndarray, height: np.ndarray, power: int) -> np.ndarray:
    logarithm = np.log(height + 1e-250)
    slope = power * np.log(r)
    falling = np.maximum.accumulate(logarithm + slope, axis=1) - slope
    rising = np.maximum.accumulate((logarithm - slope)[:, ::-1], axis=1)[:, ::-1] + slope
    return np.exp(np.maximum(falling, rising))


def _require_finite(values: np.ndarray, r: np.ndarray) -> None:
    if (wrong := ~np.isfinite(values)).any():
        raise ValueError(
            f"source must be finite, and decay far out, but it is infinite or NaN at r = "
            f"{r[wrong][0]:.3g} bohr"
        )


def as_source(function: Function) -> Source:
    """From the user's function of r, which returns f and g, to a `Source`."""
    if not callable(function):
        raise ValueError(f"source must be a function of r that returns (f, g), not {function!r}")

    def source(r: np.ndarray) -> np.ndarray:
        parts = evaluate(function, r, parts=2)
        if len(parts) != 2 or parts.ndim > 3 or parts.dtype.kind not in "biufc":
            raise ValueError(
                "source must return a pair (f, g), each with one number for each r, or with a row "
                "of them for each pair of kappa and energy"
            )
        with np.errstate(all="ignore"):
            return r * np.moveaxis(parts, 0, -2).reshape(-1, 2, *r.shape)

    return source
