"""Any function V(r), in hartree, of r in bohr."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .round_off import NoisyCore, find_noisy_core

Function = Callable[[Any], Any]  # the caller's, of r in bohr

MAX_KINKS = 50
INSIDE_NUCLEUS = 1e-9  # bohr: far inside any nucleus, so r V there is the point charge
MAX_SCREENING = 0.1  # the share of the charge that may be screened inside a table's first row


def evaluate(function: Function, r: np.ndarray, parts: int = 1) -> np.ndarray:
    """The values of a function of the caller's, which may take arrays or only scalars.

    It returns a number, or a tuple of so many `parts`. The result's first axis is the part, and its
    last the flattened r. It is NaN where Python raises for an overflow or a division by zero.
    """

    def split(result: Any) -> Any:
        return np.broadcast_arrays(*result) if parts > 1 and np.iterable(result) else [result]

    def scalar(x: float) -> Any:
        try:
            return split(function(x))
        except (OverflowError, ZeroDivisionError):
            return [math.nan] * parts

    with np.errstate(all="ignore"):
        # Before NumPy 2.4, an array of one number passes for a scalar.
        radii = r.flatten() if r.size != 1 else np.repeat(r, 2)
        with suppress(TypeError, ValueError):
            values = np.asarray(split(function(radii)))
            if values.shape[1:][-1:] == radii.shape:
                return values[..., : r.size]
        return np.moveaxis(np.array([scalar(x) for x in r.flat]), 0, -1)


def sample(function: Function, r: np.ndarray, name: str) -> np.ndarray:
    """The real values of the caller's function `name`, as `evaluate` finds them, in r's shape."""
    if not callable(function):
        raise ValueError(f"{name} must be a function of r, not {function!r}")
    if not r.size:
        return np.empty(r.shape)
    (values,) = evaluate(function, r)
    if values.shape != (r.size,) or values.dtype.kind not in "biuf":
        raise ValueError(f"{name} must return one real number for each r")
    return values.astype(float).reshape(r.shape)


def require_finite(values: np.ndarray, r: np.ndarray, name: str) -> np.ndarray:
    """Return the values of the function `name` at r, or raise if any is not finite."""
    if not np.isfinite(values).all():
        bad = ~np.isfinite(values)
        what = (
            "overflows or returns NaN" if np.isnan(values[bad][0]) else "returns an infinite value"
        )
        is_barrier = name == "potential" and values[bad][0] == math.inf
        cap = ", as numpy.minimum(V, 1e4) does for a hard core" if is_barrier else ""
        raise ValueError(
            f"{name} {what} at r = {r[bad][0]:.3g} bohr; make it finite for all r > 0{cap}"
        )
    return values


def describe(function: Function) -> str:
    """A function of the caller's in a few words, without its address in memory."""
    if isinstance(function, Potential):
        return repr(function)
    return getattr(function, "__name__", f"<{type(function).__name__}>")


class Potential:
    """A potential V(r) given by any function, with what the solver should know about it.

    Call it as V(r). Adding a function to it gives a potential with the kinks and the charges of
    both. -V, which a positron feels, keeps the kinks and any uncertainty of V.

    Parameters
    ----------
    function : callable
        V in hartree, of r in bohr. At the origin it may be as singular as 1/r, times a logarithm.
        It may cancel to round-off there, and may be +infinity beyond some radius, which is a wall.
    charge : float, optional
        The point charge at the origin, the limit of -r V. It is found from the function, and if
        given it must agree.
    kinks : sequence of float
        Up to 50 radii where V or a derivative jumps, or on both sides of a narrow feature. The
        accurate solver puts a node on each.

    Attributes
    ----------
    charge : float
    kinks : tuple of float

    Examples
    --------
    >>> round(Potential(lambda r: -10 * np.exp(-2 * r) / r).charge, 9)
    10.0
    """

    kinks: tuple[float, ...]
    _function: Any = None  # a model that supplies `_values` has none
    _stand_in: NoisyCore | None = None

    def __init__(
        self,
        function: Function,
        *,
        charge: float | None = None,
        kinks: Iterable[float] = (),
    ) -> None:
        self._function = function
        inner = function.kinks if isinstance(function, Potential) else ()
        self.kinks = checked_kinks([*checked_kinks(kinks), *inner])
        if not isinstance(function, Potential):
            self._stand_in = find_noisy_core(self._tentative_rV, min(self.kinks, default=math.inf))
        found, tolerance = self._charge_at_origin()
        self.charge = found if charge is None else checks.real("charge", charge)
        miss = abs(self.charge - found)
        if miss > tolerance and miss > self._screening(found):
            raise ValueError(
                f"charge = {self.charge:g} contradicts the potential, whose point charge at the "
                f"origin is {found:.9g} (an extended nucleus has none); leave charge out"
            )

    def __repr__(self) -> str:
        function = "" if self._function is None else f"{describe(self._function)}, "
        kinks = ", ".join(f"{r:.3g}" for r in self.kinks)
        return (
            f"{type(self).__name__}({function}charge={round(self.charge, 7):zg}, kinks=[{kinks}])"
        )

    def __call__(self, r: ArrayLike) -> np.ndarray:
        """V in hartree at these radii in bohr."""
        return self._values(np.asarray(r, dtype=float))[()]

    def __add__(self, other: Function) -> Potential:
        return Sum(self, as_potential(other)) if callable(other) else NotImplemented

    __radd__ = __add__

    def __neg__(self) -> Potential:
        return Sum(self, Potential(np.zeros_like), sign=-1)

    def _values(self, r: np.ndarray) -> np.ndarray:
        if self._stand_in is None:
            return sample(self._function, r, "potential")
        V = np.empty(r.shape)
        inside = r < self._stand_in.radius
        V[inside] = self._stand_in.V(r[inside])
        if not inside.all():
            V[~inside] = sample(self._function, r[~inside], "potential")
        return V

    def _tentative_rV(self, r: np.ndarray) -> np.ndarray:
        """r V for each row of r, or NaN where the function fails: a solve may not go there."""
        try:
            return r * sample(self._function, r, "potential")
        except Exception:
            if len(r) == 1:
                return np.full(r.shape, np.nan)
            return np.concatenate([self._tentative_rV(half) for half in np.array_split(r, 2)])

    @property
    def _parts(self) -> tuple[Potential, ...]:
        """The potentials that this one wraps or adds up."""
        return (self._function,) if isinstance(self._function, Potential) else ()

    @property
    def is_built_in(self) -> bool:
        """Whether it runs no code of the caller's, so that it pickles and never changes."""
        return self._function is None and type(self).__module__.startswith(f"{__package__}.")

    @property
    def is_exact(self) -> bool:
        """Whether `uncertainty` is zero everywhere, as neither a table nor noise is in it."""
        overridden = type(self).uncertainty is not Potential.uncertainty
        if overridden or self._stand_in is not None:
            return False
        return all(part.is_exact for part in self._parts)

    @property
    def is_noisy(self) -> bool:
        """Whether a formula in it cancels to round-off near the origin."""
        return self._stand_in is not None or any(part.is_noisy for part in self._parts)

    @cached_property
    def last_row(self) -> float:
        """The largest radius of any table in it, or 0."""
        return max((part.last_row for part in self._parts), default=0.0)

    @cached_property
    def tail_doubt(self) -> float:
        """How far r V may be off past `last_row`."""
        return sum(part.tail_doubt for part in self._parts)

    def uncertainty(self, r: np.ndarray) -> np.ndarray | float:
        """How far V(r) itself may be off, if it comes from a table or from a noisy formula."""
        if self._stand_in is not None:
            return self._stand_in.uncertainty(r)
        return sum(part.uncertainty(r) for part in self._parts)

    def overflows(self, r: float) -> int:
        """How many operations overflow while V is computed at this one radius."""
        if self._parts or self._function is None:
            return sum(part.overflows(r) for part in self._parts)
        events: list[str] = []
        for argument in (np.array([r, r]), np.float64(r)):
            try:
                with np.errstate(all="ignore", over="call", call=lambda *_: events.append("over")):
                    self._function(argument)
            except OverflowError:
                events.append("over")
            except (TypeError, ValueError, ZeroDivisionError):
                continue  # it may take scalars only
            break
        return len(events)

    def _screening(self, found: float) -> float:
        """How far the charge `found` may fall short, if V interpolates a table.

        Inside its first row such a function holds r V at a value that is already screened.
        """
        r = np.geomspace(INSIDE_NUCLEUS, 0.1, 9)
        variation = np.nanmax(abs(r * self._values(r) + found))
        return float(np.clip(variation, 1e-4 * abs(found), MAX_SCREENING * abs(found)))

    def _charge_at_origin(self) -> tuple[float, float]:
        """The limit of -r V, and how far it may be from the true one."""
        innermost = min([INSIDE_NUCLEUS, *(1e-4 * kink for kink in self.kinks)])
        r = innermost * np.outer([1, 2], [1, 10, 100])
        z, twice_as_far = -r * require_finite(self._values(r), r, "potential")
        # A finite V, as inside a nucleus, adds a straight line to r V. This takes it off.
        intercept = 2 * z - twice_as_far
        if _outgrows_a_logarithm(z) and _outgrows_a_logarithm(intercept):
            raise ValueError(
                "potential is more singular than 1/r at the origin, where the Dirac equation then "
                "has no lowest level; round it off inside a small radius (kappa already supplies "
                "the centrifugal term)"
            )
        charge = float(intercept[0])
        charge = charge if abs(charge) > 1e-3 * abs(z[0]) else 0.0
        return charge, float(10 * abs(z[0] - z[1]) + 1e-6 * abs(charge))


def _outgrows_a_logarithm(charge: np.ndarray) -> bool:
    """Whether charges at three radii, a decade apart from the inside out, grow as a power of 1/r.

    A logarithm adds as much in each decade inwards, and a power adds ever more.
    """
    inner, outer = abs(np.diff(charge))
    return bool(abs(charge[0]) > 1.01 * abs(charge[1]) and inner > 1.01 * outer)


class Sum(Potential):
    """The sum of two potentials, as `+` makes it, or minus that sum."""

    def __init__(self, first: Potential, second: Potential, sign: int = 1) -> None:
        self._function = first
        self._second = second
        self._sign = sign
        self.charge = 0 + sign * (first.charge + second.charge)
        self.kinks = checked_kinks(first.kinks + second.kinks)

    def __repr__(self) -> str:
        if self._sign < 0:  # only -V has this sign, and its second part is zero
            return f"-({self._function!r})"
        return f"{self._function!r} + {self._second!r}"

    def _values(self, r: np.ndarray) -> np.ndarray:
        return self._sign * (self._function(r) + self._second(r))

    @property
    def _parts(self) -> tuple[Potential, ...]:
        return self._function, self._second


def as_potential(function: Function) -> Potential:
    """The function as a `Potential`, unless it is one already."""
    return function if isinstance(function, Potential) else Potential(function)


def checked_kinks(kinks: Any) -> tuple[float, ...]:
    """One radius or several as a sorted tuple without repeats, or an error that names `kinks`."""
    radii = {checks.positive("kinks", r) for r in (kinks if np.iterable(kinks) else [kinks])}
    if len(radii) > MAX_KINKS:
        raise ValueError(f"kinks may hold {MAX_KINKS} radii at most, not {len(radii)}")
    return tuple(sorted(radii))
