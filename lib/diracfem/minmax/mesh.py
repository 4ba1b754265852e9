"""The mesh of the accurate solver, and its refinement."""

import math
from collections.abc import Iterable

import numpy as np

from ..equation import Equation
from ..quadrature import CHEBYSHEV_WEIGHTS
from ..sampling.panels import INSET, Panels, split_points
from .wkb import WKB

MAX_UNKNOWNS = 10_000
SPARE_ELEMENTS = 100  # refinement may double the first mesh, and add this many more
SHORTEST_ELEMENT = 1e-12  # relative to its radius: round-off would merge a shorter one's points
# The first element is cut so many e-folds inside its end: V varies less towards the origin.
ORIGIN_CUTS = np.array([1, 2.4, 5.5, 12])

# An element in a well could hide a level of its own, unless it resolves V to this relative error,
MAX_ROUGHNESS = 1e-5
# and spans at most this many radians of oscillation for each polynomial degree,
MAX_PHASE = 1.2
# and at most this many of oscillation and decay together.
MAX_ACTION = 2.0


class Mesh:
    """The nodes and the degree of the finite elements, and the potential as they see it.

    Parameters
    ----------
    wkb : WKB
        It proposes the first nodes, and any extension.
    E : float
        The energy of the highest level that the first nodes are to resolve.
    rtol : float
        The tolerance of the energies.

    Attributes
    ----------
    nodes : ndarray
        Rising from 0.
    degree : int
        Of the polynomials, on every element.
    panels : Panels
        V on each element.
    """

    def __init__(self, wkb: WKB, E: float, rtol: float) -> None:
        self.wkb = wkb
        self.domain = wkb.domain
        self.rtol = rtol
        # Measured on Coulomb levels: 1.6 degrees buy a digit, once there are 8 to follow the phase.
        self.degree = round(8 - 1.6 * math.log10(rtol))
        # A wall where f has fallen by exp(-decay) moves E by exp(-2 decay); 2 more are a margin.
        self._decay = 2 - math.log(rtol) / 2
        self.nodes = np.zeros(1)
        self._add(wkb.nodes(E, 0, self.degree, self._decay))
        self._max_nodes = min(2 * len(self.nodes) + SPARE_ELEMENTS, MAX_UNKNOWNS // self.degree)

    def refine(self, excess: np.ndarray, extend_for: float | None = None) -> bool:
        """Split elements, and perhaps extend the mesh.

        Parameters
        ----------
        excess : ndarray
            Each element's error over what it is allowed. Those over 1 are split.
        extend_for : float, optional
            The energy of a level for which the mesh is too short.

        Returns
        -------
        bool
            Whether the mesh has changed. It does not if it would grow too large or too fine.
        """
        if extend_for is None and not excess.max() > 1:
            return False
        nodes = self.nodes
        outer = np.flatnonzero(excess[1:] > 1) + 1
        new = list(split_points(self.domain, nodes[outer], nodes[outer + 1]))
        if excess[0] > 1:
            # The first element's error falls about as its length to the power gamma + 1/2.
            efolds = math.log(excess[0]) / (self.domain.equation.gamma + 0.5)
            cuts = ORIGIN_CUTS[: np.searchsorted(ORIGIN_CUTS, efolds) + 1]
            new.extend(nodes[1] * np.exp(-cuts))
        if extend_for is not None:
            new.extend(self.wkb.nodes(extend_for, nodes[-1], self.degree, self._decay))
            self._max_nodes = min(self._max_nodes + len(new), MAX_UNKNOWNS // self.degree)

        new = [r for r in new if abs(nodes - r).min() > SHORTEST_ELEMENT * r]
        if not new or len(nodes) + len(new) > self._max_nodes:
            return False
        self._add(new)
        return True

    def may_miss_a_level(self, E: float) -> np.ndarray:
        """Whether V varies so much in each element that it could bind a level under E unseen.

        No error estimate finds such an element, as the levels found may have no weight there.
        """
        domain, panels = self.domain, self.panels
        equation = domain.equation
        T = E - panels.rV / panels.r
        T[abs(T) < 10 * INSET * abs(E)] = 0  # at a panel's ends, V is no more exact than this

        in_well = np.asarray(_may_bind(equation, T, panels.r).any(axis=1))
        binding = _may_bind(equation, E - domain.V, domain.r) & (domain.r < self.nodes[-1])
        in_well[panels.index(domain.r[binding])] = True
        near_well = in_well.copy()
        near_well[1:] |= in_well[:-1]
        near_well[:-1] |= in_well[1:]

        span = panels.span
        span[0] = 0  # the first element has r^gamma built in, and its phase was chosen to fit
        rate2 = equation.momentum2(T) * panels.r**2  # (p r)², without the centrifugal barrier
        phase = np.sqrt(np.maximum(rate2 - equation.kappa**2, 0)) @ CHEBYSHEV_WEIGHTS * span
        action = np.sqrt(abs(rate2)) @ CHEBYSHEV_WEIGHTS * span
        return (
            (in_well & (panels.roughness > MAX_ROUGHNESS * panels.scale(E)))
            | (phase > MAX_PHASE * self.degree)
            | (near_well & (action > MAX_ACTION * self.degree))
        )

    def _add(self, new: Iterable[float]) -> None:
        self.nodes = np.array(sorted({*self.nodes, *new}))
        self.panels = Panels.of(self.domain, self.nodes[:-1], self.nodes[1:])


def _may_bind(equation: Equation, T: np.ndarray, r: np.ndarray) -> np.ndarray:
    """Whether the kinetic energy T tops the bound of Hardy's inequality, under which none binds."""
    nonrelativistic = 2 * equation.mass / (abs(equation.kappa) - 0.5) ** 2
    relativistic = abs(T) / (equation.c * equation.kappa) ** 2
    return T * r**2 * (nonrelativistic + relativistic) > 1
