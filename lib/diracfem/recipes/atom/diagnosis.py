"""What to tell the user if the wall matters, or if the loop does not converge."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ... import MinMax, solve
from ...potentials import Nucleus
from .iteration import Step, level_densities, potential
from .lda import exchange_correlation
from .result import Atom, level_table
from .shells import COUNT_ROUND_OFF, Filled, electron_count


def wall_effects(nucleus: Nucleus, atom: Atom) -> list[str]:
    """Warnings if only the wall confines a level, or if it moves an energy by over the tolerance.

    Inside the wall every level is discrete, whether the atom binds it or not. So if a level lies
    above zero or reaches the wall, we solve once more in the same field with a distant wall. A
    level that still lies above zero is unbound, and one that falls was compressed by the wall.
    """
    last, grid = atom.steps[-1], atom.grid
    # The wall lifts a level by about its binding energy times its probability of being near.
    energies = np.concatenate([spectrum.energies for spectrum in last.spectra.values()])
    near = last.densities @ (grid.dr * (grid.r > 0.7 * grid.wall))
    if energies.max() < 0 and (near * (1 - energies)).max() < atom.tolerance / 10:
        return []

    V = potential(nucleus, grid, last.W, atom.filled)
    scheme = MinMax(1e-8, 100 * grid.wall)
    free = {k: solve(V, k, len(row), scheme, c=atom.c) for k, row in atom.filled.items()}
    levels = pd.concat([spectrum.to_frame() for spectrum in free.values()], ignore_index=True)
    occupation = np.concatenate(list(atom.filled.values()))
    if (unbound := levels["energy"] > 0).any():
        # In a neutral atom or a positive ion, it may be its own compressed density that repels it.
        may_bind = electron_count(atom.filled) <= nucleus.Z
        return [
            f"{name} is unbound: only the wall holds it, at {energy:+.2g} Ha."
            + may_bind * " With a larger wall it may be bound."
            for name, energy in zip(levels["label"][unbound], energies[unbound], strict=True)
        ]

    def field_of(densities: np.ndarray) -> np.ndarray:
        """The field W of these levels. Any charge past the wall counts as if it were on it."""
        rho = occupation @ densities
        outside = (occupation.sum() - rho @ grid.dr) / grid.wall
        return grid.hartree(rho) + outside + exchange_correlation(grid.r, rho, atom.c)[1]

    # The wall raises a level directly, and by compressing that level's density it moves the others.
    errors = np.concatenate([spectrum.errors for spectrum in last.spectra.values()])
    lifts = (energies - levels["energy"] - errors).clip(0).to_numpy()
    walled, spread = (level_densities(s, grid.r, tails=True) for s in (last.spectra, free))
    moves = lifts + abs(walled @ (grid.dr * (field_of(walled) - field_of(spread))))
    worst = max(2 * moves.max(), occupation @ lifts)  # the 2 allows for the electrons to relax
    if worst <= atom.tolerance:
        return []
    return [
        f"{levels['label'][lifts.argmax()]} is bound, but the wall lifts it, and may move the "
        f"energies by {worst:.1e} Ha; make wall larger than {grid.wall:g}."
    ]


def why_not(steps: list[Step], filled: Filled, Z: float) -> str:
    """The message for a loop that does not converge."""
    message = f"no convergence in {len(steps)} steps: W still changes by {steps[-1].change:.0e} Ha."
    recent = pd.concat([level_table(past.spectra, filled) for past in steps[-10:]])
    highest = recent.query("occupation > 0").sort_values("energy").iloc[-1]
    if highest["energy"] > 0:
        message += f" The level {highest['label']} rises to {highest['energy']:+.2g} Ha,"
        message += " where it is unbound, and its electrons leak out to the wall."
    if electron_count(filled) > Z + COUNT_ROUND_OFF:
        message += " LDA binds few negative ions, because it lets each electron repel itself."
        message += " A smaller fraction of an extra electron, such as charge = -0.3, may converge."
    elif recent["n"].max() > 8:
        message += " A highly excited level converges slowly, because exchange has a cusp at each"
        message += " of its zeros. A lower level, or a looser tolerance, may converge."
    return message
