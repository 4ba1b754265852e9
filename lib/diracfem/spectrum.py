"""What `solve` returns: levels, wavefunctions and integrals over them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Protocol, overload

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .constants import HARTREE
from .integrals import Integral
from .labels import label, orbital
from .potentials.function import Function, checked_kinks

if TYPE_CHECKING:
    import pandas as pd

# Whether f meets the other state's g, and the sign of the second term.
COMPONENTS = {"ff+gg": (False, 1), "ff-gg": (False, -1), "fg+gf": (True, 1), "fg-gf": (True, -1)}
SAFETY = 3  # the factor on the estimate of a state's error
CHUNK = 100_000  # values of f that are computed at a time, which bounds the memory

Pair = tuple[np.ndarray, np.ndarray]


class States(Protocol):
    """The eigenfunctions that a solver hands to a `Spectrum`.

    Radii are given in rising order, within `extent`. Results have a row for each
    level. `tails` is as for `Spectrum.wavefunctions`.
    """

    @property
    def nodes(self) -> np.ndarray:
        """The radii between which the states are smooth."""

    def extent(self, tails: bool = True) -> tuple[float, float]:
        """The radii outside of which the states are zero."""

    def __call__(self, r: np.ndarray, tails: bool = True) -> np.ndarray:
        """f and g."""

    def uncertainty(self, r: np.ndarray, both: np.ndarray) -> np.ndarray:
        """The estimated absolute errors of `both` f and g; NaN if the solver has none."""


class RadialFunctions:
    """What `solve`, `continuum` and `response` return: rows of f and g, each at some energy."""

    energies: np.ndarray
    _states: States

    @property
    def _dtype(self) -> Any:
        return self.energies.dtype

    def wavefunctions(self, r: ArrayLike, *, tails: bool = True) -> Pair:
        """The large and small radial components.

        A bound level has ∫ f² + g² dr = 1, and f > 0 near r = 0.

        Parameters
        ----------
        r : array_like
            Radii in bohr, in any order and shape.
        tails : bool
            If true, `MinMax` gives f and g to about 1e-12 of their maximum, and keeps them accurate
            relative to their own values where they are tiny. False spares the second solve that
            this takes, and gives about 1e-8 of their maximum, which is enough for a density.

        Returns
        -------
        f, g : ndarray
            Each of shape (rows, *r.shape), with a row for each level. They are zero beyond a
            wall, and outside a mesh that you chose.

        Examples
        --------
        >>> from diracfem import PointNucleus, solve
        >>> f, g = solve(PointNucleus(1), kappa=-1, levels=2).wavefunctions([1, 3])
        >>> f.round(3).tolist()
        [[0.736, 0.299], [0.214, -0.237]]
        """
        radii = np.atleast_1d(r)
        if radii.dtype.kind not in "iuf" or not (radii >= 0).all():
            raise ValueError("r must hold radii in bohr, 0 or greater, with no NaN")
        f, g = self._evaluate(radii, tails)
        return f, g

    def _evaluate(self, r: np.ndarray, tails: bool = True, errors: bool = False) -> np.ndarray:
        """f and g, and perhaps their errors. The states get the radii in order and in chunks."""
        flat = r.ravel().astype(float)
        found = np.zeros((4 if errors else 2, len(self.energies), flat.size), dtype=self._dtype)
        if found.size:
            start, end = self._states.extent(tails)
            order = np.argsort(flat)
            order = order[((start <= flat) & (flat <= end))[order]]
            chunks = np.array_split(order, found[0].size // CHUNK + 1)
            for part in filter(len, chunks):
                found[:2, :, part] = both = self._states(flat[part], tails)
                if errors:
                    found[2:, :, part] = self._states.uncertainty(flat[part], both)
        return found.reshape(*found.shape[:2], *r.shape)


@dataclass(frozen=True, eq=False)
class Spectrum(RadialFunctions):
    """The lowest levels of one kappa, as `solve` returns them. You may change its arrays.

    Attributes
    ----------
    kappa : int
    energies : ndarray
        In ascending order, in hartree, without the rest mass. Spurious levels are included.
    errors : ndarray
        The estimated absolute error of each energy. Galerkin and SUPG make no estimate: NaN.
    spurious : ndarray of bool
        True where the eigenvector oscillates on the scale of the mesh, or lies deeper than a state
        of its shape can. Never so for `MinMax`.
    unknowns : int
        The size of the discrete problem.
    """

    kappa: int
    energies: np.ndarray
    errors: np.ndarray
    spurious: np.ndarray
    unknowns: int
    _states: States = field(repr=False)
    _index: np.ndarray | None = field(default=None, repr=False)  # from 1, among the true levels

    @overload
    def expectation(
        self, operator: Function, *, kinks: Any = (), errors: Literal[False] = False
    ) -> np.ndarray: ...

    @overload
    def expectation(
        self, operator: Function, *, kinks: Any = (), errors: Literal[True]
    ) -> Pair: ...

    def expectation(
        self, operator: Function, *, kinks: Any = (), errors: bool = False
    ) -> np.ndarray | Pair:
        """∫ (f² + g²) operator(r) dr for each level.

        Parameters
        ----------
        operator : callable
            A real function of r in bohr. It may oscillate, jump or be singular.
        kinks : sequence of float
            Radii on both sides of any feature of the operator that is narrower than 0.2 % of its
            radius.
        errors : bool
            Whether to return error estimates too.

        Returns
        -------
        values : ndarray
            One for each level.
        errors : ndarray
            Only if asked for: the estimated absolute errors, from the quadrature and from the
            states. They are NaN for Galerkin and SUPG.

        Warns
        -----
        AccuracyWarning
            If the quadrature's error is over 1e-8 of the integral of the integrand's modulus.

        Examples
        --------
        >>> from diracfem import PointNucleus, solve
        >>> radius, error = solve(PointNucleus(1), -1, 2).expectation(lambda r: r, errors=True)
        >>> radius.round(4).tolist(), bool(error.max() < 1e-6)
        ([1.5, 5.9999], True)
        """
        shape = (len(self.energies),)
        values, estimates = self._integrate(self, operator, "ff+gg", kinks, shape, errors)
        return (values.real, estimates) if errors else values.real

    @overload
    def matrix_elements(
        self,
        other: RadialFunctions,
        operator: Function,
        components: str = "ff+gg",
        *,
        kinks: Any = (),
        errors: Literal[False] = False,
    ) -> np.ndarray: ...

    @overload
    def matrix_elements(
        self,
        other: RadialFunctions,
        operator: Function,
        components: str = "ff+gg",
        *,
        kinks: Any = (),
        errors: Literal[True],
    ) -> Pair: ...

    def matrix_elements(
        self,
        other: RadialFunctions,
        operator: Function,
        components: str = "ff+gg",
        *,
        kinks: Any = (),
        errors: bool = False,
    ) -> np.ndarray | Pair:
        """∫ (f_i f_j + g_i g_j) operator(r) dr, for level i of this spectrum and j of `other`.

        Parameters
        ----------
        other : Spectrum, Continuum or Response
            What `solve`, `continuum` or `response` returned. Nothing of it is conjugated.
        operator : callable
            A real function of r in bohr.
        components : {"ff+gg", "ff-gg", "fg+gf", "fg-gf"}
            The products to integrate. In each, this spectrum's factor comes first.
        kinks, errors
            As for `expectation`, whose accuracy and warnings apply too.

        Returns
        -------
        values : ndarray
            With a row for each level of this spectrum, and a column for each of `other`.
        errors : ndarray
            Only if asked for: their estimated absolute errors.

        Examples
        --------
        >>> from diracfem import PointNucleus, solve
        >>> s, p = (solve(PointNucleus(1), kappa, levels=1) for kappa in (-1, -2))
        >>> s.matrix_elements(p, lambda r: r).round(4).tolist()
        [[1.2902]]
        """
        if not isinstance(other, RadialFunctions):
            raise ValueError(
                "other must be a Spectrum from solve, or a result of continuum or response"
            )
        if components not in COMPONENTS:
            raise ValueError(f"components must be one of {', '.join(COMPONENTS)}")
        shape = (len(self.energies), len(other.energies))
        values, estimates = self._integrate(other, operator, components, kinks, shape, errors)
        return (values, estimates) if errors else values

    @property
    def _level_index(self) -> np.ndarray:
        """Each value's place among the true levels, from 1. A spurious one's means nothing."""
        return np.cumsum(~self.spurious) if self._index is None else self._index

    def to_frame(self, unit: str = "hartree") -> pd.DataFrame:
        """The levels as a table.

        Parameters
        ----------
        unit : {"hartree", "Ry", "eV", "keV", "MeV", "cm-1"}
            Of the energies and their errors.

        Returns
        -------
        pandas.DataFrame
            With the columns label, n, kappa, energy, error and spurious.
        """
        import pandas as pd

        factor = checks.unit("unit", unit, HARTREE)
        n = self._level_index + orbital(self.kappa)
        return pd.DataFrame(
            {
                "label": np.where(self.spurious, "spurious", [label(k, self.kappa) for k in n]),
                "n": pd.Series(n, dtype="Int64").mask(self.spurious),
                "kappa": self.kappa,
                "energy": factor * self.energies,
                "error": factor * self.errors,
                "spurious": self.spurious,
            }
        )

    def _integrate(
        self,
        other: RadialFunctions,
        operator: Function,
        components: str,
        kinks: Any,
        shape: tuple[int, ...],
        errors: bool,
    ) -> Pair:
        """The integrals and their errors, which include the states' own only if `errors`."""
        if 0 in shape:
            return np.zeros(shape), np.zeros(shape)
        crossed, sign = COMPONENTS[components]

        def factors(r: np.ndarray) -> list[np.ndarray]:
            bra = self._evaluate(r, errors=errors)
            ket = bra if other is self else other._evaluate(r, errors=errors)
            first, second = (ket[1::2], ket[::2]) if crossed else (ket[::2], ket[1::2])
            terms = (bra[::2].conj(), bra[1::2].conj()), (first, sign * second)
            return [np.concatenate(pair, axis=-1) for pair in terms]

        integral = Integral(factors, operator, shape)
        ours, theirs = self._states, other._states
        starts, ends = zip(ours.extent(), theirs.extent(), strict=True)
        start, end = max(starts), min(ends)
        nodes = np.union1d(np.append(ours.nodes, theirs.nodes).clip(start, end), [start])
        kinks = checked_kinks(kinks) + getattr(operator, "kinks", ())
        return integral.over(nodes, kinks, end), integral.errors

    def _repr_html_(self) -> str:
        frame = self.to_frame()
        text = frame[["label", "kappa"]].copy()
        text["energy (Ha)"] = [f"{E:#.13g}" for E in self.energies]
        if np.isfinite(self.errors).all():
            text["error (Ha)"] = [f"{error:.1e}" for error in self.errors]
        return html_table(text, self.spurious)


def html_table(text: pd.DataFrame, shaded: Iterable[bool]) -> str:
    """The frame as escaped HTML, with the marked rows grey."""
    head, body = text.to_html(index=False, border=0, na_rep="").split("<tbody>")
    first, *rows = body.split("<tr>")
    grey = '<tr style="background:#c8c8c8;color:#000">'
    marked = [(grey if shade else "<tr>") + row for shade, row in zip(shaded, rows, strict=True)]
    return "".join([head, "<tbody>", first, *marked])
