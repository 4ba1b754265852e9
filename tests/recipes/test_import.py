"""The recipes as modules: what they need, and how they describe themselves."""

import inspect
import pickle
import re
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

from diracfem import MinMax, PointNucleus, read_potential, tabulated_potential
from diracfem.recipes import atom, light, scattering
from diracfem.store.project import CONTENTS, PROJECT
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


def test_an_atom_shows_its_total_and_its_table_with_units():
    boron = atom.self_consistent(PointNucleus(5), atom.choose_shells(5), tolerance=1e-4)
    heading, *lines = repr(boron).splitlines()
    assert heading.endswith(f"total energy of {boron.total:.4f} hartree")
    energy = f"{boron.table['energy'].iloc[-1]:.4f}"
    assert lines[0].split() == ["label", "n", "kappa", "occupation", "energy", "(hartree)"]
    assert lines[-1].split() == ["2p3/2", "2", "-2", "0.666667", energy]
    assert len({len(line) for line in lines}) == 1  # so each heading stands over its column
    page = boron._repr_html_()
    assert heading in page and "<th>energy (hartree)</th>" in page and f"<td>{energy}</td>" in page

    target = scattering.Target(PointNucleus(5), 1, 137)
    for part in (boron.grid, boron.start, boron.steps[-1], target):
        assert re.fullmatch(r"[^\n]{20,250}", repr(part)) and " at 0x" not in repr(part)


def test_molieres_potential_says_what_it_is_and_is_a_potential():
    gold = scattering.moliere(79)
    assert repr(gold) == "<Molière's potential for a neutral atom with Z = 79>"
    assert -1e-12 * gold(1e-12) == pytest.approx(gold.charge) == 79
    assert pickle.loads(pickle.dumps(-gold))(0.3) == -gold(0.3)


RECIPES = [atom, light, scattering]
OFFERED = [getattr(recipe, name) for recipe in RECIPES for name in recipe.__all__]
OFFERED += [read_potential, tabulated_potential, MinMax]


@pytest.mark.parametrize(
    "function",
    [f for f in OFFERED if inspect.isroutine(f) or type(f) is type],
    ids=lambda function: function.__name__,
)
def test_a_signature_can_be_read(function):
    assert not re.search(r"numpy\.|collections\.|diracfem\.", str(inspect.signature(function)))
    assert function.__doc__


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: recipe.__name__)
def test_its_docstring_names_the_functions_of_the_manual(recipe):
    page = (PROJECT / "docs/recipes.md").read_text(encoding="utf-8")
    functions = [name for name in recipe.__all__ if re.search(rf"[.`]{name}[(`]", page)]
    functions = [name for name in functions if callable(getattr(recipe, name))]
    assert functions and [name for name in functions if name not in recipe.__doc__] == []
