"""The Makefile: its targets, its parameters and its environments."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys

import pytest

from diracfem.store.project import PROJECT
from habits import ENV, contents, needs_make, write_notebook

pytestmark = needs_make


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def make(folder, *words, env=None):
    return subprocess.run(
        ["make", *words], cwd=folder, env=ENV | (env or {}), capture_output=True, text=True
    )


@pytest.fixture
def passed(checkout):
    """The words after `--out .` that make gives the command, and the command's environment."""
    code = "import json, os, sys; print(json.dumps([sys.argv[1:], dict(os.environ)]))"
    script(checkout / "fake/bin/python", f'exec "{sys.executable}" -c {shlex.quote(code)} "$@"')

    def passed(*words, env=None):
        done = make(checkout, *words, "VENV=fake", "--old-file=setup", env=env)
        assert (done.returncode, done.stderr) == (0, "")
        return json.loads(done.stdout)

    return passed


@pytest.mark.parametrize("target", ["table2", "paper", "reproduce"])
def test_a_variable_on_the_command_line_is_a_parameter(passed, target):
    words, _ = passed(target, "Z=92", "elements=100,200", env={"kappa": "3", "Z": "1"})
    assert words[words.index("--out") + 2 :] == ["-p", "Z=92", "-p", "elements=100,200"]


@pytest.mark.parametrize(
    "word", ["x=[Ne] 4s1", 'x=it\'s "a"  $b `c` $(d) #;\\', "x=", "x=a=b%", "x=κ", "KAPA=2", "v=1"]
)
def test_a_parameter_arrives_as_it_was_typed(passed, word):
    words, env = passed("table2", word)
    assert words[-2:] == ["-p", word] and word.partition("=")[0] not in env


def test_settings_are_no_parameters(passed):
    settings = ["OMP_NUM_THREADS=3", "MKL_NUM_THREADS=3", "PYTHON=python3", "MPLBACKEND=agg"]
    words, env = passed("table2", *settings, env={"Z": "92"})
    assert "-p" not in words and env["OMP_NUM_THREADS"] == "3"


@pytest.mark.parametrize("name", ["it's a$$b", "my study"])
def test_a_notebook_with_an_odd_name(passed, checkout, name):
    write_notebook(checkout / f"notebooks/{name}.ipynb", "Z = 1")
    assert f"notebooks/{name}.ipynb" in passed(name)[0]


def test_no_prerequisite_holds_a_notebooks_name():
    """macOS's make, version 3.81, splits it at a space, and then finds no rule."""
    assert not re.search(r"(?m)^%:.*%", (PROJECT / "Makefile").read_text(encoding="utf-8"))


def test_a_misspelt_target_lists_the_notebooks(checkout):
    done = make(checkout, "tabel2", f"VENV={sys.prefix}", "--old-file=setup")
    assert done.returncode and "no notebook" in done.stderr and "table2, " in done.stderr


def test_targets_keep_their_order_under_j(checkout):
    script(checkout / "fake/bin/python", '[ "$3" = html ] || sleep 0.5; echo "$3"')
    done = make(checkout, "-j4", "reproduce", "html", "VENV=fake", "--old-file=setup")
    assert done.stdout.split() == ["reproduce", "html"]


def test_make_lab_starts_as_root_and_takes_flags(checkout):
    script(checkout / "fake/bin/python", 'echo "$@"')
    done = make(checkout, "-s", "lab", "JUPYTER_FLAGS=--port=9", "VENV=fake", "--old-file=setup")
    assert {"--allow-root", "--port=9"} < set(done.stdout.split()) and done.stderr == ""


def test_make_paper_names_the_papers_eight_notebooks(passed):
    names = [*(f"table{n}" for n in range(2, 8)), "figure1", "figure2"]
    assert sorted(passed("paper")[0][3:-2]) == sorted(names)


def test_a_misspelt_parameter_is_an_error(checkout):
    done = make(checkout, "table2", "z=92", f"VENV={sys.prefix}", "--old-file=setup")
    assert done.returncode and "there is no parameter 'z'" in done.stderr


def test_a_target_that_takes_no_parameters_says_so(checkout):
    assert "Z is ignored" in make(checkout, "help", "Z=92").stderr


def test_the_installation_shows_progress_and_can_be_interrupted(checkout):
    for name in ("pyproject.toml", "constraints.txt"):
        shutil.copy(PROJECT / name, checkout)
    script(checkout / "slow/python", '[ "$1" = -c ] || exec sleep 100')
    script(checkout / "fast/sleep", f'exec {shutil.which("sleep")} "$(($1 / 10))"')
    with subprocess.Popen(
        ["make", "setup", "PYTHON=slow/python", "VENV=new"],
        cwd=checkout,
        env=ENV | {"PATH": f"{checkout}/fast:{ENV['PATH']}"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "Installing the packages" in process.stdout.readline()
        assert "still installing" in process.stdout.readline()
        os.killpg(process.pid, signal.SIGINT)
        assert "Interrupted. new is kept" in process.communicate(timeout=30)[1]


def test_make_installs_nothing_into_anothers_environment(checkout):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", checkout / "theirs"], check=True)
    before = contents(checkout, "theirs")
    env = ENV | {"VIRTUAL_ENV": str(checkout / "theirs")}
    done = subprocess.run(
        ["make", "table2", "VENV=active"], cwd=checkout, env=env, capture_output=True, text=True
    )
    assert done.returncode and "installs nothing" in done.stderr
    assert contents(checkout, "theirs") == before


def test_make_uses_an_active_conda_environment_that_has_the_packages(checkout):
    python = checkout / "conda/bin/python"
    python.parent.mkdir(parents=True)
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    env = {key: value for key, value in ENV.items() if not key.startswith(("MAKE", "VENV"))}
    env["CONDA_PREFIX"] = str(checkout / "conda")
    done = subprocess.run(["make", "setup"], cwd=checkout, env=env, capture_output=True, text=True)
    assert done.returncode == 0 and f"Using the conda environment {checkout}" in done.stdout
    assert not (checkout / ".venv").exists()
