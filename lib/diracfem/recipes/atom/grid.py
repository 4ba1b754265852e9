"""The radial grid that holds the density and the field, and the Hartree potential on it.

The grid is even in t, where r = wall t⁶. It crowds towards the nucleus, so that every function is
smooth in t. To integrate one, we expand it in cos(j π t), and integrate each term exactly.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.fft import dct, dst
from scipy.interpolate import make_interp_spline

POWER = 6  # of t in r


class Grid:
    """The radii r = wall t⁶ at evenly spaced t, and the weights dr of an integral over them."""

    def __init__(self, points: int, wall: float) -> None:
        self.wall = wall
        self.t = (np.arange(points) + 0.5) / points
        self.r = wall * self.t**POWER
        self.dr = POWER * self.r / (points * self.t)

    def __repr__(self) -> str:
        return f"Grid(points={len(self.t)}, wall={self.wall:g})"

    def running_sum(self, parts: np.ndarray) -> np.ndarray:
        """The integral from 0 to each point, given the integrand times `dr`."""
        cosines = dct(parts) / 2
        sines = cosines[..., 1:] / (np.pi * np.arange(1, len(self.t)))
        return cosines[..., :1] * self.t + dst(sines, type=3, n=len(self.t))

    def hartree(self, rho: np.ndarray) -> np.ndarray:
        """The electrostatic potential of a radial density, or of each row of them."""
        electrons = rho * self.dr
        outside = self.running_sum((electrons / self.r)[..., ::-1])[..., ::-1]
        return self.running_sum(electrons) / self.r + outside

    def interpolate(self, W: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """A field as a function of r, by a spline of r W in t."""
        spline = make_interp_spline(self.t, self.r * W, k=11)

        def function(r: np.ndarray) -> np.ndarray:
            r = r.clip(1e-9, self.wall)  # further in, W is negligible beside the nucleus's V
            return spline((r / self.wall) ** (1 / POWER)) / r

        return function
