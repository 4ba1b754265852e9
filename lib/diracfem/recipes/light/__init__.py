"""Radiative rates, photoionization and polarizabilities of one electron in a central field."""

from .accuracy import WARN_ABOVE
from .emission import SECOND, lifetime, oscillator_strength, rates
from .ionization import BARN, MAX_MULTIPOLES, photoionization
from .levels import Field, level
from .multipoles import radial_integral, three_j_squared
from .polarization import polarizability
from .two_photon import two_photon_rate

__all__ = [
    "BARN",
    "MAX_MULTIPOLES",
    "SECOND",
    "WARN_ABOVE",
    "Field",
    "level",
    "lifetime",
    "oscillator_strength",
    "photoionization",
    "polarizability",
    "radial_integral",
    "rates",
    "three_j_squared",
    "two_photon_rate",
]
