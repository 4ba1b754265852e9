"""Shells such as 3d, and how their electrons are shared between the levels of each j.

The Dirac equation splits a shell into two levels, with κ = l and κ = -l - 1, and each holds 2|κ|
electrons. An s shell has only the second. Unless a j is named, the two share the shell's electrons
in proportion to their degeneracy.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

from ... import checks
from ...labels import LETTERS, orbital, parse_state

Shells = dict[str, float]  # the electrons in each shell, as {"1s": 2, "2p3/2": 1, ...}
Filled = dict[int, list[float]]  # the electrons in each level, as {kappa: [lowest, next, ...]}

MAX_N = 20
MAX_EXTRA_ELECTRONS = 2  # of a negative ion
COUNT_ROUND_OFF = 1e-9  # in a sum of fractional occupations


def quantum_numbers(shell: str) -> tuple[int, int]:
    """n and l of a shell such as 3d."""
    if not (found := re.fullmatch(rf"(\d+)([{LETTERS}])(\d+/2)?", str(shell))):
        raise ValueError(f"a shell must look like 3d or 2p3/2, not {shell!r}")
    return int(found[1]), LETTERS.index(found[2])


def split_by_j(shell: str, electrons: float) -> dict[int, float]:
    """The electrons of one shell, as {kappa: electrons}."""
    n, ell = quantum_numbers(shell)
    if not ell < n <= MAX_N:
        raise ValueError(
            f"the shell {shell} is out of range: n must be over l, and {MAX_N} at most"
        )
    kappas = [ell, -ell - 1] if ell else [-1]
    if "/" in shell:
        kappas = [parse_state(shell)[1]]
    room = 2 * sum(map(abs, kappas))
    if checks.real(f"the number of electrons in {shell}", electrons, 0) > room:
        raise ValueError(f"the shell {shell} holds {room} electrons at most, not {electrons:g}")
    return {kappa: electrons * 2 * abs(kappa) / room for kappa in kappas}


def occupations(shells: Shells) -> Filled:
    """The electrons in each level, with 0 for an empty level below an occupied one of its kappa."""
    if not isinstance(shells, Mapping):
        raise ValueError(f"shells must be a dict such as choose_shells returns, not {shells!r}")
    given: dict[int, dict[int, float]] = {}
    for shell, electrons in shells.items():
        n, ell = quantum_numbers(shell)
        for kappa, part in split_by_j(shell, electrons).items():
            if n - ell in given.setdefault(kappa, {}):
                raise ValueError(f"the configuration holds {shell} twice, with and without a j")
            given[kappa][n - ell] = part  # the lowest level has n - l = 1
    kappas = sorted(given, key=lambda kappa: (orbital(kappa), abs(kappa)))
    return {k: [given[k].get(i + 1, 0.0) for i in range(max(given[k]))] for k in kappas}


def electron_count(filled: Filled) -> float:
    """How many electrons the levels hold."""
    return sum(map(sum, filled.values()))


def check_count(Z: float, filled: Filled) -> None:
    """Refuse an atom with no electrons, or with far more than it can bind."""
    count, most = electron_count(filled), Z + MAX_EXTRA_ELECTRONS
    if not 0 < count <= most + COUNT_ROUND_OFF:
        raise ValueError(f"Z = {Z:g} takes more than 0 and up to {most:g} electrons, not {count:g}")
