"""The levels of a potential by name, and the energies between them."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import count
from typing import Any

from ... import Spectrum, checks, solve
from ...labels import label, orbital, parse_state

Field = Callable[[Any], Any]  # V in hartree, of r in bohr


def level(V: Field, name: str) -> Spectrum:
    """The spectrum that ends with the level of this name, such as "2p3/2"."""
    n, kappa = parse_state(str(name))
    # A function of the caller's may have changed since the last call.
    solver = _remembered if getattr(V, "is_built_in", False) else solve
    try:
        return solver(V, kappa, checks.whole(f"n - l of {name}", n - orbital(kappa), 1, 500))
    except checks.TooFewLevels:
        raise checks.TooFewLevels(f"the potential does not bind {name}") from None


@lru_cache(maxsize=64)
def _remembered(V: Field, kappa: int, levels: int) -> Spectrum:
    """`solve`, for a potential that cannot change."""
    return solve(V, kappa, levels)


def _spacing(a: Spectrum, b: Spectrum) -> tuple[float, float]:
    """How far the last level of a lies above that of b, and the error of that."""
    return a.energies[-1] - b.energies[-1], a.errors[-1] + b.errors[-1]


def _transition(V: Field, upper: str, lower: str) -> tuple[Spectrum, Spectrum, float, float]:
    """The two levels, and the photon's energy with its error."""
    a, b = level(V, upper), level(V, lower)
    omega, error = _spacing(a, b)
    if omega <= error:
        raise ValueError(f"{upper} does not lie above {lower}; name the upper level first")
    return a, b, omega, error


def _levels_below(V: Field, name: str) -> Iterator[str]:
    """The names of all the levels that lie below this one."""

    def is_below(n: int, kappa: int) -> bool:
        try:
            omega, error = _spacing(level(V, name), level(V, label(n, kappa)))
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
