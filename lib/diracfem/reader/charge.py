"""The nuclear charge that a table shows, and whether it leaves the table's reading open."""

from dataclasses import dataclass, replace

import numpy as np

from ..checks import argument
from ..potentials.table import LEAST_CHARGE, MIN_ROWS, looks_like_times_r, rows_beyond, whole
from .reading import Options, Reading
from .rows import Rows

OUTSIDE = 5e-4  # bohr, or 26 fm: this is outside every real nucleus
WIDEST = 5e-3  # bohr: a model's nucleus may be this wide
HEAVIEST = 137  # no larger number is taken for a nuclear charge


@dataclass(frozen=True)
class Charge:
    """A nuclear charge as a table shows it, and the uncertainty of the extrapolation."""

    value: float
    uncertainty: float

    @classmethod
    def shown(cls, r: np.ndarray, rV: np.ndarray) -> "Charge":
        """-r V outside the nucleus, extrapolated to r = 0. So the nucleus's size does not matter.

        A cubic through four rows gives the value, and a parabola through three the uncertainty.
        """
        # |r V| grows within an extended nucleus, and the electrons' screening lowers it outside.
        peak = int(np.argmax(abs(rV[: np.searchsorted(r, WIDEST) + 1])))
        start = max(OUTSIDE, 2 * r[peak] if peak and r[peak] < WIDEST else 0)
        first = min(int(np.searchsorted(r, start)), len(r) - MIN_ROWS)
        s, y = rows_beyond(r[first:], rV[first:], 1.9, 2.9, 3.9)
        cubic, parabola = (np.linalg.solve(np.vander(s[:n]), y[:n])[-1] for n in (4, 3))
        return cls(0 - float(cubic), float(abs(cubic - parabola)))

    def fits(self, Z: float) -> bool:
        """Close enough to tell Z from its neighbours, or as close as a coarse grid can say."""
        return abs(self.value - Z) <= min(0.02 * Z, 0.3) + min(self.uncertainty, 0.03 * Z)

    def is_whole(self) -> bool:
        """Strictly so: 82 / 27.211 = 3.013 is not."""
        Z = round(self.value)
        allowed = min(1e-3 * Z, 0.05) + min(self.uncertainty, 0.05)
        return 1 <= Z <= HEAVIEST and abs(self.value - Z) <= allowed


def levels_off(r: np.ndarray, column: np.ndarray) -> bool:
    """Whether the column is constant, and not 0, over the outer half of the table's range."""
    return bool(abs(np.interp(r[-1] / 2, r, column) - column[-1]) < 0.02 * abs(column[-1]))


def ambiguity(rows: Rows, reading: Reading, options: Options) -> str | None:
    """Another reading that fits the numbers too, and how to choose; None if there is none."""
    if options.scale is None and (hint := screening(rows, reading)):
        return hint
    other = _other_quantity(rows, reading, options)
    if other is None and options.scale is None:
        other = _other_units(rows, reading)
    if other is None:
        return None
    finding, alternative = other
    return f"{finding}; name the element with {argument('Z', ...)}, or give {alternative}"


def screening(rows: Rows, reading: Reading) -> str | None:
    """Whether the column is the electrons' screening charge, Z + r V, and what to do about it.

    That rises from 0 at the origin, and levels off at the number of electrons.
    """
    r, rV = reading.apply(rows)
    column = rV if reading.product_length else rV / r
    last = column[-1]
    has_no_nucleus = Charge.shown(r, rV).value > -LEAST_CHARGE
    rises = has_no_nucleus and column.min() >= 0 and column[0] < 0.1 * last
    if not (rises and levels_off(r, column) and whole(last) and round(last)):
        return None
    return (
        f"it repels everywhere, and the charge in its tail is {-rV[-1]:.4g}. If the column is the "
        "screening charge Z + r*V, compute V from it in Python and pass that to "
        f"tabulated_potential; if it is as read, give {argument('scale', 1)} and "
        f"{argument('tail_charge', ...)}"
    )


def _other_quantity(rows: Rows, reading: Reading, options: Options) -> tuple[str, str] | None:
    """Whether the column is not what it was read as, and the options that would say so."""
    r, rV = reading.apply(rows)
    V = rV / r
    times_r, not_times_r = argument("times_r", True), argument("times_r", False)
    negated = argument("scale", -1)

    if options.times_r is None and not reading.product_length and looks_like_times_r(r, V):
        if V[abs(V).argmax()] > 0:
            return "the column falls from a whole number like Z_eff", f"{negated} and {times_r}"
        return "the column is flat at the origin like r*V", f"{times_r} or else {not_times_r}"
    if options.scale is not None:
        return None
    if Charge.shown(r, rV).value < -LEAST_CHARGE:
        return (
            "it repels at the origin, as if the column had the other sign",
            f"{reading.scale_option(-1)} if it has, and {reading.scale_option()} if not",
        )
    return None


def _other_units(rows: Rows, reading: Reading) -> tuple[str, str] | None:
    """Whether other units than those read give a whole charge, and the options that name them."""
    charge = Charge.shown(*reading.apply(rows))

    if reading.sentences and not charge.is_whole():
        other = reading
        if "energy_unit" in reading.sentences:
            other = replace(other, energy="hartree")
        if "r_unit" in reading.sentences:
            other = replace(other, length="bohr", product_length=other.product_length and "bohr")
        if (atomic := Charge.shown(*other.apply(rows))).is_whole():
            words = " and ".join(map(repr, dict.fromkeys(reading.sentences.values())))
            return (
                f"the header says {words}, and so it was read, with a nuclear charge of "
                f"{charge.value:.4g}, but in atomic units the charge is {atomic.value:.0f}",
                " and ".join(argument(option, ...) for option in reading.sentences),
            )

    if not reading.energy_stated:
        for energy, name in (("Ry", "rydberg"), ("eV", "eV")):
            r, rV = replace(reading, energy=energy).apply(rows)
            other_charge = Charge.shown(r, rV)
            nearest = round(other_charge.value)
            fits = 1 <= nearest <= HEAVIEST and other_charge.fits(nearest) and whole(rV[-1])
            if name == "eV" and charge.value <= HEAVIEST:  # a charge may be near 27.2 Z by chance
                fits = fits and other_charge.is_whole() and not charge.is_whole()
            if fits:
                return (
                    "no unit of energy is stated, and it was read in hartree, with a nuclear "
                    f"charge of {charge.value:.4g}, but in {name} the charge is "
                    f"{other_charge.value:.0f}",
                    f"{argument('energy_unit', energy)} or {argument('energy_unit', 'hartree')}",
                )
    return None
