"""What reaches the terminal, and what one notebook's trouble means for the others."""

import errno
import io

import nbformat
import pytest

from diracfem.cli import Output, main
from diracfem.runner import execute, plan, publish
from diracfem.runner.lab import keep_metadata
from diracfem.store.project import PROJECT
from habits import command, contents, edit, write_notebook

WARNS = """
import warnings
from diracfem import checks
for _ in range(3):
    warnings.warn("3p is not\\nbound")
checks.warn("the estimate is large")
"""
PYPLOT = """
import matplotlib.pyplot as plt
from diracfem.paper.output import Run
run = Run("mine", globals())
fig, ax = plt.subplots(layout="constrained")
fig.colorbar(ax.imshow([[1]]))
run.figure(fig)
"""


def outputs(path):
    return [cell.outputs for cell in nbformat.read(path, as_version=4).cells]


def reproduce(*words):
    return main(["reproduce", *map(str, words)])


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A folder of notebooks for a command that names none."""
    (tmp_path / "notebooks").mkdir()
    monkeypatch.setattr(plan, "PROJECT", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "notebooks"


def test_warnings_arrive_once_and_name_no_path(project, capsys):
    write_notebook(project / "mine.ipynb", "Z = 1", WARNS, WARNS + "pass")
    write_notebook(project / "draft.ipynb", "Z = 1", "import warnings; warnings.warn('why'); 1 / 0")
    assert reproduce() == 1
    *warnings, _ = capsys.readouterr().err.splitlines()
    assert sorted(warnings) == [
        "diracfem: warning: draft: why",
        "diracfem: warning: mine: 3p is not bound",
        "diracfem: warning: mine: the estimate is large",
    ]
    (stored,) = outputs("results/notebooks/mine.ipynb")[1]
    assert stored.text == "UserWarning: 3p is not bound\nAccuracyWarning: the estimate is large\n"


def test_the_main_result_is_the_text_down_to_the_first_table(project, capsys):
    table = "import pandas as pd; display(pd.DataFrame({'a<b': [Z]})); print('total')"
    write_notebook(project / "mine.ipynb", "Z = 1", "2 * Z", table, "print('detail')")
    write_notebook(project / "long.ipynb", "Z = 1", "for n in range(1000): print('line')")
    assert reproduce("-p", "Z=46") == 0
    long, mine = capsys.readouterr().out.split("mine ran with Z = 46.\n")
    assert mine.split("Its files are in results")[0].split() == ["92", "a<b", "0", "46", "total"]
    assert long.count("line\n") == 60 and "The rest is in the notebook" in long


def test_a_failing_draft_stands_alone(project, capsys):
    (project / "method.ipynb").write_bytes((PROJECT / "notebooks/method.ipynb").read_bytes())
    write_notebook(project / "draft.ipynb", "Z = 1", "raise ValueError('unfinished')")
    (project / "damaged.ipynb").write_text("{")
    assert reproduce() == 1
    error = capsys.readouterr().err
    assert "draft failed" in error and "unfinished" in error and "damaged failed" in error
    assert {path.stem for path in contents(project.parent / "results")} == {"method"}


def test_a_notebook_that_nobody_named_may_refuse_the_values(project, capsys):
    write_notebook(project / "old.ipynb", "size = 1.0")
    write_notebook(project / "method.ipynb", "size = 1.0", "raise ValueError('too large')")
    write_notebook(project / "table2.ipynb", "size = 1")
    assert reproduce("-p", "size=2.5") == 0
    first, second = capsys.readouterr().err.splitlines()
    assert "table2 refuses" in first and "whole number" in first
    assert "method refuses" in second and "too large" in second
    assert {path.stem for path in contents(project.parent / "results")} == {"old"}

    assert reproduce("-p", "size=large") == 1  # no notebook takes it
    assert capsys.readouterr().err.count("\n") == 1
    assert reproduce("old", project / "method.ipynb", "-p", "size=2.5") == 1

    edit(project / "method.ipynb", "ValueError", "AssertionError")
    assert reproduce("-p", "size=3.5") == 1
    assert "method failed, so no result was changed" in capsys.readouterr().err


def test_a_long_run_says_what_it_is_doing(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(execute, "PROGRESS_SECONDS", 0.1)
    write_notebook(tmp_path / "slow.ipynb", "", "import time; time.sleep(0.5)")
    jobs = plan.Plan([str(tmp_path / "slow.ipynb")], [], tmp_path, tmp_path)
    execute.run_all(jobs, before_index=print)
    assert "still running: slow, cell" in capsys.readouterr().out


def test_a_figure_of_pyplot_shows_once_and_matplotlib_stays_silent(tmp_path, monkeypatch):
    write_notebook(tmp_path / "mine.ipynb", "Z = 1", PYPLOT, "fig")
    monkeypatch.setenv("MPLCONFIGDIR", str(tmp_path / "mine.ipynb/unwritable"))
    publish.reproduce([str(tmp_path / "mine.ipynb")], tmp_path)
    _, first, again = outputs(tmp_path / "notebooks/mine.ipynb")
    assert ["image/png" in output.get("data", {}) for output in first + again] == [True, True]


def test_a_terminal_without_greek_and_a_name_with_dollars(tmp_path):
    write_notebook(tmp_path / "a$$b $HOME.ipynb", "label = ''", "print(label)", PYPLOT)
    words = ["diracfem", "reproduce", "a$$b $HOME.ipynb", "-p", "label=κ"]
    assert "label = \\u03ba" in command(tmp_path, *words, env={"PYTHONIOENCODING": "cp1252"})
    assert (tmp_path / "results/figures/mine.png").exists()


@pytest.mark.parametrize("saved_state", [{}, {"widgets": {}}])
def test_make_lab_drops_a_widgets_id_unless_its_state_is_saved(saved_state, tmp_path):
    data = {"text/plain": "controls", "application/vnd.jupyter.widget-view+json": {"model_id": "1"}}
    content = {"metadata": saved_state, "cells": [{"outputs": [{"data": data}]}]}
    manager = type("Manager", (), {"root_dir": tmp_path})
    keep_metadata({"type": "notebook", "content": content}, "new.ipynb", manager)
    assert len(data) == 1 + len(saved_state)


def test_a_write_that_fails_changes_nothing(tmp_path):
    write_notebook(tmp_path / "mine.ipynb", "Z = 1", PYPLOT)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/notebooks").write_text("in the way")
    assert reproduce(tmp_path / "mine.ipynb", "--out", tmp_path / "out") == 1
    assert [path.name for path in contents(tmp_path / "out")] == ["notebooks"]


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL, errno.ENOSPC])
def test_a_closed_pipe_is_no_error_on_any_system_and_a_full_disk_is(code, tmp_path):
    class Failing(io.TextIOWrapper):
        def write(self, text):
            raise OSError(code, "refused")

    with Failing(open(tmp_path / "out", "wb"), encoding="utf-8") as stream:
        if code == errno.ENOSPC:
            with pytest.raises(OSError, match="refused"):
                Output(stream).write("text")
        else:
            assert Output(stream).write("text") == 4
