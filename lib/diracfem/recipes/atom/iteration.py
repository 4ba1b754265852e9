"""One iteration of the self-consistent loop, with the accurate solver.

The total energy is the sum of the levels, corrected for the field W that they were computed in:

    E = Σ occupation E_i + ∫ rho (V_H / 2 + ε - W) dr,

where V_H is the Hartree potential, and ε the exchange-correlation energy per electron. It is
stationary at the solution, so its error is far smaller than that of the levels.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass

import numpy as np

from ... import MinMax, Potential, Spectrum, solve
from ...labels import orbital
from ...minmax.adapt import MIN_RTOL
from ...potentials import Nucleus
from .grid import Grid
from .lda import exchange_correlation
from .shells import Filled, electron_count
from .small_basis import Start

# A first mesh that suits atoms, in bohr. The solver could find its own, but more slowly.
NODES = [1e-7, 1e-5, 1e-3, 0.015, 0.05, 0.12, 0.3, 0.6, 1.2, 2.2, 4, 7, 14, 30]


@dataclass
class Step:
    """One iteration: a trial field, the levels in it, and how far it is from self-consistent.

    Attributes
    ----------
    W, spectra, total
        The field on the grid, its levels by kappa, and the total energy.
    densities
        f² + g², with a row for each level.
    residual
        The field that this density makes, less W.
    weight
        The square root of the share of the electrons at each point.
    change
        The residual's root mean square over the electrons.
    delta
        Newton's correction to W.
    shift
        The most that this correction or the residual moves a level, which estimates their error.
    floor
        The error that the grid causes in a level, which no further iteration can remove.
    """

    W: np.ndarray
    spectra: dict[int, Spectrum]
    densities: np.ndarray
    total: float
    residual: np.ndarray
    weight: np.ndarray
    change: float
    delta: np.ndarray
    shift: float
    floor: float

    def __repr__(self) -> str:
        return f"<iteration: total {self.total:.9g} hartree, shift {self.shift:.0e} hartree>"


def potential(nucleus: Nucleus, grid: Grid, W: np.ndarray, filled: Filled) -> Potential:
    """The nucleus's potential plus W. Beyond the wall, W is the electrons' Coulomb potential."""
    inside, electrons = grid.interpolate(W), electron_count(filled)
    kinks = [*(node for node in NODES if node < 0.7 * grid.wall), grid.wall]
    both = Potential(lambda r: np.where(r <= grid.wall, inside(r), electrons / r), kinks=kinks)
    return nucleus + both


def level_densities(spectra: dict[int, Spectrum], r: np.ndarray, tails: bool) -> np.ndarray:
    """f² + g², with a row for each level."""
    pairs = [spectrum.wavefunctions(r, tails=tails) for spectrum in spectra.values()]
    return np.vstack([f**2 + g**2 for f, g in pairs])


def grid_error(grid: Grid, densities: np.ndarray, occupation: np.ndarray, c: float) -> float:
    """The largest error that the grid causes in a level, from a comparison with every third point.

    It matters for a lone excited level, as exchange has a cusp wherever the density vanishes.
    """
    rho, third = occupation @ densities, Grid(len(grid.r) // 3, grid.wall)
    V_xc = exchange_correlation(grid.r, rho, c)[1]
    W, rough_W = grid.hartree(rho) + V_xc, third.hartree(rho[1::3]) + V_xc[1::3]
    fine, rough = densities @ (grid.dr * W), densities[:, 1::3] @ (third.dr * rough_W)
    interpolated = densities @ (grid.dr * grid.interpolate(W)(grid.r))
    # The error falls at least in proportion to the spacing.
    return abs(rough - fine).max() / 2 + abs(interpolated - fine).max()


def step(
    nucleus: Nucleus,
    filled: Filled,
    grid: Grid,
    W: np.ndarray,
    start: Start,
    c: float,
    tolerance: float,
) -> Step:
    """Solve for the levels in the field W, and compute the field that their density makes."""
    V, spectra = potential(nucleus, grid, W, filled), {}
    for kappa in filled:
        depth = (nucleus.Z / (orbital(kappa) + 1)) ** 2 / 2  # of the lowest level, unscreened
        scheme = MinMax(np.clip(tolerance / 4 / depth, MIN_RTOL, 1e-9), grid.wall)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "rtol")  # the loop judges the errors, at its end
            spectra[kappa] = solve(V, kappa, len(filled[kappa]), scheme, c=c)

    # The density's far tail matters only to an empty level that lies out there.
    densities = level_densities(spectra, grid.r, tails=any(not row[-1] for row in filled.values()))
    occupation = np.concatenate(list(filled.values()))
    rho = occupation @ densities
    V_H, (energy, V_xc) = grid.hartree(rho), exchange_correlation(grid.r, rho, c)
    total = occupation @ np.concatenate([spectrum.energies for spectrum in spectra.values()])
    total += (rho * grid.dr) @ (V_H / 2 + energy - W)

    residual = V_H + V_xc - W
    # Newton's matrix acts on the part of the residual that its coarse grid resolves. The rest is
    # added as it is.
    coarse = np.interp(start.grid.t, grid.t, residual)
    delta = residual + start.grid.interpolate(start.inverse @ coarse - coarse)(grid.r)
    shift = abs(densities * grid.dr @ np.transpose([delta, residual])).max()
    weight = np.sqrt(rho * grid.dr / occupation.sum())
    change = math.hypot(*weight * residual)
    floor = grid_error(grid, densities, occupation, c)
    return Step(W, spectra, densities, float(total), residual, weight, change, delta, shift, floor)


def mix(steps: list[Step]) -> np.ndarray:
    """The next field by Anderson's mixing: the combination of steps whose residuals cancel best."""
    weighted = np.array([past.residual for past in steps]) * steps[-1].weight
    coefficients = np.linalg.lstsq(np.diff(weighted, axis=0).T, weighted[-1])[0]
    proposals = np.array([past.W + past.delta for past in steps])
    return proposals[-1] - coefficients @ np.diff(proposals, axis=0)
