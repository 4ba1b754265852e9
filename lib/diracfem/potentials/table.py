"""A potential known only at a list of radii."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from .. import checks
from .function import Potential

MIN_ROWS, MAX_ROWS = 8, 2_000_000
ZERO = 1e-6  # a first r this far below the second stands for r = 0
MAX_CHARGE = 400  # no column of r V is larger: it is twice the heaviest nucleus, as in rydberg
NEUTRAL = 1e-4  # a last r V under this, and under this share of its largest, is no Coulomb tail
COLUMN_ROUND_OFF = 1e-12  # of a column's values, relative
WHOLE = 0.02  # a charge this near to a whole number counts as one
SLIGHT_GROWTH = 0.01  # of r V over the first rows: so little may be a nucleus's skin, or no nucleus

# V ends on a constant if, past this share of the last radius,
LAST_STRETCH = 0.95
# it changes by less than this share of what a Coulomb tail would.
FLAT_END = 0.25

# How a column of r V differs from one of V. Lengths are in bohr.
LEAST_CHARGE = 0.9  # its peak is at least about hydrogen's charge,
PEAK_RADIUS = 0.05  # lies close to the nucleus,
FLAT_PEAK = 0.25  # and at twice that radius has changed by less than this share, unlike 1/r
SCREENING_STEP = 0.02  # over this step, the electrons' screening is still linear in r


def tabulated_potential(
    r: ArrayLike, V: ArrayLike, tail_charge: float | None = None
) -> TabulatedPotential:
    """The potential that has the values V at the radii r.

    Parameters
    ----------
    r
        At least 8 radii in bohr, rising or falling. A row at r = 0 is not used.
    V
        The potential energy at each of them, in hartree.
    tail_charge
        Past the last row, V is exactly -tail_charge / r; so 0 cuts it off. By default the tail is
        inferred from the last rows.

    Returns
    -------
    TabulatedPotential
        A spline between the rows. The table's spacing and digits enter every error estimate.

    Examples
    --------
    >>> r = np.geomspace(1e-5, 50, 300)
    >>> tabulated_potential(r, -(1 + 9 * np.exp(-2 * r)) / r)
    <table: 300 rows, r = 1e-05 to 50 bohr; charge 10 at the origin and 1 in the tail>
    """
    radii, values = np.asarray(r), np.asarray(V)
    real = radii.dtype.kind in "iuf" and values.dtype.kind in "iuf"
    if not real or radii.ndim != 1 or radii.shape != values.shape:
        raise ValueError(
            f"r and V must be flat arrays of real numbers, of one length, not of shapes "
            f"{radii.shape} and {values.shape} and types {radii.dtype} and {values.dtype}"
        )
    radii, values, notes = tidy(radii.astype(float), values.astype(float), "index {}".format)
    table = TabulatedPotential(radii, radii * values, notes, tail_charge=tail_charge)
    if looks_like_times_r(radii, values):
        checks.warn("V looks like r*V or Z_eff, flat at the origin: if so, divide it by r or by -r")
    elif tail_charge is None and (doubt := constant_end(table, radii, values, "divide it by r")):
        checks.warn(doubt)
    return table


def tidy(
    r: np.ndarray, values: np.ndarray, where: Callable[[int], str]
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The rows by rising r > 0, with a note on each that is left out. `where` names a row."""
    if len(r) > MAX_ROWS:
        raise ValueError(f"a table may have {MAX_ROWS:,} rows at most; this has {len(r):,}")
    if (bad := np.flatnonzero(~((r >= 0) & (r < np.inf)))).size:
        fault = "is negative; are the columns right?" if r[bad[0]] < 0 else "is not finite"
        raise ValueError(f"{where(bad[0])}: r = {r[bad[0]]:g} {fault}")
    rows = np.arange(len(r))
    notes: list[str] = []
    if len(r) > 1 and np.median(np.diff(r)) < 0:
        rows = rows[::-1]
    while len(notes) < 2 < len(rows) and r[rows[0]] <= ZERO * r[rows[1]]:
        notes.append(f"{where(rows[0])}: r = {r[rows[0]]:g} stands for the origin, and is not used")
        rows = rows[1:]
    if (bad := rows[~np.isfinite(values[rows])]).size:
        raise ValueError(f"{where(bad[0])}: V = {values[bad[0]]} is not a finite number")

    # Where two grids join, a row may come twice, perhaps with another last digit.
    step = np.diff(r[rows]) / (r[rows[1:]] + 1e-300)
    round_off = COLUMN_ROUND_OFF * min(abs(values[rows]).max(initial=0), MAX_CHARGE)
    allowed = round_off + (COLUMN_ROUND_OFF + 100 * abs(step)) * abs(values[rows[1:]])
    again = abs(np.diff(values[rows])) <= allowed
    again &= abs(step) < 1e-8
    if (bad := np.flatnonzero((step <= 1e-14) & ~again)).size:
        row = max(rows[bad[0] : bad[0] + 2])
        raise ValueError(f"{where(row)}: r = {r[row]:g} {_disorder(r, row)}")
    if again.any():
        notes.append(f"{where(rows[again.argmax() + 1])}: repeated rows count once ({again.sum()})")
        rows = rows[np.append(True, ~again)]
    if len(rows) < MIN_ROWS:
        raise ValueError(f"a table needs {MIN_ROWS} rows with r > 0; this has {len(rows)}")
    return r[rows], values[rows], notes


def _disorder(r: np.ndarray, row: int) -> str:
    if row >= MIN_ROWS and np.isclose(r[row], r[:2], rtol=1e-6, atol=0).any():
        return "starts again, so the table has several sections; keep only that of the potential"
    if np.isclose(r[row], r[row - 1], rtol=1e-14, atol=0):
        return "is repeated with another V; keep one row, or move them apart to make a step"
    return "is out of order; r must rise or fall strictly"


def whole(charge: float) -> bool:
    return bool(abs(charge - round(charge)) < WHOLE)


def looks_like_times_r(r: np.ndarray, column: np.ndarray) -> bool:
    """Whether a column is a charge: flat from the nucleus outwards, and whole at its ends."""
    top = int(abs(column).argmax())
    peak = column[top]
    last = column[-1]
    if not (r[top] < PEAK_RADIUS and LEAST_CHARGE < abs(peak) < MAX_CHARGE):
        return False
    further_out = np.interp(max(2 * r[top], 1e-3), r, column)
    if abs(further_out / peak - 1) >= FLAT_PEAK:
        return False
    if whole(last) and round(last):  # an ion's charge
        return True
    # A well is flat too, and ends on 0. But a screened charge falls in a straight line at first:
    # by twice as much over two steps as over one, where a parabola falls by four times as much.
    once, twice = peak - np.interp(r[top] + SCREENING_STEP * np.array([1, 2]), r, column)
    screened = abs(once) > 1e-3 * abs(peak) and abs(twice) < 3 * abs(once)
    nearly_whole = abs(peak - round(peak)) <= WHOLE * abs(peak)
    return bool(screened and nearly_whole and abs(last) < abs(peak))


def constant_end(
    table: TabulatedPotential, r: np.ndarray, V: np.ndarray, if_times_r: str | None
) -> str | None:
    """A warning if the table's last rows hold a constant V, which is no Coulomb tail; else None.

    Either the constant is the code's zero of energy, or the column is r V. `if_times_r` is the
    advice for the second case, or None if that is ruled out.
    """
    first = max(int(np.searchsorted(r, LAST_STRETCH * r[-1])) - 1, 0)
    coulomb_change = abs(V[-1]) * (1 - r[first] / r[-1])
    if not table.tail_charge or np.ptp(V[first:]) >= FLAT_END * coulomb_change:
        return None
    finding = f"V ends on a constant, {V[-1]:.6g} hartree"
    cure = (
        f"the Coulomb tail that continues it, of charge {table.tail_charge:.4g}, gives false "
        "levels or phases. Subtract the constant from every row, as in "
        "tabulated_potential(r, V - V[-1]), or say how V goes on with "
        f"{checks.argument('tail_charge', ...)}"
    )
    is_like_a_charge = not table.charge and abs(V).max() < MAX_CHARGE * abs(V[-1])
    if if_times_r and is_like_a_charge:
        return f"{finding}, so the column looks like r*V: if it is, {if_times_r}. If not, {cure}"
    return f"{finding}, and {cure}"


class TabulatedPotential(Potential):
    """A potential from a table: a cubic spline of r V. docs/formats.md says how it is continued.

    `read_potential` and `tabulated_potential` make one. Its repr says how the table was read.

    Attributes
    ----------
    charge
        The point charge at the origin; 0 if the nucleus is extended.
    tail_charge
        The charge that is left far out; 0 for a neutral atom.
    notes
        Which lines or rows of the source were not used, and why.
    """

    def __init__(
        self,
        r: np.ndarray,
        rV: np.ndarray,
        notes: Any = (),
        reading: str = "",
        tail_charge: float | None = None,
    ) -> None:
        self.notes = tuple(notes)
        self._first = r[0]
        self.last_row = float(r[-1])
        self._reading = reading
        # Against ln(r + offset) the first rows are evenly spaced, on an even or a geometric grid.
        first, second = np.diff(r[:3])
        self._offset = max(first**2 / max(second - first, first / 100) - r[0], 0)
        self._x = np.log(r + self._offset)
        self._spline = _spline(self._x, rV)
        self._spline_error = _left_out(self._x, rV)
        self._core, self._other_core = _cores(r, rV)
        self.charge = 0 - float(self._core(0))

        last = float(rV[-1])
        slope = float(self._spline(self._x[-1], 1) * r[-1] / (r[-1] + self._offset))  # in ln r
        round_off = COLUMN_ROUND_OFF * abs(rV).max()
        if tail_charge is None and abs(last) <= round_off:
            tail_charge = 0  # V was shifted or cut off so as to end here
        self.kinks = ()
        self._fading = self._drift = self.tail_doubt = 0.0
        if tail_charge is None:
            is_neutral = abs(last) < NEUTRAL * min(1, abs(rV).max())
            self.tail_charge = 0.0 if is_neutral else -last
            self._fading = is_neutral * last
            self._drift = 2 * abs(slope) + 3 * abs(self._fading)
            # r V may drift further, or be meant as the whole charge nearby.
            self.tail_doubt = 2 * abs(slope) + whole(last) * abs(last - round(last))
        else:
            self.tail_charge = checks.real("tail_charge", tail_charge, -MAX_CHARGE, MAX_CHARGE)
            if abs(last + self.tail_charge) + abs(slope) > round_off:
                self.kinks = (self.last_row,)

    def __repr__(self) -> str:
        return (
            f"<table: {self._reading}{len(self._x)} rows, r = {self._first:.4g} to "
            f"{self.last_row:.4g} bohr; charge {self.charge:.5g} at the origin and "
            f"{self.tail_charge:.5g} in the tail>"
        )

    def _place(self, r: np.ndarray) -> np.ndarray:
        return np.log(np.clip(r, self._first, self.last_row) + self._offset)

    def _values(self, r: np.ndarray) -> np.ndarray:
        rV = self._spline(self._place(r))
        inside = r < self._first
        if inside.any():
            rV[inside] = self._core(r[inside] / self._first)
        beyond = r > self.last_row
        rV[beyond] = self._fading * (self.last_row / r[beyond]) ** 3 - self.tail_charge
        with np.errstate(divide="ignore", invalid="ignore"):
            V = rV / r
        return V if self.charge else np.where(r == 0, self._core.coef[1] / self._first, V)

    def uncertainty(self, r: np.ndarray) -> np.ndarray:
        """How far V may be from the true potential: between the rows, inside them and beyond."""
        error = np.interp(self._place(r), self._x, self._spline_error)
        inside = r < self._first
        if inside.any():
            s = r[inside] / self._first
            error[inside] *= 1 if self.charge else s
            error[inside] += 4 * abs(self._core(s) - self._other_core(s))
        if not self._drift:
            error *= r <= self.last_row
        return (error + self._drift * np.log(np.maximum(r / self.last_row, 1))) / r


def _spline(x: np.ndarray, y: np.ndarray) -> Any:
    """A cubic spline whose slopes are cut back wherever they would make it swing between rows."""
    from scipy.interpolate import CubicHermiteSpline, CubicSpline  # slow to import

    slopes = CubicSpline(x, y)(x, 1)
    secants = np.diff(y) / np.diff(x)
    before = np.append(secants[0], secants)
    after = np.append(secants, secants[-1])
    # A cubic is monotone if its slopes are under 3 secants (Fritsch and Carlson, 1980). A smooth
    # extremum is allowed more: it shows in three bends of one sign, which a step or a corner lacks.
    bend = np.pad(np.diff(secants), 2, mode="edge")
    bends = np.array([bend[:-2], bend[1:-1], bend[2:]])
    smooth = 3 * (np.maximum(bends.min(axis=0), 0) + np.maximum(-bends.max(axis=0), 0))
    high = 3 * np.maximum(np.minimum(before, after), 0) + smooth
    low = 3 * np.minimum(np.maximum(before, after), 0) - smooth
    return CubicHermiteSpline(x, y, np.clip(slopes, low, high))


def _left_out(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """How far every second row alone misses each other row: this senses spacing and digits."""
    halves = (np.unique(np.r_[0, start : len(x) : 2, len(x) - 1]) for start in (0, 1))
    miss = np.max([abs(_spline(x[rows], y[rows])(x) - y) for rows in halves], axis=0)
    # With all rows the spline is 16 times better if the spacing limits it, and twice at a step.
    return np.pad(miss[1:-1], 1, mode="edge") / 2


def rows_beyond(r: np.ndarray, y: np.ndarray, *factors: float) -> tuple[np.ndarray, np.ndarray]:
    """r / r[0] and y at the first row, and at rows at least these factors further out.

    They serve to extrapolate inwards, where neighbouring rows would magnify their rounding.
    """
    chosen = [0]
    for still_to_choose, factor in enumerate(factors, start=-len(factors)):
        wanted = max(int(np.searchsorted(r, factor * r[0])), chosen[-1] + 1)
        chosen.append(min(wanted, len(r) + still_to_choose))
    return r[chosen] / r[0], y[chosen]


def _cores(r: np.ndarray, rV: np.ndarray) -> tuple[Polynomial, Polynomial]:
    """r V inside the first row, against r / r[0], and a second opinion."""

    def through(s: np.ndarray, y: np.ndarray, powers: list[int]) -> Polynomial:
        count = len(powers)
        coefficients = np.zeros(4)
        coefficients[powers] = np.linalg.solve(s[:count, None] ** powers, y[:count])
        return Polynomial(coefficients)

    s, y = rows_beyond(r, rV, 1.9, 2.9, 3.9)
    cubic = through(s, y, [0, 1, 2, 3])
    quadratic = through(s, y, [0, 1, 2])
    # A charge that grows outwards is extended, unless it extrapolates cleanly to a point charge.
    grows = abs(y[1]) > 1.001 * abs(y[0])
    if grows and abs(y[1]) < (1 + SLIGHT_GROWTH) * abs(y[0]):
        grows = _starts_in_skin(r, rV)
    clean = abs(cubic(0) - quadratic(0)) < 0.02 * abs(cubic(0) - y[0])
    reaches_origin = cubic(0) * y[0] > 0.01 * y[0] ** 2  # with its sign, and 1 % of its size
    if reaches_origin and (clean or not grows):
        return cubic, quadratic
    s, y = rows_beyond(r, rV, 1.2, 1.4)
    ball = through(s, y, [1, 3])  # V is even in r, as inside any nucleus
    if ball.coef[1] * y[0] < 0:  # never let it change sign
        ball = Polynomial([0, 0, 0, y[0]])
    return ball, through(s, y, [1, 2, 3])


def _starts_in_skin(r: np.ndarray, rV: np.ndarray) -> bool:
    """Whether r V bends at the first rows and is then straight, as where a nucleus ends.

    If it goes on bending, its growth is part of the electrons' potential.
    """
    s, y = rows_beyond(r, rV, 1.9, 2.9, 3.9, 5.9)
    first, *later = abs(np.diff(np.diff(y) / np.diff(s)))
    return bool(max(later) < first / 20)
