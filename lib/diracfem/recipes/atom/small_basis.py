"""A first self-consistent field, by Newton's method in a small basis of sines."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, eigh

from ...potentials import Nucleus
from .grid import Grid
from .lda import exchange_correlation
from .shells import Filled, electron_count


def basis_density(
    grid: Grid, V: np.ndarray, kappa: int, occupied: list[float], Z: float, c: float
) -> tuple[np.ndarray, np.ndarray]:
    """The electrons of one kappa at each point, and chi, their derivative by V at each point."""
    t, r, root_dr, V = np.array([grid.t, grid.r, np.sqrt(grid.dr), V])[..., None]
    k = np.pi * np.arange(1, len(t) // 2 + 1)
    F = root_dr * np.sin(k * t)  # with these weights, a matrix product is an integral
    D = root_dr * np.cos(k * t) * k * t / (6 * r) + kappa * F / r
    G = c * D / (2 * c**2 - V)

    # 1. The modes. To keep the digits of the lowest, we solve for 1 / (E + 2 Z²).
    norm = F.T @ F + G.T @ G
    inverses, modes = eigh(norm, c * D.T @ G + F.T @ (V * F) + 2 * Z**2 * norm)
    inverses, modes = inverses[::-1], modes[:, ::-1]
    F, D, G = np.array([F, D, G]) @ (modes / np.sqrt(inverses))
    mode_energies = 1 / inverses - 2 * Z**2

    # 2. The levels. Each starts as a mode, and takes in the others to cancel what the form leaves.
    E, amounts = mode_energies[: len(occupied)], np.eye(len(k), len(occupied))
    gaps = E - mode_energies[:, None]
    np.fill_diagonal(gaps, np.inf)  # j is never i
    for _ in range(7):
        f, Df = F @ amounts, D @ amounts
        g = c * Df / (2 * c**2 + E - V)
        E = E + (c * g * Df + (V - E) * f**2).sum(axis=0) / (f**2 + g**2).sum(axis=0)
        g = c * Df / (2 * c**2 + E - V)
        amounts += (c * D.T @ g + F.T @ ((V - E) * f)) / gaps
    f, g = np.array([f, g]) / np.sqrt((f**2 + g**2).sum(axis=0))

    # 3. Their density, and how it answers.
    p = (F[:, :, None] * f[:, None] + G[:, :, None] * g[:, None]).reshape(len(t), -1)
    return (f**2 + g**2) @ occupied, 2 * p * (np.array(occupied) / gaps).ravel() @ p.T


@dataclass
class Start:
    """Where Newton's method ends: a field, the matrix from a residual to a step, each change."""

    grid: Grid
    W: np.ndarray
    inverse: np.ndarray
    changes: list[float]


def newton(nucleus: Nucleus, filled: Filled, c: float, wall: float) -> Start:
    """The self-consistent field, as well as the small basis can give it."""
    grid = Grid(120, wall)
    Z, r, identity = nucleus.Z, grid.r, np.eye(120)
    hartree = grid.hartree(identity / grid.dr).T  # of one electron at each point
    # Deep inside an extended nucleus the basis gives a false density, so V_xc is held flat there.
    held = np.arange(120).clip(0 if nucleus.charge else r.searchsorted(1e-6))
    screened = 1 - 1 / (1 + 0.6 * np.cbrt(Z) * r) ** 2  # the share of the others inside r
    W = max(electron_count(filled) - 1, 0) * screened / r

    delta, changes = np.zeros(120), []
    with np.errstate(all="ignore"), suppress(LinAlgError, ValueError):
        for _ in range(30):
            V = nucleus(r) + W + delta
            parts = [basis_density(grid, V, kappa, filled[kappa], Z, c) for kappa in filled]
            electrons, chi = map(sum, zip(*parts, strict=True))
            V_xc = exchange_correlation(r, electrons / grid.dr, c)[1]
            residual = hartree @ electrons + V_xc[held] - (W + delta)
            change = math.sqrt(np.average(residual**2, weights=electrons))
            if change < min(changes, default=np.inf):
                K = hartree + np.diag(V_xc / (3 * electrons + 1e-30))[held]
                inverse = np.linalg.inv(identity - K @ chi)
                W, delta = W + delta, inverse @ residual
            else:
                delta = delta / 2
            changes.append(change)
            if change < 1e-5:
                return Start(grid, W + delta, inverse, changes)
    return Start(grid, W, 0.6 * identity, changes)  # cautious steps, of 60 % of the residual
