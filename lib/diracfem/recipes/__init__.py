"""Whole atoms, radiative rates and cross-sections, built on `solve`, `continuum` and `response`.

``from diracfem.recipes import atom, light, scattering``

atom        `choose_shells` and `self_consistent`
light       `rates`, `oscillator_strength`, `lifetime`, `two_photon_rate`, `photoionization` and
            `polarizability`
scattering  `cross_section`, `partial_waves`, `moliere` and `fermi_function`

The notebook of the same name is a tutorial for each, and docs/recipes.md gives their limits.
"""
