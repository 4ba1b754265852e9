"""Every row of a table is the level that it claims to be, or the user is told."""

import inspect
import re
import warnings

import numpy as np
import pytest

from diracfem import (
    SUPG,
    AccuracyWarning,
    Galerkin,
    Hat,
    Hermite,
    PointNucleus,
    exact_energies,
    exponential_mesh,
    solve,
    two_part_mesh,
)
from diracfem.paper import clouds, rows, settings, tables
from diracfem.paper.settings import EPS, A, B, C
from diracfem.pencil import schemes

HATS = Hat(exponential_mesh(A, B))


def scheme_of(column, Z, b=B, elements=600):
    """The nucleus and the scheme behind a column of one of the paper's tables."""
    if column in ("uniform", "gaussian", "fermi"):
        ball = settings.ball(Z, round(2.5 * Z))
        nodes = two_part_mesh(ball.radius, b, max(round(40 * (Z / 118) ** (1 / 3)), 1), elements)
        return settings.with_model(ball, column), SUPG(Hat(nodes))
    if column == "cloud":
        return PointNucleus(Z), clouds.Sampled(*clouds.meshes(A, b, elements, EPS))
    name, _, boundary = column.partition(" ")
    basis = (Hermite if name == "hermite" else Hat)(exponential_mesh(A, b, elements))
    return PointNucleus(Z), (Galerkin if name == "usual" else SUPG)(basis, boundary=boundary)


COLUMNS = [f"{name} {end}" for name in ("usual", "linear", "hermite") for end in schemes.BOUNDARIES]
COLUMNS += ["cloud", "uniform", "gaussian", "fermi"]


def check(column, Z, kappa, levels=15, **mesh):
    """Return the advice if the mesh is refused or warned of, and else assert that all is right."""
    nucleus, scheme = scheme_of(column, Z, **mesh)
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        try:
            found = rows.by_label(rows.through_level(nucleus, kappa, levels, scheme, C), levels)
        except ValueError as error:
            return str(error)
    if advice := [str(w.message) for w in told if "nearer to another" in str(w.message)]:
        return advice[0]
    true = solve(nucleus, kappa, levels + 1, c=C).energies
    shown = ~np.isnan(found)
    assert list(abs(found[shown, None] - true).argmin(axis=1)) == list(np.flatnonzero(shown))
    assert shown.all() or column.startswith("usual")
    return None


@pytest.mark.parametrize("seed", range(40))
def test_a_column_is_right_or_its_advice_makes_it_so(seed):
    rng = np.random.default_rng(seed)
    column, kappa = COLUMNS[seed % len(COLUMNS)], int(rng.choice([-5, -2, -1, 1, 2, 5]))
    Z = int(rng.integers(1, 138 if seed < 30 else 12))
    if advice := check(column, Z, kappa):
        mesh = {name: int(value) for name, value in re.findall(r"(b|elements)=(\d+)", advice)}
        assert mesh and check(column, Z, kappa, **mesh) is None


@pytest.mark.parametrize(("kappa", "levels"), [(-1, 15), (1, 14), (-1, 4), (-1, 5)])
def test_a_mixed_level_keeps_its_row_and_the_later_ones_their_values(kappa, levels):
    usual = rows.through_level(PointNucleus(118), kappa, levels, Galerkin(HATS), C)
    with pytest.warns(AccuracyWarning, match="no value: each has mixed with a sawtooth"):
        table = tables.with_spurious(usual, exact=exact_energies(118, kappa, levels, c=C))
    genuine = table[~table["spurious"]]
    assert list(genuine["level"]) == list(range(1, levels + 1))
    assert list(table["row"]) == list(range(1, len(table) + 1))
    assert abs(genuine["usual"] / genuine["exact"] - 1).max() < 2e-3
    mixed = genuine["usual"].isna()
    assert round(genuine["exact"][mixed].iloc[0], 3) == -541.257
    assert set(tables.as_text(table, 2)["Usual FEM"][mixed.index[mixed]]) == {"none"}


def test_an_earlier_notebooks_calls_give_the_right_rows_too():
    usual = tables.through_level(PointNucleus(118), -1, 15, Galerkin(HATS), C)
    assert np.count_nonzero(~usual.spurious) == 15
    with pytest.warns(AccuracyWarning, match=r"levels \[4, 7, 10\] have no value"):
        table = tables.with_spurious(usual, exact=exact_energies(118, -1, 15, c=C))
    assert table["level"].iloc[-1] == 15 and abs(table["usual"] / table["exact"] - 1).max() < 2e-3


def test_spurious_values_are_left_out_of_a_stabilized_column():
    spectrum = rows.through_level(PointNucleus(118), 2, 14, SUPG(HATS, 0), C)
    with pytest.warns(AccuracyWarning, match="in 'linear', 5 of the eigenvalues are spurious"):
        energies = rows.columns({"linear": spectrum}, 14)["linear"]
    np.testing.assert_allclose(energies, exact_energies(118, 2, 14, c=C), rtol=1e-4)


@pytest.mark.parametrize("slip", [("spin - dv", "spin + dv"), ("spin + dv", "spin - dv")])
def test_a_wrong_sign_in_the_weak_form_finds_no_genuine_level(slip, monkeypatch):
    source = inspect.getsource(schemes.weak_form).replace(*slip)
    namespace = dict(vars(schemes))
    exec(f"from __future__ import annotations\n{source}", namespace)
    monkeypatch.setattr("diracfem.pencil.levels.weak_form", namespace["weak_form"])
    with pytest.raises(ValueError, match=r"no genuine level.*15 were asked.*changed code"):
        rows.through_level(PointNucleus(118), -2, 15, Galerkin(HATS), C)


def test_table_7_takes_three_models_of_one_rms_radius():
    ball = settings.ball()
    uniform, gaussian, fermi = (
        solve(settings.with_model(ball, model), -1, 1).energies[0]
        for model in ("uniform", "gaussian", "fermi")
    )
    shift = uniform - exact_energies(118, -1, 1)[0]
    assert gaussian < fermi < uniform < gaussian + 0.03 * shift
    with pytest.raises(ValueError, match="model must be uniform, gaussian or fermi"):
        settings.with_model(ball, "point")
