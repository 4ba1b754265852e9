"""Speed, as ratios to a baseline timed in the same run. Run by `make bench`; not a test."""

import os

for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{library}_NUM_THREADS"] = "1"

import resource
import sys
import timeit
import tracemalloc
from functools import partial

import numpy as np
from scipy.linalg import eigh

from diracfem import SUPG, Hat, PointNucleus, exponential_mesh, solve
from diracfem.paper import settings

# Measured separately: Fortran, settings tuned against the known answer, no error estimate.
PEERS = {
    "dftatom e49b304": (0.63, 2.1, 2.8),
    "featom 19afe1e, with vectors": (0.053, 0.041, 0.041),
    "featom 19afe1e, energies only": (0.031, 0.028, 0.039),
}


def seconds(work):
    """The best time in about three seconds of repeats, which outlasts a busy neighbour."""
    times = []
    while sum(times) < 3:
        times.append(timeit.timeit(work, number=1))
    return min(times)


def megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def supg(elements):
    nodes = exponential_mesh(settings.A, settings.B, elements)
    return solve(PointNucleus(118), -2, 15, SUPG(Hat(nodes)), c=settings.C)


def minmax(kappa, levels):
    return solve(PointNucleus(118), kappa, levels)


def main():
    matrix = np.random.default_rng(0).standard_normal((600, 600))
    unit = seconds(partial(eigh, matrix + matrix.T))
    print(f"One unit is eigh of a 600 x 600 matrix on one thread: {1e3 * unit:.0f} ms here.")

    print("\nMin-max, Z = 118, 15 levels, kappa = -2, -1, +1 (target: 0.10 units each)")
    ours = [seconds(partial(minmax, kappa, 15)) / unit for kappa in (-2, -1, 1)]
    rows = {"diracfem, with error estimates": ours}
    for name, costs in (rows | {f"{k} (measured separately)": v for k, v in PEERS.items()}).items():
        print(f"  {name:52}", *(f"{cost:6.3f}" for cost in costs))

    for title, work, sizes in [
        ("Min-max, kappa = -1, by levels", partial(minmax, -1), (15, 50, 150)),
        ("SUPG hats, 15 levels, by elements (target: 1.5 units at 600)", supg, (600, 6000, 60000)),
    ]:
        print(f"\n{title}")
        costs = [seconds(partial(work, n)) / unit for n in sizes]
        for n, cost in zip(sizes, costs, strict=True):
            memory = megabytes(partial(work, n))
            print(f"  {n:6} {cost:8.3f} units {cost / costs[0]:6.1f} x the first {memory:7.1f} MB")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        f"\nPeak memory of this process: {peak / (1e6 if sys.platform == 'darwin' else 1e3):.0f} MB"
    )


if __name__ == "__main__":
    main()
