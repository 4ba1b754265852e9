"""What a notebook shows and writes."""

import io
import re
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import HTML, Image, Markdown, display
from matplotlib.figure import Figure
from matplotlib.text import Text

from ..spectrum import html_table
from ..store.origin import Origin
from ..store.parameters import retype
from ..store.project import PROJECT, project_notebooks
from ..store.record import CHANGED, Record
from ..store.results import Results, commit
from . import plots, scorecard, tables
from .comparison import beside_printed


def show(frame: pd.DataFrame, form: str = ".6g", shaded: Iterable[bool] | None = None) -> None:
    """Display every row, with floats in the given format."""

    def cell(value: Any) -> str:
        return "" if pd.isna(value) else format(value, form if isinstance(value, float) else "")

    shaded = [False] * len(frame) if shaded is None else shaded
    display(HTML(html_table(frame.astype(object).map(cell), shaded)))


def png(figure: Figure) -> bytes:
    for text in figure.findobj(Text):
        text.set_text(plots.minus(text.get_text()))
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()


class Run:
    """One run of a notebook: it shows the results, and writes them where they belong.

    Make it after the parameters cell, and before any result. Results go to `data` and `figures`
    beside the `notebooks` folder, unless that would lose a stored one; then they go to a folder
    under `scratch`, and the run says so. docs/notebooks.md gives the rules.

    Parameters
    ----------
    name
        The notebook's name, with which the names of its files begin. A copy that lies beside its
        original takes the name of its own file.
    variables
        The notebook's ``globals()``, from which the values of its parameters are read.
    """

    def __init__(self, name: str, variables: Mapping[str, Any]) -> None:
        if not re.fullmatch(r"\w[\w .=+()-]*", name):
            raise ValueError(f"a run's name must be fit for a file, such as my_study, not {name!r}")
        origin = Origin(name, variables)
        parameters = origin.notebook.parameters() if origin.notebook else {}
        if isinstance(variables, dict):
            retype(variables, parameters, strict=name in project_notebooks())
        defaults = {key: parameter.default for key, parameter in parameters.items()}
        values = {key: variables[key] for key in defaults if key in variables}

        self.name = origin.name
        self._under_runner = origin.under_runner
        self._number = tables.NUMBERS.get(name, 0)
        self._has_papers_parameters = not Record.of(name, defaults, values).changed

        record = Record.of(self.name, defaults, values)
        # Version 0.1's Table 4 had other hp-clouds than the paper, and never claimed their digits.
        other_clouds = name == "table4" and "Cloud" in variables and "clouds" not in variables
        record.edited = other_clouds or (False if origin.under_runner else None)
        if record.changed:
            print(CHANGED)
        self._results = Results(record, origin.out, origin.home, origin.add_only)

    @property
    def root(self) -> Path:
        """The folder that takes the results."""
        return self._results.root

    @property
    def default(self) -> bool:
        """Whether this is one of the project's notebooks, with the parameters that it describes."""
        return self._results.record.of_project and not self._results.record.changed

    def _write(self, folder: str, part: str, suffix: str, content: bytes) -> None:
        file = f"{folder}/{self.name}_{part}{suffix}" if part else f"{folder}/{self.name}{suffix}"
        record = self._results.record
        record.files = sorted({*(record.files or []), file})
        self._results.add({file: content})
        commit([self._results])

    def save(self, frame: pd.DataFrame, part: str = "") -> None:
        """Write `frame` to data/NAME.csv, or to data/NAME_PART.csv."""
        self._write("data", part, ".csv", tables.as_csv(frame))

    def figure(self, figure: Figure, part: str = "", *, caption: str = "", alt: str = "") -> None:
        """Save as PNG and PDF, with no dates or versions in them, and display with its caption."""
        image, pdf = png(figure), io.BytesIO()
        layout = figure.get_layout_engine()
        figure.set_layout_engine(None)  # the PNG has laid it out, and that is slow
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        figure.set_layout_engine(layout)
        self._write("figures", part, ".png", image)
        self._write("figures", part, ".pdf", pdf.getvalue())
        # The project's own descriptions are of the curves that the usual parameters give.
        described = self.default or not self._results.record.of_project
        display(Image(image, alt=(alt if described else caption or alt) or None))
        if figure.canvas.manager:  # pyplot will display it at the cell's end: skip that once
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
        if self.default and len(scorecard.differing(card)) and not self._under_runner:
            self._results.divert(
                "its numbers differ from the paper's. "
                "To store them as your own, run a copy of the notebook under another name"
            )
        self.save(table)

    def _score(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table's scorecard, which is empty if the paper prints no values for this run."""
        card = scorecard.score({self._number: table} if self._has_papers_parameters else {})
        other_clouds = self._results.record.edited
        return card[~card["column"].str.startswith("cloud")] if other_clouds else card

    def compare(self, table: pd.DataFrame) -> None:
        """Say whether the table agrees with the printed one, if it has the paper's parameters.

        Under `make` and `diracfem reproduce`, a difference fails one of the project's notebooks.
        """
        card = self._score(table)
        differing = scorecard.differing(card)
        if card.empty:
            print("No comparison: the paper prints no values for this run.")
        elif differing.empty:
            print(f"All {len(card)} printed values agree with ours, within the tolerance.")
        elif self.default and self._under_runner:
            raise AssertionError(
                f"{scorecard.summary(card)} Run the notebook in JupyterLab to see which."
            )
        else:
            print(f"{scorecard.summary(card)} These differ from the paper:")
            show(differing[["row", "column", "published", "computed", "difference"]], ".12g")

    def scorecard(self) -> pd.DataFrame:
        """The scorecard among these results, or else the one that came with the project."""
        path = self.root / "data/scorecard.csv"
        return pd.read_csv(path if path.exists() else PROJECT / "data/scorecard.csv")
