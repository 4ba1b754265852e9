"""Seeded random potentials, and independent judges of `continuum` and `response` on them.

A continuum state is integrated outwards by Runge-Kutta steps in the widest floats that there are,
and matched to the asymptotic series of a Coulomb wave. A response is checked by making its source
from a known ψ.
"""

import warnings
from itertools import pairwise
from types import SimpleNamespace

import numpy as np

from diracfem import AccuracyWarning, Potential, continuum, response

WIDE = np.longdouble  # on Windows and Apple silicon, this is only a double
MAX_DOUBLINGS = 10  # of the 512 steps between two radii
RANGE = 12  # past this radius, V is a pure Coulomb tail


def draw(seed):
    rng = np.random.default_rng(seed)
    sign = rng.choice([1, 1, -1])
    tail, core = sign * rng.choice([0, 0, 1, 3]), sign * rng.choice([0, 2, 10, 40])
    screening = rng.uniform(0.1, 0.3)
    radius = rng.choice([0, 10 ** rng.uniform(-4, -1)])
    features = [
        (rng.choice(["bump", "square"]), R, R * 10 ** rng.uniform(-2, -0.9), rng.uniform(-8, 4))
        for R in rng.uniform(0.3, 6, rng.integers(0, 3))
    ]

    def V(r):
        total = -(tail + core * np.exp(-r / screening)) / np.maximum(r, radius)
        for kind, R, width, height in features:
            total = total + height * (
                np.exp(-(((r - R) / width) ** 2)) if kind == "bump" else r < R
            )
        return total

    kinks = [R for kind, R, *_ in features if kind == "square"] + [radius] * bool(radius)
    mass, c = [(1, 137.036), (1, 137.036), (1, 60), (1, 1e4), (5, 137.036), (0.1, 500)][seed % 6]
    k = 10 ** rng.uniform(-0.3, 1.5)
    return SimpleNamespace(
        V=V,
        potential=Potential(V, kinks=kinks if rng.random() < 0.5 else ()),
        kinks=kinks,
        charge=0 if radius else tail + core,
        tail=tail,
        kappa=int(rng.choice([-1, 1, -2, 2, -4, 7, -12])),
        E=float((k * c) ** 2 / (np.hypot(k * c, mass * c**2) + mass * c**2)),
        mass=mass,
        c=c,
        rng=rng,
    )


def propagator(case, start, stop, steps):
    """The matrix that carries (f, g) from one radius to another, by classical Runge-Kutta."""
    c, E = WIDE(case.c), WIDE(case.E)
    h = np.log(WIDE(stop) / WIDE(start)) / steps
    r = start * np.exp(h / 2 * np.arange(2 * steps + 1))
    inside = np.nextafter(np.array([start, stop], WIDE), np.array([stop, start], WIDE))
    b = r * (case.V(r.clip(*inside)) - E) / c  # on this side of any jump at the ends
    kappa = case.kappa + 0 * r
    A = np.array([[-kappa, 2 * case.mass * c * r - b], [b, kappa]])

    def times(M, N):
        return M[:, :1] * N[0] + M[:, 1:] * N[1]

    one = np.eye(2)[..., None]
    k1 = A[..., :-1:2]
    k2 = times(A[..., 1::2], one + h / 2 * k1)
    k3 = times(A[..., 1::2], one + h / 2 * k2)
    k4 = times(A[..., 2::2], one + h * k3)
    M = one + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    for _ in range(int(np.log2(steps))):
        M = times(M[..., 1::2], M[..., ::2])
    return M[..., 0]


def integrate(case):
    """The phase, and f and g at some radii."""
    c, E, kappa = WIDE(case.c), WIDE(case.E), case.kappa
    gap = 2 * case.mass * c * c
    k = np.sqrt(E * (E + gap)) / c
    eta = case.tail * (E + gap / 2) / (c * c * k)
    far = float(max(RANGE, (40 + kappa**2 + eta**2) / k))
    radii = np.unique([*np.geomspace(1e-20, 0.1, 20), *np.geomspace(0.15, far, 24), *case.kinks])

    gamma = np.sqrt(kappa**2 - (case.charge / c) ** 2)
    y = [np.array([1, -case.charge / c / (gamma - kappa)] if kappa < 0 else [0, 1], WIDE)]
    if kappa > 0:
        y[0][0] = case.charge / c / (gamma + kappa)
    for start, stop in pairwise(radii):
        fine = propagator(case, start, stop, 512) @ y[-1]
        for doublings in range(1, MAX_DOUBLINGS + 1):
            coarse, fine = fine, propagator(case, start, stop, 512 * 2**doublings) @ y[-1]
            if (abs(fine - coarse) <= 1e-11 * (abs(fine) + abs(y[-1]))).all():
                break
        else:
            raise AssertionError(f"Runge-Kutta does not converge from r = {start:g} to {stop:g}")
        y.append(fine + (fine - coarse) / 15)  # Richardson's extrapolation

    # The outgoing wave is exp(ikr) r^(iη) Σ (u_n, v_n) / r^n, with u_0 = 1.
    a, z = (E + gap) / c, case.tail / c
    u, v = WIDE(1) + 0j, 1j * k / a
    total = np.array([u, v])
    for n in range(40):
        # Order n fixes one combination of the next terms, and order n + 1 the other.
        first = -(1j * eta - n + kappa) * u + z * v
        p, q = 1j * eta - n - 1 + kappa, 1j * eta - n - 1 - kappa
        along_u, along_v = 1j * k * p + a * z, -1j * k * z + a * q
        scale = first / (1j * k * along_v + a * along_u) / far
        u, v = scale * along_v, -scale * along_u
        total = total + np.array([u, v])
    assert abs(u) < 1e-15
    wave = total * np.exp(1j * (k * far + eta * np.log(2 * k * far)))
    # (f, g) = Im(amplitude wave)
    f, g = y[-1]
    amplitude = (f * wave[1].conjugate() - g * wave[0].conjugate()) / (
        wave[0] * wave[1].conjugate()
    ).imag
    orbital = kappa if kappa > 0 else -kappa - 1
    phase = float(np.arctan2(amplitude.imag, amplitude.real)) + orbital * np.pi / 2
    norm = np.sqrt((E + gap) / (np.pi * c * c * k)) / abs(amplitude)
    return phase, radii[10:], (norm * np.array(y).T)[:, 10:].astype(float)


def check_continuum(seed):
    """A phase's error, its ratio to the estimate, and the relative error of f and g."""
    case = draw(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # the estimates must hold even then
        waves = continuum(case.potential, case.kappa, case.E, c=case.c, mass=case.mass)
    phase, r, exact = integrate(case)
    error = abs((waves.phases[0] - phase + np.pi) % (2 * np.pi) - np.pi)
    # Next to a node, a component is compared with its size at the radii around it.
    padded = np.pad(abs(exact), ((0, 0), (1, 0)))
    size = np.maximum(padded[:, 1:], padded[:, :-1]) + 1e-300
    shape = (abs(np.array(waves.wavefunctions(r))[:, 0] - exact) / size).max()
    judges_error = 3000 * np.finfo(WIDE).eps + 1e-13
    return error, max(error - judges_error, 0) / waves.errors[0], shape


def check_response(seed):
    """The error of a response whose source is made from a known ψ, relative to its maximum."""
    case = draw(seed)
    c, kappa, rng = case.c, case.kappa, case.rng
    E = rng.choice([case.E, -case.E, case.E * np.exp(1j * rng.uniform(-3, 3))])
    power, decay, ratio = abs(kappa) + 1, rng.uniform(0.5, 4), rng.uniform(-3, 3) / c

    def psi(r):
        return np.array([1, ratio])[:, None] * r**power * np.exp(-decay * r)

    def source(r):
        (f, g), slope, T = psi(r), power / r - decay, case.V(r) - E
        return (
            T * f + c * (kappa / r - slope) * g,
            c * (kappa / r + slope) * f + (T - 2 * case.mass * c**2) * g,
        )

    r = np.geomspace(1e-3, 50, 100)
    driven = response(case.potential, kappa, E, source, c=c, mass=case.mass)
    return abs(np.array(driven.wavefunctions(r))[:, 0] - psi(r)).max() / abs(psi(r)).max()
