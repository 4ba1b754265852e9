"""Atoms by the recipe `atom`, for the tests and the sweep."""

from diracfem import PointNucleus, elements
from diracfem.recipes import atom


def converge(element, charge=None, configuration="", **options):
    """What the notebook makes of these parameters, with a point nucleus."""
    Z = int(elements.atomic_number(element))
    shells = atom.choose_shells(Z, charge, configuration)
    return atom.self_consistent(PointNucleus(Z), shells, **options)


def check(Z):
    """The steps to 1e-6 hartree, their error, and any distance from the published energies."""
    loose, tight = converge(Z, tolerance=1e-6), converge(Z)
    levels = abs(loose.table["energy"] - tight.table["energy"]).max()
    error = max(levels, abs(loose.total - tight.total))
    return len(loose.steps), error, atom.distances(Z, tight).max(initial=0)
