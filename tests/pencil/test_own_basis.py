"""A basis of the user's needs only `shapes` and `tau`."""

import numpy as np
import pytest
from scipy.sparse import hstack

from diracfem import SUPG, Galerkin, Hat, PointNucleus, exact_energies, exponential_mesh, solve
from diracfem.bases import Basis


class Quadratic(Basis):
    """The hats, and then a bubble on each element."""

    def shapes(self, r):
        v, dv = Hat(self.nodes).shapes(r)
        left, right = v[:, :-1], v[:, 1:]
        slopes = dv[:, :-1] * right + left * dv[:, 1:]
        return hstack([v, left * right], "csr"), hstack([dv, slopes], "csr")

    def tau(self):
        return Hat(self.nodes).tau()


class Interleaved(Quadratic):
    """The same functions, from the inside out."""

    def shapes(self, r):
        n = len(self.nodes)
        order = np.argsort(np.append(np.arange(n), np.arange(n - 1) + 0.5))
        return tuple(samples[:, order] for samples in super().shapes(r))


class Counted(Interleaved):
    per_node = 2


@pytest.mark.parametrize("basis", [Quadratic, Interleaved, Counted])
def test_quadratic_elements_in_any_order_keep_their_true_levels(basis):
    ion, exact = PointNucleus(118), exact_energies(118, -2, 15)
    found = solve(ion, -2, 15, SUPG(basis(exponential_mesh(1e-5, 10, 50, eps=1e-2))))
    assert found.unknowns == 2 * 99 and not found.spurious.any()
    np.testing.assert_allclose(found.energies, exact, rtol=2e-2)
    assert abs(np.array(found.wavefunctions([1e-5, 10]))).max() < 1e-12


def test_the_spurious_levels_of_quadratic_elements_are_marked():
    found = solve(PointNucleus(118), 2, 12, Galerkin(Quadratic(exponential_mesh(1e-5, 50, 200))))
    genuine = found.energies[~found.spurious]
    assert found.spurious[0]
    np.testing.assert_allclose(genuine, exact_energies(118, 2, len(genuine)), rtol=1e-3)


class Scaled(Quadratic):
    def shapes(self, r):
        return tuple(samples / 100 for samples in super().shapes(r))


def test_a_regular_boundary_takes_any_basis_whose_first_function_is_1():
    ion, nodes = PointNucleus(118), exponential_mesh(1e-5, 50, 200)
    found = solve(ion, -1, 3, SUPG(Interleaved(nodes), boundary="regular"))
    np.testing.assert_allclose(found.energies, exact_energies(118, -1, 3), rtol=2e-6)
    with pytest.raises(ValueError, match=r"1 at the first node.*those of Scaled"):
        solve(ion, -1, 3, SUPG(Scaled(nodes), boundary="regular"))
