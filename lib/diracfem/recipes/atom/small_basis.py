"""A first self-consistent field, by Newton's method in a small basis of sines.

A field W gives levels, their density gives a new field, and the *residual* is the new field less W.
The density responds to a change in V by δρ = χ δV, and the field to a change in the density by
δW = K δρ. So Newton's step ΔW, which cancels the residual, solves (1 - K χ) ΔW = residual.

This is cheap, and for a ground state with a point nucleus it is usually good to 1e-6 hartree. The
basis cannot represent every excited atom, so `iteration` always checks with the accurate solver.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import LinAlgError, eigh

from ...potentials import Nucleus
from .grid import POWER, Grid
from .lda import exchange_correlation
from .shells import Filled, electron_count

POINTS = 120  # of the grid; the basis has half as many functions
CORRECTIONS = 7  # of each level, for the dependence of g on its energy
MAX_NEWTON_STEPS = 30
NEWTON_TOLERANCE = 1e-5  # hartree: after a residual so small, one more step is taken unchecked
DAMPING = 0.6  # the share of the residual that makes a step, if Newton's method has failed


def basis_density(
    grid: Grid, V: np.ndarray, kappa: int, occupied: list[float], Z: float, c: float
) -> tuple[np.ndarray, np.ndarray]:
    """The electron density of one kappa, and its linear response to a change in V.

    The large component f is expanded in sin(k π t), and the small one is g = c Df / (2c² + E - V),
    with D = d/dr + κ/r. Then ∫ c g Df + (V - E) f² dr = 0 is the min-max form, which has no
    spurious levels. Linearized about E = 0 it is a matrix eigenproblem, whose solutions we call
    *modes*.

    Returns
    -------
    electrons : ndarray
        rho dr at each point, if the lowest levels hold the `occupied` numbers of electrons.
    chi : ndarray
        The matrix of their derivatives by V at each point.
    """
    # F, D and G hold f, Df and g of each basis function, with a row for each point.
    t, r, root_dr, V = np.array([grid.t, grid.r, np.sqrt(grid.dr), V])[..., None]
    k = np.pi * np.arange(1, len(t) // 2 + 1)
    F = root_dr * np.sin(k * t)  # with these weights, a matrix product is an integral
    D = root_dr * np.cos(k * t) * k * t / (POWER * r) + kappa * F / r
    G = c * D / (2 * c**2 - V)

    # 1. The modes. The highest energies are huge, and their round-off would swamp the lowest. So we
    # solve for 1 / (E + 2 Z²), in which the lowest are the largest.
    norm = F.T @ F + G.T @ G
    inverses, modes = eigh(norm, c * D.T @ G + F.T @ (V * F) + 2 * Z**2 * norm)
    inverses, modes = inverses[::-1], modes[:, ::-1]
    F, D, G = np.array([F, D, G]) @ (modes / np.sqrt(inverses))
    mode_energies = 1 / inverses - 2 * Z**2

    # 2. The levels. Each starts as a mode. Perturbation theory then mixes in the other modes, to
    # correct for the true dependence of g on E.
    E, coefficients = mode_energies[: len(occupied)], np.eye(len(k), len(occupied))
    gaps = E - mode_energies[:, None]
    np.fill_diagonal(gaps, np.inf)  # a level does not mix with its own mode
    for _ in range(CORRECTIONS):
        f, Df = F @ coefficients, D @ coefficients
        g = c * Df / (2 * c**2 + E - V)
        E = E + (c * g * Df + (V - E) * f**2).sum(axis=0) / (f**2 + g**2).sum(axis=0)
        g = c * Df / (2 * c**2 + E - V)
        coefficients += (c * D.T @ g + F.T @ ((V - E) * f)) / gaps
    f, g = np.array([f, g]) / np.sqrt((f**2 + g**2).sum(axis=0))

    # 3. The density, and its response by first-order perturbation theory. With the overlap density
    # p = f_i f_j + g_i g_j of level i and mode j, δρ = 2 Σ occupation_i p ∫ p δV dr / (E_i - E_j).
    p = (F[:, :, None] * f[:, None] + G[:, :, None] * g[:, None]).reshape(len(t), -1)
    return (f**2 + g**2) @ occupied, 2 * p * (np.array(occupied) / gaps).ravel() @ p.T


@dataclass
class Start:
    """The result of Newton's method, from which the accurate iterations start.

    Attributes
    ----------
    grid, W
        The coarse grid, and the best field that was found on it.
    inverse
        The inverse of 1 - K χ, which turns a residual into a step.
    changes
        The residual's root mean square over the electrons, at each step.
    """

    grid: Grid
    W: np.ndarray = field(repr=False)
    inverse: np.ndarray = field(repr=False)
    changes: list[float]


def newton(nucleus: Nucleus, filled: Filled, c: float, wall: float) -> Start:
    """The self-consistent field, as well as the small basis can give it."""
    grid = Grid(POINTS, wall)
    Z, r, identity = nucleus.Z, grid.r, np.eye(POINTS)
    hartree = grid.hartree(identity / grid.dr).T  # of one electron at each point
    # Deep inside an extended nucleus the basis gives a false density, so V_xc is held flat there.
    held = np.arange(POINTS).clip(0 if nucleus.charge else r.searchsorted(1e-6))

    # The first guess is a rough form of the Thomas-Fermi atom.
    screened = 1 - 1 / (1 + 0.6 * np.cbrt(Z) * r) ** 2  # the share of the electrons inside r
    W = max(electron_count(filled) - 1, 0) * screened / r

    delta = np.zeros(POINTS)
    changes: list[float] = []
    with np.errstate(all="ignore"), suppress(LinAlgError, ValueError):
        for _ in range(MAX_NEWTON_STEPS):
            V = nucleus(r) + W + delta
            parts = [basis_density(grid, V, kappa, filled[kappa], Z, c) for kappa in filled]
            electrons, chi = map(sum, zip(*parts, strict=True))
            V_xc = exchange_correlation(r, electrons / grid.dr, c)[1]
            residual = hartree @ electrons + V_xc[held] - (W + delta)
            change = math.sqrt(np.average(residual**2, weights=electrons))
            if change < min(changes, default=np.inf):
                # Exchange goes as the cube root of the density, which gives its derivative.
                K = hartree + np.diag(V_xc / (3 * electrons + 1e-30))[held]
                inverse = np.linalg.inv(identity - K @ chi)
                W, delta = W + delta, inverse @ residual
            else:
                delta = delta / 2  # the step made things worse
            changes.append(change)
            if change < NEWTON_TOLERANCE:
                return Start(grid, W + delta, inverse, changes)
    return Start(grid, W, DAMPING * identity, changes)
