"""The committed notebooks and data are what the code now gives."""

import shutil

import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest

from diracfem import __version__
from diracfem.paper import scorecard
from diracfem.paper.collection import PAPER
from diracfem.paper.comparison import beside_printed
from diracfem.paper.tables import TITLES
from diracfem.runner import publish
from diracfem.store import tolerances
from diracfem.store.notebook import Notebook
from diracfem.store.project import PROJECT, project_notebooks
from diracfem.store.record import Record
from scratch_output import group

OUR_TAGS = {"hide-input", "remove-cell", "tested"}
each_notebook = pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[group(name)] + [pytest.mark.study] * (name not in PAPER))
        for name in project_notebooks()
    ],
)


def assert_same(name, fresh):
    committed = pd.read_csv(PROJECT / "data" / f"{name}.csv")
    difference = tolerances.difference(name, fresh, committed)
    assert not difference, f"against data/{name}.csv, {difference}"


def files(root, folder, name):
    """Those that begin with the name, unless a user's notebook, such as table2_mine, wrote them."""
    names = {path.stem for path in root.glob("data/runs/*.json")} - set(project_notebooks())
    theirs = {root / file for other in names for file in Record.read(root, other).files or []}
    return sorted(path.name for path in set((root / folder).glob(f"{name}[._]*")) - theirs)


@pytest.fixture
def fresh(scratch, tmp_path):
    """Read what a notebook wrote under nbval, or run it now if nbval was deselected."""

    def fresh(name):
        if not files(scratch, "data", name):
            publish.reproduce([name], tmp_path)
            shutil.copytree(tmp_path, scratch, dirs_exist_ok=True)
        return {
            file[:-4]: pd.read_csv(scratch / "data" / file) for file in files(scratch, "data", name)
        }

    return fresh


@each_notebook
def test_committed_data_is_current(name, fresh, scratch):
    for stem, frame in fresh(name).items():
        assert_same(stem, frame)
    for folder in ("data", "figures"):
        assert files(scratch, folder, name) == files(PROJECT, folder, name)


@group("table")
def test_scorecard(fresh):
    card = scorecard.score({n: fresh(f"table{n}")[f"table{n}"] for n in TITLES})
    assert_same("scorecard", card)
    assert card["status"].value_counts().to_dict() == {"agrees": 628}
    assert sum(fresh(f"table{n}")[f"table{n}"]["spurious"].sum() for n in TITLES) == 9


@pytest.mark.parametrize(
    ("column", "value"),
    [("stabilized", -1829.63067804), ("stabilized", np.nan), ("spurious", True)],
)
def test_the_scorecard_notices_a_wrong_cell(column, value):
    table = pd.read_csv(PROJECT / "data/table2.csv")
    table.loc[0, column] = value
    assert "differs" in set(scorecard.score({2: table})["status"])


def test_the_digits_that_differ_from_the_printed_ones_are_marked():
    table = pd.read_csv(PROJECT / "data/table2.csv")
    table.loc[0, ["usual", "stabilized"]] = -1829.6307509081, -1829.631
    page = beside_printed(table, 2)
    assert "<td>-1829.630750908<br>-1829.630750908</td>" in page
    assert "<td>-1829.630678009<br>-1829.63<mark><b>1000000</b></mark></td>" in page
    assert page.count("background") == page.count("spurious") == 4


@each_notebook
def test_notebook_is_executed_clean_and_has_its_defaults(name):
    path = PROJECT / "notebooks" / f"{name}.ipynb"
    nbformat.validate(notebook := nbformat.read(path, as_version=4))
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    cells = [cell for cell in cells if cell.source.strip()]  # JupyterLab adds an empty last one
    counts = [cell.execution_count for cell in cells]
    assert counts == list(range(counts[0], counts[0] + len(cells)))  # run whole, and in order
    outputs = [output for cell in cells for output in cell.outputs]
    assert not any(o.output_type == "error" or o.get("name") == "stderr" for o in outputs)
    # The tags are papermill's and ours, so nbval skips nothing.
    tags = [set(cell.metadata.get("tags", [])) - OUR_TAGS for cell in cells]
    assert tags == [{"parameters"}] + [set()] * (len(cells) - 1)
    assert "NBVAL_" not in path.read_text(encoding="utf-8")
    values = {}
    exec(cells[0].source, {}, values)
    written = [f"{to}/{file}" for to in ("data", "figures") for file in files(PROJECT, to, name)]
    assert Record.read(PROJECT, name) == Record(name, values, {}, files=written)
    assert set(papermill.inspect_notebook(path)) == set(values)
    assert not Notebook(path).stale()
    assert f'"{__version__}"' in (PROJECT / f"data/runs/{name}.json").read_text()


@pytest.mark.study
@pytest.mark.parametrize("name", ["your_ion", "atom", "scattering", "light"])
def test_a_tutorials_unfolded_cells_run_as_copied(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = Notebook(PROJECT / f"notebooks/{name}.ipynb")
    folded = notebook.code("hide-input")
    exec("\n".join(cell for cell in notebook.code() if cell not in folded), {})
    assert list(tmp_path.iterdir()) == []


def test_no_figure_has_type_3_fonts():
    pdfs = [path.read_bytes() for path in PROJECT.glob("figures/*.pdf")]
    assert all(b"/FontFile2" in pdf and b"/Type3" not in pdf for pdf in pdfs) and len(pdfs) > 20
