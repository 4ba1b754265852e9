"""The runner, and the notebook habits that must lose nothing."""

import json
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import nbformat
import pandas as pd
import psutil
import pytest

from diracfem import __version__, exact_energies
from diracfem.book import latex
from diracfem.paper import settings
from diracfem.runner import publish
from diracfem.store.notebook import Notebook
from habits import command, contents, edit, needs_signals, write_notebook

pytestmark = pytest.mark.xdist_group("runner")  # they share one finished run


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    publish.reproduce(["table2", "figure2"], out)
    return out


@pytest.fixture
def results(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "results")


def test_one_at_a_time_gives_the_same_bytes(finished, results, capsys, monkeypatch):
    (results / "data/table2.csv").write_text("stale")
    monkeypatch.setenv("DIRACFEM_KERNELS", "1")
    publish.reproduce(["figure2", "table2"], results)
    assert contents(results, "data", "figures", "notebooks") == contents(finished)
    assert next(results.glob("scratch/table2-kept-*/data/table2.csv")).read_text() == "stale"
    assert "49 of 49 printed values agree" in capsys.readouterr().out.splitlines()[-1]


def test_other_parameters_are_recorded_and_drop_the_comparison(tmp_path):
    publish.reproduce(["table6"], tmp_path, ["Z=92", "elements=[100, 150]", "eps=1e-3"])
    table = pd.read_csv(tmp_path / "data/table6.csv")
    assert list(table.filter(like="n=")) == ["n=100", "n=150"]
    assert table["exact"][0] == pytest.approx(exact_energies(92, -2, 1, c=settings.C)[0], rel=1e-14)
    assert "No comparison" in (tmp_path / "notebooks/table6.ipynb").read_text(encoding="utf-8")
    assert not (tmp_path / "data/scorecard.csv").exists()
    record = json.loads((tmp_path / "data/runs/table6.json").read_text())
    assert (record["version"], record["parameters"]["kappa"]) == (__version__, -2)
    assert "with Z = 92, elements = [100, 150], eps = 0.001" in latex.build(tmp_path).read_text()


def test_other_parameters_never_overwrite_the_papers_results(finished, results, capsys):
    publish.reproduce(["table2"], results, ["Z=92"])
    (place,) = results.glob("scratch/table2-Z=92-*")
    assert str(place) in capsys.readouterr().out and (place / "data/table2.csv").exists()
    assert contents(results, "data", "figures", "notebooks") == contents(finished)


def test_an_edited_parameters_cell_is_not_the_papers(checkout):
    for name in ("table2", "figure2"):
        edit(checkout / f"notebooks/{name}.ipynb", "Z = 118  #", "Z = 92  #")
    edit(checkout / "data/scorecard.csv", "agrees", "agrees ")  # to show if it is written again
    before = contents(checkout, "data", "figures", "notebooks")
    said = command(checkout, "diracfem", "reproduce", "table2", "figure2", "--out", ".")
    assert contents(checkout, "data", "figures", "notebooks") == before
    assert "scratch/figure2-Z=92" in said and "differ" not in said
    said = command(checkout, "diracfem", "reproduce", "table2", "-p", "Z=118", "--out", "back")
    assert "49 of 49" in said


def test_a_value_that_differs_fails_the_run(checkout):
    edit(checkout / "notebooks/table2.ipynb", "PointNucleus(Z)", "PointNucleus(Z - 1e-6)")
    before = contents(checkout, "data", "notebooks")
    assert "differ" in command(checkout, "diracfem", "reproduce", "table2", "--out", ".", status=1)
    assert contents(checkout, "data", "notebooks") == before


def test_only_the_recomputed_tables_are_scored(checkout):
    write_notebook(checkout / "notebooks/mine.ipynb", "Z = 1")
    assert "Scorecard" not in command(checkout, "diracfem", "reproduce", "mine", "--out", ".")
    assert "49 of 49" in command(checkout, "diracfem", "reproduce", "table2", "--out", ".")
    assert len(pd.read_csv(checkout / "data/scorecard.csv")) == 628


def test_an_edit_that_was_reproduced_in_place_is_not_lost(results):
    target = results / "notebooks/figure2.ipynb"
    edit(target, "run = Run(", "mine = 1; run = Run(")
    publish.reproduce([str(target)], results)
    publish.reproduce(["figure2"], results)
    assert "mine = 1" not in target.read_text("utf-8")
    assert "mine = 1" in target.with_stem("figure2-kept1").read_text("utf-8")


def test_ones_own_notebook_and_the_edits_to_it(tmp_path, capsys):
    source, target = tmp_path / "mine.ipynb", tmp_path / "out/notebooks/mine.ipynb"
    write_notebook(source, "Z = 1  # a = b\nfast = False", "print(Z, fast)")
    publish.reproduce([str(source)], tmp_path / "out", ["Z=3", "fast=true"])
    assert "3 True" in target.read_text()
    edit(target, "print(Z, fast)", "print('my edit')")
    publish.reproduce([str(source)], tmp_path / "out", ["Z=3", "fast=true"])
    assert "my edit" in target.with_stem("mine-kept1").read_text()
    assert "kept as mine-kept1.ipynb" in capsys.readouterr().out


def test_a_notebook_imports_the_modules_beside_it(tmp_path):
    (tmp_path / "report.py").write_text("mine = True")  # the runner has one of this name
    write_notebook(tmp_path / "mine.ipynb", "Z = 1", "from report import mine")
    publish.reproduce([str(tmp_path / "mine.ipynb")], tmp_path / "out")
    assert (tmp_path / "out/notebooks/mine.ipynb").exists()


def test_a_kernel_starts_without_the_debugger_and_can_still_import_it(tmp_path):
    cell = (
        "import sys\nassert 'debugpy' not in sys.modules\nimport debugpy\nprint(debugpy.__name__)"
    )
    write_notebook(tmp_path / "mine.ipynb", "Z = 1", cell)
    publish.reproduce([str(tmp_path / "mine.ipynb")], tmp_path / "out")
    executed = nbformat.read(tmp_path / "out/notebooks/mine.ipynb", as_version=4)
    assert executed.cells[-1].outputs[-1].text == "debugpy\n"


def test_an_edit_saved_during_the_run_stays(tmp_path, capsys):
    (tmp_path / "notebooks").mkdir()
    source = tmp_path / "notebooks/mine.ipynb"
    code = "import pathlib; p = pathlib.Path('mine.ipynb')\n"
    write_notebook(source, "Z = 1", code + "p.write_text(p.read_text().replace('Z = 1', 'Z = 2'))")
    publish.reproduce(["mine"], tmp_path)
    assert Notebook(source).defaults() == {"Z": 2}
    assert "edited during the run" in capsys.readouterr().out


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has only TCP")
@pytest.mark.parametrize(("name", "transport"), [("é 1", "ipc"), ("x" * 120, "tcp")])
def test_a_kernel_takes_a_tcp_port_only_if_no_socket_file_fits(
    name, transport, tmp_path, monkeypatch
):
    source = tmp_path / "mine.ipynb"
    code = "import ipykernel; print(ipykernel.get_connection_info(unpack=True)['transport'])"
    write_notebook(source, "Z = 1", code)
    with tempfile.TemporaryDirectory(prefix=name) as folder:
        monkeypatch.setattr(tempfile, "tempdir", folder)
        publish.reproduce([str(source)], tmp_path / "out")
    written = nbformat.read(tmp_path / "out/notebooks/mine.ipynb", as_version=4)
    assert written.cells[-1].outputs[0].text.strip() == transport


def test_a_failure_names_its_cause_and_changes_nothing(finished, results):
    with pytest.raises(RuntimeError, match=r"table3 failed.*kappa cannot be 0"):
        publish.reproduce(["table3"], results, ["kappa=0"])
    assert contents(results) == contents(finished)


@pytest.mark.parametrize(
    "cells",
    [
        ["import sys; sys.exit(0)", "assert False"],
        ["raise SystemExit\nassert False"],
        ["import os; os._exit(0)", "assert False"],
    ],
)
def test_a_notebook_that_stops_early_is_not_published(tmp_path, cells):
    write_notebook(tmp_path / "mine.ipynb", "Z = 1", *cells)
    with pytest.raises(RuntimeError, match=r"mine failed.*(exits early|kernel died)"):
        publish.reproduce([str(tmp_path / "mine.ipynb")], tmp_path / "out")
    assert contents(tmp_path / "out") == {}


@pytest.mark.parametrize(
    "cell",
    ["x = 1\nassert x == 2\nprint(x)", "def check(x):\n    assert x == 2\n\ncheck(1)\nprint(1)"],
)
def test_a_bare_assert_is_told_by_its_line(cell, tmp_path):
    write_notebook(tmp_path / "mine.ipynb", "Z = 1", cell)
    with pytest.raises(RuntimeError, match=r"AssertionError: assert x == 2 \(in cell 2\)$"):
        publish.reproduce([str(tmp_path / "mine.ipynb")], tmp_path / "out")


def test_a_notebook_that_once_failed_in_place(tmp_path):
    source = tmp_path / "mine.ipynb"
    write_notebook(source, "Z = 1", "print('first')", "assert Z == 2", "print('last')")
    command(tmp_path, "papermill", source, source, status=1)
    publish.reproduce([str(source)], tmp_path, ["Z=2"])
    (written,) = tmp_path.rglob("notebooks/mine.ipynb")
    notebook = nbformat.read(written, as_version=4)
    nbformat.validate(notebook)
    printed = {cell.source: [output.text for output in cell.outputs] for cell in notebook.cells}
    assert (printed["print('first')"], printed["print('last')"]) == (["first\n"], ["last\n"])
    assert "papermill" not in written.read_text()


def test_an_old_format_with_parameters_comes_out_valid_and_the_same_twice(tmp_path):
    write_notebook(tmp_path / "mine.ipynb", "window = None", "assert window == [1, 2]")
    old = json.loads((tmp_path / "mine.ipynb").read_text()) | {"nbformat_minor": 4}
    for cell in old["cells"]:
        del cell["id"]
        cell["metadata"]["tags"] = [*cell["metadata"].get("tags", []), "twice", "twice"]
    (tmp_path / "mine.ipynb").write_text(json.dumps(old))
    for out in "ab":
        publish.reproduce([str(tmp_path / "mine.ipynb")], tmp_path / out, ["window=1,2"])
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    nbformat.validate(json.loads((tmp_path / "a/notebooks/mine.ipynb").read_text()))


SLOW = """
import pathlib, subprocess, time
worker = subprocess.Popen(["sleep", "500"])
pathlib.Path("pid").write_text(str(worker.pid))
pathlib.Path("begun").touch()
time.sleep(500)
"""


@needs_signals
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_changes_nothing_and_ends_the_workers(finished, results, stop, tmp_path):
    write_notebook(tmp_path / "slow.ipynb", "", SLOW)
    with subprocess.Popen(
        [sys.executable, "-m", "diracfem", "reproduce", "slow", "--out", results],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run in the background would pass on its indifference to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        deadline, begun = time.monotonic() + 120, tmp_path / "begun"
        while process.poll() is None and not begun.exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        process.send_signal(stop)
        _, message = process.communicate(timeout=120)
    assert begun.exists(), message
    assert process.returncode == 130
    kept = f"no result was changed, and {results} is kept as it was"
    assert message == f"diracfem: interrupted; {kept}\n"
    with suppress(psutil.NoSuchProcess):
        worker = psutil.Process(int((tmp_path / "pid").read_text()))
        psutil.wait_procs([worker], timeout=3)
        assert worker.status() == psutil.STATUS_ZOMBIE  # dead, where no init process reaps it
    assert contents(results) == contents(finished)
