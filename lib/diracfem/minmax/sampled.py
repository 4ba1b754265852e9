"""A copy of the equation that needs the caller's function no more.

Wavefunctions are worked out on first use, and by then that function may have changed, or the result
may be in another process. They also need more of V than the energies do: far into the barriers,
where a level has no weight to speak of.
"""

import math
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ..equation import Equation
from ..quadrature import CHEBYSHEV_WEIGHTS
from ..sampling.panels import Panels, resolve
from .mesh import Mesh

UNDERFLOW = 800  # e-folds of decay that leave nothing of a float
FURTHER = 23  # e-folds past the mesh: at the default tolerance, a level is then round-off
PANEL_SPAN = 1.5  # in ln r, at most, of a panel past the mesh
MAX_SPLITS = 200  # of panels, to resolve V
# By how much the roughness of V on one panel may change a state, relative:
BULK_TOLERANCE = 10  # on the mesh, this multiple of rtol
TAIL_TOLERANCE = 1e-4  # anywhere


@dataclass(frozen=True)
class SampledEquation:
    """The equation, from the origin to where the last level underflows.

    Attributes
    ----------
    equation : Equation
        Without its potential, for which `panels` stand.
    panels : Panels
    uncertainty : ndarray
        Of r V at the panels' samples, if V comes from a table or a noisy formula.
    further : float
        An edge of the panels at which the last level is far smaller than at the end of the mesh.
    bottom, threshold : float
        Bound levels lie between these energies.
    """

    equation: Equation
    panels: Panels
    uncertainty: np.ndarray
    further: float
    bottom: float
    threshold: float

    @property
    def edges(self) -> np.ndarray:
        """The radii between which V is smooth, from 0 to the end."""
        return np.append(0, self.panels.right)

    def V(self, r: np.ndarray) -> np.ndarray:
        """The potential that the panels' polynomials describe."""
        return self.panels(r.ravel()).reshape(r.shape) / r

    def perturbed(self) -> "SampledEquation":
        """The same with V raised by its uncertainty, to show what that does to a state."""
        change = np.minimum(self.uncertainty, abs(self.panels.rV) / 2)  # V keeps its sign
        return replace(self, panels=replace(self.panels, rV=self.panels.rV + change))


def sample_equation(mesh: Mesh, E: float) -> SampledEquation:
    """Sample V well enough for the wavefunctions of all levels up to E.

    Parameters
    ----------
    mesh : Mesh
        The one on which the levels were found. Its elements are the first panels.
    E : float
        The energy of the last level, whose tail is the longest.

    Returns
    -------
    SampledEquation
    """
    domain = mesh.domain
    equation = domain.equation
    panels = mesh.panels

    # 1. Go on past the mesh, to a sample of the domain at which the level has surely underflowed.
    further, underflow = mesh.wkb.radii_after_decay(E, mesh.nodes[-1], [FURTHER, UNDERFLOW])
    end = domain.r[min(int(domain.r.searchsorted(underflow)) + 1, len(domain.r) - 1)]
    edges = np.array([*_left_ends(mesh.nodes[-1], further), *_left_ends(further, end), end])
    if len(edges) > 1:
        panels = Panels.concatenate([panels, Panels.of(domain, edges[:-1], edges[1:])])

    # 2. Split the panels whose roughness would change a state.
    def error_test(panels: Panels) -> tuple[np.ndarray, np.ndarray]:
        change = panels.excess_roughness() * _sensitivity(equation, panels, E)
        allowed = np.where(panels.left < mesh.nodes[-1], BULK_TOLERANCE * mesh.rtol, np.inf)
        return change / np.minimum(allowed, TAIL_TOLERANCE), change < TAIL_TOLERANCE

    panels = resolve(domain, panels, error_test, MAX_SPLITS)
    uncertainty = panels.r * equation.potential.uncertainty(panels.r)
    equation = copy(equation)
    del equation.potential
    return SampledEquation(equation, panels, uncertainty, further, domain.bottom, domain.threshold)


def _left_ends(start: float, stop: float) -> list[float]:
    """The left ends of geometric panels from `start` to `stop`; none if those are equal."""
    count = math.ceil(math.log(stop / start) / PANEL_SPAN)
    return [start * (stop / start) ** (k / count) for k in range(count)]


def _sensitivity(equation: Equation, panels: Panels, E: float) -> np.ndarray:
    """The change in ln f across each panel for a unit change in r V, by the WKB formula."""
    T = E - panels.rV / panels.r
    momentum = np.maximum(np.sqrt(abs(equation.momentum2(T))), 1 / panels.r)
    slowness = abs(T + equation.gap / 2) / (equation.c**2 * momentum)
    return slowness @ CHEBYSHEV_WEIGHTS * panels.span
