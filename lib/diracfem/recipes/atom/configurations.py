"""Which shells are occupied: the ground configuration, or one that the user has typed.

Ground configurations are those of the NIST Atomic Spectra Database, which has every atom and
positive ion up to Z = 103, and some beyond. A rule covers the heaviest elements, negative ions and
the fractional part of a charge: shells fill in the order of n + l, and empty from the largest n and
l. That is a convention, and does not always give the true ground state.
"""

from __future__ import annotations

import math
import re
from functools import cache

import pandas as pd

from ... import checks, elements
from ...store.project import PACKAGED
from .notation import BOUNDARY, CORE, COUNT, SHELL, has_term, plain_text
from .shells import (
    COUNT_ROUND_OFF,
    MAX_EXTRA_ELECTRONS,
    Shells,
    check_count,
    electron_count,
    occupations,
    quantum_numbers,
)

FILLING_ORDER = "1s 2s 2p 3s 3p 4s 3d 4p 5s 4d 5p 6s 4f 5d 6p 7s 5f 6d 7p 8s"
LAST_LANTHANIDE, LAST_ACTINIDE = 71, 103


@cache
def nist_configurations() -> dict[tuple[int, int], str]:
    """NIST's ground configurations, by Z and the number of electrons."""
    rows = pd.read_csv(PACKAGED / "data/published/ion_configurations.csv").itertuples()
    return {
        (Z, row.electrons): row.shells for row in rows for Z in range(row.first_Z, row.last_Z + 1)
    }


def add_electrons(shells: Shells, count: float) -> None:
    """Put more electrons into the first shells that have room for them."""
    for shell in FILLING_ORDER.split():
        _, ell = quantum_numbers(shell)
        added = min(count, 4 * ell + 2 - shells.setdefault(shell, 0))
        shells[shell] += added
        count -= added


def remove_electrons(shells: Shells, count: float, Z: int) -> None:
    """Take electrons from the outermost shells.

    The f electrons of the lanthanides and actinides leave before the noble gas's shells are opened.
    """
    order: dict[str, tuple[int, float]] = {shell: quantum_numbers(shell) for shell in shells}
    if Z <= LAST_LANTHANIDE:
        order["4f"] = (5, 1.5)  # between 5p and 5d
    if Z <= LAST_ACTINIDE:
        order["5f"] = (6, 1.5)  # between 6p and 6d
    for shell in sorted(shells, key=order.__getitem__, reverse=True):
        removed = min(count, shells[shell])
        shells[shell] -= removed
        count -= removed


def ground_state(Z: int, charge: float = 0) -> Shells:
    """The ground configuration: NIST's for the integer part of the charge, and then by the rule."""
    whole = max(math.floor(charge), 0)
    if tabulated := nist_configurations().get((Z, Z - whole)):
        shells, charge = parse(tabulated), charge - whole
    else:
        add_electrons(shells := {}, Z)
    add_electrons(shells, max(-charge, 0))
    remove_electrons(shells, max(charge, 0), Z)
    return {shell: shells[shell] for shell in sorted(shells, key=quantum_numbers) if shells[shell]}


def parse(text: str) -> Shells:
    """The electrons in each shell of a typed configuration."""
    rest = plain_text(text)
    shells = {}
    if (core := re.match(CORE, rest, re.IGNORECASE)) and core[1].title() in elements.SYMBOLS:
        shells = ground_state(elements.SYMBOLS.index(core[1].title()) + 1)
        rest = rest[core.end() :]
    while (rest := rest.lstrip()) and not has_term(shells, rest):
        found = re.match(SHELL + COUNT + BOUNDARY, rest, re.IGNORECASE)
        if not found:
            raise ValueError(
                f"cannot read the configuration {text!r} from {rest!r} on; "
                "write it like [Ne] 3s2 3p1, or like 2p3/2^3 for a single j"
            )
        shell = found[1].lower()
        if shell != found[1] and (not found[2] or has_term(shells, found[0])):
            raise ValueError(
                f"{found[0]} in the configuration {text!r} is ambiguous: if it is a shell, write "
                "it in lower case, and if it is a term, leave it out"
            )
        if shell in shells:
            raise ValueError(f"the configuration {text!r} holds {shell} twice")
        shells[shell] = float(found[2] or 1)
        rest = rest[found.end() :]
    return shells


def choose_shells(Z: int, charge: float | None = None, configuration: str = "") -> Shells:
    """The electrons in each shell of an atom or ion.

    Parameters
    ----------
    Z : int
        The nuclear charge, from 1 to 118.
    charge : float, optional
        The ion's charge, at least -2 and less than Z. By default 0, or what the configuration
        implies.
    configuration : str
        Such as "[Ne] 4s1" or "[Ar].3d6.(5D).4s". By default the ground configuration.

    Returns
    -------
    dict
        Such as {"1s": 2, "2s": 1}.
    """
    Z = checks.whole("Z", Z, 1, 118)
    least = -MAX_EXTRA_ELECTRONS
    if charge is not None and (
        isinstance(charge, str) or not least <= checks.real("charge", charge) < Z
    ):
        raise ValueError(
            f"charge must be a number, at least {least} and less than {Z}, not {charge!r}"
        )
    shells = parse(str(configuration)) if configuration else ground_state(Z, charge or 0)
    filled = occupations(shells)
    check_count(Z, filled)

    count = electron_count(filled)
    no_core = count < Z and not any(shell.startswith("1s") for shell in shells)
    hint = "Shells that are left out stay empty, so put any closed ones first, as in [Ar] 3d6 4s2"
    if charge is not None and abs(Z - charge - count) > COUNT_ROUND_OFF:
        raise ValueError(
            f"the configuration holds {count:g} electrons, but Z = {Z} with charge = {charge:g} "
            f"has {Z - charge:g}; correct one of them, or leave charge out"
            + (f". {hint}" if no_core else "")
        )
    if charge is None and no_core:
        checks.warn(
            f"the configuration {configuration!r} has no 1s, and makes an ion of charge "
            f"{Z - count:g}. {hint}. If you mean that ion, give its charge too."
        )
    return shells
