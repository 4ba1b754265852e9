"""The rows of a table: every level up to the last one asked for, each under its own label."""

import math
import warnings
from collections.abc import Mapping
from functools import partial

import numpy as np

from .. import (
    SUPG,
    Cloud,
    Galerkin,
    MinMax,
    PointNucleus,
    Potential,
    Spectrum,
    checks,
    exact_energies,
    solve,
)
from ..bases import Basis
from ..labels import orbital
from ..pencil.mesh import coulomb_reach
from . import settings
from .clouds import Sampled

LONGEST_CLOUD_ELEMENT = 3  # bohr: clouds lose accuracy on longer ones


def level_numbers(spectrum: Spectrum) -> np.ndarray:
    """Each eigenvalue's place among the true levels, from 1, or 0 if it is spurious."""
    return np.where(spectrum.spurious, 0, spectrum._level_index)


def through_level(
    potential: Potential,
    kappa: int,
    levels: int,
    scheme: Galerkin | SUPG | Sampled,
    c: float,
    *,
    size: str = "elements={}",
) -> Spectrum:
    """`solve`, repeated for more eigenvalues until it reaches the true level number `levels`.

    If the mesh is too short or too coarse for that level, an error or a warning says which `b`
    and how many elements would do. `size` is the format in which the notebook takes that number.
    Figure 2 needs two meshes, so a second field in it gets twice the number.
    """
    levels = count = checks.whole("levels", levels, 1, checks.MAX_LEVELS)
    solver = scheme.solve if isinstance(scheme, Sampled) else partial(solve, scheme=scheme)
    exhausted = False
    while True:
        with warnings.catch_warnings(record=True) as told:  # we pass on the last solve's alone
            warnings.simplefilter("always")
            try:
                spectrum = solver(potential, kappa, count, c=c)
            except checks.TooFewLevels:
                spectrum, exhausted = solver(potential, kappa, "all", c=c), True
        lacking = levels - level_numbers(spectrum).max(initial=0)
        if lacking <= 0 or exhausted or count == checks.MAX_LEVELS:
            break
        count = min(count + lacking, checks.MAX_LEVELS)

    cure = _cure(potential, kappa, levels, scheme.basis, c, size)
    genuine = np.count_nonzero(~np.isnan(by_label(spectrum, levels)))
    # One level without a value has only mixed with a sawtooth. If all lack one, something is wrong.
    if lacking > 0 or (levels > 1 and not genuine):
        found = f"only {genuine} genuine levels" if genuine else "no genuine level"
        raise ValueError(
            f"found {found} of kappa = {kappa} among {len(spectrum.energies)} eigenvalues in the "
            f"gap, where {levels} were asked for; {cure}"
        )
    for warning in told:
        warnings.warn(warning.message, stacklevel=2)
    if strays := _strays(potential, spectrum, levels, c):
        checks.warn(
            f"with kappa = {kappa} and {len(scheme.basis.nodes) - 1} elements, the values of "
            f"levels {strays} lie nearer to another true level than to their own; {cure}"
        )
    return spectrum


def by_label(spectrum: Spectrum, levels: int) -> np.ndarray:
    """The energies of the first true levels, with NaN for one that no eigenvalue stands for."""
    numbers = level_numbers(spectrum)
    shown = (numbers > 0) & (numbers <= levels)
    energies = np.full(levels, np.nan)
    energies[numbers[shown] - 1] = spectrum.energies.real[shown]
    return energies


def columns(spectra: Mapping[str, Spectrum], levels: int) -> dict[str, np.ndarray]:
    """`by_label` for each named spectrum, with a warning of whatever that leaves out."""
    for name, spectrum in spectra.items():
        if count := np.count_nonzero(spectrum.spurious):
            checks.warn(
                f"in '{name}', {count} of the eigenvalues are spurious, and are left out; a "
                "smaller eps, a tau_scale of 1 or more elements may remove them"
            )
        warn_of_mixed(name, spectrum, levels)
    return {name: by_label(spectrum, levels) for name, spectrum in spectra.items()}


def warn_of_mixed(name: str, spectrum: Spectrum, levels: int) -> None:
    """Say why a level has no value."""
    if mixed := (1 + np.flatnonzero(np.isnan(by_label(spectrum, levels)))).tolist():
        checks.warn(
            f"in '{name}', levels {mixed} have no value: each has mixed with a sawtooth of nearly "
            "the same energy, which leaves two spurious eigenvalues"
        )


def _strays(potential: Potential, spectrum: Spectrum, levels: int, c: float) -> list[int]:
    """The levels whose values are nearer to another true one. This comparison changes no label."""
    if isinstance(potential, PointNucleus):
        true = exact_energies(potential.Z, spectrum.kappa, levels + 1, c=c)
    else:
        count = min(levels + 1, checks.MAX_LEVELS)
        true = solve(potential, spectrum.kappa, count, MinMax(1e-6), c=c).energies
    found = by_label(spectrum, levels)
    nearest = abs(found[:, None] - true).argmin(axis=1)
    return (1 + np.flatnonzero((nearest != np.arange(levels)) & ~np.isnan(found))).tolist()


def _cure(potential: Potential, kappa: int, levels: int, basis: Basis, c: float, size: str) -> str:
    """The outer end and the number of elements that resolve these levels, if the mesh has less."""
    nodes, n = basis.nodes, levels + orbital(kappa)
    Z = -nodes[-1] * float(potential(nodes[-1]))  # the charge that is seen from far out
    if Z <= 0:
        return "use a larger b, or more elements"
    b = max(nodes[-1], math.ceil(coulomb_reach(n) / Z))
    # The relative error of level n grows as (c / Z) (n ln(b / eps) / elements)⁴, as measured on
    # the paper's mesh. This many elements to each factor e in r keep it near 1e-3.
    density = 2 * n * max(c / Z, 1) ** 0.25
    if isinstance(basis, Cloud):
        density = max(density, b / LONGEST_CLOUD_ELEMENT)
    elements = 100 * math.ceil(density * math.log1p(b / settings.EPS) / 100)
    changes = [f"b={b:g}"] * bool(b > nodes[-1])
    changes += [size.format(elements, 2 * elements)] * (elements >= len(nodes))
    if not changes:
        return "the mesh is long and fine enough, so check a, eps, tau_scale and any changed code"
    return f"try {' and '.join(changes)}"
