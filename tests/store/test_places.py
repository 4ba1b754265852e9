"""Where results go, under the habits of a Jupyter user. docs/notebooks.md gives the rules."""

import json
import shutil
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pandas as pd
import pytest
from jupyter_client.manager import run_kernel

from diracfem.paper.output import Run
from diracfem.runner import publish
from diracfem.runner.lab import keep_metadata
from diracfem.store.notebook import Notebook
from diracfem.store.origin import OUT_VARIABLE
from habits import ENV, command, contents, edit, needs_make, write_notebook

EXPERIMENT = "SUPG(hats, tau_scale", "SUPG(hats, 0.9"
SAVE_Z = """
import pandas as pd
from diracfem.paper.output import Run
run = Run("mine", globals())
run.save(pd.DataFrame({"Z": [Z]}))
run.save(pd.DataFrame({"twice": [2 * Z]}), "part")
"""


@contextmanager
def lab(path):
    """A kernel as JupyterLab starts it. It yields a function from cells to the text they show."""
    with run_kernel(cwd=path.parent, env=ENV | {"JPY_SESSION_NAME": str(path)}) as kernel:

        def run(*cells):
            shown = []
            for cell in cells:
                reply = kernel.execute_interactive(cell, output_hook=shown.append, timeout=120)
                assert reply["content"]["status"] == "ok", reply["content"]["evalue"]
            outputs = [m["content"] for m in shown if m["msg_type"] in ("stream", "display_data")]
            return "".join(o.get("text") or o["data"].get("text/html", "") for o in outputs)

        yield run


@pytest.fixture
def here(checkout, monkeypatch):
    """The copy of the project, as the current folder of a script."""
    monkeypatch.chdir(checkout)
    monkeypatch.delenv(OUT_VARIABLE)
    return checkout


def stored(root):
    return contents(root, "data", "figures")


def run_script(name, **values):
    run = Run(name, values)
    run.save(pd.DataFrame([values]))
    return run


def test_looking_at_a_variable_changes_nothing(checkout):
    path = checkout / "notebooks/table2.ipynb"
    # Round-off, as from another BLAS, is no reason to touch a stored file.
    table = pd.read_csv(checkout / "data/table2.csv")
    table.assign(exact=table["exact"] * (1 + 1e-13)).to_csv(
        checkout / "data/table2.csv", index=False
    )
    before = stored(checkout)
    with lab(path) as run:
        first = run(*Notebook(path).code())
        run("usual.energies")
        assert run(*Notebook(path).code()) == first
    assert "agree" in first and "No comparison" not in first and "scratch" not in first
    assert stored(checkout) == before and not (checkout / "scratch").exists()


def test_an_experiment_shows_how_it_differs_and_goes_to_scratch(checkout):
    path = checkout / "notebooks/table2.ipynb"
    (checkout / "data/table2.csv").unlink()
    before = stored(checkout)
    with lab(path) as run:
        shown = run(*(cell.replace(*EXPERIMENT) for cell in Notebook(path).code()))
    assert "differ from the paper" in shown and "Results go to scratch/table2-" in shown
    assert stored(checkout) == before
    assert len(list(checkout.glob("scratch/*/data/table2.csv"))) == 1


def test_a_missing_file_is_written_and_other_numbers_are_not(checkout):
    path, saved = checkout / "notebooks/method.ipynb", checkout / "data/method.csv"
    parameters, setup, *rest = Notebook(path).code()
    saved.unlink()
    with lab(path) as run:
        run(parameters, setup, *rest)
        before = saved.read_bytes()
        shown = run(parameters.replace("7.0", "8.0"), *rest)
    assert saved.read_bytes() == before and "Results go to scratch/method-nodes=" in shown
    assert next(checkout.glob("scratch/method-*/data/method.csv")).read_bytes() != before


def test_a_duplicate_is_compared_and_writes_under_its_own_name(checkout):
    path = shutil.copy(
        checkout / "notebooks/table2.ipynb", checkout / "notebooks/table2-Copy1.ipynb"
    )
    before = stored(checkout)
    with lab(path) as run:
        assert "agree" in run(*Notebook(path).code())
    assert before.items() < stored(checkout).items()
    assert {file.stem for file in stored(checkout).keys() - before} == {"table2-Copy1"}


@needs_make
def test_a_copy_takes_its_own_name_under_make_and_papermill(checkout):
    original, before = checkout / "notebooks/table2.ipynb", stored(checkout)
    for name in ("my_study", "by_papermill"):
        edit(original, *EXPERIMENT, to=original.with_stem(name))
    make = ["make", "my_study", f"VENV={sys.prefix}", "--old-file=setup"]
    subprocess.run(make, cwd=checkout, env=ENV, check=True, capture_output=True)
    command(checkout, "papermill", "notebooks/by_papermill.ipynb", "o.ipynb")
    assert before.items() < stored(checkout).items()
    assert {path.stem for path in stored(checkout).keys() - before} == {"my_study", "by_papermill"}


def test_only_the_runner_changes_a_results_folder(tmp_path):
    publish.reproduce(["method"], tmp_path)
    path, before = tmp_path / "notebooks/method.ipynb", stored(tmp_path)
    edit(path, "run.save(table)", "run.save(pd.DataFrame([1]))")
    shutil.copy(path, path.with_stem("copy"))
    (path.parent / "exported.py").write_text("\n".join(Notebook(path).code()), encoding="utf-8")

    said = command(path.parent, "exported", env={"PYTHONIOENCODING": "utf-8"})  # it prints κ
    assert "diracfem reproduce notebooks/method.ipynb --out ." in said
    command(tmp_path, "pytest", "--nbval-lax", "--nbval-current-env", "notebooks")
    command(tmp_path, "papermill", "notebooks/method.ipynb", "o.ipynb")
    assert stored(tmp_path) == before

    command(tmp_path, "diracfem", "reproduce", "notebooks/method.ipynb", "--out", ".")
    assert (tmp_path / "data/method.csv").read_text() == "0\n1\n"


def test_plain_papermill_keeps_each_value_apart(checkout):
    for kappa in ("1", "3"):
        command(checkout, "papermill", "notebooks/method.ipynb", "o.ipynb", "-p", "kappa", kappa)
    assert "Results go to scratch/method-kappa=3" in (checkout / "o.ipynb").read_text("utf-8")
    assert len(list(checkout.glob("scratch/*/data/method.csv"))) == 2


def test_a_launcher_between_papermill_and_its_kernel(tmp_path):
    """On Windows, an environment's python.exe starts the real one, with the same arguments."""
    write_notebook(tmp_path / "mine.ipynb", "Z = 92", SAVE_Z)
    shutil.copy(tmp_path / "mine.ipynb", tmp_path / "copy.ipynb")
    starts = "import os, subprocess, sys; sys.exit(subprocess.call([sys.executable, 'kernel.py']))"
    (tmp_path / "papermill.py").write_text(starts)
    launches = f"if not os.getenv('LAUNCHED'):\n    os.environ['LAUNCHED'] = '1'; {starts}"
    (tmp_path / "kernel.py").write_text(f"import os\n{launches}\nZ = 92{SAVE_Z}")
    command(tmp_path, "papermill", "copy.ipynb", "o.ipynb")
    assert (tmp_path / "data/copy.csv").exists()


@pytest.mark.parametrize(("given", "meant"), [("100,200", [100, 200]), (100, [100])])
def test_a_list_from_plain_papermill(here, given, meant):
    variables = {"elements": given}
    Run("table6", variables)
    assert variables == {"elements": meant}
    with pytest.raises(ValueError, match="elements must be a list"):
        Run("table6", {"elements": "100;200"})


@pytest.mark.parametrize(
    "how",
    [
        ["diracfem", "reproduce", "mine", "--out", "."],
        ["papermill", "notebooks/mine.ipynb", "o.ipynb"],
    ],
)
def test_ones_own_results_follow_the_saved_parameters(tmp_path, how):
    (tmp_path / "notebooks").mkdir()
    write_notebook(tmp_path / "notebooks/mine.ipynb", "Z = 92", SAVE_Z)
    command(tmp_path, *how)
    first = contents(tmp_path, "data")
    edit(tmp_path / "notebooks/mine.ipynb", "Z = 92", "Z = 82")
    command(tmp_path, *how)
    assert (tmp_path / "data/mine.csv").read_text() == "Z\n82\n"
    assert (tmp_path / "data/mine_part.csv").read_text() == "twice\n164\n"
    (earlier,) = tmp_path.glob("scratch/mine-Z=92-*")
    assert contents(earlier) == first

    command(tmp_path, *how, "-p", *(["Z=1"] if how[0] == "diracfem" else ["Z", "1"]))
    assert (tmp_path / "data/mine.csv").read_text() == "Z\n82\n"
    assert next(tmp_path.glob("scratch/mine-Z=1-*/data/mine.csv")).read_text() == "Z\n1\n"


def test_an_exported_copy_of_ones_own_notebook_keeps_its_results(tmp_path):
    write_notebook(tmp_path / "mine.ipynb", "Z = 92", SAVE_Z)
    for script, code in [("mine", SAVE_Z), ("mine2", SAVE_Z.replace("2 * Z", "3 * Z"))]:
        (tmp_path / f"{script}.py").write_text(f"Z = 92{code}")
        command(tmp_path, script)
    assert (tmp_path / "data/mine_part.csv").read_text() == "twice\n276\n"
    assert next(tmp_path.glob("scratch/*/data/mine_part.csv")).read_text() == "twice\n184\n"


def test_results_with_a_record_of_version_2_follow_too(here):
    write_notebook(here / "notebooks/mine.ipynb", "Z = 82")
    old = {"name": "mine", "parameters": {"Z": 92}, "changed": {}, "edited": False}
    (here / "data/runs/mine.json").write_text(json.dumps(old))
    for file in ("mine.csv", "mine_notes.csv"):
        (here / "data" / file).write_text("old")
    run_script("mine", Z=82)
    assert (here / "data/mine.csv").read_text() == "Z\n82\n"
    assert (here / "data/mine_notes.csv").read_text() == "old"
    assert next(here.glob("scratch/mine-Z=92-*/data/mine.csv")).read_text() == "old"


@pytest.mark.parametrize("name", ["claims_clouds", "scorecard", "measured"])
def test_a_file_that_another_wrote_is_not_replaced(here, name, capsys):
    (here / "data/measured.csv").write_text("by hand")
    before = stored(here)
    assert run_script(name, Z=1).root.parent == here / "scratch"
    assert f"data/{name}.csv was not written by {name}" in capsys.readouterr().out
    assert stored(here) == before


def test_make_lab_keeps_the_stored_python_version(checkout):
    stored = json.loads((checkout / "notebooks/table2.ipynb").read_bytes())
    saved = json.loads(json.dumps(stored))
    saved["metadata"]["language_info"]["version"] = "3.99"
    model = {"type": "notebook", "content": saved}
    keep_metadata(model, "notebooks/table2.ipynb", SimpleNamespace(root_dir=checkout))
    assert saved == stored
