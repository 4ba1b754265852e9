"""What a user sees on typing a name, or a name and a question mark."""

import inspect
from functools import partial

import numpy as np
import pytest

import diracfem
from diracfem import SUPG, Cloud, Galerkin, Hat, Hermite, PointNucleus, Potential

NODES = np.arange(11.0)
MESH = "(<10 elements from 0 to 10 bohr>, points=10)"


def screening(r):
    return -np.expm1(-r) / (1 + r)


@pytest.mark.parametrize(
    ("thing", "text"),
    [
        (Cloud(NODES), f"Cloud{MESH}"),
        (Galerkin(Hermite(NODES)), f"Galerkin(Hermite{MESH}, boundary='wall')"),
        (
            SUPG(Hat(NODES), 0.5, lambda nodes: 1, boundary="regular"),
            f"SUPG(Hat{MESH}, boundary='regular', tau_scale=0.5, rule=<lambda>)",
        ),
        (Potential(lambda r: -3 / r, kinks=[2]), "Potential(<lambda>, charge=3, kinks=[2])"),
        (Potential(partial(np.minimum, -1)), "Potential(<partial>, charge=0, kinks=[])"),
        (PointNucleus(2) + screening, "PointNucleus(2) + Potential(screening, charge=0, kinks=[])"),
        (-PointNucleus(2), "-(PointNucleus(2))"),
    ],
)
def test_an_object_says_what_it_is(thing, text):
    assert repr(thing) == text


@pytest.mark.parametrize("name", sorted(set(diracfem.__all__) - {"AccuracyWarning"}))
def test_a_signature_can_be_read(name):
    thing = getattr(diracfem, name)
    methods = [method for _, method in inspect.getmembers(thing, inspect.isfunction)]
    for function in (thing, *methods):
        assert "numpy._typing" not in str(inspect.signature(function))
