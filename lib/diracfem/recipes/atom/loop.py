"""The self-consistent loop.

It starts from the field of `small_basis`, and repeats `iteration.step` until the estimated error of
the levels is under a third of the tolerance. It refines the grid if that is what limits them.
"""

from __future__ import annotations

from ... import checks
from ...potentials import Nucleus
from .diagnosis import wall_effects, why_not
from .grid import Grid
from .iteration import Step, mix, step
from .result import Atom, level_table
from .shells import Shells, check_count, occupations
from .small_basis import POINTS, newton

FIRST_POINTS = 9 * POINTS  # of the grid
MAX_POINTS = 9 * FIRST_POINTS  # each refinement triples them
MIXED_STEPS = 8  # the latest ones, which Anderson's mixing combines


def self_consistent(
    nucleus: Nucleus,
    shells: Shells,
    c: float = 137.0359895,
    tolerance: float = 2e-8,
    limit: int = 60,
    wall: float = 50,
) -> Atom:
    """An atom or ion in the relativistic local density approximation.

    Parameters
    ----------
    nucleus : Nucleus
        Such as PointNucleus(92) or FermiNucleus(92, rms_fm=5.8571).
    shells : dict
        The electrons in each shell, as `choose_shells` gives them.
    c : float
        The speed of light. The default is that of the NIST tables, and 1e6 turns relativity off.
    tolerance : float
        The error allowed in the total and in each level, in hartree, from 1e-9 to 1.
    limit : int
        The most iterations, after which a RuntimeError says why there is no convergence.
    wall : float
        The radius in bohr that encloses the atom, from 5 to 5,000.

    Returns
    -------
    Atom
        `total` is the total energy in hartree. `table` has a row for each level, with its
        `label`, `n`, `kappa`, `occupation` and `energy`, and the `error` of its last solve.

    Warns
    -----
    AccuracyWarning
        If a level is unbound, or if the wall or the grid may move it by more than the tolerance.
    """
    if not isinstance(nucleus, Nucleus):
        raise ValueError(f"nucleus must be a model such as PointNucleus(92), not {nucleus!r}")
    c, wall = checks.positive("c", c), checks.real("wall", wall, 5, 5000)
    tolerance = checks.real("tolerance", tolerance, 1e-9, 1)
    limit = checks.whole("limit", limit, 1, 1000)
    filled = occupations(shells)
    check_count(nucleus.Z, filled)

    start = newton(nucleus, filled, c, wall)
    grid = Grid(FIRST_POINTS, wall)
    W = start.grid.interpolate(start.W)(grid.r)
    steps: list[Step] = []
    for _ in range(limit):
        # While the field is still far off, the solver need not give every digit.
        aim = max(tolerance, steps[-1].shift / 1000 if steps else 1e-6)
        steps.append(last := step(nucleus, filled, grid, W, start, c, aim))
        too_coarse = last.floor > tolerance / 3 and len(W) < MAX_POINTS
        if max(3 * last.shift, aim) <= max(tolerance, last.floor) and not too_coarse:
            break
        W = mix([past for past in steps[-MIXED_STEPS:] if len(past.W) == len(W)])
        if too_coarse and last.shift < 10 * last.floor:
            coarser, grid = grid, Grid(3 * len(W), wall)
            W = coarser.interpolate(W)(grid.r)
    else:
        raise RuntimeError(why_not(steps, filled, nucleus.Z))

    table = level_table(last.spectra, filled)
    atom = Atom(last.total, table, steps, filled, c, tolerance, grid, start)
    for sentence in wall_effects(nucleus, atom):
        checks.warn(sentence)
    if (error := last.shift + last.floor + table["error"].max()) > tolerance:
        checks.warn(
            f"The energies may be off by {error:.1e} Ha, which is over the tolerance; the grid "
            "and round-off allow no more, so accept that, or loosen the tolerance."
        )
    return atom
