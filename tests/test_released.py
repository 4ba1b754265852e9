"""What each release documented and stored still works. `released/` holds their files."""

import pickle
import pkgutil
import shutil
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import diracfem as d
from diracfem.bases import Basis
from diracfem.cli import main
from diracfem.constants import BOHR_FM, HARTREE, MUON_MASS, C
from diracfem.elements import atomic_number, nucleus
from diracfem.paper.output import Run, collect
from diracfem.store.project import PROJECT
from diracfem.store.record import Record

RELEASED = Path(__file__).with_name("released")
RELEASES = ["94e606f", "f5a885c", "5fac0ad", "2b409c1"]
FIRST = RELEASES[0]


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_that_its_notebooks_used(release):
    names = (RELEASED / release / "names.txt").read_text().split()
    assert len(names) > 50
    for name in names:
        pkgutil.resolve_name(f"diracfem.{name}")


def test_every_attribute_that_their_notebooks_used():
    nodes = d.exponential_mesh(1e-5, 50, 40)
    ball = d.UniformNucleus(92, rms_fm=6)
    spectrum = (
        "energies errors spurious unknowns to_frame wavefunctions expectation matrix_elements"
    )
    used = [
        (d.solve(ball, -1, 1), spectrum),
        (d.solve(ball, -1, 1, d.SUPG(d.Hat(nodes))), spectrum),
        (ball, "radius charge kinks"),
        (d.Hat(nodes), "nodes tau"),
        (d.Cloud(nodes), "nodes enrichment end_hats"),
        (d.continuum(ball, -1, 1.0), "kappa energies phases errors to_frame wavefunctions"),
        (d.response(ball, -1, -1.0, lambda r: (np.exp(-r), 0 * r)), "kappa energies wavefunctions"),
        (Run("table2", {}), "default save figure table compare scorecard root name"),
    ]
    for thing, names in used:
        assert [name for name in names.split() if not hasattr(thing, name)] == []


def test_its_documented_calls():
    ion = d.FermiNucleus(Z=92, rms_fm=5.8571, skin_fm=2.3)
    s = d.solve(potential=ion, kappa=-1, levels=3, scheme=d.MinMax(1e-10, None), c=C, mass=1)
    np.testing.assert_allclose(s.energies, [-4853.897624, -1256.009088, -538.676645], atol=1e-6)
    assert (s.kappa, s.errors.shape, s.spurious.any(), s.unknowns > 0) == (-1, (3,), False, True)
    assert " ".join(s.to_frame(unit="cm-1")) == "label n kappa energy error spurious"
    assert pickle.loads(pickle.dumps(s)).wavefunctions(r=[0.01, 0.1])[0].shape == (3, 2)
    np.testing.assert_allclose(s.expectation(operator=np.ones_like), 1, rtol=1e-6)
    assert s.matrix_elements(other=s, operator=abs, components="fg-gf").shape == (3, 3)
    assert d.MinMax().rtol == d.MinMax.rtol == 1e-10 and d.MinMax(rtol=1e-8, r_max=5).r_max == 5

    shell = d.Potential(function=lambda r: -92 / np.maximum(r, 1e-4), charge=0, kinks=[1e-4])
    balls = d.UniformNucleus(92, rms_fm=6), d.UniformNucleus(92, radius_fm=6)
    for V in (shell, *balls, d.GaussianNucleus(92, rms_fm=6), nucleus("point", 92, 6)):
        assert V(1.0) == pytest.approx(-atomic_number("U"))
    assert (BOHR_FM, HARTREE["Ry"], MUON_MASS) == (52917.7210544, 2, 206.7682827)

    nodes = d.exponential_mesh(a=1e-5, b=50, elements=200, eps=1e-4)
    assert len(d.two_part_mesh(radius=1e-4, b=50, inner=40, outer=560, eps=1e-4)) == 601
    exact = d.exact_energies(Z=92, kappa=-2, levels=2, c=C, mass=1)
    for basis in (d.Hat(nodes=nodes, points=10), d.Hermite(nodes), d.Cloud(nodes)):
        assert isinstance(basis, Basis)
        for scheme in (d.Galerkin(basis=basis), d.SUPG(basis, tau_scale=1)):
            found = d.solve(d.PointNucleus(92), -2, 2, scheme)
            np.testing.assert_allclose(found.energies, exact, rtol=1e-3)
            assert d.assemble(ion, -2, scheme, c=C, mass=1)[0].shape[0] == found.unknowns


def test_its_tables_and_flags(tmp_path, capsys):
    r, path = np.geomspace(1e-6, 50, 2000), tmp_path / "neon.txt"
    np.savetxt(path, np.column_stack([r, -(1 + 9 * np.exp(-2 * r)) / r]), header="r V")
    V = d.read_potential(path, r_unit="bohr", energy_unit="hartree", times_r=False, columns=(0, 1))
    assert V.notes == ()
    assert d.solve(V, -1, 1, d.MinMax(1e-8)).energies[0] == pytest.approx(-34.4721539, abs=1e-7)
    flags = "--kappa -1 --levels 1 --rtol 1e-8 --r-max 30 --c 137 --mass 1 --unit Ry --csv"
    flags += " --r-unit bohr --energy-unit hartree --columns r,V"
    assert main(["levels", "--potential", str(path), *flags.split()]) == 0
    header, row = capsys.readouterr().out.splitlines()
    assert header == "label,n,kappa,energy,error,unit" and row.startswith("1s1/2,1,-1,-68.94")


def stored(release, name):
    return pd.read_csv(RELEASED / release / f"results/data/{name}.csv")


def run_copy(release, name, path, monkeypatch):
    shutil.copy(RELEASED / release / f"results/notebooks/{name}.ipynb.json", path)
    monkeypatch.delenv("DIRACFEM_OUT")
    command = [sys.executable, "-m", "papermill", path.name, "out.ipynb"]
    subprocess.run(command, cwd=path.parent, check=True, capture_output=True)


@pytest.mark.parametrize("file", ["copy.ipynb", "table4.ipynb"])
def test_the_first_table_4_runs_with_its_own_clouds(file, tmp_path, monkeypatch, capsys):
    run_copy(FIRST, "table4", tmp_path / file, monkeypatch)
    (written,) = tmp_path.glob("data/*.csv")
    ours, theirs = pd.read_csv(written), stored(FIRST, "table4")
    np.testing.assert_allclose(ours[["cloud", "linear"]], theirs[["cloud", "linear"]], rtol=1e-11)
    assert main(["reproduce", "table2", "--out", str(tmp_path)]) == 0
    assert "49 of 49" in capsys.readouterr().out


@pytest.mark.parametrize("release", RELEASES)
def test_a_copy_of_its_notebook(release, tmp_path, monkeypatch):
    run_copy(release, "table2", tmp_path / "copy.ipynb", monkeypatch)
    (written,) = tmp_path.glob("data/*.csv")
    pd.testing.assert_frame_equal(pd.read_csv(written), stored(release, "table2"), rtol=1e-11)


@pytest.mark.parametrize("release", RELEASES)
def test_its_results_folder_opens_whole(release, tmp_path, capsys):
    scored = 49 if release == FIRST else 124  # the first Table 4 had other clouds than the paper
    shutil.copytree(RELEASED / release / "results", tmp_path, dirs_exist_ok=True)
    for path in tmp_path.glob("notebooks/*.json"):
        path.rename(path.with_suffix(""))
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    assert main(["html", str(tmp_path)]) == main(["latex", str(tmp_path)]) == 0
    for name in ("table2", "table4", "table6"):
        value = str(stored(release, name).iloc[0, 2])[1:8]
        assert value in (tmp_path / f"build/html/{name}.html").read_text(encoding="utf-8")
        assert value in (tmp_path / f"build/latex/{name}.tex").read_text(encoding="utf-8")
    assert "with Z = 92" in (tmp_path / "build/latex/tables.tex").read_text(encoding="utf-8")
    for name, Z in [("table2", 118), ("table4", 118), ("table6", 92)]:
        other_clouds = (release, name) == (FIRST, "table4")
        with pytest.warns(UserWarning, match="other code") if other_clouds else nullcontext():
            runs, table = collect(name, root=tmp_path), stored(release, name)
        pd.testing.assert_frame_equal(runs[list(table)], table, rtol=1e-13)
        assert set(runs["Z"]) == {Z} and set(runs["kappa"]) == {-2}
    assert set(runs["elements"]) == {(100, 200)}
    assert all(path.read_bytes() == content for path, content in before.items())

    # Table 2 has the paper's parameters, and is replaced. Table 6 has others, and is kept.
    assert main(["reproduce", "table2", "table6", "--out", str(tmp_path)]) == 0
    assert "49 of 49" in capsys.readouterr().out
    assert list(pd.read_csv(tmp_path / "data/scorecard.csv")["status"]) == ["agrees"] * scored
    assert all(path.read_bytes() == before[path] for path in before if path.stem == "table6")
    assert [path.name for path in tmp_path.glob("scratch/*/data/*.csv")] == ["table6.csv"]


@pytest.mark.parametrize("values", ["element=Ne rms_fm=3.0", "model=gaussian"])
def test_a_command_that_named_no_notebook(values, tmp_path, checkout, monkeypatch):
    """These ran your_ion alone, before other notebooks gained the same names."""
    monkeypatch.setattr("diracfem.runner.plan.PROJECT", checkout)
    for name in ("sums", "bounds"):  # they are slow, and took these values in 5fac0ad
        (checkout / f"notebooks/{name}.ipynb").unlink()
    flags = [word for value in values.split() for word in ("-p", value)]
    assert main(["reproduce", *flags, "--out", str(tmp_path / "out")]) == 0
    assert (tmp_path / "out/data/your_ion.csv").exists()


@pytest.mark.parametrize(
    ("name", "defaults", "other"),
    [
        ("your_ion", {"element": "U", "rms_fm": 5.8571, "mass_u": 238.0}, {"element": "Pu"}),
        ("scattering", {"daughter_Z": 82, "radius_fm": 7.1}, {"daughter_Z": 83}),
    ],
)
def test_the_sizes_that_were_defaults_still_are(name, defaults, other, tmp_path):
    assert Record.of(name, defaults, defaults).changed == {}
    assert Record.of(name, defaults, defaults | other).changed == defaults | other

    Record.path(tmp_path, name).parent.mkdir(parents=True)
    Record.path(tmp_path, name).write_bytes(Record(name, defaults, {}).as_json())
    assert Record.read(tmp_path, name).differences(Record.read(PROJECT, name)) == {}
