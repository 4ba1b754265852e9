"""The levels of a potential by name, and the energies between them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import count
from typing import Any

from ... import Spectrum, checks, solve
from ...labels import label, orbital, parse_state

Field = Callable[[Any], Any]  # V in hartree, of r in bohr


def level(V: Field, name: str) -> Spectrum:
    """The levels of one kappa, from the lowest up to the one of this name, such as "2p3/2"."""
    n, kappa = parse_state(str(name))
    # Only built-in potentials are cached, as the caller's own function may change between calls.
    solver = _cached_solve if getattr(V, "is_built_in", False) else solve
    levels = checks.whole(f"n - l of {name}", n - orbital(kappa), 1, checks.MAX_LEVELS)
    try:
        return solver(V, kappa, levels)
    except checks.TooFewLevels:
        raise checks.TooFewLevels(f"the potential does not bind {name}") from None


@lru_cache(maxsize=64)
def _cached_solve(V: Field, kappa: int, levels: int) -> Spectrum:
    """`solve`, for a potential that cannot change."""
    return solve(V, kappa, levels)


def energy_difference(a: Spectrum, b: Spectrum) -> tuple[float, float]:
    """How far the last level of a lies above that of b, and the error of that difference."""
    return a.energies[-1] - b.energies[-1], a.errors[-1] + b.errors[-1]


def transition(V: Field, upper: str, lower: str) -> tuple[Spectrum, Spectrum, float, float]:
    """The two levels, and the photon's energy with its error."""
    a, b = level(V, upper), level(V, lower)
    omega, error = energy_difference(a, b)
    if (a.kappa, len(a.energies)) == (b.kappa, len(b.energies)):
        raise ValueError(f"{upper} and {lower} are the same level; name two different ones")
    if abs(omega) <= error:
        raise ValueError(
            f"{upper} and {lower} are degenerate in this potential, to within {error:.0e} hartree, "
            "so no photon is emitted between them; choose levels of different energies"
        )
    if omega < 0:
        raise ValueError(f"{upper} does not lie above {lower}; name the upper level first")
    return a, b, omega, error


def levels_below(V: Field, name: str) -> Iterator[str]:
    """The names of all the levels that lie below this one.

    Levels rise with n and with l, so the search in each ends at the first that is not lower.
    """

    def is_below(n: int, kappa: int) -> bool:
        try:
            omega, error = energy_difference(level(V, name), level(V, label(n, kappa)))
        except checks.TooFewLevels:
            return False
        return omega > error

    for ell in count():
        kappas = [kappa for kappa in (ell, -ell - 1) if kappa and is_below(ell + 1, kappa)]
        if not kappas:
            return
        for kappa in kappas:
            for n in count(ell + 1):
                if not is_below(n, kappa):
                    break
                yield label(n, kappa)
