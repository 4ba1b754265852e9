"""The entry points: bound levels, continuum states, and sums over all states."""

from __future__ import annotations

from typing import Any, Literal

from numpy.typing import ArrayLike

from . import checks
from .constants import C
from .equation import Equation
from .minmax import MinMax, minmax_spectrum
from .pencil import Scheme, pencil_spectrum
from .potentials.function import Function, Potential, as_potential, checked_kinks
from .spectrum import Spectrum
from .waves import Continuum, Response, continuum_states, driven_states


def solve(
    potential: Function,
    kappa: int,
    levels: int | Literal["all"],
    scheme: MinMax | Scheme | None = None,
    *,
    c: float = C,
    mass: float = 1.0,
) -> Spectrum:
    """Find the lowest bound levels of the radial Dirac equation, in atomic units.

    Parameters
    ----------
    potential : callable
        V(r) in hartree, of r in bohr: a nucleus, a table, a `Potential`, or any function, even
        one of scalars only.
    kappa : int
        -1 for s1/2, 1 for p1/2, -2 for p3/2, and so on, up to 100 in size.
    levels : int or "all"
        How many levels to find, from the lowest, up to 500. "all" gives every bound level,
        perhaps none, if they are finitely many.
    scheme : MinMax, Galerkin or SUPG, optional
        The default is the accurate solver, `MinMax()`, which chooses its own mesh.
        `Galerkin(basis)` and `SUPG(basis)` are the paper's schemes, on a mesh that you choose.
    c : float
        The speed of light. A large value gives the nonrelativistic limit.
    mass : float
        The particle's mass, in electron masses.

    Returns
    -------
    Spectrum
        The energies without the rest mass, their estimated errors, and the wavefunctions.

    Raises
    ------
    ValueError
        If an argument is bad, or if the levels asked for do not exist. The message says what
        would work.

    Warns
    -----
    AccuracyWarning
        If the result may not be what was asked for, as when a tolerance is missed.

    Examples
    --------
    >>> from diracfem import FermiNucleus
    >>> solve(FermiNucleus(92, rms_fm=5.8571), kappa=-1, levels=2).energies.round(5).tolist()
    [-4853.89762, -1256.00909]
    """
    if isinstance(levels, str) and levels != "all":
        raise ValueError(f"levels must be a whole number or 'all', not {levels!r}")
    count = None
    if not isinstance(levels, str):
        count = checks.whole("levels", levels, 1, checks.MAX_LEVELS)
    if scheme is None or isinstance(scheme, MinMax):
        return minmax_spectrum(Equation(potential, kappa, c, mass), count, scheme or MinMax())
    if isinstance(scheme, Scheme):
        return pencil_spectrum(scheme.equation(potential, kappa, c, mass), count, scheme)
    raise ValueError(f"scheme must be MinMax(), Galerkin(basis) or SUPG(basis), not {scheme!r}")


def continuum(
    potential: Function,
    kappa: ArrayLike,
    energy: ArrayLike,
    *,
    c: float = C,
    mass: float = 1.0,
) -> Continuum:
    """Continuum states of the radial Dirac equation, and their phase shifts.

    Parameters
    ----------
    potential : callable
        V(r), as for `solve`. It must vanish far out, at least as fast as 1/r, and may repel.
    kappa : int or array_like
        Up to 20,000 in size.
    energy : float or array_like
        The kinetic energy far away, in hartree. It is broadcast against `kappa`, and each pair
        gives one row of the result, up to 200,000 of them.
    c, mass : float
        As for `solve`.

    Returns
    -------
    Continuum
        With `phases`, their `errors`, and `wavefunctions` that are normalised in energy.

    Warns
    -----
    AccuracyWarning
        If a phase may be off by more than 1e-8, or by 1e-3 for a table.

    Examples
    --------
    >>> import numpy as np
    >>> continuum(lambda r: -np.exp(-r) / r, kappa=[-1, -2], energy=0.5).phases.round(5).tolist()
    [1.09248, 0.24303]
    """
    return continuum_states(potential, kappa, energy, c, mass)


def response(
    potential: Function,
    kappa: ArrayLike,
    energy: ArrayLike,
    source: Function,
    *,
    kinks: Any = (),
    c: float = C,
    mass: float = 1.0,
) -> Response:
    """Solve (H - E) ψ = source, which gives ψ = Σ |n⟩ ⟨n|source⟩ / (E_n - E) over all states n.

    The sum holds the bound levels and both continua. Above the threshold ψ is the outgoing wave,
    and complex.

    Parameters
    ----------
    potential, kappa, c, mass
        As for `continuum`.
    energy : float, complex or array_like
        In hartree, without the rest mass. It is broadcast against `kappa`, up to 1,000 pairs.
    source : callable
        From radii to a pair (f, g), which must decay far out. Each of the two has one value for
        each radius, or a row of values for each pair of `kappa` and `energy`.
    kinks : sequence of float
        Radii on both sides of any feature of the source that is narrower than 0.7 % of its radius.

    Returns
    -------
    Response
        It has `wavefunctions`, and `Spectrum.matrix_elements` takes it.

    Warns
    -----
    AccuracyWarning
        If ψ may be off by more than 1e-6, or by 1e-3 for a table, as when E is on a level.

    Examples
    --------
    Hydrogen's polarizability, without relativity:

    >>> import numpy as np
    >>> from diracfem import PointNucleus
    >>> H = PointNucleus(1)
    >>> s = solve(H, -1, 1, c=1e6)
    >>> driven = response(H, -2, s.energies, lambda r: r * np.array(s.wavefunctions(r)), c=1e6)
    >>> round(2 / 3 * s.matrix_elements(driven, lambda r: r).item(), 7)
    4.5
    """
    if checked_kinks(kinks):
        potential = Potential(as_potential(potential), kinks=kinks)
    return driven_states(potential, kappa, energy, source, c, mass)
