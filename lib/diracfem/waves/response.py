"""The Green's function applied to a source, which is a sum over all states."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import checks
from ..potentials.function import Function
from ..spectrum import RadialFunctions
from .channels import checked, require_momenta
from .joined import solve_in_batches
from .samples import OPEN_TAIL, RESPONSE_WARNING, TABLE_WARNING, sample
from .source import as_source
from .states import Waves

MAX_RESPONSES = 1000  # pairs of κ and energy in one call


@dataclass(frozen=True, eq=False)
class Response(RadialFunctions):
    """Solutions of (H - E) ψ = source, as `response` returns them; a row for each κ and energy.

    Attributes
    ----------
    kappa, energies : ndarray
        Of each row. Energies are in hartree, without the rest mass.
    """

    kappa: np.ndarray
    energies: np.ndarray
    _states: Waves = field(repr=False)

    @property
    def _dtype(self) -> Any:
        return float if self._states.real else complex


def driven_states(
    potential: Function,
    kappa: Any,
    energy: Any,
    source: Function,
    c: float,
    mass: float,
) -> Response:
    """What `response` returns."""
    load = as_source(source)
    probe = load(np.array([0.5, 1.0, 2.0]))
    equation, channels = checked(potential, kappa, energy, c, mass, MAX_RESPONSES, rows=len(probe))
    require_momenta(channels)
    # A singular source, such as ψ / r², has weight very far in.
    sampled = sample(equation, channels, innermost=1e-30, source=load)

    in_gap = (channels.k.real == 0).all() and np.isrealobj(channels.E)
    states = Waves(sampled, channels, solve_in_batches, in_gap and np.isrealobj(probe))
    _warn_if_sensitive(states)
    return Response(channels.kappa.copy(), channels.E.copy(), states)


def _warn_if_sensitive(states: Waves) -> None:
    """Solve again with E and V changed by their own errors, and see what changes."""
    sampled, channels = states.sampled, states.channels
    assert sampled.load is not None
    driven = sampled.load.any(axis=(0, 2, 3))
    # The two solutions are compared at three radii on each panel.
    r = (sampled.left * (sampled.right / sampled.left) ** np.c_[[0.2, 0.5, 0.8]])[:, driven].ravel()
    weight = np.minimum(r, 1) ** (channels.steepest_power + 1)  # or the origin may set the size
    both = states(r) * weight
    difference = both - states.perturbed(r) * weight
    change = abs(difference).max(axis=(0, 2)) / (abs(both).max(axis=(0, 2)) + 1e-300)

    worst = change.argmax()
    cause = "the energy is on or next to a level or a narrow resonance, or V is rough"
    limit = RESPONSE_WARNING
    if sampled.uncertainty.any():
        cause = f"the table allows no more, or {cause}"
        if sampled.tail_doubt > sampled.uncertainty.max():
            cause = f"{OPEN_TAIL}, or {cause}"
        limit = TABLE_WARNING
    if change[worst] > limit:
        checks.warn(
            f"the response for kappa = {channels.kappa[worst]} at energy {channels.E[worst]:.12g} "
            f"may be off by {change[worst]:.0e}, relative, as {cause}"
        )
    elif sampled.drift * abs(both[..., -1]).max() > RESPONSE_WARNING * abs(both).max():
        checks.warn(f"the response may be off, as the potential {sampled.obstacle}")
