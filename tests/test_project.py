"""Packaging files agree with each other, and the manual's examples run."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

import diracfem
from diracfem.cli import main
from diracfem.runner.plan import Plan
from diracfem.store.project import project_notebooks
from habits import ENV, command, edit, needs_make

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", ROOT / "CONTRIBUTING.md"]
PAGES += sorted((ROOT / "docs").glob("*.md"))
ACTIVATE = "make setup && . .venv/bin/activate"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
REQUIREMENTS = PROJECT["dependencies"] + EXTRAS["paper"] + EXTRAS["dev"]


def test_environment_is_in_step_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    python, *conda = conda
    assert {*conda, *pip["pip"]} == {*REQUIREMENTS, "pip", "-e ."}
    version = re.fullmatch(r"python=3\.(\d+)", python)  # repo2docker reads no other form
    assert int(version[1]) >= int(PROJECT["requires-python"].removeprefix(">=3."))


def test_every_requirement_is_pinned():
    pinned = re.findall(r"^(\S+)==", (ROOT / "constraints.txt").read_text().lower(), re.M)
    assert {requirement.split(">=")[0] for requirement in REQUIREMENTS} <= set(pinned)


def test_citation_has_the_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == diracfem.__version__


def test_the_api_page_names_everything_public():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in diracfem.__all__ if f"`{name}" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere_and_examples_run(page, tmp_path, monkeypatch, capsys):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DIRACFEM_OUT")
    shutil.copytree(ROOT / "notebooks", "notebooks")
    # Running notebooks has its own tests; here it is enough that the arguments are accepted.
    monkeypatch.setattr(
        "diracfem.runner.publish.reproduce",
        lambda names, out, values: Plan(names, values, out, out),
    )
    namespace, printed = {}, ""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.S):
        if language == "python":
            exec(block, namespace)
        elif language == "sh":
            for line in re.findall(r"^diracfem ((?:levels|reproduce).*)", block, re.M):
                assert main(shlex.split(line, comments=True)) == 0, line
            for line in re.findall(r"^papermill .*", block, re.M):
                command(tmp_path, *shlex.split(line, comments=True))
        elif language == "text":  # what the block before it printed
            assert block.split() == printed.split()
        printed = capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page_gives_the_steps_that_its_commands_need(page):
    text = page.read_text(encoding="utf-8")
    if first := re.search(r"(?m)^diracfem |`diracfem [a-z]+ [A-Z-]", text):
        assert ACTIVATE in text[: first.start()]
    targets = set(re.findall(r"(?m)(?:^|`)make ([a-z][\w-]*)(?![\w=])", text))
    rules = re.findall(r"(?m)^([a-z-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"))
    assert targets <= {*rules, *project_notebooks()}


@needs_make
def test_the_quick_commands_work_as_typed(checkout):
    """In a shell with no environment active. This one stands in for the .venv that make creates."""
    tools = checkout / ".venv/bin"
    tools.mkdir(parents=True)
    (tools / "activate").write_text(f'PATH="{tools}:$PATH"')
    for name, words in [("python", ""), ("diracfem", "-m diracfem")]:
        (tools / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" {words} "$@"')
        (tools / name).chmod(0o755)
    text = "".join(path.read_text("utf-8") for path in (PAGES[0], ROOT / "docs/notebooks.md"))
    quick = r"(?m)^(?:make setup|make table2|diracfem levels|diracfem reproduce table6).*"
    done = subprocess.run(
        ["sh", "-ec", "\n".join(re.findall(quick, text))],
        cwd=checkout,
        env={key: ENV[key] for key in ("HOME", "PYTHONPATH") if key in ENV} | {"PATH": os.defpath},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "2p3/2" in done.stdout and "-1089.6114" in done.stdout  # uranium, not Z = 118
    assert len(list(checkout.glob("scratch/table2-Z=92-*/data/table2.csv"))) == 1
    assert (checkout / "uranium/figures/figure2.png").exists()


def test_make_oldest_pins_every_requirement():
    pins = subprocess.check_output([sys.executable, ROOT / "tests/scripts/oldest.py"], text=True)
    assert {line.replace(">=", "==") for line in REQUIREMENTS} < set(pins.split())


def test_pytest_runs_from_the_notebooks_folder():
    """With the manual's command, which names the notebook from the top folder."""
    manual = (ROOT / "docs/notebooks.md").read_text(encoding="utf-8")
    line = re.search(r"(?m)^pytest --nbval .*", manual)[0]
    command(ROOT / "notebooks", *line.replace("notebooks/", "").split())


def test_only_the_projects_notebooks_are_tests(checkout):
    shutil.copytree(ROOT / "tests/helpers", checkout / "tests/helpers")
    shutil.copy(ROOT / "pyproject.toml", checkout)
    original = checkout / "notebooks/table2.ipynb"
    edit(original, "Z = 118", "Z = 92", to=original.with_stem("table2-Copy1"))
    (checkout / "notebooks/exported.py").write_text("raise SystemExit(3)")
    found = command(checkout, "pytest", "--collect-only", "-q", "notebooks")
    assert "table2.ipynb" in found and "index.ipynb" in found and "Copy1" not in found
    assert "Copy1" in command(checkout, "pytest", "--co", "-q", "notebooks/table2-Copy1.ipynb")


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_clone_that_converts_line_ends_has_the_files_as_written(tmp_path):
    shutil.copy(ROOT / ".gitattributes", tmp_path)
    shutil.copy(ROOT / "data/table2.csv", tmp_path)
    git = "git -c core.autocrlf=true"
    line = f"git init -q && {git} add . && rm table2.csv && {git} checkout-index --all --force"
    subprocess.run(line, shell=True, cwd=tmp_path, check=True, capture_output=True)
    assert b"\r" not in (tmp_path / "table2.csv").read_bytes()
