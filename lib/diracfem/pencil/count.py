"""A check on the labels, which counts the levels of the equation itself under an energy.

Labels count the pencil's smooth eigenvectors, so they are too low if the pencil lacks a level.
Eliminating g from the equation leaves the quadratic form

    Q(f) = ∫ c² (f' + κ f / r)² / (2mc² + E - V) + (V - E) f² dr,

which has one negative direction for each level under E, even one that has dived into the negative
continuum (Dolbeault, Esteban and Séré). On hats it is tridiagonal, and its count errs low.
"""

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from .. import checks
from ..equation import Equation
from ..labels import label, orbital

ELEMENTS = 3000  # of the mesh for the count, which is graded like the scheme's


def confirm_label(
    equation: Equation, nodes: np.ndarray, energy: float, index: int, peak: float
) -> None:
    """Warn or refuse if the value that is numbered `index` is a higher level than that.

    Counting the levels under `energy` would be a toss-up, as one of them nearly equals it. So we
    count with f = 0 imposed at the `peak` of this f. That constraint puts the levels about midway
    between the true ones, and `index` - 1 of them should then lie under `energy`.
    """
    r = np.interp(np.linspace(0, len(nodes) - 1, ELEMENTS + 1), np.arange(len(nodes)), nodes)
    V = equation.V((r[1:] + r[:-1]) / 2)
    bottom = equation.lowest_allowed(V)
    if energy <= bottom:  # the form is not defined, and `gap_spectrum` has warned of that
        return
    wall = np.searchsorted(r, peak)
    inside = _levels_under(equation, energy, r[: wall + 1], V[:wall])
    if inside + _levels_under(equation, energy, r[wall:], V[wall:]) < index:
        return
    if _levels_under(equation, bottom, r, V):
        raise ValueError(
            f"the lowest level of kappa = {equation.kappa} has dived into the negative continuum, "
            f"below {bottom:.6g} Ha; use a smaller Z, a larger nucleus or a larger |kappa|"
        )
    name = label(index + orbital(equation.kappa), equation.kappa)
    checks.warn(
        f"the value labelled {name} lies about halfway to the next level or higher, so it and "
        "those under it may be mislabelled; use more elements, or a smaller eps if Z is large"
    )


def _levels_under(equation: Equation, E: float, r: np.ndarray, V: np.ndarray) -> int:
    """The negative eigenvalues of Q on hats that vanish at both ends. V is at the midpoints."""
    if len(r) < 4:
        return 0
    h, middle = np.diff(r), (r[1:] + r[:-1]) / 2
    # By the midpoint rule, an element adds stiffness (rising f_right - falling f_left)², and
    # potential (f_left + f_right)².
    spin = equation.kappa * h / (2 * middle)
    rising, falling = 1 + spin, 1 - spin
    stiffness = equation.c**2 / (h * (equation.gap + E - V))
    potential = h * (V - E) / 4
    diagonal = (stiffness * rising**2 + potential)[:-1] + (stiffness * falling**2 + potential)[1:]
    beside = (potential - stiffness * rising * falling)[1:-1]

    scale = (stiffness[:-1] + stiffness[1:]) ** -0.5  # it changes no sign, and evens out the sizes
    scaled = diagonal * scale**2, beside * scale[:-1] * scale[1:]
    # Only their number matters, so bisection may stop at once.
    return len(eigvalsh_tridiagonal(*scaled, select="v", select_range=(-np.inf, 0), tol=1e300))
