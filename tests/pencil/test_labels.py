"""A true level's label never goes in silence to a value that is not that level."""

import warnings

import numpy as np
import pytest

from diracfem import (
    SUPG,
    AccuracyWarning,
    Cloud,
    Galerkin,
    GaussianNucleus,
    Hat,
    Hermite,
    PointNucleus,
    UniformNucleus,
    exact_energies,
    exponential_mesh,
    solve,
    two_part_mesh,
)

MESH = two_part_mesh(UniformNucleus(175, radius_fm=9.5).radius, 54.6)


@pytest.mark.parametrize("scheme", [SUPG(Hat(MESH)), Galerkin(Hat(MESH)), SUPG(Hermite(MESH))])
@pytest.mark.parametrize(
    ("V", "kappa"),
    [
        (UniformNucleus(175, radius_fm=9.5), -1),
        (UniformNucleus(171, radius_fm=9.5), -1),
        (GaussianNucleus(260, rms_fm=7.4), 1),
        (UniformNucleus(400, radius_fm=9.5), -2),
    ],
)
def test_a_dived_level_is_refused(V, kappa, scheme):
    with pytest.raises(ValueError, match="dived into the negative continuum"):
        solve(V, kappa, 4, scheme)


@pytest.mark.parametrize(("Z", "kappa"), [(170, -1), (182, 1), (175, -2)])
def test_a_level_just_above_the_negative_continuum_keeps_its_label(Z, kappa):
    ball = UniformNucleus(Z, radius_fm=9.5)
    found, true = solve(ball, kappa, 2, SUPG(Hat(MESH))), solve(ball, kappa, 2)
    assert list(found.to_frame()["label"]) == list(true.to_frame()["label"])
    np.testing.assert_allclose(found.energies, true.energies, rtol=1e-6)


@pytest.mark.parametrize(
    ("Z", "kappa", "basis", "mesh", "tau_scale"),
    [
        (6, -3, Hermite, (1e-7, 100, 75, 1), 1),
        (6, 3, Cloud, (5e-8, 41, 75, 0.4), 3),
        (2, -2, Hat, (8e-5, 242, 98, 0.6), 3),
    ],
)
def test_a_deep_false_level_is_marked(Z, kappa, basis, mesh, tau_scale):
    found = solve(PointNucleus(Z), kappa, 2, SUPG(basis(exponential_mesh(*mesh)), tau_scale))
    true = solve(PointNucleus(Z), kappa, 1)
    assert list(found.to_frame()["label"]) == ["spurious", true.to_frame()["label"][0]]
    assert found.energies[1] == pytest.approx(true.energies[0], rel=1e-2)


@pytest.mark.parametrize("basis", [Hat, Hermite, Cloud])
@pytest.mark.parametrize("c", [1e6, 1e7, 1e8])
def test_a_large_c_lets_no_state_of_the_negative_continuum_in(c, basis):
    found = solve(PointNucleus(1), -1, 3, Galerkin(basis(exponential_mesh(1e-6, 100, 200))), c=c)
    np.testing.assert_allclose(found.energies, [-1 / 2, -1 / 8, -1 / 18], rtol=1e-5)


def test_a_c_that_tau_cannot_bear_is_named():
    with pytest.raises(ValueError, match="a smaller c"):
        solve(PointNucleus(1), -1, 3, SUPG(Hat(exponential_mesh(1e-6, 100, 200))), c=1e7)


def test_a_level_that_the_mesh_loses_is_told():
    scheme = SUPG(Hat(exponential_mesh(6e-7, 50, 255, eps=1)))
    with pytest.warns(AccuracyWarning, match="labelled 4s1/2 lies about halfway to the next"):
        solve(PointNucleus(118), -1, 4, scheme)


@pytest.mark.parametrize("seed", range(150))
def test_on_any_mesh_a_label_is_that_of_the_nearest_level_or_there_is_a_warning(seed):
    rng = np.random.default_rng(seed)
    Z, kappa = int(rng.choice([1, 2, 6, 20, 50, 92, 118])), int(rng.choice([-5, -2, -1, 1, 2, 5]))
    b = 6 * (4 + abs(kappa)) ** 2 / Z
    nodes = exponential_mesh(1e-7, b, rng.integers(100, 300), 10 ** rng.uniform(-5, 0))
    basis = [Hat, Hermite][seed % 2](nodes)
    scheme = SUPG(basis, rng.choice([0, 0.3, 1, 3]), boundary=rng.choice(["wall", "regular"]))
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        frame = solve(PointNucleus(Z), kappa, 4, scheme).to_frame().dropna(subset="n")
    nearest = abs(frame["energy"].to_numpy()[:, None] - exact_energies(Z, kappa, 9)).argmin(axis=1)
    lowest_n = abs(kappa) + (kappa > 0)
    assert told or list(frame["n"]) == list(nearest + lowest_n)
