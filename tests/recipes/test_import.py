"""The recipes as modules: what they need, and how they describe themselves."""

import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

from diracfem import PointNucleus
from diracfem.recipes import atom
from diracfem.store.project import CONTENTS
from habits import ENV


def test_it_runs_in_a_pool_of_fresh_processes():
    arguments = PointNucleus(2), {"1s": 2}
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        there = pool.submit(atom.self_consistent, *arguments).result()
    assert there.total == pytest.approx(atom.self_consistent(*arguments).total, abs=1e-9)
    assert list(there.table["label"]) == ["1s1/2"]


def test_it_needs_no_extra_and_ignores_the_working_folder(tmp_path):
    """The folder looks like another checkout, which has no table of ground configurations."""
    (tmp_path / "lib/diracfem").mkdir(parents=True)
    (tmp_path / "notebooks").mkdir()
    (tmp_path / CONTENTS).write_text("broken")
    code = "import sys; from diracfem.recipes import atom, light, scattering; "
    code += "atom.choose_shells(70, 23); print(*sys.modules)"
    run = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=ENV, text=True)
    extras = {"matplotlib", "IPython", "nbformat", "papermill", "sympy", "mpmath", "diracfem.paper"}
    assert "diracfem.recipes.atom" in run.split()
    assert extras.isdisjoint(run.split())
