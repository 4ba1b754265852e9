"""Finite elements for the radial Dirac equation, in atomic units. Start with `solve`."""

from .bases import Cloud, Hat, Hermite
from .checks import AccuracyWarning
from .equation import exact_energies
from .mesh import exponential_mesh, two_part_mesh
from .minmax import MinMax
from .pencil import SUPG, Galerkin, assemble
from .potentials import FermiNucleus, GaussianNucleus, PointNucleus, Potential, UniformNucleus
from .reader import read_potential
from .solver import solve
from .spectrum import Spectrum

__version__ = "0.1.0"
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
    "exact_energies",
    "exponential_mesh",
    "read_potential",
    "solve",
    "two_part_mesh",
]
