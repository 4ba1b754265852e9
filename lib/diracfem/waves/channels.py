"""The values of κ and E at which the equation is solved."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import checks
from ..equation import Equation, couplings

MAX_WAVE_KAPPA = 20_000  # round-off in a phase grows with κ, and reaches 1e-10 here
MIN_MOMENTUM, MAX_MOMENTUM = 1e-9, 1e9  # |k|, in 1/bohr


@dataclass(frozen=True)
class Channels:
    """Pairs of κ and E, each of which is one row of a result, and the constants that they share."""

    kappa: np.ndarray
    E: np.ndarray
    c: float
    gap: float

    def __len__(self) -> int:
        return len(self.E)

    def __getitem__(self, rows: Any) -> "Channels":
        return replace(self, kappa=self.kappa[rows], E=self.E[rows])

    @cached_property
    def k(self) -> np.ndarray:
        """The momentum far away, such that exp(ikr) decays, or else goes out as at E + i0."""
        # Each factor's principal root is that of the upper half-plane, also on the real axis.
        k = np.sqrt(self.E + 0j) * np.sqrt(self.E + self.gap + 0j) / self.c
        return np.where(k.imag < 0, -k, k)

    @property
    def velocity(self) -> np.ndarray:
        """dE/dk far away, in size."""
        return abs(self.k) * self.c**2 / (abs(self.E + self.gap / 2) + 1e-100)

    @property
    def steepest_power(self) -> int:
        """Of r, with which a solution can start at the origin; past 30, none is told apart."""
        return min(int(abs(self.kappa).max()) + 1, 30)

    def couplings(self, rows: Any, r: Any, rV: Any) -> tuple[np.ndarray, np.ndarray]:
        """a and b of the equation, with a row for each of these rows and a column for each r."""
        return couplings(self.E[rows, None], r, rV, self.c, self.gap)


def checked(
    potential: Any, kappa: Any, energy: Any, c: float, mass: float, limit: int, rows: int = 1
) -> tuple[Equation, Channels]:
    """The user's arguments, with `kappa` and `energy` broadcast against each other and `rows`."""
    kappa, energy = np.asarray(kappa), np.asarray(energy)
    if kappa.dtype.kind not in "iuf" or energy.dtype.kind not in "iufc":
        raise ValueError("kappa and energy must be numbers, or arrays of numbers")
    try:
        shape = np.broadcast_shapes(kappa.shape, energy.shape, (rows,))
    except ValueError:
        of_source = f", and the source's {rows} rows," if rows > 1 else ""
        raise ValueError(
            f"kappa of shape {kappa.shape} and energy of shape {energy.shape}{of_source} do not "
            "broadcast; for every kappa at every energy, give kappa[:, None]"
        ) from None
    if not 1 <= (count := np.prod(shape, dtype=float)) <= limit:
        raise ValueError(f"kappa and energy must make 1 to {limit:,} pairs, not {count:,.0f}")
    kappa = np.broadcast_to(kappa, shape).flatten().astype(float)
    energy = np.broadcast_to(energy, shape).flatten() + 0.0

    wrong = ~((abs(kappa) <= MAX_WAVE_KAPPA) & (kappa == np.round(kappa)))
    if wrong.any():
        checks.whole("kappa", kappa[wrong][0], -MAX_WAVE_KAPPA, MAX_WAVE_KAPPA)
    if not np.isfinite(energy).all():
        raise ValueError(f"energy must be finite, not {energy[~np.isfinite(energy)][0]}")
    # The least |κ| decides whether the point charge is allowed.
    equation = Equation(potential, min(int(abs(kappa).min()), checks.MAX_KAPPA), c, mass)
    energy = energy.astype(complex) if energy.imag.any() else energy.real.astype(float)
    return equation, Channels(kappa.astype(int), energy, equation.c, equation.gap)


def require_momenta(channels: Channels) -> None:
    """Refuse an energy on a threshold, or one too high for the panels."""
    momentum = abs(channels.k)
    wrong = ~((momentum >= MIN_MOMENTUM) & (momentum <= MAX_MOMENTUM))
    if wrong.any():
        raise ValueError(
            f"energy {channels.E[wrong][0]:g} has a momentum of {momentum[wrong][0]:.3g} per bohr, "
            f"and that must be from {MIN_MOMENTUM:g} to {MAX_MOMENTUM:g}; on a threshold, move "
            "the energy a little"
        )
