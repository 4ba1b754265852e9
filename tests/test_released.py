"""What version 0.1.0 documented and stored still works. `released/` holds its files, unchanged."""

import importlib
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import diracfem as d
from diracfem.bases import Basis
from diracfem.cli import main
from diracfem.constants import BOHR_FM, HARTREE, MUON_MASS, C
from diracfem.elements import atomic_number, nucleus

RELEASED = Path(__file__).with_name("released")
NOTEBOOKS_USED = {
    "explorer": "Explorer view",
    "fits": "column fit misfit nuclear_table pollution_table printed",
    "output": "Run show",
    "plots": "BLUE GREY RED binding_axis figure level_diagram",
    "scorecard": "DIFFERS agreement last_digit published summary",
    "settings": "A B C EPS R0_FM Z ball",
    "tables": "as_text by_level through_level with_errors with_spurious",
    "theorem": "c h_left h_right lam m matrix stencils tau",
    "variants": "HatWithTau dispersion ion_mesh sawtooth_levels tau_per_test_function",
}


@pytest.mark.parametrize("name", NOTEBOOKS_USED)
def test_what_its_notebooks_used(name):
    module = importlib.import_module(f"diracfem.paper.{name}")
    assert set(NOTEBOOKS_USED[name].split()) <= set(dir(module))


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


def run_copy(name, path, monkeypatch):
    shutil.copy(RELEASED / f"{name}.ipynb.json", path)
    monkeypatch.delenv("DIRACFEM_OUT")
    command = [sys.executable, "-m", "papermill", path.name, "out.ipynb"]
    subprocess.run(command, cwd=path.parent, check=True, capture_output=True)


@pytest.mark.parametrize("file", ["copy.ipynb", "table4.ipynb"])
def test_its_table_4_runs_with_its_own_clouds(file, tmp_path, monkeypatch, capsys):
    run_copy("table4", tmp_path / file, monkeypatch)
    ours, theirs = (pd.read_csv(folder / "table4.csv") for folder in (tmp_path / "data", RELEASED))
    np.testing.assert_allclose(ours[["cloud", "linear"]], theirs[["cloud", "linear"]], rtol=1e-11)
    assert main(["reproduce", "table2", "--out", str(tmp_path)]) == 0
    assert "49 of 49" in capsys.readouterr().out


def test_a_copy_of_its_notebook(tmp_path, monkeypatch):
    run_copy("table2", tmp_path / "copy.ipynb", monkeypatch)
    ours, theirs = (pd.read_csv(folder / "table2.csv") for folder in (tmp_path / "data", RELEASED))
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-11, atol=0)


def test_its_results_folder(tmp_path, capsys):
    (tmp_path / "notebooks").mkdir()
    shutil.copy(RELEASED / "table2.ipynb.json", tmp_path / "notebooks/table2.ipynb")
    shutil.copytree(RELEASED, tmp_path / "data", ignore=shutil.ignore_patterns("*.json"))
    for words in ("html", "latex", "reproduce table2 --out"):
        assert main([*words.split(), str(tmp_path)]) == 0
    assert "1829.63" in (tmp_path / "build/html/table2.html").read_text(encoding="utf-8")
    assert "49 of 49" in capsys.readouterr().out and not (tmp_path / "scratch").exists()
