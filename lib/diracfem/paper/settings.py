"""The settings of the paper's tables."""

import math

from .. import UniformNucleus, checks, constants, elements
from ..potentials import Nucleus

# Stated in the paper.
Z = 118
MASS_NUMBER = 294
EPS = 1e-4
ELEMENTS = 600  # its "600 nodes"; that they count subintervals is inferred

# Inferred from its digits (see the settings notebook); the author does not state them.
C = 137.035999071
A, B = math.exp(-11), math.exp(4)
BOHR_FM = 52917.721092  # CODATA 2010
R0_FM = 1.25


def ball(Z: float = Z, mass_number: int = MASS_NUMBER, r0_fm: float = R0_FM) -> UniformNucleus:
    """Table 7's nucleus, of radius r0 A^(1/3), converted with the paper's bohr."""
    r0_fm = checks.positive("r0_fm", r0_fm)
    radius_fm = r0_fm * checks.positive("mass_number", mass_number) ** (1 / 3)
    return UniformNucleus(Z, radius_fm=radius_fm * constants.BOHR_FM / BOHR_FM)


def with_model(ball: UniformNucleus, model: str) -> Nucleus:
    """The ball itself, or a Gaussian or a Fermi nucleus of its charge and rms radius."""
    if model not in ("uniform", "gaussian", "fermi"):
        raise ValueError(f"model must be uniform, gaussian or fermi, not {model!r}")
    rms_fm = math.sqrt(3 / 5) * ball.radius * constants.BOHR_FM
    return ball if model == "uniform" else elements.typical_nucleus(model, ball.Z, rms_fm)
