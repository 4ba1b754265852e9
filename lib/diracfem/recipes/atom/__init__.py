"""Self-consistent atoms and ions, in the relativistic local density approximation.

choose_shells(Z, charge, configuration)   the electrons in each shell, by default the ground state's
self_consistent(nucleus, shells)          an `Atom`: its `total` energy and a `table` of its levels

Units are atomic. Throughout, an electron's potential V is that of the nucleus plus W, the *field*
of the electrons, and rho is the *radial density*: the number of electrons per unit of radius.

Examples
--------
>>> from diracfem import PointNucleus
>>> helium = self_consistent(PointNucleus(2), choose_shells(2), tolerance=1e-6)
>>> round(helium.total, 5)
-2.83479
"""

from .configurations import (
    FILLING_ORDER,
    add_electrons,
    choose_shells,
    ground_state,
    nist_configurations,
    parse,
    remove_electrons,
)
from .diagnosis import wall_effects, why_not
from .grid import Grid
from .iteration import NODES, Step, grid_error, level_densities, mix, potential, step
from .lda import correlation, exchange, exchange_correlation
from .loop import self_consistent
from .notation import BOUNDARY, CORE, COUNT, PAIR_TERM, SHELL, TERM, has_term, plain_text
from .result import Atom, distances, level_table
from .shells import (
    Filled,
    Shells,
    check_count,
    electron_count,
    occupations,
    quantum_numbers,
    split_by_j,
)
from .small_basis import Start, basis_density, newton

__all__ = [
    "BOUNDARY",
    "CORE",
    "COUNT",
    "FILLING_ORDER",
    "NODES",
    "PAIR_TERM",
    "SHELL",
    "TERM",
    "Atom",
    "Filled",
    "Grid",
    "Shells",
    "Start",
    "Step",
    "add_electrons",
    "basis_density",
    "check_count",
    "choose_shells",
    "correlation",
    "distances",
    "electron_count",
    "exchange",
    "exchange_correlation",
    "grid_error",
    "ground_state",
    "has_term",
    "level_densities",
    "level_table",
    "mix",
    "newton",
    "nist_configurations",
    "occupations",
    "parse",
    "plain_text",
    "potential",
    "quantum_numbers",
    "remove_electrons",
    "self_consistent",
    "split_by_j",
    "step",
    "wall_effects",
    "why_not",
]
