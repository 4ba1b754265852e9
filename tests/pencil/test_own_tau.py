"""`rule` may be a function of the nodes."""

import numpy as np
import pytest

from diracfem import (
    SUPG,
    AccuracyWarning,
    Cloud,
    Hat,
    Hermite,
    PointNucleus,
    assemble,
    exact_energies,
    exponential_mesh,
    solve,
)
from diracfem.paper.variants import HatWithTau

ION, NODES = PointNucleus(118), exponential_mesh(1e-5, 50, 300)


@pytest.mark.parametrize("basis", [Hat, Hermite, Cloud])
def test_a_function_stands_in_for_the_basis_tau_and_is_scaled(basis):
    ours = SUPG(basis(NODES), 0.25, lambda nodes: list(2 * basis(nodes).tau()))
    papers = SUPG(basis(NODES), 0.5)
    for A, B in zip(assemble(ION, 2, ours), assemble(ION, 2, papers), strict=True):
        assert abs(A - B).max() == 0


def test_full_upwinding_is_clean():
    found = solve(ION, 2, 3, SUPG(Hat(NODES), rule=lambda nodes: np.diff(nodes) / 2))
    np.testing.assert_allclose(found.energies, exact_energies(118, 2, 3), rtol=1e-2)
    assert not found.spurious.any()


class PerNode(Hat):
    def tau(self):
        return np.diff(self.nodes, 2) / 3


@pytest.mark.parametrize(
    "scheme",
    [
        lambda: SUPG(Hat(NODES), rule=lambda nodes: np.diff(nodes, 2) / 3),
        lambda: SUPG(Hat(NODES), rule=lambda nodes: nodes),
        lambda: SUPG(PerNode(NODES)),
        lambda: SUPG(HatWithTau(NODES, np.diff(NODES, 2))),
    ],
)
def test_a_tau_for_each_node_is_told_how_many_values_it_needs(scheme):
    with pytest.raises(ValueError, match="one value for each of the 300 elements"):
        solve(ION, -2, 1, scheme())


@pytest.mark.parametrize("tau", [None, np.nan, 1j, "h"])
def test_tau_must_be_real(tau):
    with pytest.raises(ValueError, match="rule must give finite real numbers"):
        assemble(ION, -2, SUPG(Hat(NODES), rule=lambda nodes: tau))


def test_an_array_is_no_rule():
    with pytest.raises(ValueError, match="or a function of the nodes"):
        SUPG(Hat(NODES), rule=np.diff(NODES))


def test_a_negative_tau_is_blamed_on_the_rule():
    with pytest.warns(AccuracyWarning, match="rule makes tau negative on 300"):
        solve(ION, -2, 1, SUPG(Hat(NODES), rule=lambda nodes: -Hat(nodes).tau() / 100))
