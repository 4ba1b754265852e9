"""Atoms, radiative rates and cross-sections, built on the solver.

``from diracfem.recipes import atom, light, scattering``
"""
