"""What a parameters cell declares, and what `-p` makes of its text."""

import gc
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from diracfem.runner import plan as planning
from diracfem.store.parameters import declared
from diracfem.store.project import project_notebooks
from habits import write_notebook


def plan(names, assignments):
    jobs = planning.Plan(names, assignments, Path("results"), Path("unused")).jobs
    return {job.source.name: job.changes for job in jobs}


@pytest.fixture
def changes(tmp_path):
    def changes(cell, assignment):
        write_notebook(tmp_path / "mine.ipynb", cell)
        return plan([str(tmp_path / "mine.ipynb")], [assignment])["mine"]

    return changes


@pytest.mark.parametrize(
    ("cell", "text", "value"),
    [
        ("x = None", "1,2", [1, 2]),
        ("x = None", "((1, 2), {'a': (3,)})", [[1, 2], {"a": [3]}]),
        ("x = None", "uranium", "uranium"),
        ("x, n = -1, 2", "3", 3),
        ("x = 600", "1e3", 1000),
        ("x = [200]", "1e2,200.0", [100, 200]),
        ("a, (b, x) = 1, (2, 3.0)", "4", 4.0),
        ("x, n = divmod(7, 2)", "2.5", 2.5),
        ("a = x = 1", "2", 2),
        ("x: float = 1", "2.5", 2.5),
        ("x: 'float' = 1", "2", 2.0),
        ("x: float | None = 1", "None", None),
        ("x: list[float] = [1]", "2.5", [2.5]),
        ("x: list[str] = []", "Fe,U", ["Fe", "U"]),
        ("x = (1, 2.5)", "0.5,3", [0.5, 3.0]),
        ("x = [True]", "false,true", [False, True]),
        ("%time\nx = 'a'  # a = b", "[Ne] 4s1, 1", "[Ne] 4s1, 1"),
    ],
)
def test_text_becomes_the_value_that_was_meant(changes, cell, text, value):
    assert repr(changes(cell, f"x={text}")) == repr({"x": value})


@pytest.mark.parametrize("text", ["{1, 2}", "1+2j", "{1: 2}", "[b'a']", "{(1, 2): 3}"])
def test_a_value_that_would_arrive_as_text_is_refused(changes, text):
    with pytest.raises(ValueError, match="set it in the parameters cell"):
        changes("x = None", f"x={text}")


@pytest.mark.parametrize(
    "assignment",
    ["z=92", "Z=uranium", "Z=1.5", "Z=True", "Z", "c=1e999", "elements=[]", "elements=[1, 'a']"],
)
def test_a_bad_parameter_lists_the_valid_ones(assignment):
    with pytest.raises(ValueError, match=r"parameters are: Z=118.*elements=\[200"):
        plan(["table6"], [assignment])


def test_planning(checkout, monkeypatch):
    monkeypatch.setattr(planning, "PROJECT", checkout)
    assert plan(["table6"], ["elements=100,200", "Z=118", "b=9"]) == {
        "table6": {"elements": [100, 200], "b": 9.0}
    }
    assert plan([], ["inner=20"]) == {"table7": {"inner": 20}}
    assert set(plan([], [])) == set(project_notebooks())


def test_cells_can_be_parsed_in_several_threads():
    """A collection of garbage in the middle of one parse lets another thread begin one."""

    def pause(*_):
        time.sleep(1e-4)

    def parse(depth):
        cell = "x = [[1, 2], [3, 4]]\n" * 200
        return parse(depth - 1) if depth else len(declared([cell]))

    gc.callbacks.append(pause)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert set(pool.map(parse, range(12))) == {1}
    finally:
        gc.callbacks.remove(pause)
