"""Continuum states against closed forms and an independent integration."""

import math
import pickle
import tracemalloc

import mpmath as mp
import numpy as np
import pytest

import random_waves
from diracfem import (
    AccuracyWarning,
    FermiNucleus,
    PointNucleus,
    Potential,
    continuum,
    solve,
    tabulated_potential,
)
from diracfem.constants import HARTREE, C

EV = 1 / HARTREE["eV"]
H = PointNucleus(1)


def distance(phases, others):
    return abs((phases - others + np.pi) % (2 * np.pi) - np.pi)


@mp.workdps(40)
def coulomb_phase(Z, kappa, E, c=C, mass=1):
    """The Dirac-Coulomb phase, modulo π."""
    c, E = mp.mpf(c), mp.mpf(E)
    W = E + mass * c**2
    k = mp.sqrt(E * (E + 2 * mass * c**2)) / c
    eta, gamma = Z * W / (c**2 * k), mp.sqrt(kappa**2 - (Z / c) ** 2)
    xi = mp.arg(-(kappa - 1j * eta * mass * c**2 / W) / (gamma + 1j * eta)) / 2
    orbital = kappa if kappa > 0 else -kappa - 1
    phase = xi - mp.loggamma(gamma + 1j * eta).imag + mp.pi / 2 * (orbital + 1 - gamma)
    return float(phase % mp.pi)


@pytest.mark.parametrize("Z", [1, 92, -92, 137])
def test_coulomb_phases_from_1_eV_to_10_MeV(Z):
    kappa = np.array([-1, 1, -7, 60, -2000, 2000])[:, None]
    waves = continuum(lambda r: -Z / r, kappa, EV * np.array([1, 1e3, 1e7]))
    exact = [coulomb_phase(Z, int(k), E) for k, E in zip(waves.kappa, waves.energies, strict=True)]
    error = distance(2 * waves.phases, 2 * np.array(exact)) / 2
    assert (error <= np.minimum(waves.errors, 1e-10)).all() and waves.errors.max() < 2e-10


@pytest.mark.parametrize(("c", "mass"), [(1e9, 1), (C, 206.77), (197.327, 0.024)])
def test_other_masses_and_speeds_of_light(c, mass):
    waves = continuum(PointNucleus(3), [-1, 2], 5.0, c=c, mass=mass)
    exact = np.array([coulomb_phase(3, kappa, 5.0, c, mass) for kappa in (-1, 2)])
    assert (distance(2 * waves.phases, 2 * exact) / 2 <= waves.errors).all()


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
@pytest.mark.parametrize("widest", [np.longdouble, np.float64])  # as on Windows and Apple silicon
def test_random_potentials(seed, widest, monkeypatch):
    monkeypatch.setattr(random_waves, "WIDE", widest)
    error, ratio, shape = random_waves.check_continuum(seed)
    assert error < 1e-10 and ratio <= 1 and shape < 1e-8


def test_the_judge_gives_up_on_a_jump_that_it_was_not_told_of(monkeypatch):
    monkeypatch.setattr(random_waves, "MAX_DOUBLINGS", 3)
    case = random_waves.draw(1)
    case.V, case.kinks, case.charge = lambda r: -5.0 * (r < 1), [], 0
    with pytest.raises(AssertionError, match="does not converge"):
        random_waves.integrate(case)


@pytest.mark.parametrize("kinks", [(), (2,)])
def test_the_estimate_holds_on_narrow_resonances(kinks):
    """The phases are from Bessel functions in high precision. The widths are 7e-4 and 1e-8."""

    def waves(depth, E):
        return continuum(Potential(lambda r: np.where(r < 2, depth, 0), kinks=kinks), -9, E)

    wide = waves(-14.662077971452545, 2)
    assert distance(wide.phases, 1.5707963267944261) <= wide.errors < 1e-8
    with pytest.warns(AccuracyWarning, match="narrow resonance"):
        narrow = waves(-16.410791100913556, 0.5)
    assert distance(narrow.phases, 1.57079607076636973) <= narrow.errors < 1e-3


@pytest.mark.parametrize("width", [0.2, 0.04])
def test_a_narrow_feature_is_found(width):
    def bump(r):
        return -0.5 * np.exp(-(((r - 25) / width) ** 2))

    told = continuum(Potential(bump, kinks=[25 - width, 25 + width]), -1, 0.3)
    assert told.phases > 0.01 and distance(continuum(bump, -1, 0.3).phases, told.phases) < 1e-10
    r = np.linspace(0.001, 40, 40_000)
    from_table = continuum(tabulated_potential(r, bump(r)), -1, 0.3)
    assert distance(from_table.phases, told.phases) <= from_table.errors < 1e-5


@pytest.mark.parametrize("kinks", [(), (668.1738911460267,)])
def test_a_jump_a_hundred_thousand_wavelengths_out(kinks):
    step = Potential(lambda r: np.where(r < 668.1738911460267, 17293.8, 0.0), kinks=kinks)
    waves = continuum(step, -60, 242349.7, c=1e5)
    bessel = np.pi - 0.06751132466740731
    assert distance(waves.phases, bessel) <= waves.errors < 1e-10


def test_formulas_that_overflow_or_cancel():
    def with_exp(exp):
        return lambda r: -(10 / (1.467 * (exp(r / 0.584) - 1) + 1) + 1) / r

    for first, second in [
        (with_exp(math.exp), with_exp(np.exp)),
        (lambda r: -79 / r + 79 * (1 - np.exp(-r)) / r, lambda r: -79 * np.exp(-r) / r),
    ]:
        assert distance(*(continuum(V, -1, 0.01).phases for V in (first, second))) < 1e-10


def test_a_table_enters_the_estimate_and_a_coarse_one_warns():
    def V(r):
        return -(1 + 9 * np.exp(-2 * r)) / r

    def from_table(rows):
        r = np.geomspace(1e-6, 50, rows)
        return continuum(tabulated_potential(r, V(r)), [-1, 2], 0.5)

    with pytest.warns(AccuracyWarning, match="table's spacing"):
        coarse = from_table(25)
    for waves in (coarse, fine := from_table(3000)):
        assert (distance(waves.phases, continuum(V, [-1, 2], 0.5).phases) <= waves.errors).all()
    assert fine.errors.max() < 1e-9


def test_a_table_that_ends_too_soon_warns():
    def V(r):
        return -92 * np.exp(-1.7 * r) / r

    r = np.geomspace(1e-6, 5, 3000)
    with pytest.warns(AccuracyWarning, match="range"):
        waves = continuum(tabulated_potential(r, V(r)), -1, 30)
    assert 1e-3 < distance(waves.phases, continuum(V, -1, 30).phases) <= waves.errors


def test_a_tail_that_cannot_be_followed_warns():
    with pytest.warns(AccuracyWarning, match="overflows at r = 710"):
        continuum(lambda r: -1 / (1 + r * r) + 1 / math.exp(r), -1, 1)


def test_bound_and_free_states_are_orthogonal():
    ion = FermiNucleus(30, rms_fm=4)
    bound = solve(ion, -1, 2)
    overlaps, errors = bound.matrix_elements(
        continuum(ion, -1, [3, 900]), np.ones_like, errors=True
    )
    assert overlaps.shape == (2, 2) and (abs(overlaps) <= errors).all() and errors.max() < 1e-8


def test_the_result_is_a_table_pickles_and_keeps_no_function():
    waves = pickle.loads(pickle.dumps(continuum(lambda r: -1 / r, [[-1], [1]], [1, 2, 3])))
    frame = waves.to_frame("Ry")
    assert list(frame) == ["kappa", "energy", "phase", "error"]
    assert list(frame["kappa"] * frame["energy"]) == [-2, -4, -6, 2, 4, 6]
    before = waves.wavefunctions([0, 1e-20, 1])
    waves.energies[:] = 0
    assert before[0].shape == (6, 3) and np.array_equal(before, waves.wavefunctions([0, 1e-20, 1]))


def test_a_thousand_values_of_kappa_take_little_memory():
    tracemalloc.start()
    continuum(PointNucleus(79), np.arange(1, 1001), 3675)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((H, -1, -0.5), "greater than 0.*use solve"),
        ((H, -1, 0), "greater than 0"),
        ((H, -1, 1j), "must be real"),
        ((H, -1, np.nan), "finite"),
        ((H, -1, 1e15), "momentum"),
        ((H, [1, 0], 1), "kappa cannot be 0"),
        ((H, 1.5, 1), "whole number"),
        ((H, 20_001, 1), "20,000"),
        ((H, [1, 2], [1, 2, 3]), "do not broadcast"),
        ((H, np.ones(200_001), 1), "200,000 pairs"),
        ((PointNucleus(140), [5, -1], 1), "Z < c"),
        ((lambda r: 1e-6 - 1 / r, -1, 1), "must vanish"),
        ((lambda r: r * r, -1, 1), "must vanish"),
        ((lambda r: (1 + r) ** -0.9, -1, 1), "must vanish"),
        ((np.exp, -1, 1), "must vanish"),
        ((lambda r: np.where(r < 5, -1, np.inf), -1, 1), "wall at r = 5"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        continuum(*arguments)


def test_the_warning_names_a_tail_that_oscillates():
    with pytest.warns(AccuracyWarning, match="tail") as caught:
        waves = continuum(lambda r: -np.exp(-r) / r + 0.1 * np.cos(1.8 * r) / (1 + r**3), -1, 2.0)
    assert "resonance" not in str(caught[0].message)
    assert abs(waves.phases - 0.77171788034) < waves.errors < 1e-6
