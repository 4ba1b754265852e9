"""What a notebook shows and writes."""

from __future__ import annotations

import io
import re
import sys
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from IPython.display import HTML, Image, Markdown, display

from ..spectrum import html_table
from ..store import legacy
from ..store.assignments import Values, check_papermill
from ..store.origin import Origin
from ..store.parameters import retype
from ..store.project import LIBRARY, PROJECT, imported_another_library, project_notebooks
from ..store.record import CHANGED, Record
from ..store.results import Results, commit
from . import scorecard, tables
from .collection import collect as collect
from .comparison import beside_printed

if TYPE_CHECKING:  # matplotlib is slow to load, so a notebook without figures does not
    from matplotlib.figure import Figure

RESTART = "restart its kernel and run it again, as JupyterLab tells a kernel the name only once"
SPARE_PART = "saved"  # for a frame that is saved under the name that a paper's table has taken


def show(frame: pd.DataFrame, form: str = ".6g", shaded: Iterable[bool] | None = None) -> None:
    """Display every row, with floats in the given format."""

    def cell(value: Any) -> str:
        return "" if pd.isna(value) else format(value, form if isinstance(value, float) else "")

    shaded = [False] * len(frame) if shaded is None else shaded
    display(HTML(html_table(frame.astype(object).map(cell), shaded)))


def png(figure: Figure) -> bytes:
    """The figure as PNG, with true minus signs and without matplotlib's version."""
    from matplotlib.text import Text

    from .plots import minus

    for text in figure.findobj(Text):
        text.set_text(minus(text.get_text()))
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()


class Run:
    """One run of a notebook: it shows the results, and writes them where they belong.

    Make it after the parameters cell, and before any result. Results go to `data` and `figures`
    beside the `notebooks` folder, or to a folder under `scratch` if the parameters were changed.
    A stored result that they replace is kept under `scratch`. docs/notebooks.md gives the rules.

    Parameters
    ----------
    name
        The notebook's name, with which the names of its files begin. A copy that lies beside its
        original takes the name of its own file.
    variables
        The notebook's ``globals()``. The parameters are read from it whenever a result is saved.
    """

    def __init__(self, name: str, variables: Mapping[str, Any]) -> None:
        if not re.fullmatch(r"\w[\w .=+()-]*", name):
            raise ValueError(f"a run's name must be fit for a file, such as my_study, not {name!r}")
        if imported_another_library():
            _warn(
                f"this notebook runs the diracfem in {LIBRARY}, whose code differs from this "
                "checkout's lib. Use make, or install the checkout: pip install --editable ."
            )
        self._origin = origin = Origin(name, variables)
        if origin.notebook and not origin.under_runner:
            for warning in check_papermill(origin.notebook, variables):
                _warn(warning)
        if origin.notebook and isinstance(variables, dict):
            retype(variables, origin.notebook.parameters(), strict=name in project_notebooks())

        self.name = origin.name
        self._original_name = name
        self._number = tables.NUMBERS.get(name, 0)
        self._has_other_clouds = legacy.has_other_clouds(name, variables)
        self._values = Values(origin.notebook, variables)
        self._results: Results | None = None
        self._table: bytes | None = None  # the CSV that `table` wrote for these parameters
        self._current()

    def _record(self, name: str) -> Record:
        """The record that the parameters' present values give, for a notebook of this name."""
        notebook = self._origin.notebook
        record = Record.of(
            name, notebook.defaults() if notebook else {}, self._values.read(notebook)
        )
        record.edited = self._has_other_clouds or (False if self._origin.under_runner else None)
        return record

    def _current(self) -> Results:
        """The results of the parameters' present values. Other values begin a new set of files."""
        origin = self._origin
        origin.reload()
        record = self._record(self.name)
        if self._results is None or self._results.record != record:
            if record.changed:
                print(CHANGED)
            add_only = record.of_project and not origin.under_runner
            self._results, self._table = Results(record, origin.out, origin.home, add_only), None
        if origin.renamed:
            self._results.divert(
                f"this notebook was renamed while it was open. To store them under its new name, "
                f"{RESTART}"
            )
        self._results.choose_folder()
        return self._results

    @property
    def root(self) -> Path:
        """The folder that takes the results."""
        return self._current().root

    @property
    def default(self) -> bool:
        """Whether this is one of the project's notebooks, with the parameters that it describes."""
        record = self._current().record
        return record.of_project and not record.changed

    def _file(self, folder: str, part: str, suffix: str) -> str:
        return f"{folder}/{self.name}_{part}{suffix}" if part else f"{folder}/{self.name}{suffix}"

    def _write(self, files: Mapping[str, bytes]) -> None:
        results = self._current()
        results.add(files)
        said = commit([results])
        if said and self._origin.named_by_session and not self._origin.renamed:
            print(f"If this notebook is no longer called {self.name}, {RESTART}.")

    def _write_beside_table(self, content: bytes) -> None:
        file = self._file("data", SPARE_PART, ".csv")
        self._write({file: content})
        print(
            f"data/{self.name}.csv holds the table, so the frame given to save is in {file}. "
            'To choose its name, write run.save(frame, "part").'
        )

    def save(self, frame: pd.DataFrame, part: str = "") -> None:
        """Write `frame` to data/NAME.csv, or to data/NAME_PART.csv.

        If `table` has written data/NAME.csv, the frame goes to data/NAME_saved.csv instead.
        """
        content = tables.as_csv(frame)
        self._current()
        if not part and self._table not in (None, content):
            self._write_beside_table(content)
        else:
            self._write({self._file("data", part, ".csv"): content})

    def figure(self, figure: Figure, part: str = "", *, caption: str = "", alt: str = "") -> None:
        """Save as PNG and PDF, with no dates or versions in them, and display with its caption."""
        from matplotlib import rc_context

        image, pdf = png(figure), io.BytesIO()
        layout = figure.get_layout_engine()
        figure.set_layout_engine(None)  # the PNG has laid it out, and that is slow
        with rc_context({"pdf.fonttype": 42}):  # TrueType: many journals refuse the default, Type 3
            figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        figure.set_layout_engine(layout)
        contents = {".png": image, ".pdf": pdf.getvalue()}
        self._write({self._file("figures", part, suffix): c for suffix, c in contents.items()})
        # The project's alt texts describe the curves that the default parameters give.
        described = self.default or self.name not in project_notebooks()
        display(Image(image, alt=(alt if described else caption or alt) or None))
        if figure.canvas.manager:  # pyplot would display it again at the cell's end
            vars(figure)["_ipython_display_"] = partial(delattr, figure, "_ipython_display_")
        if caption:
            display(Markdown(f"*{caption}*"), metadata={"caption": caption})

    def table(self, table: pd.DataFrame) -> None:
        """Display a table in the paper's layout, beside any printed values, and save it."""
        card = self._score(table)
        if card.empty:
            show(tables.as_text(table, self._number), shaded=table["spurious"])
        else:
            display(HTML(beside_printed(table, self._number)))
        results = self._current()
        if self.default and len(scorecard.differing(card)) and not self._origin.under_runner:
            results.divert(
                "its numbers differ from the paper's. "
                "To store them as your own, run a copy of the notebook under another name"
            )
        file, content = self._file("data", "", ".csv"), tables.as_csv(table)
        if self._table is None and results.files.get(file, content) != content:
            self._write_beside_table(results.files[file])
        self._write({file: content})
        self._table = content

    def _score(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table's scorecard, which is empty if the paper prints no values for this run."""
        has_papers_parameters = not self._record(self._original_name).changed
        card = scorecard.score({self._number: table} if has_papers_parameters else {})
        return card[~card["column"].str.startswith("cloud")] if self._has_other_clouds else card

    def compare(self, table: pd.DataFrame) -> None:
        """Say whether the table agrees with the printed one, if it has the paper's parameters.

        Under `make` and `diracfem reproduce`, a difference fails one of the project's notebooks.
        """
        card = self._score(table)
        if card.empty:
            print("No comparison: the paper prints no values for this run.")
        elif scorecard.differing(card).empty:
            print(f"All {len(card)} printed values agree with ours, within the tolerance.")
        elif self.default and self._origin.under_runner:
            raise AssertionError(scorecard.summary(card))
        else:
            heading = f"{scorecard.summary(card)} These columns differ from the paper:"
            print(heading, *scorecard.differences(card), sep="\n  ")

    def scorecard(self) -> pd.DataFrame:
        """The scorecard among these results, or else the one that came with the project."""
        path = self.root / "data/scorecard.csv"
        return pd.read_csv(path if path.exists() else PROJECT / "data/scorecard.csv")


def _warn(message: str) -> None:
    print(f"Warning: {message}", file=sys.stderr)
