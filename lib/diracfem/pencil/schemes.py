"""The Galerkin and SUPG schemes: one weak form, and its pencil (A, B)."""

from __future__ import annotations

import reprlib
from collections.abc import Callable
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import block_array, csr_array

from .. import checks
from ..constants import C
from ..equation import Equation
from ..potentials.function import Function, Potential, as_potential, describe
from ..quadrature import composite
from .bases import Basis, Hat
from .boundary import RegularOrigin

RULES = ("paper", "potential")
BOUNDARIES = ("wall", "regular")
MAX_TAU_SCALE = 1e3


@dataclass(frozen=True, repr=False)
class Scheme:
    """A finite element scheme on a basis that the user chose: `Galerkin` or `SUPG`."""

    basis: Basis
    boundary: str = field(default="wall", kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.basis, Basis):
            raise ValueError("basis must be Hat(nodes), Hermite(nodes) or Cloud(nodes)")
        if not (isinstance(self.boundary, str) and self.boundary in BOUNDARIES):
            raise ValueError(f"boundary must be 'wall' or 'regular', not {self.boundary!r}")

    def __repr__(self) -> str:
        options = {option.name: getattr(self, option.name) for option in fields(self)[1:]}
        words = [
            f"{name}={describe(value) if callable(value) else repr(value)}"
            for name, value in options.items()
        ]
        return f"{type(self).__name__}({self.basis!r}, {', '.join(words)})"

    def equation(self, potential: Function, kappa: int, c: float, mass: float) -> Equation:
        """The equation to solve. Inside a wall at r > 0, V may be too singular, or undefined."""
        a = self.basis.nodes[0]
        try:
            potential = as_potential(potential)
        except ValueError:
            if self.boundary != "wall" or not a or not callable(potential):
                raise
            on_mesh = potential
            potential = Potential(lambda r: on_mesh(np.maximum(r, a)))
        return Equation(potential, kappa, c, mass)

    def origin(self, equation: Equation) -> RegularOrigin | None:
        """The function that a regular boundary adds. A mesh that starts at 0 needs none."""
        nodes = self.basis.nodes
        return RegularOrigin(equation, nodes) if self.boundary == "regular" and nodes[0] else None

    def tau(self, equation: Equation) -> np.ndarray:
        """The stability parameter on each element; zero unless the scheme is stabilized."""
        return np.zeros(len(self.basis.nodes) - 1)


@dataclass(frozen=True, repr=False)
class Galerkin(Scheme):
    """The usual method, tested with (v, 0) and (0, v). It has spurious levels.

    Parameters
    ----------
    basis : Hat, Hermite or Cloud
    boundary : {"wall", "regular"}
        As for `SUPG`.
    """


@dataclass(frozen=True, repr=False)
class SUPG(Scheme):
    """The paper's stabilized method: streamline upwind Petrov-Galerkin.

    It is tested with (v, τ v') and (τ v', v), which moves the spurious levels out of the way.

    Parameters
    ----------
    basis : Hat, Hermite or Cloud
    tau_scale : float
        A factor on τ. With 0 this is Galerkin's method.
    rule : {"paper", "potential"} or callable
        "paper" is the basis's own τ. "potential" is our proposal for hats, τ = h² |V| / 6c: it
        is twice what is needed to lift the spurious levels out of the gap. A function gets the
        nodes and returns τ on each element, as ``lambda nodes: np.diff(nodes) / 2`` does.
    boundary : {"wall", "regular"}
        The condition at the first node. "wall" is the paper's, f = g = 0. With "regular" the
        solution goes on to the origin as r^γ, which κ = ±1 needs for a heavy nucleus. The last
        node is always a wall.

    Examples
    --------
    >>> from diracfem import PointNucleus, exponential_mesh, solve
    >>> scheme = SUPG(Hat(exponential_mesh(1e-5, 50)))
    >>> solve(PointNucleus(118), -2, 2, scheme).energies.round(1).tolist()
    [-1829.6, -826.8]
    """

    tau_scale: float = 1.0
    rule: str | Callable[[np.ndarray], ArrayLike] = "paper"

    def __post_init__(self) -> None:
        super().__post_init__()
        scale = checks.real("tau_scale", self.tau_scale, -MAX_TAU_SCALE, MAX_TAU_SCALE)
        object.__setattr__(self, "tau_scale", scale)
        if not (callable(self.rule) or (isinstance(self.rule, str) and self.rule in RULES)):
            raise ValueError(
                "rule must be 'paper', 'potential', or a function of the nodes that returns tau "
                f"on each element, not {reprlib.repr(self.rule)}"
            )
        if self.rule == "potential" and not isinstance(self.basis, Hat):
            raise ValueError(
                f"rule='potential' is worked out for Hat alone: the sawteeth of "
                f"{type(self.basis).__name__} are other waves; use rule='paper'"
            )

    def tau(self, equation: Equation) -> np.ndarray:
        """The stability parameter on each element."""
        nodes = self.basis.nodes
        if callable(self.rule):
            return self.tau_scale * checked_tau(self.rule(nodes), nodes, "rule")
        if self.rule == "paper":
            return self.tau_scale * checked_tau(self.basis.tau(), nodes, "the basis's tau")
        h = np.diff(nodes)
        V = equation.V((nodes[1:] + nodes[:-1]) / 2)
        # h |V| first: near a heavy nucleus h² alone would underflow.
        return self.tau_scale * h * (h * abs(V - gap_top(equation, nodes))) / (6 * equation.c)


def checked_tau(tau: ArrayLike, nodes: np.ndarray, source: str) -> np.ndarray:
    """τ on each element, from one value for each or one for all."""
    values, elements = np.asarray(tau), len(nodes) - 1
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise ValueError(f"{source} must give finite real numbers, not {reprlib.repr(tau)}")
    if values.shape not in ((), (1,), (elements,)):
        raise ValueError(
            f"{source} must give one value for each of the {elements} elements, not an array of "
            f"shape {values.shape}; the paper's is numpy.diff(numpy.diff(nodes), prepend=0) / 3"
        )
    return np.broadcast_to(values, elements)


def gap_top(equation: Equation, nodes: np.ndarray) -> float:
    """The energy at which the levels end: 0, or V at the last node if that is higher."""
    return max(0.0, equation.V(nodes[-1:])[0])


def assemble(
    potential: Function, kappa: int, scheme: Scheme, *, c: float = C, mass: float = 1.0
) -> tuple[csr_array, csr_array]:
    """The matrices of the discrete problem A y = E B y, which is called a pencil.

    Parameters
    ----------
    potential, kappa, c, mass
        As for `solve`.
    scheme : Galerkin or SUPG

    Returns
    -------
    A, B : scipy.sparse.csr_array
        E excludes the rest mass. y holds the coefficients of f, and then those of g.
        A regular boundary adds one more at the end: the amplitude of (f, g) at the first node.
    """
    if not isinstance(scheme, Scheme):
        raise ValueError("scheme must be Galerkin(basis) or SUPG(basis): only they have a pencil")
    equation = scheme.equation(potential, kappa, c, mass)
    return weak_form(equation, scheme.basis, scheme.tau(equation), scheme.origin(equation))


def weak_form(
    equation: Equation, basis: Basis, tau: np.ndarray, origin: RegularOrigin | None = None
) -> tuple[csr_array, csr_array]:
    """A = ∫ test · H trial and B = ∫ test · trial, each factor sampled at the Gauss points.

    Parameters
    ----------
    equation : Equation
    basis : Basis
    tau : ndarray
        The stability parameter on each element.
    origin : RegularOrigin, optional
        The function that a regular boundary adds. Without it, the first node is a wall.

    Returns
    -------
    A, B : scipy.sparse.csr_array
    """
    c = equation.c
    r, w = composite(basis.nodes, basis.points)
    v, dv = basis.with_first(r) if origin else basis.interior(r)
    V = equation.V(r)
    spin = times(equation.kappa / r, v)
    tau = np.repeat(tau, basis.points)
    plain = times(w, v).T.tocsr()
    upwind = times(w * tau, dv).T.tocsr()

    def tested(upper: csr_array, lower: csr_array) -> tuple[csr_array, csr_array]:
        """Two components against (v, τ v'), and against (τ v', v)."""
        return plain @ upper + upwind @ lower, upwind @ upper + plain @ lower

    # H on (v, 0) and on (0, v). The rest energy mc² is subtracted here, in the operator, because
    # subtracting it from the eigenvalues would cost digits.
    ff, gf = tested(times(V, v), c * (spin + dv))
    fg, gg = tested(c * (spin - dv), times(V - equation.gap, v))
    same = plain @ v
    crossed = upwind @ v
    A = block_array([[ff, fg], [gf, gg]], format="csr")
    B = block_array([[same, crossed], [crossed, same]], format="csr")
    return origin.join(A, B) if origin else (A, B)


def times(factor: np.ndarray, samples: csr_array) -> csr_array:
    """A function times each basis function, where both are sampled at the same points."""
    data = samples.data * np.repeat(factor, np.diff(samples.indptr))
    return csr_array((data, samples.indices, samples.indptr), samples.shape)
