"""The paper's scheme with other taus and meshes, and a model of its spurious levels."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import diags_array

from .. import SUPG, Galerkin, Hat, Potential, assemble, exponential_mesh, two_part_mesh
from ..elements import typical_nucleus, typical_rms_fm  # noqa: F401 (notebooks import them here)
from ..pencil.eigen import lowest_eigenpairs
from ..pencil.schemes import checked_tau
from . import settings


class HatWithTau(Hat):
    """Hat functions with any tau: one value, or one for each element."""

    def __init__(self, nodes: np.ndarray, tau: ArrayLike) -> None:
        super().__init__(nodes)
        self._given = checked_tau(tau, self.nodes, "tau")

    def tau(self) -> np.ndarray:
        return self._given


def tau_per_test_function(
    potential: Potential, kappa: int, levels: int, nodes: np.ndarray, c: float
) -> np.ndarray:
    """Energies with (h_(j+1) - h_j)/3 on both elements under test function j."""
    A, B = assemble(potential, kappa, Galerkin(Hat(nodes)), c=c)
    A1, B1 = assemble(potential, kappa, SUPG(HatWithTau(nodes, 1.0)), c=c)
    # The pencil is linear in tau, and a test function is a row.
    tau = diags_array(np.tile(Hat(nodes).tau()[1:], 2))
    return lowest_eigenpairs(A + tau @ (A1 - A), B + tau @ (B1 - B), levels, -2 * c**2, 0)[0]


def ion_mesh(Z: float, elements: int, radius: float | None = None) -> np.ndarray:
    """The paper's mesh, stretched by 118/Z as the orbitals are; in two parts if given a radius."""
    a, b, eps = np.array([settings.A, settings.B, settings.EPS]) * settings.Z / Z
    if radius is None:
        return exponential_mesh(a, b, elements, eps)
    # Table 7's rule, with the elements shared out so that their lengths grow at one rate.
    inner = max(round(elements * np.log1p(radius / eps) / np.log1p(b / eps)), 1)
    return two_part_mesh(radius, b, inner, elements - inner, eps)


def dispersion(theta: np.ndarray, h: float, tau: float, c: float) -> np.ndarray:
    """The energy of a free wave exp(i j theta) on elements of length h, from the assembled rows."""
    A, B = assemble(lambda r: 0 * r, -1, SUPG(HatWithTau(1e6 * h + h * np.arange(5), tau)), c=c)
    phase = np.exp(1j * np.outer(theta, [-1, 0, 1]))  # so far out that kappa/r is negligible
    a, b = (np.einsum("ikj,tj->tik", M.toarray().reshape(2, 3, 2, 3)[:, 1], phase) for M in (A, B))
    return np.linalg.eigvals(np.linalg.solve(b, a)).real.max(axis=1)


def sawtooth_levels(Z: float, kappa: int, levels: int, tau_scale: float, c: float) -> np.ndarray:
    """Levels of the equation that a sawtooth's envelope obeys on a fine geometric mesh of hats.

    It is Dirac's with d/dr multiplied by -3 and a scalar potential 4 c tau_scale / r. Its
    Sommerfeld condition is (Z e - S) / (3c √(1 - e²)) = n + gamma, with e = 1 + E/c². NaN: unbound.
    """
    z, s = Z / (3 * c), 4 * tau_scale / 3
    N = np.arange(levels) + (kappa < 0) + np.sqrt((kappa / 3) ** 2 + s**2 - z**2)
    e = (z * s + N * np.sqrt(N**2 + z**2 - s**2)) / (N**2 + z**2)
    binding = (c * (z * e - s) / N) ** 2 / (1 + e)  # c² (1 - e), free of cancellation
    return np.where(z * e > s, -binding, np.nan)
