"""The notation of configurations, and of the LS terms that may follow them.

A spherical density does not depend on the term, so terms are recognized only to be left out. Among
shells in lower case, a capital is a term if it stands in parentheses, or if it comes last and the
shells can have that term. Otherwise it is a shell if it has a number of electrons, and is refused
as ambiguous if it has none.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from itertools import combinations, product

from ...labels import LETTERS
from .shells import Shells, quantum_numbers

CORE = r"\[ *([a-z]+) *\]"  # an element in brackets, as in [Ne]
SHELL = rf"(\d+[{LETTERS}](?:\d+/2)?)"  # n, the letter of l, and perhaps j
COUNT = r"\^?(\d+(?:\.\d+)?)?"  # the number of electrons in a shell
BOUNDARY = r"(?= |$|\d[a-z])"  # what ends a shell: a space, the end, or the next shell
# A term has 2S + 1, the letter of L, perhaps a mark of odd parity, and perhaps J.
TERM = rf"\^?(\d+)([{LETTERS.upper()}])\^?[*°o]?(?: ?<?(\d+)(/2)?>?)?"
PAIR_TERM = r"(?:\^?\d\[[\d/]+\]|\([\d/]+, ?[\d/]+\))[*°o]? ?<?[\d/]*>?"  # 2[3/2]* or (3/2,1/2)
MAX_STATES = 5000  # of one shell, in the search for a term; no f shell has so many


def plain_text(text: str) -> str:
    """The text without superscripts, LaTeX or bracketed terms, and with its shells spaced out."""
    plain = re.sub(r"[_{}$]", "", unicodedata.normalize("NFKC", text).replace("⁄", "/")).strip()
    if re.search(r"\d[a-z]", plain):
        plain = re.sub(rf"\((?:[a-z] ?)?{TERM}\)|{PAIR_TERM}$", " ", plain)
        plain = re.sub(r"(?<=\d[a-z])<(\d+/2)>", r"\1^1", plain)  # the j of a lone electron
    elif re.search(rf"\({TERM}\)(?!\^?\d+(?![\dA-Z]))", plain) and re.search(
        r"(?<![(\d])\d+[A-Z]", plain
    ):
        raise ValueError(
            f"the configuration {text!r} is ambiguous: in capitals, a term looks like a shell; "
            "write the shells in lower case"
        )
    else:
        plain = plain.lower()
    plain = re.sub(r"(?i)\(|(?<=[a-z])\)|(?<=/2)\)", "", plain)  # (2p)6 becomes 2p6
    plain = re.sub(r"(?i)\.(?=\d+[a-z]|[a-z ]|$)", " ", plain)  # any other dot is a decimal point
    return re.sub(r"[\s,;)]+", " ", plain).strip()


def has_term(shells: Shells, text: str) -> bool:
    """Whether the text is a term that these shells can have, by counting their states."""
    if not (term := re.fullmatch(rf"(?:[a-z] ?)?{TERM}", text)):  # NIST may put a letter first
        return False
    twice_S, L = int(term[1]) - 1, LETTERS.index(term[2].lower())
    allowed_twice_J = range(abs(2 * L - twice_S), 2 * L + twice_S + 1, 2)
    if term[3] and int(term[3]) * (1 if term[4] else 2) not in allowed_twice_J:
        return False

    states = Counter({(0, 0): 1})  # how many have each M_L and 2 M_S
    for shell, count in shells.items():
        _, ell = quantum_numbers(shell)
        if "/" in shell or count % 1 or math.comb(4 * ell + 2, int(count)) > MAX_STATES:
            return False  # a shell of one j, or with a fraction of an electron, has no LS terms
        places = product(range(-ell, ell + 1), (-1, 1))
        choices = combinations(places, int(count))
        own = Counter((sum(m for m, _ in some), sum(s for _, s in some)) for some in choices)
        before, states = states, Counter()
        for (M, S), (m, s) in product(before, own):
            states[M + m, S + s] += before[M, S] * own[m, s]
    # A term exists if fewer states have the next higher M_L, and likewise the next higher M_S.
    with_L = [states[L, S] - states[L + 1, S] for S in (twice_S, twice_S + 2)]
    return twice_S >= 0 and with_L[0] > with_L[1]
