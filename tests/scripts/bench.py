"""Speed, as ratios to a baseline timed in the same run. Run by `make bench`; not a test."""

import os

for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM"):
    os.environ[f"{library}_THREADS"] = "1"

import timeit
import tracemalloc
from functools import partial

import numpy as np
from scipy.linalg import eigh

from diracfem import (
    SUPG,
    FermiNucleus,
    Hat,
    Hermite,
    PointNucleus,
    continuum,
    exponential_mesh,
    solve,
    tabulated_potential,
)
from diracfem.constants import HARTREE
from diracfem.paper import settings
from diracfem.recipes import atom, scattering
from diracfem.store.project import PROJECT

KEV = 1 / HARTREE["keV"]
BUDGET = 2  # seconds of repeats for each piece of work


def units(work, baseline):
    """The best time over the baseline's best. The two alternate, so a busy neighbour slows both."""
    ours, theirs = [], []
    while sum(ours) < BUDGET or len(ours) < 3:
        theirs.append(timeit.timeit(baseline, number=1))
        spent = sum(ours)
        while sum(ours) < spent + theirs[-1]:
            ours.append(timeit.timeit(work, number=1))
    return min(ours) / min(theirs)


def megabytes(work):
    """The peak that it allocates, and what its result keeps."""
    tracemalloc.start()
    _result = work()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6, kept / 1e6


def supg(elements, boundary="wall", basis=Hat):
    nodes = exponential_mesh(settings.A, settings.B, elements)
    return solve(PointNucleus(118), -2, 15, SUPG(basis(nodes), boundary=boundary), c=settings.C)


def dipoles(levels):
    s, p = (solve(PointNucleus(1), kappa, levels) for kappa in (-1, -2))
    return s.matrix_elements(p, lambda r: r)


def states(levels, tails):
    return solve(PointNucleus(118), -2, levels).wavefunctions(0.1, tails=tails)


def main():
    matrix = np.random.default_rng(0).standard_normal((600, 600))
    baseline = partial(eigh, matrix + matrix.T)
    unit = min(timeit.repeat(baseline, number=1, repeat=10))
    print(f"One unit is eigh of a 600 x 600 matrix on one thread: {1e3 * unit:.0f} ms here.\n")

    saved = np.loadtxt(PROJECT / "data/atom_potential.csv", delimiter=",", skiprows=1)
    table = tabulated_potential(*saved.T)
    point, fermi = PointNucleus(118), FermiNucleus(92, rms_fm=5.8571)
    work = {
        f"Z = 118, point, 15 levels, kappa = {k}": partial(solve, point, k, 15) for k in (-2, -1, 1)
    }
    work["Uranium, Fermi nucleus, 15 s levels"] = partial(solve, fermi, -1, 15)
    work["Uranium, self-consistent table, 7 s levels"] = partial(solve, table, -1, 7)
    work |= {f"Z = 118, point, {n} s levels": partial(solve, point, -1, n) for n in (150, 500)}
    work |= {f"SUPG hats, 15 levels, {n} elements": partial(supg, n) for n in (600, 6000, 60000)}
    work["The same on 600, with a regular boundary"] = partial(supg, 600, "regular")
    for n in (150, 600):
        work[f"SUPG Hermite, 15 levels, {n} elements"] = partial(supg, n, basis=Hermite)
    work["15 levels and their states, tails=False"] = partial(states, 15, False)
    work |= {f"{n} levels and their sharp states": partial(states, n, True) for n in (15, 150)}
    work["Dipoles of hydrogen, 150 x 150, with solves"] = partial(dipoles, 150)
    gold = scattering.moliere(79)
    work["One phase of gold, 1 keV, kappa = -1"] = partial(continuum, gold, -1, KEV)
    work["The same at 100 keV, kappa = 300"] = partial(continuum, gold, 300, 100 * KEV)
    for keV in (1, 100):
        job = partial(scattering.cross_section, gold, keV * KEV, np.arange(181))
        work[f"Gold's cross-section, 181 angles, {keV} keV"] = job
    for count in (100, 1000):
        job = partial(continuum, gold, np.arange(1, count + 1), 100 * KEV)
        work[f"{count} phases of gold, 100 keV"] = job
    for name, nucleus in [("point", PointNucleus(92)), ("Fermi", fermi)]:
        job = partial(atom.self_consistent, nucleus, atom.choose_shells(92), tolerance=1e-6)
        work[f"Self-consistent uranium to 1e-6 Ha, {name}"] = job
    print(f"{'':44}{'units':>8}{'peak MB':>9}{'kept MB':>9}")
    for name, job in work.items():
        print(f"{name:44}{units(job, baseline):8.3f}" + "{:9.1f}{:9.1f}".format(*megabytes(job)))


if __name__ == "__main__":
    main()
