"""Away from their defaults, the pages give a right result, a warning or a clear refusal."""

import numpy as np
import pandas as pd
import pytest

from diracfem import (
    SUPG,
    AccuracyWarning,
    Hat,
    PointNucleus,
    exact_energies,
    exponential_mesh,
    solve,
)
from diracfem.paper import settings, tables
from diracfem.runner.publish import reproduce
from diracfem.store.project import PROJECT
from habits import edit


def test_a_spurious_level_in_a_stabilized_column_is_told():
    scheme = SUPG(Hat(exponential_mesh(1e-5, 50, eps=1)))
    with pytest.warns(AccuracyWarning, match=r"in 'linear', the values \[2\] are spurious"):
        tables.warn_of_spurious({"linear": solve(PointNucleus(118), 2, 5, scheme)})


def test_table_7_tells_of_another_elements_mass_and_of_spurious_levels(tmp_path, capsys):
    reproduce(["table7"], tmp_path, ["Z=120", "kappas=2", "eps=1", "rows=10"])
    warnings = capsys.readouterr().err
    assert "mass_number = 294 is that of Z = 118" in warnings and "are spurious" in warnings


def test_the_regular_boundary_gives_every_table_its_ground_state(tmp_path):
    names = ["table2", "table3", "table5", "table6", "figure2"]
    reproduce(names, tmp_path, ["kappa=-1", "boundary=regular", "levels=2"])
    ground = exact_energies(118, -1, 1, c=settings.C)[0]
    for name in names[:-1]:
        table = pd.read_csv(tmp_path / f"data/{name}.csv").query("level == 1")
        energies = table.filter(regex=r"^(usual|stabilized|hermite|linear|n=\d+)$")
        assert energies.size >= 2
        np.testing.assert_allclose(energies, ground, rtol=1e-6)
    assert pd.read_csv(tmp_path / "data/figure2.csv")["relative_error"].max() < 1e-5


def test_tau_scale_reaches_every_stabilized_column(tmp_path):
    names = [*tables.NUMBERS, "figure1", "figure2"]
    reproduce(names, tmp_path, ["tau_scale=0.3"])
    for name in names:
        ours, papers = (pd.read_csv(root / f"data/{name}.csv") for root in (tmp_path, PROJECT))
        for column in papers.columns.drop(["row", "level", "spurious", "elements"], "ignore"):
            moved = not np.allclose(ours[column], papers[column], 1e-11, 0, equal_nan=True)
            assert moved == (column not in ("usual", "exact")), (name, column)


def test_figure_2_says_why_the_wall_stops_convergence(tmp_path, capsys):
    reproduce(["figure2"], tmp_path, ["kappa=1", "elements=200,400"])
    assert "the wall at the first node, which kappa = ±1 feels; try boundary=regular" in (
        capsys.readouterr().err
    )


def test_accuracy_takes_hydrogen_and_describes_its_own_figure(tmp_path):
    reproduce(["accuracy"], tmp_path, ["Z=1", "z_step=200", "kappa_max=1"])
    page = (tmp_path / "notebooks/accuracy.ipynb").read_text(encoding="utf-8")
    assert "Left out: hp-cloud, 150 elements" in page
    assert '"alt": "The paper\'s bases and the min–max solver, for Z = 1 and' in page


def test_a_fit_that_loses_its_way_says_so(tmp_path):
    with pytest.raises(RuntimeError, match=r"start_c.*start nearer"):
        reproduce(["settings"], tmp_path, ["start_c=1000"])


def test_sums_tells_what_fails_for_a_nucleus_as_large_as_the_atom(tmp_path, capsys):
    reproduce(["sums"], tmp_path, ["Z=92", "model=gaussian", "rms_fm=500", "elements=600"])
    assert "for this ion it is not true that" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("claims", "kappa_max=100", "for Z = 1 and κ = -100.*lower levels or kappa_max"),
        ("repair", "levels=100", "with levels = 100 and elements = 600, a mesh of this page"),
        ("remedies", "charges=150", "charges must lie between 0 and 137.04"),
    ],
)
def test_a_study_refuses_in_its_own_parameters(name, value, message, tmp_path):
    with pytest.raises(RuntimeError, match=f"ValueError: {message}"):
        reproduce([name], tmp_path, [value])


@pytest.mark.parametrize(
    ("tau", "shown", "warned"), [("0 * h", "-294.621678219", False), ("h / 9", "-18", True)]
)
def test_the_forty_lines_can_be_changed(tau, shown, warned, tmp_path, capsys):
    copy = tmp_path / "changed.ipynb"
    edit(PROJECT / "notebooks/method.ipynb", "np.diff(h, prepend=0) / 3", tau, to=copy)
    reproduce([str(copy)], tmp_path / "out")
    assert shown in (tmp_path / "out/notebooks/changed.ipynb").read_text(encoding="utf-8")
    assert ("neither column" in capsys.readouterr().err) == warned
