"""boundary="regular", against closed forms and the accurate solver."""

import math
import pickle

import numpy as np
import pytest

from diracfem import (
    SUPG,
    AccuracyWarning,
    Cloud,
    FermiNucleus,
    Galerkin,
    GaussianNucleus,
    Hat,
    Hermite,
    PointNucleus,
    assemble,
    exact_energies,
    exponential_mesh,
    solve,
)
from diracfem.paper import settings

BASES = [Hat, Hermite, Cloud]
NODES = exponential_mesh(settings.A, settings.B)
REGULAR = SUPG(Hat(NODES), boundary="regular")
ION = PointNucleus(118)


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("kappa", [-1, 1])
@pytest.mark.parametrize(
    ("V", "rtol"),
    [(ION, 1e-6), (lambda r: -110 * np.exp(-r) / r, 1e-6), (FermiNucleus(118, rms_fm=6.3), 1e-5)],
    ids=["point", "screened", "Fermi"],
)
def test_it_mends_the_levels_that_the_wall_spoils(V, rtol, kappa, basis):
    true = solve(V, kappa, 3).energies
    found = solve(V, kappa, 3, SUPG(basis(NODES), boundary="regular"))
    np.testing.assert_allclose(found.energies, true, rtol=rtol)
    assert not found.spurious.any()
    assert abs(solve(V, kappa, 1, SUPG(basis(NODES))).energies[0] / true[0] - 1) > 2e-4


def test_it_takes_another_mass():
    muonic = SUPG(Hat(NODES / 207), boundary="regular")
    found = solve(ION, -1, 2, muonic, mass=207).energies
    np.testing.assert_allclose(found, exact_energies(118, -1, 2, mass=207), rtol=1e-6)


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("kappa", [-1, 1])
def test_the_states_and_their_integrals_reach_the_origin(basis, kappa):
    found = solve(ION, kappa, 2, SUPG(basis(NODES), boundary="regular"))
    found, true = pickle.loads(pickle.dumps(found)), solve(ION, kappa, 2)
    r = settings.A * np.array([0, 1e-9, 0.5, 1, 1.5, 100])
    np.testing.assert_allclose(found.wavefunctions(r), true.wavefunctions(r), rtol=1e-2)
    np.testing.assert_allclose(found.expectation(np.ones_like), 1, rtol=1e-8)
    inverse = found.expectation(np.reciprocal)  # 0.4 % of it lies inside the first node
    np.testing.assert_allclose(inverse, true.expectation(np.reciprocal), rtol=3e-5)
    np.testing.assert_allclose(found.matrix_elements(true, np.ones_like), np.eye(2), atol=1e-4)


@pytest.mark.parametrize("basis", [Hat, Hermite])
def test_it_adds_one_unknown_to_the_walls_pencil(basis):
    walls = assemble(ION, -1, Galerkin(basis(NODES)))
    regular = assemble(ION, -1, Galerkin(basis(NODES), boundary="regular"))
    for wall, M in zip(walls, regular, strict=True):
        assert abs(M[:-1, :-1] - wall).max() == 0
        assert abs(M - M.T).max() <= 1e-14 * abs(M).max()


def test_a_mesh_from_the_origin_needs_nothing():
    hats = Hat(exponential_mesh(0, 50))
    wall, regular = (solve(ION, -1, 2, SUPG(hats, boundary=b)) for b in ("wall", "regular"))
    assert regular.unknowns == wall.unknowns and (regular.energies == wall.energies).all()


@pytest.mark.parametrize("kappa", [-1, 1])
def test_galerkin_keeps_its_marks_and_labels(kappa):
    frame = solve(ION, kappa, 12, Galerkin(Hat(NODES), boundary="regular")).to_frame()
    genuine = frame[~frame["spurious"]]
    exact = exact_energies(118, kappa, 12)[genuine["n"].to_numpy(int) - 1 - (kappa > 0)]
    assert 7 < len(genuine) < 11
    np.testing.assert_allclose(genuine["energy"], exact, rtol=1e-4)


@pytest.mark.parametrize(
    ("V", "a"),
    [
        (FermiNucleus(118, rms_fm=6.3), 3e-4),
        (FermiNucleus(118, rms_fm=6.3), 7e-5),
        (GaussianNucleus(1, rms_fm=0.84), 1e-4),
        (lambda r: -50 * np.exp(-20 * r) / r - 1 / r, 0.03),
    ],
)
def test_a_first_node_outside_the_coulombic_region_is_told(V, a):
    with pytest.warns(AccuracyWarning, match="nearly constant inside the first node.*smaller a"):
        solve(V, -1, 1, SUPG(Hat(exponential_mesh(a, 50)), boundary="regular"))


@pytest.mark.parametrize(("Z", "a"), [(118, 0.01), (30, 0.1)])
def test_a_first_node_inside_the_orbital_itself_is_told(Z, a):
    with pytest.warns(AccuracyWarning, match="first node deep inside the atom.*use an a under"):
        solve(PointNucleus(Z), -1, 2, SUPG(Hat(exponential_mesh(a, 50)), boundary="regular"))


@pytest.mark.parametrize("scheme", [Galerkin, SUPG])
def test_an_unknown_boundary_is_refused(scheme):
    with pytest.raises(ValueError, match="boundary must be 'wall' or 'regular', not 'neumann'"):
        scheme(Hat(NODES), boundary="neumann")


def lennard_jones(r):
    return 3600 * ((1.4 / r) ** 12 - (1.4 / r) ** 6)


@pytest.mark.parametrize(
    "V",
    [
        lennard_jones,
        lambda r: np.where(r >= 0.8, lennard_jones(r), np.nan),
        lambda r: lennard_jones(r) + 0 * math.sqrt(r - 0.79),
    ],
    ids=["too singular", "NaN", "raises"],
)
def test_what_lies_behind_a_wall_does_not_matter(V):
    cubics = Hermite(np.linspace(0.8, 10, 600))
    found = solve(V, -1, 1, Galerkin(cubics), c=1e4)
    assert found.energies[0] == pytest.approx(-821.119, abs=1e-3)
    assert assemble(V, -1, Galerkin(cubics), c=1e4)[0].shape[0] == found.unknowns


@pytest.mark.parametrize(
    "scheme", [Galerkin(Hat([0, 1, 2])), Galerkin(Hat([0.8, 1, 2]), boundary="regular")]
)
def test_a_scheme_that_reaches_the_origin_refuses_such_a_potential(scheme):
    with pytest.raises(ValueError, match="more singular than 1/r"):
        solve(lennard_jones, -1, 1, scheme)
