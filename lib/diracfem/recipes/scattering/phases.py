"""The phase shifts of all partial waves up to some l, most of them by interpolation."""

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import loggamma

from ... import checks, continuum
from ...constants import C
from .target import MAX_L, Field, Target


def _phases(target: Target, L: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The phases up to L, a second opinion on them, and the errors that may differ from l to l."""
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

    # The phase of a Coulomb tail turns too quickly to be followed, so it is taken out first.
    coulomb = loggamma(every + 1 - 1j * target.eta).imag
    x, y = np.log(nodes), np.unwrap(phases[:, nodes] - coulomb[nodes])
    rest = every[~known]
    better, worse, doubt = (
        make_interp_spline(x, values, degree, axis=1)(np.log(rest))
        for values, degree in [(y, 9), (y, 7), (errors[:, nodes], 7)]
    )
    second = phases + errors
    phases[:, rest], second[:, rest] = better + coulomb[rest], worse + coulomb[rest] + doubt
    errors[:, nodes[nodes > first + 30]] = 0  # the spline spreads these out, and `second` has them

    tolerance = 1e-6 * min(target.strength.max(), 1) + abs(doubt)
    if (rough := rest[(abs(better - worse) > tolerance).any(axis=0)]).size:
        compute(again := rest[rest <= 2 * rough[-1]])
        second[:, again] = (phases + errors)[:, again]
    return phases, second, errors


def partial_waves(V: Field, E: float, L: int, c: float = C) -> np.ndarray:
    """The phase shifts for l = 0 to L: one row for κ = -l - 1, and one for κ = l.

    They are in radians, up to whole turns. There is no κ = 0, so that entry repeats κ = 1.
    """
    return _phases(Target(V, E, c), checks.whole("L", L, 0, MAX_L))[0]
