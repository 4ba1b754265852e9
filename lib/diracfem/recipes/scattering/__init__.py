"""Elastic scattering of an electron by a central field, and the Fermi function."""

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
