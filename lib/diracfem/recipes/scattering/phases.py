"""The phase shifts of all partial waves up to some l, most of them by interpolation.

Beyond the first few waves, and beyond any sharp feature of V, the phase is a smooth function of
ln l. So we compute five or six phases to an octave, and interpolate the rest by splines of two
degrees. Where the two disagree, we compute every phase.
"""

from __future__ import annotations

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import loggamma

from ... import checks, continuum
from ...constants import C
from .target import MAX_L, Field, Target


def phases_and_errors(target: Target, L: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The phase shifts up to L, and their errors. Each array has a row for each sign of kappa.

    Returns
    -------
    phases : ndarray
    perturbed : ndarray
        The phases moved by their estimated errors, including that of the interpolation.
    errors : ndarray
        The errors that may vary at random from one l to the next.
    """
    every = np.arange(L + 1)
    phases, errors = np.zeros((2, 2, L + 1))
    known = np.zeros(L + 1, bool)

    def compute(ell: np.ndarray) -> None:
        kappas = np.array([-ell - 1, np.maximum(ell, 1)])  # there is no κ = 0; it is not used
        waves = continuum(target.V, kappas, target.E, c=target.c)
        phases[:, ell], errors[:, ell] = waves.phases.reshape(2, -1), waves.errors.reshape(2, -1)
        known[ell] = True

    first = max(8, int(target.edge))
    if first + 12 >= L:
        compute(every)
        return phases, phases + errors, errors
    count = max(12, round(5.5 * np.log2(L / first)))
    nodes = np.unique(np.geomspace(first, L, count).round().astype(int))
    compute(np.append(every[:first], nodes))

    # The phase of a Coulomb tail varies too quickly to be unwrapped, so it is subtracted first.
    coulomb = loggamma(every + 1 - 1j * target.eta).imag
    x, y = np.log(nodes), np.unwrap(phases[:, nodes] - coulomb[nodes])
    rest = every[~known]
    interpolated, lower_degree, solver_error = (
        make_interp_spline(x, values, degree, axis=1)(np.log(rest))
        for values, degree in [(y, 9), (y, 7), (errors[:, nodes], 7)]
    )
    perturbed = phases + errors
    phases[:, rest] = interpolated + coulomb[rest]
    perturbed[:, rest] = lower_degree + coulomb[rest] + solver_error
    # The spline spreads the errors of far-apart nodes over their neighbours, as `perturbed` shows.
    errors[:, nodes[nodes > first + 30]] = 0

    tolerance = 1e-6 * min(target.strength.max(), 1) + abs(solver_error)
    if (rough := rest[(abs(interpolated - lower_degree) > tolerance).any(axis=0)]).size:
        compute(again := rest[rest <= 2 * rough[-1]])
        perturbed[:, again] = (phases + errors)[:, again]
    return phases, perturbed, errors


def partial_waves(V: Field, E: float, L: int, c: float = C) -> np.ndarray:
    """The phase shifts for l = 0 to L: one row for κ = -l - 1, and one for κ = l.

    They are in radians, modulo 2π. There is no κ = 0, so that entry repeats κ = 1.
    """
    return phases_and_errors(Target(V, E, c), checks.whole("L", L, 0, MAX_L))[0]
