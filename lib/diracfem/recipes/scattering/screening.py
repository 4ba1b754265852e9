"""Molière's model of a neutral atom."""

import numpy as np

from ... import checks
from .target import Field


def moliere(Z: float) -> Field:
    """Molière's potential for the neutral atom with a point nucleus of charge Z."""
    b = 0.88534 / checks.positive("Z", Z) ** (1 / 3)
    terms = [(0.10, 6.0), (0.55, 1.2), (0.35, 0.3)]
    return lambda r: -Z * sum(share * np.exp(-rate * r / b) for share, rate in terms) / r
