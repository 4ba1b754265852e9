"""Continuum states: their phases, their normalisation and their error estimates."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..constants import HARTREE
from ..potentials.function import Function
from ..spectrum import SAFETY, RadialFunctions
from .channels import Channels, checked, require_momenta
from .joined import Joined, solve_in_batches
from .local import PIECE_TOLERANCE, RULE, ULP
from .samples import FARTHEST, OPEN_TAIL, TABLE_WARNING, Sampled, sample
from .states import Waves

if TYPE_CHECKING:
    import pandas as pd

MAX_PHASES = 200_000  # pairs of κ and energy in one call
PHASE_WARNING = 1e-8  # radians: a phase with a larger error gets a warning
SENSITIVE = 3e-10  # a phase that the method may miss by more, as on a resonance, is solved again,
TIGHTEST = 1e-13  # with this tolerance


@dataclass(frozen=True, eq=False)
class Continuum(RadialFunctions):
    """Continuum states, as `continuum` returns them, with one row for each κ and energy.

    Far out, f → √((E + 2mc²) / (π c² k)) sin(kr - lπ/2 + η ln 2kr + phase), where k is the
    momentum, l the orbital angular momentum, and η = Z (E + mc²) / (c² k) for a tail -Z/r.
    So ∫ f f' + g g' dr = δ(E - E'). Near the origin, f is positive if κ < 0, and g is if κ > 0.

    Attributes
    ----------
    kappa, energies : ndarray
        Of each row. Energies are in hartree, without the rest mass.
    phases : ndarray
        The phase shifts, from -π to π. With a Coulomb tail they include the Coulomb phase.
    errors : ndarray
        The estimated absolute error of each phase.
    """

    kappa: np.ndarray
    energies: np.ndarray
    phases: np.ndarray
    errors: np.ndarray
    _states: Waves = field(repr=False)

    def to_frame(self, unit: str = "hartree") -> pd.DataFrame:
        """The phases as a table.

        Parameters
        ----------
        unit : {"hartree", "Ry", "eV", "keV", "MeV", "cm-1"}
            Of the energies.

        Returns
        -------
        pandas.DataFrame
            With the columns kappa, energy, phase and error.
        """
        import pandas as pd

        energy = checks.unit("unit", unit, HARTREE) * self.energies
        return pd.DataFrame(
            {"kappa": self.kappa, "energy": energy, "phase": self.phases, "error": self.errors}
        )


def continuum_states(
    potential: Function, kappa: Any, energy: Any, c: float, mass: float
) -> Continuum:
    """What `continuum` returns."""
    equation, channels = checked(potential, kappa, energy, c, mass, MAX_PHASES)
    if (wrong := (channels.E.real <= 0) | (channels.E.imag != 0)).any():
        raise ValueError(
            f"energy must be real and greater than 0, not {channels.E[wrong][0]:g}; use solve for "
            "bound levels, response for other energies, and -V for a positron"
        )
    require_momenta(channels)
    # Further in, the leading powers of r are exact to round-off.
    innermost = 1e-16 / max(equation.mass, 1, abs(channels.k).max() / 1e4)
    sampled = sample(equation, channels, innermost)

    results = _phases_and_errors(sampled, channels, PIECE_TOLERANCE)
    if (sensitive := results[1] + results[2] > SENSITIVE).any():
        with suppress(ValueError):  # round-off may not allow it, and the first estimate then stands
            results[:, sensitive] = _phases_and_errors(sampled, channels[sensitive], TIGHTEST)
    phases, parts = results[0].copy(), results[1:]
    errors = np.minimum(parts.sum(axis=0), np.pi)
    _warn(channels, sampled, parts, errors)
    states = Waves(sampled, channels, _normalised_solutions, real=True)
    return Continuum(channels.kappa.copy(), channels.E.copy(), phases, errors, states)


def _phases_and_errors(sampled: Sampled, channels: Channels, tolerance: float) -> np.ndarray:
    """A row of phases, and then one for each part of their errors."""
    results = []
    for joined in solve_in_batches(sampled, channels, tolerance):
        normalised, phases = _normalise(joined, sampled)
        results.append([phases, *_errors(normalised, sampled)])
    return np.concatenate(results, axis=1)


def _normalised_solutions(sampled: Sampled, channels: Channels) -> Iterator[Joined]:
    return (_normalise(joined, sampled)[0] for joined in solve_in_batches(sampled, channels))


def _eta(channels: Channels, sampled: Sampled) -> np.ndarray:
    """Sommerfeld's parameter."""
    return -sampled.rV[-1, -1] / channels.velocity


def _first_visible(joined: Joined) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's first piece on which the leading component has not underflowed; its value."""
    row = joined.local.row
    leading = joined.at_left[np.arange(len(row)), (joined.channels.kappa[row] > 0).astype(int)]
    visible = np.flatnonzero(abs(leading) > 1e-280)  # near the smallest float
    piece = visible[visible.searchsorted(joined.first)]
    return piece, leading[piece]


def _normalise(joined: Joined, sampled: Sampled) -> tuple[Joined, np.ndarray]:
    """The solutions made real and normalised in energy, and their phases."""
    channels = joined.channels
    k = channels.k.real

    # At the far end, f = outgoing exp(ikr) + incoming exp(-ikr), a multiple of sin(kr + angle).
    exponents = joined.local.exponent[joined.last, :, -1]
    outgoing, incoming = (joined.coefficients[joined.last] * np.exp(exponents)).T
    angle = np.angle(-outgoing / incoming) / 2
    norm = np.sqrt((channels.E + channels.gap) / (np.pi * channels.c**2 * k))
    factor = norm / (-2j * np.exp(1j * angle) * incoming)
    negative = (_first_visible(joined)[1] * factor).real < 0
    factor[negative] *= -1

    orbital = np.where(channels.kappa > 0, channels.kappa, -channels.kappa - 1)
    quarters = (orbital + 2 * negative) % 4
    phases = angle + quarters * np.pi / 2 - _eta(channels, sampled) * np.log(2 * k * FARTHEST)
    scale = factor[joined.local.row, None]
    joined = replace(
        joined, coefficients=joined.coefficients * scale, at_left=joined.at_left * scale
    )
    return joined, np.pi - (np.pi - phases) % (2 * np.pi)


def _errors(joined: Joined, sampled: Sampled) -> list[np.ndarray]:
    """The errors of the phases that are due to each of the causes that `_warn` lists.

    To first order, a change δV shifts the phase by -π ∫ δV (f² + g²) dr. A relative error in the
    solutions on one piece acts in the same way, and so counts π c |f| |g| times. That weight is
    about 1 for a free wave, and large inside a resonance.
    """
    local, channels = joined.local, joined.channels
    h = np.log(local.right / local.left)
    amplitudes = joined.coefficients[..., None] * np.exp(local.exponent.real)
    waves = amplitudes[:, :, None] * local.shape
    sizes = abs(waves[:, 0] + waves[:, 1])
    is_long = local.is_long
    sizes[is_long] = abs(waves[is_long]).sum(axis=1)  # the crests, wherever they fall
    f, g = sizes.swapaxes(0, 1)

    weight = np.pi * channels.c * f.max(axis=1) * g.max(axis=1)
    turned = abs(local.exponent[:, 0, -1].imag)
    method = np.maximum(weight, 1) * (local.error + 2e-14 + 2 * ULP * turned)
    method += 2 * ULP * weight * local.rate
    is_magnified = (weight > 3) | is_long  # a free wave's weight is about 1
    density = np.pi * h * ((f**2 + g**2) @ RULE.weights)
    parts = [
        method * ~is_magnified,
        method * is_magnified,
        density * sampled.roughness[local.panel],
        density * sampled.uncertainty[local.panel],
    ]
    plain, magnified, rough, table = (np.add.reduceat(part, joined.first) for part in parts)

    # The sign is not known if the wave underflows where it may have nodes.
    lost = np.arange(len(h)) < _first_visible(joined)[0][local.row]
    magnified += np.pi * np.logical_or.reduceat(lost & local.oscillates, joined.first)
    k = channels.k.real
    eta = abs(_eta(channels, sampled))
    tail = sampled.drift / channels.velocity * (1 + np.log(2 * k * FARTHEST))
    tail += (channels.kappa**2 + eta**2) / (k * FARTHEST)
    # A change in the tail's charge acts from the last row, or else from the turning point, on.
    reach = 1 + abs(np.log(2 * k * sampled.last_row + 1e-100)) + np.log(abs(channels.kappa) + eta)
    beyond_table = sampled.tail_doubt / channels.velocity * reach
    return [SAFETY * plain, SAFETY * magnified, SAFETY * rough, SAFETY * tail, table, beyond_table]


def _warn(channels: Channels, sampled: Sampled, parts: np.ndarray, errors: np.ndarray) -> None:
    """Of the worst phase, if one of the `parts` of its error is over its limit."""
    of_method = [
        "the potential's tail varies over so many wavelengths that small errors add up",
        "round-off is magnified, as on a narrow resonance or next to the threshold",
        "the potential, or its tail, is rough or noisy",
        f"r V has not become constant, and the potential {sampled.obstacle}",
    ]
    of_table = ["the table's spacing or digits allow no more", OPEN_TAIL]
    causes = of_method + of_table
    limits = np.repeat([PHASE_WARNING, TABLE_WARNING], [len(of_method), len(of_table)])
    excess = np.where(parts > limits[:, None], parts, 0)
    if excess.any():
        cause, row = np.unravel_index(excess.argmax(), excess.shape)
        checks.warn(
            f"the phase for kappa = {channels.kappa[row]} at energy {channels.E[row]:.6g} may be "
            f"off by {errors[row]:.1e}, as {causes[cause]}; see the error estimates"
        )
