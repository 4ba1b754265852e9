"""The recipe `light`, away from its defaults.

The values are from closed forms, or from a Slater basis, in high precision.
"""

import numpy as np
import pytest

from diracfem import AccuracyWarning, FermiNucleus, PointNucleus, tabulated_potential
from diracfem.constants import C
from diracfem.recipes import light

H = PointNucleus(1)


@pytest.mark.parametrize(
    ("Z", "omega", "alpha"),
    [
        (1, 0, 4.499751495178013),
        (92, 0, 3.498885327261465e-8),
        (120, 0, 5.962322894332689e-9),
        (1, 0.35, 25.92966306239512),
        (92, 3554.88, 4.58029855622437e-7),
    ],
)
def test_polarizabilities(Z, omega, alpha):
    found = light.polarizability(PointNucleus(Z), "1s", omega)
    assert found[0] == pytest.approx(alpha, rel=1e-10, abs=0)


def test_uraniums_photoionization_two_photon_rate_and_gauges():
    ion = PointNucleus(92)
    assert light.photoionization(ion, "1s", 4900) / light.BARN == pytest.approx(
        501.563224, rel=1e-6
    )
    assert light.two_photon_rate(ion) == pytest.approx(3.825894795775e12, rel=1e-6)
    length, velocity = (
        light.rates(ion, "4f7/2", "3p3/2", gauge) for gauge in ("length", "velocity")
    )
    assert list(length) == ["E2", "M3", "E4", "M5"]
    assert length == pytest.approx(velocity, rel=1e-6, abs=0)


@pytest.mark.parametrize("gauge", ["length", "velocity"])
def test_a_forbidden_rate(gauge):
    assert light.rates(H, "3s", "2s", gauge)["M1"] * light.SECOND == pytest.approx(
        1.877874e-9, rel=1e-6, abs=0
    )


def test_a_rate_that_its_error_swamps_warns():
    with pytest.warns(AccuracyWarning, match="M1 rate from 40s to 39s may be off"):
        light.rates(H, "40s", "39s")
    r = np.geomspace(1e-5, 60, 40)
    coarse = tabulated_potential(r, -(1 + 9 * np.exp(-2 * r)) / r)
    with pytest.warns(AccuracyWarning) as caught:
        light.photoionization(coarse, "2s", 6.0, rtol=1e-2)
    assert any("cross-section of 2s may be off" in str(one.message) for one in caught)


def test_a_rydberg_level_in_infrared_light():
    omega = 45.5633525 / 1064
    (alpha,) = light.polarizability(H, "100s", omega)
    assert alpha.imag == pytest.approx(0.012515, rel=1e-4)
    assert alpha.real == pytest.approx(-1 / omega**2, rel=1e-4)  # as for a free electron


@pytest.mark.parametrize("L", [1, 2, 3])
def test_the_two_forms_of_the_polarizability_agree(L):
    ion = PointNucleus(60)
    omega = np.array([300, 2500, -2500, 1000j])
    slow, fast = (
        light.polarization._polarizability(ion, light.level(ion, "2s"), omega, L, form)[0]
        for form in (False, True)
    )
    np.testing.assert_allclose(slow, fast, rtol=1e-9)
    assert slow[1].imag > 0 and slow[2] == pytest.approx(slow[1].conjugate(), rel=1e-12, abs=0)


def test_photoionization_of_any_level():
    for name in ("2p1/2", "2p3/2"):
        assert light.photoionization(H, name, 0.25) == pytest.approx(0.053560, rel=3 / C**2)
    ion = PointNucleus(92)
    length, velocity = (
        light.photoionization(ion, "3d5/2", 900, gauge, 1e-4) for gauge in ("length", "velocity")
    )
    assert length == pytest.approx(velocity, rel=1e-9, abs=0)


def test_the_angular_factors_add_up_for_any_kappa():
    for a, b in [(-1, 2), (3, -5), (-21, 150)]:
        squares = [(2 * J + 1) * light.three_j_squared(a, b, J) for J in range(200)]
        assert sum(squares) == pytest.approx(1, rel=1e-13)


def test_a_lifetime_counts_every_lower_level():
    def sodium(r):
        return -(1 + 10 * np.exp(-2 * r)) / r

    below = ["1s", "2s", "2p1/2", "2p3/2", "3s", "3p1/2"]
    rate = sum(r for b in below for r, _ in light.rates(sodium, "3p3/2", b, errors=True).values())
    assert light.lifetime(sodium, "3p3/2") * light.SECOND * rate == pytest.approx(1)
    assert light.lifetime(H, "1s") == np.inf


def test_a_function_that_has_changed_is_solved_again():
    def V(r):
        return -Z / r

    for Z in (1, 2):
        rate = light.rates(V, "2p1/2", "1s")["E1"]
        assert rate == pytest.approx(Z**4 * (2 / 3) ** 8 / C**3, rel=1e-3)


def test_a_cascade_among_the_two_photons_warns():
    with pytest.warns(AccuracyWarning, match="2p1/2 lies below 2s"):
        light.two_photon_rate(FermiNucleus(92, rms_fm=5.86))


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (light.rates, (H, "1s", "2s"), "does not lie above"),
        (light.rates, (H, "2s", "2S1/2"), "the same level"),
        (light.rates, (H, "2p", "1s"), "needs a j"),
        (light.rates, (H, "900s", "1s"), "n - l of 900s"),
        (light.rates, (H, "2p1/2", "1s", "lenght"), "gauge must be"),
        (light.rates, (lambda r: -np.exp(-r / 2) / r, "2p1/2", "1s"), "does not bind 2p1/2"),
        (light.photoionization, (H, "1s", 0.4), "over the binding energy"),
        (light.photoionization, (H, "1s", np.nan), "omega must be"),
        (light.photoionization, (H, "1s", 1e7), "over 200 multipoles"),
        (light.photoionization, (H, "1s", 1, "length", 0), "rtol must be"),
        (light.polarizability, (H, "2p1/2", 0), "for s levels"),
        (light.polarizability, (H, "1s", [0, np.inf]), "omega must be"),
        (light.polarizability, (H, "1s", []), "number of frequencies"),
        (light.polarizability, (H, "1s", 0, 0), "L must be"),
        (light.oscillator_strength, (H, "1s", "2p3/2", 1e-8), "upper level first"),
        (light.oscillator_strength, (H, "2p3/2", "1s", {"E1": 1e-8}), "rate must be"),
        (light.lifetime, (H, "30s"), "n of 30s"),
        (light.two_photon_rate, (H, 1), "points must be"),
    ],
)
def test_bad_input(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)


@pytest.mark.parametrize("Z", [1, 30, 92, 137])
@pytest.mark.parametrize("pair", [("2s", "2p1/2"), ("3p3/2", "3d3/2"), ("9f7/2", "9g7/2")])
def test_degenerate_levels_are_called_so_either_way_round(Z, pair):
    for levels in (pair, pair[::-1]):
        with pytest.raises(ValueError, match="are degenerate"):
            light.rates(PointNucleus(Z), *levels)
        with pytest.raises(ValueError, match="are degenerate"):
            light.oscillator_strength(PointNucleus(Z), *levels, 1e-8)


def test_an_extended_nucleus_lifts_the_degeneracy():
    uranium = FermiNucleus(92, rms_fm=5.8571)
    assert light.rates(uranium, "2s", "2p1/2")["E1"] > 0
    with pytest.raises(ValueError, match="name the upper level first"):
        light.rates(uranium, "2p1/2", "2s")
