"""Elastic scattering of an electron by a central field, and the Fermi function.

cross_section(V, E, degrees)   dσ/dΩ and Sherman's function
partial_waves(V, E, L)         the phase shifts up to l = L
moliere(Z)                     a model potential for a neutral atom
fermi_function(V, E)           the Coulomb correction to the rate of beta decay

V is any potential that `continuum` takes, and E is the kinetic energy. Units are atomic.

Examples
--------
>>> dcs, sherman = cross_section(moliere(79), 36.75, degrees=60)  # gold, at 1 keV
>>> f"{dcs:.4f} bohr² / sr"
'0.1768 bohr² / sr'
"""

from .beta_decay import fermi_function
from .elastic import WARN_ABOVE, cross_section
from .phases import partial_waves
from .screening import moliere
from .target import MAX_L, RADII, Field, Target, faded

__all__ = [
    "MAX_L",
    "RADII",
    "WARN_ABOVE",
    "Field",
    "Target",
    "cross_section",
    "faded",
    "fermi_function",
    "moliere",
    "partial_waves",
]
