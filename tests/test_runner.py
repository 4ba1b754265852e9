import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from diracfem import exact_energies
from diracfem.paper import runner, settings
from diracfem.paper.output import OUT_VARIABLE, Run


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    runner.reproduce(["table2", "figure2"], out)
    return out


@pytest.fixture
def results(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "results")


def test_a_second_run_gives_the_same_bytes(finished, results, capsys):
    (results / "data/table2.csv").write_text("stale")
    runner.reproduce(["figure2", "table2"], results)
    assert contents(results) == contents(finished)
    assert "49 of 49 printed values agree" in capsys.readouterr().out.splitlines()[-1]


def test_other_parameters_drop_the_comparison(tmp_path):
    runner.reproduce(["table6"], tmp_path, ["Z=92", "elements=[100, 150]", "eps=1e-3"])
    table = pd.read_csv(tmp_path / "data/table6.csv")
    assert list(table.filter(like="n=")) == ["n=100", "n=150"]
    assert table["exact"][0] == pytest.approx(exact_energies(92, -2, 1, c=settings.C)[0], rel=1e-14)
    assert "No comparison" in (tmp_path / "notebooks/table6.ipynb").read_text(encoding="utf-8")
    assert not (tmp_path / "data/scorecard.csv").exists()


def test_other_parameters_never_overwrite_the_papers_results(finished, results):
    with pytest.raises(ValueError, match="another folder"):
        runner.reproduce(["table2"], results, ["Z=92"])
    assert contents(results) == contents(finished)


def test_a_notebook_edited_by_hand_writes_to_scratch(tmp_path, monkeypatch):
    (tmp_path / "notebooks").mkdir()
    monkeypatch.chdir(tmp_path / "notebooks")
    monkeypatch.delenv(OUT_VARIABLE)
    defaults = settings.DEFAULTS["table2"]
    assert Run("table2", defaults).root == tmp_path
    assert Run("table2", defaults | {"Z": 92}).root == tmp_path / "scratch"


def test_a_failure_names_its_cause_and_changes_nothing(finished, results):
    with pytest.raises(RuntimeError, match=r"table3 failed.*kappa cannot be 0"):
        runner.reproduce(["table3"], results, ["kappa=0"])
    assert contents(results) == contents(finished)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_changes_nothing(finished, results, stop):
    command = [sys.executable, "-m", "diracfem", "reproduce", "method", "claims", "--out", results]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run in the background would pass on its indifference to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "method" in process.stdout.readline()
        time.sleep(2)
        process.send_signal(stop)
        _, message = process.communicate(timeout=120)
    assert process.returncode != 0 and "claims failed" in message and "interrupted" in message
    assert "Traceback" not in message
    assert contents(results) == contents(finished)


@pytest.mark.parametrize(
    "assignment",
    ["z=92", "Z=uranium", "Z=1.5", "Z=True", "Z", "c=1e999", "elements=[]", "elements=[1, 'a']"],
)
def test_a_bad_parameter_lists_the_valid_ones(assignment):
    with pytest.raises(ValueError, match=r"parameters are: Z=118.*elements=\[200"):
        runner.plan(["table6"], [assignment])


def test_planning():
    assert runner.plan(["table6"], ["elements=100,200", "Z=118", "b=9"]) == {
        "table6": {"elements": [100, 200], "b": 9.0}
    }
    assert runner.plan([], ["kappas=-1"]) == {"table7": {"kappas": [-1]}}
    assert list(runner.plan([], [])) == list(settings.DEFAULTS)
