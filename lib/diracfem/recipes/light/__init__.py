"""Radiative rates, photoionization and polarizabilities of one electron in a central field.

rates(V, upper, lower)                       the rate of each multipole, such as E1 or M2
oscillator_strength(V, upper, lower, rate)   of the absorption
lifetime(V, name)                            by the emission of one photon, in seconds
two_photon_rate(V)                           of 2s → 1s, per second
photoionization(V, name, omega)              the cross-section
polarizability(V, name, omega)               of an s level, static or dynamic

V is any potential that `solve` takes, and a level is named as in "1s" or "2p3/2". Other units are
atomic: a rate times `SECOND` is per second, and a cross-section over `BARN` is in barn.

Examples
--------
>>> from diracfem import PointNucleus
>>> f"{rates(PointNucleus(1), '2p3/2', '1s')['E1'] * SECOND:.4e} per second"
'6.2682e+08 per second'
"""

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
