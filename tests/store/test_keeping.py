"""No result is lost: whatever a run replaces is kept under scratch, beside its true record."""

import io
import itertools
import json
import os
import random
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from matplotlib.figure import Figure

from diracfem.paper.output import Run, collect
from diracfem.store import transaction
from diracfem.store.origin import OUT_VARIABLE, SESSION_VARIABLE
from diracfem.store.project import PROJECT
from diracfem.store.record import Record
from diracfem.store.results import Results, commit
from habits import ENV, contents, edit, kernel_globals, write_notebook

START = 'run = Run("mine", globals())'
SAVE = 'run.save(pd.DataFrame({"made_with": [Z], "value": [%s]}), "%s")'


class Killed(BaseException):
    """Stands for a kill. Once it is raised, every further write raises it too."""


class Session:
    """A kernel in this process, which JupyterLab has started for the notebook at `path`."""

    def __init__(self, path):
        self.name = str(path)
        self.history = []
        self.variables = kernel_globals(self.history) | {"Run": Run, "pd": pd}

    def run(self, *cells):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv(SESSION_VARIABLE, self.name)
            for cell in cells:
                self.history.append(cell)
                exec(cell, self.variables)
        return self


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, with the notebook `mine`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(OUT_VARIABLE)
    write_notebook(tmp_path / "mine.ipynb", "Z = 80", START)
    return tmp_path


def save(value, part=""):
    return SAVE % (value, part)


def tables(root):
    """Z and the value in every table under `root`, which must be listed in a record with that Z."""
    found = set()
    for folder in [root, *root.glob("scratch/*")]:
        records = [json.loads(path.read_bytes()) for path in folder.glob("data/runs/*.json")]
        for path in folder.glob("data/*.csv"):
            (record,) = (r for r in records if f"data/{path.name}" in r["files"])
            Z, value = map(float, path.read_text().split()[1].split(","))
            assert record["parameters"]["Z"] == Z, path
            found.add((Z, value))
    return found


def fail_from(patch, number, error, once=False):
    """Make the rename or deletion of this number fail, and unless `once`, all later ones."""
    put, calls = transaction._put, itertools.count()

    def failing(path, content):
        call = next(calls)
        if call == number or (call > number and not once):
            raise error
        put(path, content)

    patch.setattr(transaction, "_put", failing)


@pytest.mark.parametrize("seed", range(12))
def test_any_sequence_of_habits_loses_nothing(seed, folder):
    rng, values = random.Random(seed), itertools.count()
    sessions, latest = [], {}  # the last value that each run has saved, for each Z and part
    for step in range(50):
        path, Z = rng.choice(sorted(folder.glob("*.ipynb"))), rng.choice([54, 80, 92])
        other = folder / rng.choice(["mine-Copy1.ipynb", "study.ipynb", "mine_a.ipynb"])
        habit = rng.choice(["open", "copy", "rename", "edit", "set", "restart", *["save"] * 6])
        if habit == "open" or not sessions:  # by papermill's Python interface, no file is named
            session = Session(rng.choice([path, path, ""]))
            sessions.append(session.run(f"Z = {Z}", START, f"began = {step}"))
        elif habit == "copy" and not other.exists():
            shutil.copy(path, other)
        elif habit == "rename" and not other.exists() and path.stem != "mine":
            path.rename(other)
        elif habit == "edit":
            write_notebook(path, f"Z = {Z}", START)
        elif habit == "set":
            rng.choice(sessions).run(f"Z = {Z}")
        elif habit == "restart":
            rng.choice(sessions).run(START, f"began = {step}")
        elif habit == "save":
            session, part = rng.choice(sessions), rng.choice(["", "a"])
            value = rng.choice([-1, next(values), next(values)])  # -1 repeats another run's numbers
            key = session.variables["began"], session.variables["Z"], part
            with pytest.MonkeyPatch.context() as patch:
                error = rng.choice([None, None, Killed(), PermissionError(13, "in use")])
                if error:
                    fail_from(patch, rng.randrange(7), error, once=isinstance(error, OSError))
                try:
                    session.run(save(value, part))
                    latest[key] = value
                except (Killed, PermissionError):  # the run's next save tries this one again
                    latest.pop(key, None)
        assert tables(folder) >= {(Z, value) for (_, Z, _), value in latest.items()}, step


@pytest.mark.parametrize("Z", [80, 54])
@pytest.mark.parametrize("fault", ["kill", "refusal", "refusals"])
def test_a_commit_that_stops_at_any_step(fault, Z, folder):
    def run(Z, value):
        results = Results(Record("mine", {"Z": Z}, {}), out, folder)
        text = f"made_with,value\n{Z},%d\n".encode()
        results.add({"data/mine.csv": text % value, "data/mine_a.csv": text % -value})
        commit([results])

    for number in range(20):
        out = folder / str(number)
        run(80, 1)
        before = contents(out)
        with pytest.MonkeyPatch.context() as patch:
            error = Killed() if fault == "kill" else PermissionError(13, "in use", "mine.csv")
            fail_from(patch, number, error, once=fault == "refusal")
            try:
                run(Z, 2)
                break
            except (Killed, PermissionError) as stop:
                said = str(stop)
        assert tables(out) >= {(80, 1), (80, -1)}
        if fault == "refusal":
            assert contents(out) == before and "no result was changed. Close any program" in said
        assert fault != "refusals" or "only some of the files were stored" in said
        run(Z, 2)
        assert tables(out) == {(80, 1), (80, -1), (Z, 2), (Z, -2)}
    assert 6 <= number < 19


def test_a_commit_that_was_undone_does_not_claim_to_have_kept_anything(folder, capsys):
    Session("mine.ipynb").run("Z = 80", START, save(1))
    session = Session("mine.ipynb").run("Z = 80", START)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(PermissionError):
        fail_from(patch, 3, PermissionError(), once=True)
        session.run(save(2))
    session.run(save(1))
    assert capsys.readouterr().out == "" and tables(folder) == {(80, 1)}


def test_ordinary_reruns_are_quiet(folder, capsys):
    for value in (1, 1, 1 + 1e-13):
        Session("mine.ipynb").run("Z = 80", START, save(value), save(2, "a"))
    Session("mine.ipynb").run("Z = 80", START, save(5, "new"), save(6, "new"))  # an edited cell
    assert capsys.readouterr().out == "" and not (folder / "scratch").exists()


def test_other_numbers_keep_the_whole_earlier_run_once(folder, capsys):
    for value in (1, 3) * 3:
        Session("mine.ipynb").run("Z = 80", START, save(value), save(value + 1, "a"))
    assert capsys.readouterr().out.count("are kept in scratch/mine-kept-") == 5
    assert [len(list(path.glob("data/*.csv"))) for path in folder.glob("scratch/*")] == [2, 2]


def test_small_numbers_and_figures_are_results_too(folder):
    for value in (1e-30, 2e-30):
        Run("error", {}).save(pd.DataFrame({"error": [value]}))
        figure = Figure(figsize=(1, 1))
        figure.text(0, 0, str(value))
        Run("plot", {}).figure(figure)
    assert sorted(path.name for path in folder.glob("scratch/*/*/*.*")) == [
        "error.csv",
        "plot.pdf",
        "plot.png",
    ]


def test_a_folder_in_scratch_is_protected_too(folder):
    for value in (1, 2):
        Session("").run("Z = 54", START, save(value))
    assert tables(folder) == {(54, 1), (54, 2)} and not (folder / "data").exists()


@pytest.mark.parametrize("is_saved", [False, True])
@pytest.mark.parametrize("cell", ["Z = 54", "Z = 50 + 4"])
def test_a_parameter_that_is_set_again_without_a_new_run(cell, is_saved, folder):
    session = Session("mine.ipynb").run("Z = 80", START, save(1), save(2, "a"))
    if is_saved:
        edit(folder / "mine.ipynb", "Z = 80", cell)
    session.run(cell, save(3))
    assert tables(folder) == {(80, 1), (80, 2), (54, 3)}
    assert Record.read(folder, "mine").parameters == {"Z": 54 if is_saved else 80}


def test_a_table_with_another_ion_is_no_longer_compared(folder, capsys):
    table = pd.read_csv(PROJECT / "data/table3.csv")
    run = Run("table3", variables := dict(Record.read(PROJECT, "table3").parameters))
    assert run.default
    variables["Z"] = 92
    run.compare(table)
    assert not run.default and "No comparison" in capsys.readouterr().out


@pytest.mark.parametrize(
    "cell",
    [
        "Z = float(Z + 1)",
        "if Z:\n    Z = 3",
        "for Z in (1, 2):\n    run.save(pd.DataFrame([Z]), str(Z))",
        "sizes.append(3)",
        "del Z",
    ],
)
def test_a_name_that_a_later_cell_reuses_changes_no_parameter(cell, folder, capsys):
    write_notebook(folder / "mine.ipynb", "Z = 80; sizes = [1]", START, cell)
    session = Session("mine.ipynb").run("Z = 80; sizes = [1]", START, cell)
    session.run("run.save(pd.DataFrame([1]))")
    assert Record.read(folder, "mine").parameters == {"Z": 80, "sizes": [1]}
    assert capsys.readouterr().out == ""
    session.run("Z = 54; sizes = [1]", cell, "run.save(pd.DataFrame([2]))")
    assert collect("mine")[["Z", "0"]].to_numpy().tolist() == [[80, 1], [54, 2]]


def test_a_loop_that_saves_the_main_table_is_a_sweep(folder):
    loop = 'for Z in (80, 54, 92):\n    run.save(pd.DataFrame({"made_with": [Z], "value": [1]}))'
    write_notebook(folder / "mine.ipynb", "Z = 80", START, loop)
    Session("mine.ipynb").run("Z = 80", START, loop)
    assert tables(folder) == {(80, 1), (54, 1), (92, 1)}


def test_values_that_json_cannot_hold_do_not_fill_scratch(folder):
    cell = "Z = 80; V = lambda r: r; limit = float('nan')"
    write_notebook(folder / "mine.ipynb", cell, START)
    sessions = [Session("mine.ipynb").run(cell, START, save(1), save(2, "a")) for _ in range(2)]
    assert len(sessions) == 2 and not (folder / "scratch").exists()


@pytest.mark.parametrize("before_the_run", [True, False])
def test_a_copy_that_is_renamed_while_open_is_told_the_cure(before_the_run, folder, capsys):
    Session("mine.ipynb").run("Z = 80", START, save(1))
    before = contents(folder, "data")
    session = Session(copy := Path(shutil.copy("mine.ipynb", folder / "mine-Copy1.ipynb")))
    session.run("Z = 80", "" if before_the_run else START)
    copy.rename("study.ipynb")
    session.run(START if before_the_run else "", save(2))
    assert "renamed while it was open. To store them under its new name, restart" in (
        capsys.readouterr().out
    )
    assert contents(folder, "data") == before and tables(folder) == {(80, 1), (80, 2)}


def test_a_new_notebook_that_is_given_its_name_is_known(folder, capsys):
    Session(folder / "Untitled.ipynb").run("Z = 80", START, save(1))
    assert (folder / "data/mine.csv").exists() and capsys.readouterr().out == ""


def test_a_renamed_copy_whose_old_name_is_taken_again(folder, capsys):
    copy = Path(shutil.copy("mine.ipynb", folder / "mine-Copy1.ipynb"))
    first = Session(copy).run("Z = 80", START, save(1))
    shutil.copy(copy, "study.ipynb")
    Session(copy).run("Z = 80", START, save(1))
    first.run(save(2))
    assert tables(folder) == {(80, 1), (80, 2)}
    assert "no longer called mine-Copy1, restart its kernel" in capsys.readouterr().out


@pytest.mark.parametrize("order", [("table", "save"), ("save", "table")])
def test_saving_a_frame_leaves_the_papers_table(order, folder, capsys):
    shutil.copy(PROJECT / "notebooks/table2.ipynb", folder)
    session = Session(shutil.copy("table2.ipynb", "copy.ipynb")).run('run = Run("table2", {})')
    frames = {"table": pd.read_csv(PROJECT / "data/table2.csv"), "save": pd.DataFrame({"x": [1]})}
    for method in order:
        getattr(session.variables["run"], method)(frames[method])
    assert (folder / "data/copy.csv").read_bytes() == (PROJECT / "data/table2.csv").read_bytes()
    assert (folder / "data/copy_saved.csv").read_text() == "x\n1\n"
    assert 'run.save(frame, "part")' in capsys.readouterr().out


def test_a_file_that_is_added_to_a_project_notebook_enters_its_record(folder):
    Run("method", {}).save(pd.DataFrame([1]))
    Run("method", {}).save(pd.DataFrame([2]), "extra")
    assert Record.read(folder, "method").files == ["data/method.csv", "data/method_extra.csv"]


def test_a_record_cannot_name_a_file_outside_its_folder(folder):
    (folder / "out/data/runs").mkdir(parents=True)
    outside = Record("mine", {"Z": 1}, {}, files=["../mine.ipynb", str(folder / "mine.ipynb")])
    Record.path(folder / "out", "mine").write_bytes(outside.as_json())
    commit([Results(Record("mine", {"Z": 2}, {}), folder / "out", folder)])
    assert (folder / "mine.ipynb").exists()


WRITER = """
import sys
from pathlib import Path
from diracfem.store.record import Record
from diracfem.store.results import Results, commit
Z = int(sys.argv[1])
print(flush=True), input()
for value in range(10):
    results = Results(Record("mine", {"Z": Z}, {"Z": Z} if Z > 80 else {}), Path("out"), Path())
    text = f"made_with,value\\n{Z},%d\\n".encode()
    results.add({"data/mine.csv": text % value, "data/mine_a.csv": text % (value + 10)})
    commit([results])
"""


def test_processes_that_commit_at_once(folder):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "env": ENV}
    charges = (54, 80, 92)
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, str(Z)], **pipes) for Z in charges]
    for writer in writers:
        writer.stdout.readline()
    for writer in writers:
        os.write(writer.stdin.fileno(), b"\n")
    for writer in writers:
        writer.communicate(timeout=120)
        assert writer.returncode == 0
    assert tables(folder / "out") == set(itertools.product(charges, range(20)))
    assert not list(folder.rglob(".*"))


def test_a_lock_that_is_held_too_long_is_named(folder, monkeypatch):
    def wait():
        with pytest.raises(TimeoutError) as error, transaction.locked(folder):
            pass
        said.write(str(error.value))

    monkeypatch.setattr(transaction, "LOCK_TIMEOUT", 0.05)
    said = io.StringIO()
    (folder / transaction.LOCK).touch()  # as a kill leaves it
    with transaction.locked(folder):
        (thread := threading.Thread(target=wait)).start()
        thread.join(60)
    assert "another run holds" in said.getvalue()


def test_the_lock_takes_its_windows_branch_on_any_system(folder, monkeypatch):
    calls = []
    msvcrt = SimpleNamespace(LK_NBLCK=2, locking=lambda *given: calls.append(given))
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    monkeypatch.setattr(transaction, "sys", SimpleNamespace(platform="win32"))
    with transaction.locked(folder):
        assert len(calls) == 1 and (folder / transaction.LOCK).exists()
    assert not (folder / transaction.LOCK).exists()


@pytest.mark.parametrize(("method", "content"), [("replace", b"new"), ("unlink", None)])
def test_a_file_that_is_refused_for_a_moment(method, content, folder, monkeypatch):
    def busy(*given, **options):
        if next(calls) < 2:
            raise PermissionError(13, "in use")
        return change(*given, **options)

    change, calls, path = getattr(Path, method), itertools.count(), folder / "mine.ipynb"
    monkeypatch.setattr(Path, method, busy)
    transaction.Transaction().write(path, content)
    assert transaction.read(path) == content


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows cannot replace an open file")
def test_a_table_that_stays_open_in_another_program(folder):
    Session("mine.ipynb").run("Z = 80", START, save(1))
    before = contents(folder)
    with open("data/mine.csv", "rb"), pytest.raises(PermissionError, match="Close any program"):
        Session("mine.ipynb").run("Z = 80", START, save(2))
    assert contents(folder) == before


def test_two_runs_within_one_tick_of_the_clock(folder, monkeypatch):
    """Before Python 3.13, Windows's clock advances only every 16 ms."""
    tick = time.time_ns() + 60 * 10**9
    monkeypatch.setattr(time, "time_ns", lambda: tick)
    first = Session("mine.ipynb").run("Z = 80", START, save(1))
    Session("mine.ipynb").run("Z = 80", START, save(1))
    first.run(save(2))
    assert tables(folder) == {(80, 1), (80, 2)}


def test_parts_that_differ_only_in_their_capitals(folder):
    session = Session("mine.ipynb").run("Z = 80", START, save(1, "f"))
    if (folder / "data/mine_F.csv").exists():  # as on Windows and macOS
        with pytest.raises(ValueError, match=r"mine_F\.csv and data/mine_f\.csv are one file"):
            session.run(save(2, "F"))
        session.run(save(2, "large"))
    else:
        session.run(save(2, "F"))
    assert tables(folder) == {(80, 1), (80, 2)}
