"""The adaptive loop: solve on a mesh, estimate each level's error, refine, and repeat."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import checks
from ..checks import argument
from ..equation import Equation
from ..spectrum import Spectrum
from .domain import Domain, sample_domain
from .eigenfunctions import Eigenfunctions
from .errors import ErrorEstimate
from .form import Form, Levels
from .mesh import MAX_UNKNOWNS, Mesh
from .space import Space
from .states import BoundStates
from .wkb import WKB

MIN_RTOL = 1e-12
MAX_RTOL = 1e-4  # also, a level that the end of the domain may move by more is refused
MAX_REFINEMENTS = 80
FIRST_REFINEMENTS = 2  # on the roughness of V alone, before any solve


class DefaultTolerance(float):
    """A tolerance that the user did not choose. It gives way, silently, to what a table allows."""


@dataclass(frozen=True)
class MinMax:
    """The accurate scheme, which chooses its own mesh and has no spurious levels.

    Parameters
    ----------
    rtol : float
        The relative error allowed in each energy, from 1e-12 to 1e-4. The default is 1e-10, or
        what a tabulated potential allows.
    r_max : float, optional
        The radius in bohr of a wall, at which f = 0. Without it the particle is not confined.

    Examples
    --------
    >>> from diracfem import PointNucleus, solve
    >>> solve(PointNucleus(1), -1, 1, MinMax(rtol=1e-8, r_max=5)).energies.round(6).tolist()
    [-0.496424]
    """

    rtol: float = DefaultTolerance(1e-10)
    r_max: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.rtol, DefaultTolerance):
            object.__setattr__(self, "rtol", checks.real("rtol", self.rtol, MIN_RTOL, MAX_RTOL))
        if self.r_max is not None:
            object.__setattr__(self, "r_max", checks.real("r_max", self.r_max, 1e-8, 1e9))


@dataclass(frozen=True)
class Solution:
    """The levels on one mesh. `suspect` marks the elements in which one more may be missed."""

    space: Space
    found: Levels
    errors: ErrorEstimate
    suspect: np.ndarray


def minmax_spectrum(equation: Equation, levels: int | None, scheme: MinMax) -> Spectrum:
    """Solve the equation by the accurate scheme.

    Parameters
    ----------
    equation : Equation
    levels : int or None
        How many of the lowest levels to find; None for every bound one.
    scheme : MinMax

    Returns
    -------
    Spectrum
    """
    domain = sample_domain(equation, scheme.r_max)
    if levels is None:
        _require_finitely_many(domain)
    wanted = levels or checks.MAX_LEVELS + 1

    wkb = WKB(domain)
    guess = wkb.energy(wanted)
    mesh = _first_mesh(wkb, guess, levels, scheme.rtol)
    solution = _converge(mesh, guess, wanted, scheme.rtol)

    _require_domain_suffices(domain, solution, wanted)
    _require_count(equation, len(solution.found.E), levels)
    _warn_if_inaccurate(solution, scheme.rtol, wanted)

    found = solution.found.first(wanted)
    errors = solution.errors.by_index()[:wanted]
    quick = Eigenfunctions(solution.space, found)
    states = BoundStates.of(mesh, quick, errors, solution.errors.lasting[:wanted])
    spurious = np.zeros(len(found.E), dtype=bool)
    # Copies, as the states read theirs later and the caller may change these.
    energies, errors = found.E.copy(), errors.copy()
    return Spectrum(equation.kappa, energies, errors, spurious, solution.space.size, states)


def _first_mesh(wkb: WKB, E: float, levels: int | None, rtol: float) -> Mesh:
    """The semiclassical mesh, refined where V alone shows that it will not do."""
    mesh = Mesh(wkb, E, rtol)
    if len(mesh.nodes) * mesh.degree > MAX_UNKNOWNS:
        raise ValueError(
            f"{argument('levels', levels or 'all', '{} = {}')} would take over {MAX_UNKNOWNS:,} "
            f"unknowns in this potential; ask for fewer, loosen {argument('rtol')}, or shorten the "
            f"domain with {checks.r_max()}"
        )
    for _ in range(FIRST_REFINEMENTS):
        allowed = 0.3 * rtol * mesh.panels.scale(E)  # which leaves room for the other errors
        if not mesh.refine(mesh.panels.roughness / allowed):
            break
    return mesh


def _converge(mesh: Mesh, highest: float, wanted: int, rtol: float) -> Solution:
    """Solve, estimate and refine, until nothing is left that refinement can mend.

    `highest` is a guess at the energy of the last level wanted.
    """
    domain = mesh.domain
    equation = domain.equation
    planned = wanted  # levels, for which the mesh was made long enough
    for _ in range(MAX_REFINEMENTS):
        # 1. Solve.
        space = Space(mesh.nodes, mesh.degree, equation.gamma, equation.kappa)
        form = Form(equation, space, domain.potential(space.r), domain.bottom, domain.threshold)
        found = form.levels(wanted, highest, rtol)
        complete = len(found.E) >= wanted
        highest = found.E[-1] if complete else domain.threshold

        # 2. Estimate.
        errors = ErrorEstimate(form, mesh, found)
        suspect = mesh.may_miss_a_level(highest)
        solution = Solution(space, found, errors, suspect)

        # 3. Refine.
        excess, too_short = errors.refinement(rtol)
        extend_for = highest if too_short else None
        if not complete and mesh.nodes[-1] < domain.end:
            planned *= 2  # the semiclassical rule promised more levels than this mesh holds
            extend_for = mesh.wkb.energy(planned)
        # An element that may miss a level is cut as if its error were far too large.
        if not mesh.refine(np.maximum(excess, 100 * suspect), extend_for):
            break
    return solution


def _warn_if_inaccurate(solution: Solution, rtol: float, wanted: int) -> None:
    is_default = isinstance(rtol, DefaultTolerance)
    if message := solution.errors.shortfall(rtol, is_default, wanted):
        checks.warn(message)
    elif solution.suspect.any():
        radius = solution.space.nodes[1:][solution.suspect][0]
        checks.warn(f"a level may be missing: the potential is rough near r = {radius:.3g}")


def _require_finitely_many(domain: Domain) -> None:
    if domain.has_wall:
        cause = f"the wall at r = {domain.end:.3g} bohr makes infinitely many levels"
    elif domain.binds_without_end():
        cause = "the potential's long tail binds infinitely many levels"
    else:
        return
    raise ValueError(f"{argument('levels')} cannot be 'all': {cause}; ask for a number of them")


def _require_domain_suffices(domain: Domain, solution: Solution, wanted: int) -> None:
    """Refuse levels, or a count of them, that depend on what lies where we could not look."""
    bound = len(solution.found.E)
    if bound < wanted and (solution.suspect.any() or solution.space.nodes[-1] < domain.end):
        raise ValueError("potential is too rough to count its levels: declare its kinks")

    cut_off = (solution.errors.outside > MAX_RTOL * abs(solution.found.E))[:wanted]
    if cut_off.any():
        level = int(cut_off.argmax()) + 1
    elif bound < wanted and domain.may_bind_further_out():
        level = bound + 1
    else:
        return
    raise ValueError(
        f"potential is needed further out for level {level}, but it {domain.why_no_further}"
    )


def _require_count(equation: Equation, bound: int, levels: int | None) -> None:
    if levels is None and bound > checks.MAX_LEVELS:
        raise ValueError(
            f"{argument('levels')} cannot be 'all': over {checks.MAX_LEVELS} are bound; ask for a "
            "number of them"
        )
    if levels and bound < levels:
        noun = "level" if bound == 1 else "levels"
        raise checks.TooFewLevels(
            f"{argument('levels', levels, '{} = {}')} is more than the potential binds: for kappa "
            f"= {equation.kappa} it has {bound} bound {noun}; ask for fewer or for 'all', or "
            f"confine the atom with {checks.r_max()}"
        )
