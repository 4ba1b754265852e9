"""The regular boundary: from the first node, r = a, the solution goes on to the origin as r^γ.

Near a point charge Z the solution is e r^γ, where e = (e_f, e_g) is a unit vector. So one more
trial and test function joins the paper's. On the mesh it is e times the basis function that is 1 at
the first node, and on [0, a] it is e (r/a)^γ, with no τ. An extended nucleus is the case Z = 0.
"""

import numpy as np
from scipy.sparse import csr_array

from .. import checks
from ..equation import Equation
from ..quadrature import gauss_jacobi

POINTS = 10  # of the Gauss rule on [0, a]
MAX_DRIFT = 1 / 3  # there is a warning if r V changes on [0, a] by more of the nuclear charge
MAX_RADIUS = 0.1  # or if a is more than this part of the 1s orbital's radius


class RegularOrigin:
    """The added function, for a mesh whose first node lies off the origin.

    Parameters
    ----------
    equation : Equation
    nodes : ndarray

    Attributes
    ----------
    gamma : float
    direction : ndarray
        The unit vector e.
    mass, energy : float
        What [0, a] adds to the function's diagonal entry of B, and of A.
    """

    def __init__(self, equation: Equation, nodes: np.ndarray) -> None:
        a, Z = nodes[0], equation.potential.charge
        kappa, gamma, coupling = equation.kappa, equation.gamma, Z / equation.c
        e = np.array([gamma - kappa, -coupling] if kappa < 0 else [coupling, gamma + kappa])
        self.gamma = gamma
        self.direction = e / np.hypot(*e)

        # In H e r^γ the terms in 1/r cancel, which leaves the rest of V, and the rest mass.
        t, w, _ = gauss_jacobi(POINTS, 2 * gamma)
        rest_of_V = equation.V(a * t) + Z / (a * t)
        self.mass = a / (2 * gamma + 1)
        self.energy = a * w @ (rest_of_V * t ** (2 * gamma))
        self.energy -= equation.gap * self.direction[1] ** 2 * self.mass
        _warn_unless_coulombic(equation, nodes, abs(a * t * rest_of_V).max())

    def coefficients(self, unknowns: int) -> csr_array:
        """The matrix that takes the unknowns to the coefficients of f and g in `Basis.with_first`.

        The unknowns are the interior coefficients of f, those of g, and last the added function's.
        """
        n = unknowns // 2
        rows = np.r_[1 : n + 1, n + 2 : 2 * n + 2, 0, n + 1]
        columns = np.r_[: 2 * n + 1, 2 * n]
        return csr_array((np.r_[np.ones(2 * n), self.direction], (rows, columns)))

    def join(self, A: csr_array, B: csr_array) -> tuple[csr_array, csr_array]:
        """From a pencil whose f and g are both free at the first node, the regular one."""
        last = A.shape[0] - 2
        P = self.coefficients(last + 1)
        transposed = P.T.tocsr()
        corner = csr_array(([1.0], ([last], [last])))
        return transposed @ A @ P + self.energy * corner, transposed @ B @ P + self.mass * corner


def _warn_unless_coulombic(equation: Equation, nodes: np.ndarray, drift: float) -> None:
    """The solution is e r^γ only for small r and constant r V; `drift` is its change on [0, a]."""
    # A potential that grows outwards has no nuclear charge, and c is then the scale of r V.
    charge = min(abs(nodes * equation.V(nodes)).max(), equation.c)
    if drift > MAX_DRIFT * charge:
        checks.warn(
            f"boundary='regular' needs r V to be nearly constant inside the first node, but up to "
            f"a = {nodes[0]:.3g} bohr it changes by {drift:.3g}, so the levels may be inaccurate; "
            "use a smaller a, or a = 0 if the nucleus is extended"
        )
    elif nodes[0] * charge * equation.mass > MAX_RADIUS:
        checks.warn(
            f"boundary='regular' needs a first node deep inside the atom, but a = {nodes[0]:.3g} "
            "bohr is not, so the levels and their labels may be wrong; use an a under "
            f"{MAX_RADIUS / (charge * equation.mass):.1g}"
        )
