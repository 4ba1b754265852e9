"""The cross-section for elastic scattering, as a sum over partial waves.

It is |F|² + |G|², where F is the direct amplitude and G the spin-flip amplitude. Each sum is made
three times: with the best phases, with phases that are moved by their errors, and with a shorter
fade. The differences, and the random errors of single phases, estimate the error of the result.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import legendre_p_all

from ... import checks
from ...constants import C
from .phases import phases_and_errors
from .target import Field, Target, faded

WARN_ABOVE = 1e-4  # a result's estimated relative error
MAX_ANGLES = 100_000
ANGLE_BATCH = 400  # angles that are summed at once, which bounds the memory


def _amplitudes(
    target: Target, waves: tuple[np.ndarray, ...], theta: np.ndarray, start: float, end: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """F and G, with a row for each of the three sums, and their error from random phase errors."""
    phases, perturbed, errors = (part[:, : int(end) + 1] for part in waves)
    ell = np.arange(phases.shape[1])
    ends = end, end, end - (end - start) / 5
    fades = np.array([faded(ell, start, last) for last in ends])
    up, down = fades * np.expm1(2j * np.stack([phases, perturbed, phases], axis=1))

    P, slope = legendre_p_all(ell[-1], np.cos(theta), diff_n=1)
    F = ((ell + 1) * up + ell * down) @ P / (2j * target.k)
    G = (down - up) @ slope * np.sin(theta) / (2j * target.k)
    if not theta[0]:
        F += [[target.forward_rest(start, last)] for last in ends]
    noise = np.sqrt(((2 * ell + 1) * fades[0] * errors.max(axis=0)) ** 2 @ P**2) / target.k
    return F, G, noise


def cross_section(
    V: Field,
    E: float,
    degrees: ArrayLike,
    radius: float | None = None,
    c: float = C,
    *,
    errors: bool = False,
) -> tuple[np.ndarray, ...]:
    """The differential cross-section for elastic scattering of an electron, and Sherman's function.

    Parameters
    ----------
    V : callable
        Any potential that `continuum` takes, with a Coulomb tail or without. For a positron, -V.
    E : float
        The kinetic energy, in hartree.
    degrees : array_like
        The scattering angles, from 0 to 180.
    radius : float, optional
        A radius past which V should be 0. If it is not, that is a warning: V is never cut off.
    c : float
        The speed of light.
    errors : bool
        Whether to return the estimated absolute error of each cross-section too.

    Returns
    -------
    tuple of ndarray
        dσ/dΩ in bohr² per steradian, and Sherman's function, in the shape of `degrees`.

    Warns
    -----
    AccuracyWarning
        If a cross-section may be off by more than 1e-4 of itself.
    """
    angles = np.asarray(degrees)
    if angles.dtype.kind not in "iuf" or not ((angles >= 0) & (angles <= 180)).all():
        raise ValueError(f"degrees must be numbers from 0 to 180, not {degrees!r}")
    theta, places = np.unique(np.radians(angles.ravel(), dtype=float), return_inverse=True)
    checks.whole("the number of angles", len(theta), 1, MAX_ANGLES)
    target = Target(V, E, c)
    if radius is not None:
        beyond = target.strength[target.r > 1.01 * checks.positive("radius", radius)]
        if (beyond > 1e-6 * target.strength.max()).any():
            checks.warn(f"V is not 0 past radius = {radius:g}, and is not cut off there")

    # Small angles need more waves, so each octave of them has a fade of its own.
    octave = np.floor(np.log2(np.clip(theta, 1e-9, 0.2))) - (theta == 0)
    starts = np.union1d(
        np.unique(octave, return_index=True)[1], np.arange(0, len(theta), ANGLE_BATCH)
    )
    groups = np.split(theta, starts[1:])
    fades = [target.fade(group[0]) for group in groups]
    waves = phases_and_errors(target, int(max(end for _, end in fades)))
    sums = [_amplitudes(target, waves, g, *fade) for g, fade in zip(groups, fades, strict=True)]
    F, G, noise = (np.concatenate(parts, axis=-1) for parts in zip(*sums, strict=True))

    dcs, *others = abs(F) ** 2 + abs(G) ** 2
    error = abs(others - dcs).sum(axis=0) + noise * (2 * np.sqrt(dcs) + noise)
    sherman = -2 * (F[0] * G[0].conj()).imag / (dcs + 1e-300)
    share = error / (dcs + 1e-300)
    if (doubtful := share > WARN_ABOVE).any():
        checks.warn(
            f"at energy {E:g}, the cross-section at {np.degrees(theta[share.argmax()]):g} degrees "
            f"may be off by {share.max():.0e} of itself, as the phases allow no more; "
            f"{doubtful.sum()} of {len(theta)} angles are over {WARN_ABOVE:.0e} (see errors=True)"
        )
    results = (dcs, sherman, error) if errors else (dcs, sherman)
    return tuple(values[places].reshape(angles.shape)[()] for values in results)
