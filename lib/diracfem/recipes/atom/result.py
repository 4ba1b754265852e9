"""A self-consistent atom, and its comparison with the published energies."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ... import Spectrum
from ...store.project import PACKAGED
from .grid import Grid
from .iteration import Step
from .shells import Filled
from .small_basis import Start


@dataclass
class Atom:
    """A self-consistent atom or ion, with its `total` energy and a `table` of its levels."""

    total: float
    table: pd.DataFrame
    steps: list[Step] = field(repr=False)
    filled: Filled
    c: float
    tolerance: float
    grid: Grid = field(repr=False)
    start: Start = field(repr=False)


def level_table(spectra: dict[int, Spectrum], filled: Filled) -> pd.DataFrame:
    """A row for each level, in the order of n."""
    table = pd.concat([spectrum.to_frame() for spectrum in spectra.values()])
    table["occupation"] = np.concatenate([filled[kappa] for kappa in spectra])
    return table.sort_values("n", kind="stable", ignore_index=True)


def distances(Z: int, atom: Atom) -> np.ndarray:
    """From the published ground state's total and levels, in hartree; empty if there is none."""
    totals = pd.read_csv(PACKAGED / "data/published/atom_totals.csv").query("Z == @Z")
    theirs = pd.read_csv(PACKAGED / "data/published/atom_levels.csv").query("Z == @Z")
    both = theirs.merge(atom.table, on=["n", "kappa"], how="left")
    misses = [totals["total_energy"] - atom.total, both["energy_x"] - both["energy_y"]]
    return abs(np.concatenate(misses))
