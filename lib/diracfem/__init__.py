"""Finite elements for the radial Dirac equation, in atomic units. Start with `solve`."""

from . import bases as bases
from .checks import AccuracyWarning
from .equation import exact_energies
from .minmax import MinMax
from .pencil import (
    SUPG,
    Cloud,
    Galerkin,
    Hat,
    Hermite,
    assemble,
    coulomb_mesh,
    exponential_mesh,
    lowest_eigenpairs,
    two_part_mesh,
)
from .potentials import (
    FermiNucleus,
    GaussianNucleus,
    PointNucleus,
    Potential,
    UniformNucleus,
    tabulated_potential,
)
from .reader import read_potential
from .solver import continuum, response, solve
from .spectrum import Spectrum

__version__ = "0.5.0"
__all__ = [
    "SUPG",
    "AccuracyWarning",
    "Cloud",
    "FermiNucleus",
    "Galerkin",
    "GaussianNucleus",
    "Hat",
    "Hermite",
    "MinMax",
    "PointNucleus",
    "Potential",
    "Spectrum",
    "UniformNucleus",
    "assemble",
    "continuum",
    "coulomb_mesh",
    "exact_energies",
    "exponential_mesh",
    "lowest_eigenpairs",
    "read_potential",
    "response",
    "solve",
    "tabulated_potential",
    "two_part_mesh",
]
