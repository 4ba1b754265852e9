"""A self-consistent atom, and its comparison with the published energies."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ... import Spectrum
from ...spectrum import html_table
from ...store.project import PACKAGED
from .grid import Grid
from .iteration import Step
from .shells import Filled
from .small_basis import Start


@dataclass
class Atom:
    """A self-consistent atom or ion, as `self_consistent` returns it.

    Attributes
    ----------
    total : float
        The total energy in hartree.
    table : DataFrame
        A row for each level, with its `label`, `n`, `kappa`, `occupation` and `energy` in hartree.
    filled, c, tolerance
        The occupations by kappa, the speed of light and the tolerance that it was computed with.
    start, steps, grid
        The result in the small basis, each accurate iteration after it, and the last one's grid.
    """

    total: float
    table: pd.DataFrame
    steps: list[Step]
    filled: Filled
    c: float
    tolerance: float
    grid: Grid
    start: Start

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self._levels().to_string(index=False)}"

    def _repr_html_(self) -> str:
        return f"<p>{self._heading()}</p>{html_table(self._levels(), [False] * len(self.table))}"

    def _heading(self) -> str:
        return f"A self-consistent atom with a total energy of {self._rounded(self.total)} hartree"

    def _levels(self) -> pd.DataFrame:
        text = self.table[["label", "n", "kappa"]].copy()
        text["occupation"] = self.table["occupation"].map("{:.6g}".format)
        text["energy (hartree)"] = self.table["energy"].map(self._rounded)
        return text

    def _rounded(self, energy: float) -> str:
        """With the decimals that the tolerance allows, and at least two."""
        decimals = max(math.floor(-math.log10(self.tolerance)), 2)
        return f"{energy:.{decimals}f}"


def level_table(spectra: dict[int, Spectrum], filled: Filled) -> pd.DataFrame:
    """A row for each level, in the order of n."""
    table = pd.concat([spectrum.to_frame() for spectrum in spectra.values()])
    table["occupation"] = np.concatenate([filled[kappa] for kappa in spectra])
    return table.sort_values("n", kind="stable", ignore_index=True)


def distances(Z: int, atom: Atom) -> np.ndarray:
    """How far the total and each level are from those published for the ground state, in hartree.

    The result is empty if the project has no published values for this Z.
    """
    totals = pd.read_csv(PACKAGED / "data/published/atom_totals.csv").query("Z == @Z")
    theirs = pd.read_csv(PACKAGED / "data/published/atom_levels.csv").query("Z == @Z")
    both = theirs.merge(atom.table, on=["n", "kappa"], how="left")
    misses = [totals["total_energy"] - atom.total, both["energy_x"] - both["energy_y"]]
    return abs(np.concatenate(misses))
