"""The levels and eigenfunctions of a pencil, with the spurious ones marked."""

import numpy as np
from scipy.sparse import csr_array

from .. import checks
from ..constants import C
from ..equation import Equation
from ..quadrature import composite
from ..spectrum import Spectrum
from .bases import Basis
from .boundary import RegularOrigin
from .count import confirm_label
from .eigen import MAX_COEFFICIENTS, lowest_eigenpairs
from .expansion import Expansion
from .marks import judge
from .schemes import SUPG, Scheme, gap_top, weak_form


def pencil_spectrum(equation: Equation, levels: int | None, scheme: Scheme) -> Spectrum:
    """Solve the equation by one of the paper's schemes.

    Parameters
    ----------
    equation : Equation
    levels : int or None
        How many of the lowest levels to find; None for every bound one.
    scheme : Galerkin or SUPG

    Returns
    -------
    Spectrum
    """
    tau = scheme.tau(equation)
    _check_tau(equation, scheme, tau)
    origin = scheme.origin(equation)
    A, B = weak_form(equation, scheme.basis, tau, origin)
    return gap_spectrum(equation, levels, scheme.basis, A, B, origin)


def _check_tau(equation: Equation, scheme: Scheme, tau: np.ndarray) -> None:
    """Warn if τ is negative, as the paper's is where the elements shrink outwards.

    A negative τ lowers the energy of oscillating states, and so adds spurious levels.
    """
    if not isinstance(scheme, SUPG) or scheme.tau_scale <= 0:
        return
    nodes = scheme.basis.nodes
    h = np.diff(nodes)
    negative = np.flatnonzero(tau < -1e-9 * scheme.tau_scale * h)  # by more than round-off
    own_rule = callable(scheme.rule)
    if negative.size == 1 and not own_rule:
        # A single, slightly shorter element does no harm if it lies far inside a Compton
        # wavelength. Table 7's mesh has one, at the edge of the nucleus.
        j = negative[0]
        if h[j] > 0.75 * h[j - 1] and nodes[j] * equation.mass * equation.c < 0.1:
            return
    if negative.size:
        cause, cure = "the mesh", "use nodes whose elements never shrink outwards"
        if own_rule:
            cause, cure = "rule", "let it return positive values"
        checks.warn(
            f"{cause} makes tau negative on {negative.size} of its {len(h)} elements, first at "
            f"r = {nodes[negative[0]]:.3g}, so levels may be false and not marked spurious; {cure}"
        )


def gap_spectrum(
    equation: Equation,
    levels: int | None,
    basis: Basis,
    A: csr_array,
    B: csr_array,
    origin: RegularOrigin | None = None,
) -> Spectrum:
    """The lowest levels of the pencil in the gap, with the spurious ones marked.

    Parameters
    ----------
    equation, levels
        As for `pencil_spectrum`.
    basis : Basis
    A, B : scipy.sparse.csr_array
        The equation's pencil in that basis.
    origin : RegularOrigin, optional
        The function that a regular boundary has added to it.

    Returns
    -------
    Spectrum
    """
    most = min(checks.MAX_LEVELS, MAX_COEFFICIENTS // A.shape[0])
    if levels and levels > most:
        raise ValueError(
            f"levels = {levels} is too many for {A.shape[0]:,} unknowns, as their eigenvectors "
            f"would not fit in memory; ask for {most} at most, or use fewer nodes"
        )
    top = gap_top(equation, basis.nodes)
    window = _gap_bottom(equation, basis, top), top if levels else _threshold(equation, basis, top)
    energies, y = lowest_eigenpairs(A, B, levels or most + 1, *window)
    if len(energies) > most:
        raise ValueError(f"levels cannot be 'all': this mesh holds over {most}")
    if levels and len(energies) < levels:
        cure = "ask for fewer, or use more elements and a larger outer end b"
        if equation.c > 10 * C:
            cure += ", or a smaller c, as the errors due to tau and to round-off grow with it"
        raise checks.TooFewLevels(
            f"levels = {levels} is more than this mesh holds: it has {len(energies)} in the gap; "
            + cure
        )
    if np.iscomplexobj(energies):
        checks.warn(
            f"{np.count_nonzero(energies.imag)} of the eigenvalues are complex; they are returned "
            "as such and marked spurious (refine the mesh, or bring tau_scale nearer 1)"
        )
    states = Expansion.of(y, basis, origin)
    spurious, index, norm = judge(equation, energies, states)
    states = states.normalised(norm)
    errors = np.full(len(energies), np.nan)
    if (genuine := np.flatnonzero(~spurious)).size:
        last = genuine[-1]
        confirm_label(equation, basis.nodes, energies[last].real, index[last], states.peak(last))
    return Spectrum(equation.kappa, energies, errors, spurious, len(y), states, index)


def _gap_bottom(equation: Equation, basis: Basis, top: float) -> float:
    """The lower end of the gap. The negative continuum reaches up to the highest V less 2mc²."""
    r, _ = composite(basis.nodes, basis.points)
    V = equation.V(r)
    bottom = max(top - equation.gap, equation.lowest_allowed(V))
    if V.max() <= top:
        return bottom
    deepest = equation.turning_energy(r, V).min()  # roughly a bound on the lowest level
    if bottom < deepest:
        return bottom
    checks.warn(
        f"potential rises to {V.max():.3g} Ha, which lifts states of the negative continuum among "
        "the bound levels, so levels and labels may be false; cap it, as with numpy.minimum"
    )
    return max(min(deepest, top - equation.gap / 2), top - equation.gap)


def _threshold(equation: Equation, basis: Basis, top: float) -> float:
    """The energy under which a level is bound. That is V at infinity, far beyond the mesh."""
    try:
        last, limit = equation.V(basis.nodes[-1] * np.array([1, 1e9]))
    except ValueError:  # the function may be defined on the mesh alone
        return top
    return float(np.clip(limit, min(last, 0), top))
