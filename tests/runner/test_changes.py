"""What a person changes: the library, a parameter, or the settings of their own tools."""

import re
import shutil

import nbformat
import pandas as pd
import papermill
import pytest

from diracfem.paper import scorecard
from diracfem.paper.output import collect
from diracfem.runner import publish
from diracfem.store import tolerances
from diracfem.store.assignments import check_papermill, injected_code
from diracfem.store.notebook import Notebook
from diracfem.store.origin import OUT_VARIABLE
from diracfem.store.project import PROJECT
from habits import command, contents, edit, kernel_globals, write_notebook

START = """
import pandas as pd
from diracfem.paper.output import Run
run = Run("mine", globals())
"""
# In the checkout's library, this makes τ three quarters of what it was.
SMALLER_TAU = """
class SUPG(SUPG):
    def __init__(self, basis, *given, **named):
        super().__init__(basis, 0.75)
"""
MOVED = (
    r"15 of 15 values differ in 'stabilized', by up to \d\.\d\de-0\d \(tolerance \d\.\d\de-\d+\)"
)


@pytest.fixture
def changed(checkout):
    """A checkout with a changed library."""
    with (checkout / "lib/diracfem/__init__.py").open("a", encoding="utf-8") as file:
        file.write(SMALLER_TAU)
    shutil.copytree(PROJECT / "tests/helpers", checkout / "tests/helpers")
    shutil.copy(PROJECT / "pyproject.toml", checkout)
    return checkout


def test_the_command_and_nbval_say_which_values_moved(changed):
    before, env = contents(changed, "data", "notebooks"), {"PYTHONPATH": str(changed / "lib")}
    words = ["diracfem", "reproduce", "table2", "table3", "--out", "."]
    said = command(changed, *words, status=1, env=env)
    assert "table2, table3 failed, so no result was changed" in said and "'usual'" not in said
    assert contents(changed, "data", "notebooks") == before
    for name in ("table2", "table3"):
        (kept,) = changed.glob(f"scratch/{name}-*")
        assert kept.name in said and (kept / f"data/{name}.csv").exists()
        assert "<mark>" in (kept / f"notebooks/{name}.ipynb").read_text(encoding="utf-8")
    tested = command(changed, "pytest", "--nbval", "notebooks/table2.ipynb", status=1, env=env)
    assert re.search(MOVED, said)[0] in tested


def test_a_notebook_that_runs_another_library_says_so(changed):
    tested = command(changed, "pytest", "--nbval", "notebooks/table2.ipynb", status=1)
    assert "whose code differs from this checkout's lib" in tested


def test_a_difference_has_its_count_size_and_tolerance():
    stored = pd.read_csv(PROJECT / "data/table2.csv")
    table = stored.copy()
    table.loc[[0, 1], "exact"] += [2e-3, -3e-3]
    assert scorecard.differences(scorecard.score({2: table})) == [
        "2 of 15 values differ in 'exact', by up to 3.00e-03 (tolerance 8.27e-09)"
    ]
    assert tolerances.difference("table2", table, stored) == (
        "2 of 19 values differ in 'exact', by up to 3.00e-03 (tolerance 8.27e-08)"
    )
    with pytest.raises(AssertionError, match="Table 2, 2 of 2 values differ in 'exact', by up to"):
        scorecard.require(2, "exact", table["exact"][:2].to_numpy())
    table = stored.assign(spurious=False, stabilized=float("nan"))
    assert scorecard.differences(scorecard.score({2: table})) == [
        "other rows of 'usual' are spurious than in the paper",
        "15 of 15 values differ in 'stabilized'",
    ]


def test_a_value_reaches_a_second_cell_and_whatever_is_computed_from_it(tmp_path):
    path, save = tmp_path / "mine.ipynb", "run.save(pd.DataFrame({'x': [[charge, n, both]]}))"
    write_notebook(path, "%xmode Plain\nZ = 30\ncharge = Z - 2", "n = 1\nboth = n + Z", START, save)
    notebook = nbformat.read(path, as_version=4)
    notebook.cells[1].metadata.tags = ["parameters"]
    nbformat.write(notebook, path)
    publish.reproduce([str(path)], tmp_path / "a", ["Z=80", "n=5"])
    publish.reproduce([str(tmp_path / "a/notebooks/mine.ipynb")], tmp_path / "b", ["n=6"])
    runs = pd.concat(collect("mine", root=tmp_path / out) for out in "ab")
    assert runs["x"].tolist() == ["[78, 5, 85]", "[78, 6, 86]"]
    assert runs[["Z", "charge", "n"]].to_numpy().tolist() == [[80, 78, 5], [80, 78, 6]]

    said = command(tmp_path, "papermill", "mine.ipynb", "o.ipynb", "-p", "n", "5", status=1)
    assert "a second one then resets it. Join the two cells" in said


@pytest.mark.parametrize(
    ("cell", "x"),
    [
        ("Z = 1; y = Z + 1; x = 2 * y", 162),
        ("Z, n = 1, 2; x = Z + n", 82),
        ("Z = n = 1; x = Z + n", 81),
        ("Z = 1; x = []; x.append(Z)", [80]),
        ("Z = 1\nx = 0\nif Z > 50:\n    x += Z", 80),
        ("Z = 1\ndef f():\n    return Z\nx = f()", 80),
        ("Z = 1; y = lambda n=Z: n; x = y()", 80),
        ("%time\nZ: int = 1\nx = [Z + n for n in (0, 1)]", [80, 81]),
    ],
)
def test_what_a_parameters_cell_computes_follows_the_value(cell, x, tmp_path):
    write_notebook(tmp_path / "mine.ipynb", cell)
    plain = "# Parameters\nZ = 80\n"
    exec(cell.removeprefix("%time"), variables := kernel_globals([cell, plain]))
    exec(plain, variables)
    with pytest.raises(ValueError, match=r"computes x.* before papermill sets Z"):
        check_papermill(Notebook(tmp_path / "mine.ipynb"), variables)
    exec(injected_code(cell, {"Z": "80"}), variables)
    assert (variables["Z"], variables["x"]) == (80, x)


def test_a_function_in_the_parameters_cell_needs_no_refusal(tmp_path):
    cell = "Z = 1\nV = lambda r: -Z / r\ndef W(r):\n    return V(r)"
    write_notebook(tmp_path / "mine.ipynb", cell)
    variables = kernel_globals([cell, "# Parameters\nZ = 80"])
    assert check_papermill(Notebook(tmp_path / "mine.ipynb"), variables) == []


def test_a_value_that_has_no_effect_is_told(tmp_path, capsys):
    cell, save = "Z = 1; n = 1; m = 2 * n", "run.save(pd.DataFrame([Z]), '%s')"
    write_notebook(tmp_path / "mine.ipynb", cell, START, save % "a", "Z = 2", save % "b")
    history = [cell, "# Parameters\nZ = 3\nz = 4\nn = 1"]
    unknown, lost = check_papermill(Notebook(tmp_path / "mine.ipynb"), kernel_globals(history))
    assert "z is no parameter of mine" in unknown and "a later cell has Z = 2" in lost

    publish.reproduce([str(tmp_path / "mine.ipynb")], tmp_path, ["Z=3"])
    assert lost in capsys.readouterr().err
    assert [collect("mine", part, tmp_path)["Z"].item() for part in "ab"] == [3, 2]


def test_a_notebook_that_sweeps_another_lends_it_no_name(tmp_path, monkeypatch):
    monkeypatch.delenv(OUT_VARIABLE)
    write_notebook(tmp_path / "mine.ipynb", "Z = 1", START, "run.save(pd.DataFrame([Z]))")
    sweep = "import papermill; papermill.execute_notebook('mine.ipynb', None, {'Z': 2})"
    write_notebook(tmp_path / "sweep.ipynb", "", sweep)
    command(tmp_path, "diracfem", "reproduce", "sweep", "--out", "out")
    assert collect("mine", root=tmp_path / "out")["Z"].tolist() == [2]
    (tmp_path / "driver.py").write_text(sweep)
    command(tmp_path, "driver", env={"JPY_SESSION_NAME": str(tmp_path / "sweep.ipynb")})
    assert collect("mine", root=tmp_path)["Z"].tolist() == [2]


def test_papermills_python_interface_cannot_lose_the_originals_results(tmp_path, monkeypatch):
    monkeypatch.delenv(OUT_VARIABLE)
    write_notebook(tmp_path / "mine.ipynb", "Z = 1", START, "run.save(pd.DataFrame([7]))")
    edit(tmp_path / "mine.ipynb", "[7]", "[8]", to=tmp_path / "copy.ipynb")
    for name in ("mine", "copy"):
        ran = papermill.execute_notebook(tmp_path / f"{name}.ipynb", None, cwd=tmp_path)
    assert "are kept in scratch/mine-kept-" in ran.cells[-1].outputs[0].text
    assert next(tmp_path.glob("scratch/*/data/mine.csv")).read_text() == "0\n7\n"


def test_personal_settings_change_no_stored_byte(tmp_path, monkeypatch):
    draws = "import matplotlib.pyplot as plt\nplt.title('a')\nrun.figure(plt.gcf())\nplt.show()"
    write_notebook(tmp_path / "mine.ipynb", "Z = 1", START, draws, "assert 'own' not in dir()")
    publish.reproduce([str(tmp_path / "mine.ipynb")], tmp_path / "plain")

    profile = tmp_path / "own/profile_default"
    (profile / "startup").mkdir(parents=True)
    (profile / "startup/own.py").write_text("own = 1")
    (profile / "ipython_config.py").write_text("c.InteractiveShell.ast_node_interactivity = 'all'")
    (tmp_path / "own/matplotlibrc").write_text("text.color: white\ntext.usetex: True")
    for key in ("IPYTHONDIR", "MATPLOTLIBRC", "MPLCONFIGDIR"):
        monkeypatch.setenv(key, str(tmp_path / "own"))
    monkeypatch.setenv("PYTHONSTARTUP", str(profile / "startup/own.py"))
    monkeypatch.setenv("MPLBACKEND", "svg")
    publish.reproduce([str(tmp_path / "mine.ipynb")], tmp_path / "personal")
    assert contents(tmp_path / "personal") == contents(tmp_path / "plain")
