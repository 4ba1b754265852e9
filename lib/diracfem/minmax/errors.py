"""Each level's estimated error, by cause, and what refinement can do about it."""

import numpy as np

from ..checks import argument
from .form import ULP, Form, Levels
from .mesh import Mesh

ENERGY_ROUND_OFF = 64 * ULP  # of the terms of an energy; measured errors stay under half of it
TOP_DEGREES = 3  # of an element: their energy stands for that of all the degrees left out
TABLE_MARGIN = 5  # the default tolerance is loosened to this multiple of a table's own error,
TABLE_LIMIT = 1e-4  # but no further than this, relative


class ErrorEstimate:
    """The absolute errors of the energies on one mesh. Each array has a column for each level.

    Parameters
    ----------
    form : Form
    mesh : Mesh
    found : Levels
        The levels of that form on that mesh.

    Attributes
    ----------
    elements : ndarray
        From the degrees that the polynomials lack and from the roughness of V, with a row for each
        element. Splitting an element mends it.
    mesh_end : ndarray
        From the wall at the end of a mesh that can still be extended.
    outside : ndarray
        From the open end of the domain, or from where V stops being known.
    potential : ndarray
        From the uncertainty of a table or of a noisy formula.
    round_off : ndarray
        From floating point, and from what the iteration left.
    lasting : ndarray
        What a higher degree, a longer mesh and more iterations would leave of all these.
    total : ndarray
        The sum of them all. Refinement mends only the first two.
    """

    def __init__(self, form: Form, mesh: Mesh, found: Levels) -> None:
        self._domain = domain = mesh.domain
        self._E = found.E
        r = form.space.r
        density = found.f**2 + found.g**2

        def by_element(values: np.ndarray) -> np.ndarray:
            """Each element's part in the expectation of a function, given at the Gauss points."""
            return (values[:, None] @ density)[:, 0]

        rough = by_element(mesh.panels.roughness[:, None] / r)
        self.elements = _top_degrees(form, found) + rough

        self.mesh_end, self.outside, self.potential = np.zeros((3, len(found.E)))
        if mesh.nodes[-1] < domain.end:
            self.mesh_end += _wall_shift(form, mesh, found)
        elif not domain.has_wall:
            self.outside += _wall_shift(form, mesh, found)
        if mesh.nodes[-1] > domain.known_to:
            weight = by_element(1.0 * (r > domain.known_to)).sum(axis=0)
            # A wall there would raise a level by 4 (V - E) times this weight, and no V short of
            # another well moves it further. We allow four times as much.
            self.outside += 16 * abs(domain.V[-1] - found.E) * weight

        if not domain.equation.potential.is_exact:
            uncertainty = np.broadcast_to(domain.equation.potential.uncertainty(r), r.shape)
            self.potential += by_element(uncertainty).sum(axis=0)

        terms = by_element(abs(form.V[..., 0])).sum(axis=0) + abs(found.E)
        self.round_off = ENERGY_ROUND_OFF * terms + 2 * found.iteration_error

        self.lasting = rough.sum(axis=0) + self.outside + self.potential + ENERGY_ROUND_OFF * terms
        self._mendable = self.elements.sum(axis=0) + self.mesh_end
        self.total = self._mendable + self.outside + self.potential + self.round_off

    def by_index(self) -> np.ndarray:
        """`total`, widened where the level just above might truly be the lower of the two."""
        E, total = self._E, self.total
        if not (total[1:] > E[1:] - E[:-1]).any():
            return total
        return np.triu(total - (E - E[:, None])).max(axis=1)

    def refinement(self, rtol: float) -> tuple[np.ndarray, bool]:
        """What the mesh needs in order to meet a tolerance.

        Returns
        -------
        excess : ndarray
            Each element's error over its share of what is allowed, for the worst level.
        too_short : bool
            Whether the mesh must be extended.
        """
        wanted = rtol * abs(self._E)
        fixed = self.outside + self.potential + self.round_off
        # Where rtol is out of reach, refine only until the mesh is not the main cause.
        allowed = np.where(fixed < 0.8 * wanted, wanted - fixed, fixed)
        allowed[self._mendable <= allowed] = np.inf
        # The elements share half of what is allowed, and the end of the mesh gets a quarter.
        excess = (self.elements / allowed).max(axis=1, initial=0) * 2 * len(self.elements)
        return excess, bool((self.mesh_end > allowed / 4).any())

    def shortfall(self, rtol: float, is_default: bool, wanted: int) -> str | None:
        """A message that says what was reached instead of `rtol`, and why; None if it was met.

        A level past the `wanted` ones counts only as far as it may lie below the last of them.
        """
        size = abs(self._E)
        last_wanted = self._E[:wanted].max(initial=-np.inf)
        total = self.total - (self._E - last_wanted).clip(0)
        is_noisy = self._domain.equation.potential.is_noisy
        allowed = rtol * size
        if is_default and not is_noisy:
            of_table = np.minimum(TABLE_MARGIN * self.potential, TABLE_LIMIT * size)
            allowed = np.maximum(allowed, of_table)
        if (total <= allowed).all():
            return None

        k = int(np.argmax(total / allowed))
        level = min(k + 1, wanted)
        table = "the table's spacing, digits or range allow no more"
        formula = "the formula for V cancels to round-off near the origin (use expm1 or a series)"
        causes = {
            formula if is_noisy else table: self.potential[k],
            "round-off allows no more": self.round_off[k],
            "the level reaches past the mesh": self.mesh_end[k],
            f"the potential {self._domain.why_no_further}": self.outside[k],
            "the potential is rough (declare its kinks)": self.elements[:, k].sum(),
        }
        cause = max(causes, key=causes.__getitem__)
        reached = total[k] / size[k]
        if is_default and cause == table:  # the user asked for no more than the table allows
            return f"level {level} is good only to {reached:.1e}, relative, as {cause}"
        advice = f", or loosen {argument('rtol')}" if reached < TABLE_LIMIT else ""
        return (
            f"{argument('rtol', float(rtol), '{} = {}')} was not met: level {level} reached "
            f"{reached:.1e}, as {cause}; see the error estimates{advice}"
        )


def _top_degrees(form: Form, found: Levels) -> np.ndarray:
    """The energy in each element's highest degrees."""
    top = slice(-1 - TOP_DEGREES, -1)
    f = form.space.F[..., top] @ found.x[:, top]
    Df = form.space.D[..., top] @ found.x[:, top]
    return (form.weight(found.E) * Df**2 + abs(form.V - found.E) * f**2).sum(axis=1)


def _wall_shift(form: Form, mesh: Mesh, found: Levels) -> np.ndarray:
    """Twice what the wall at the end of the mesh adds to each energy.

    A wall at R raises a level that decays at the rate q by w f'(R)² / 2q, where w is the form's
    weight. At a wall, c g = w f'.
    """
    equation = form.equation
    cg = equation.c * found.g[-1, -1] / form.space.root_w[-1, -1]
    flux = cg**2 * (equation.gap + found.E - form.V[-1, -1]) / equation.c**2
    rate = mesh.wkb.decay_rate(found.E, mesh.nodes[-1])
    return np.where(rate > 0, flux / (rate + 1e-100), np.inf)
