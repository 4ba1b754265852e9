"""Meshes: increasing arrays of radii in bohr."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import wrightomega

from .. import checks
from ..constants import C
from ..equation import Equation
from ..labels import orbital
from ..potentials import PointNucleus


def exponential_mesh(a: float, b: float, elements: int = 600, eps: float = 1e-4) -> np.ndarray:
    """The `elements` + 1 nodes from a to b that are evenly spaced in ln(r + eps).

    Parameters
    ----------
    a, b : float
        The first and the last node, in bohr.
    elements : int
        Up to 200,000.
    eps : float
        The nodes are nearly evenly spaced under this radius, and nearly geometric above it.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> exponential_mesh(0, 7, elements=3, eps=1)
    array([0., 1., 3., 7.])
    """
    a = checks.real("a", a, 0)
    b = checks.real("b", b)
    eps = checks.real("eps", eps, 0)
    elements = checks.whole("elements", elements, 1, checks.MAX_ELEMENTS)
    if b <= a:
        raise ValueError(f"b must be greater than a = {a:g}, not {b:g}")
    if a + eps == 0:
        raise ValueError("a and eps cannot both be 0: try eps=1e-4")
    nodes = a + (a + eps) * np.expm1(np.linspace(0, np.log1p((b - a) / (a + eps)), elements + 1))
    nodes[-1] = b
    return nodes


def two_part_mesh(
    radius: float, b: float, inner: int = 40, outer: int = 560, eps: float = 1e-4
) -> np.ndarray:
    """Two exponential meshes, joined at the edge of a nucleus.

    Parameters
    ----------
    radius, b : float
        The meshes cover [0, radius] and [radius, b], in bohr.
    inner, outer : int
        Their numbers of elements.
    eps : float
        As for `exponential_mesh`.

    Returns
    -------
    ndarray
    """
    radius = checks.positive("radius", radius)
    eps = checks.positive("eps", eps)
    inner = checks.whole("inner", inner, 1, checks.MAX_ELEMENTS - 1)
    outer = checks.whole("outer", outer, 1, checks.MAX_ELEMENTS - inner)
    if checks.real("b", b) <= radius:
        raise ValueError(f"b must be greater than radius = {radius:g}, not {b:g}")
    inside = exponential_mesh(0, radius, inner, eps)
    return np.concatenate([inside[:-1], exponential_mesh(radius, b, outer, eps)])


def coulomb_mesh(
    Z: float, kappa: int, levels: int, elements: int = 600, c: float = C
) -> np.ndarray:
    """Nodes for the lowest `levels` of a point charge, evenly spaced in min(γ, 1) ln r + √(Z r).

    Near the origin f goes as r^γ, and further out its phase grows as √(Z r).

    Parameters
    ----------
    Z : float
        The nuclear charge.
    kappa, levels, c
        As for `solve`; `levels` must be a number.
    elements : int
        Up to 200,000.

    Returns
    -------
    ndarray

    Warns
    -----
    AccuracyWarning
        If Z is so near c|κ| that the wall at the first node moves the levels.
    """
    equation = Equation(PointNucleus(Z), kappa, c, 1.0)
    elements = checks.whole("elements", elements, 1, checks.MAX_ELEMENTS)
    gamma = equation.gamma
    n = checks.whole("levels", levels, 1, checks.MAX_LEVELS) + orbital(equation.kappa)
    # In units of 1/Z. A wall at a costs about a^(2γ), or less under a high centrifugal barrier.
    a = 10 ** (-8 / (2 * gamma)) * max(1, gamma**2 / 4)  # so it moves a level by about 1e-8
    if a < 1e-200:
        a = 1e-200  # the matrices would overflow further in
        checks.warn(
            f"Z is so near c|kappa| that the mesh's inner wall costs {a ** (2 * gamma):.0e}"
        )
    b = coulomb_reach(n)
    return log_root_nodes(a, b, elements + 1, min(gamma, 1)) / equation.potential.charge


def coulomb_reach(n: int) -> float:
    """The radius, in units of 1/Z, by which a point charge's levels up to this n have decayed."""
    return 2 * n**2 + 4 * n ** (4 / 3) + 8 * n  # the last turning point, its Airy layer, a tail


def log_root_nodes(a: float, b: float, count: int, p: float = 1) -> np.ndarray:
    """`count` nodes from a to b that are evenly spaced in p ln r + √r."""
    s = np.linspace(p * np.log(a) + np.sqrt(a), p * np.log(b) + np.sqrt(b), count)
    return (2 * p * wrightomega(s / (2 * p) - np.log(2 * p))) ** 2


def checked_nodes(nodes: ArrayLike, fewest: int) -> np.ndarray:
    """A read-only copy of `nodes`, if they make a mesh of at least `fewest` elements."""
    r = np.asarray(nodes)
    if r.dtype.kind not in "iuf" or r.ndim != 1 or not fewest < r.size <= checks.MAX_ELEMENTS + 1:
        raise ValueError(
            f"nodes must be a flat array of {fewest + 1} to {checks.MAX_ELEMENTS + 1:,} real "
            f"numbers, not one of shape {r.shape} and type {r.dtype}"
        )
    r = r.astype(float)
    if not np.isfinite(r).all() or r[0] < 0:
        raise ValueError("nodes must be finite radii, 0 or greater, with no NaN")
    if (wrong := np.flatnonzero(np.diff(r) <= 0)).size:
        j = wrong[0]
        raise ValueError(
            f"nodes must increase strictly, but nodes[{j + 1}] = {r[j + 1]:g} follows "
            f"{r[j]:g}; numpy.unique sorts them and removes repeats"
        )
    r.flags.writeable = False
    return r
