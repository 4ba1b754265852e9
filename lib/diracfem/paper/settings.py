"""The settings of the paper's tables, and each notebook's default parameters."""

import math
from pathlib import Path
from typing import Any

from .. import UniformNucleus, checks, constants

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


_ION = {"Z": Z, "c": C, "b": B, "eps": EPS}
_POINT = _ION | {"kappa": -2, "levels": 15, "elements": ELEMENTS, "a": A}
_MESHES = {"elements": [200, 400, 600, 800, 1000]}

# In running order; the index comes last, to show the new scorecard. A test keeps each notebook's
# parameters cell equal to its entry.
DEFAULTS: dict[str, dict[str, Any]] = {
    "method": {"kappa": -2, "nodes": [0.0, 1.0, 3.0, 7.0, 12.0]},
    "table2": _POINT,
    "table3": _POINT | {"kappa": 2, "levels": 14},
    "table4": _POINT,
    "table5": _POINT,
    "figure1": _POINT,
    "table6": _POINT | _MESHES,
    "figure2": _POINT | _MESHES | {"levels": 5},
    "table7": _ION
    | {"kappas": [-2, 2, -3, 3, -4, 4, -5, 5], "rows": 40, "inner": 40, "outer": 560}
    | {"mass_number": MASS_NUMBER, "r0_fm": R0_FM},
    "settings": {"start_c": 137.0, "start_a": 5e-5, "start_b": 40.0, "start_r0_fm": 1.0},
    "pollution": {"Z": Z, "kappa": -2, "levels": 15, "elements": ELEMENTS, "steps": 46},
    "claims": {"z_step": 8, "kappa_max": 5, "levels": 10, "elements": ELEMENTS},
    "accuracy": {"Z": Z, "kappa": -2, "levels": 15, "z_step": 4, "kappa_max": 10},
    "your_ion": {"element": "U", "rms_fm": 5.8571, "model": "fermi", "screening": 0.5}
    | {"charges": [10, 20, 30, 40, 50, 60, 70, 80, 90, 100], "label": ""},
    "explore": {"Z": Z, "kappa": -2, "elements": 300, "tau_scale": 1.0},
    "index": {},
}

# A wheel carries the notebooks, published numbers and docs inside the package.
_PACKED = Path(__file__).parent / "files"
PROJECT = _PACKED if _PACKED.is_dir() else Path(__file__).parents[3]
