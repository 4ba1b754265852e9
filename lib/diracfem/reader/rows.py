"""Which two columns hold r and V, and their numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..checks import argument
from ..potentials.table import ZERO, tidy
from .cells import Cells, require_columns
from .header import Header, Heading

MOSTLY = 0.8  # the share of rows that decides, as a few may be damaged or out of order
SEARCHED_COLUMNS = 9  # for one that could be r, before a file is said to have none


@dataclass
class Rows:
    """The two chosen columns, in the file's own units.

    Attributes
    ----------
    r, values
        The radii, positive and rising, and the potential's column beside them.
    r_heading, heading
        Their headings, which are blank if the file has none.
    labels
        What to call the two columns in a message.
    notes
        Which rows were not used, and why.
    """

    r: np.ndarray
    values: np.ndarray
    r_heading: Heading
    heading: Heading
    labels: list[str]
    notes: list[str]


def read_rows(cells: Cells, header: Header, columns: Sequence[int | str] | None) -> Rows:
    """The columns that the user named, or else those that the header marks as r and V."""
    i, j = _marked(cells, header) if columns is None else _named(header, columns)
    r = cells.column(i)
    values = cells.column(j)
    cells.require_numbers(i, ~np.isfinite(r))
    at_origin = r <= ZERO * np.unique(r)[:2][-1]  # V may have no value there
    cells.require_numbers(j, ~np.isfinite(values) & ~at_origin)
    cells.require_one_decimal_mark(i, j)
    r, values, notes = tidy(r, values, lambda row: f"line {cells.lines[row]}")
    labels = [repr(header.headings[k].text or k) for k in (i, j)]
    return Rows(r, values, header.headings[i], header.headings[j], labels, notes)


def _choices(header: Header) -> str:
    names = [heading.text for heading in header.headings]
    return f"positions 0 to {len(names) - 1}" + (f" or names from {names}" if any(names) else "")


def _named(header: Header, columns: Sequence[int | str]) -> tuple[int, int]:
    wanted = list(columns) if np.iterable(columns) and not isinstance(columns, str) else []
    found = [
        [k for k, heading in enumerate(header.headings) if name in (k, heading.text, heading.bare)]
        for name in wanted
    ]
    if [len(hits) for hits in found] != [1, 1] or found[0] == found[1]:
        raise ValueError(
            f"{argument('columns')} must be two different {_choices(header)}, not {columns!r}"
        )
    return found[0][0], found[1][0]


def _marked(cells: Cells, header: Header) -> tuple[int, int]:
    radii = header.radii()
    potentials = header.potentials()
    if len(radii) == len(potentials) == 1:
        return radii[0], potentials[0]

    width = len(header.headings)
    advice = f"give {argument('columns', ...)}, as two {_choices(header)}"
    if not radii:
        require_columns(cells.rows)
        candidates = range(1 if width == 2 else min(width, SEARCHED_COLUMNS))
        if not any(_could_be_r(cells.column(k)) for k in candidates):
            raise ValueError(
                "the file has no r column: no heading names one, and the first does not look like "
                f"it; add the grid as a column, or {advice}"
            )
    if width == 2:
        return (1, 0) if radii == [1] else (0, 1)
    raise ValueError(
        f"line {cells.lines[0]}: there are {width} columns, and no header marks one as r and one "
        f"as V; {advice}. If V is the sum of several columns, add them up in Python, and pass the "
        "sum to tabulated_potential"
    )


def _could_be_r(values: np.ndarray) -> bool:
    """Whether a column is mostly positive and monotone, and more than the rows' numbers."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < 4:
        return True  # too short a table has its own message
    monotone = max((steps >= 0).mean(), (steps <= 0).mean()) > MOSTLY
    positive = 1 - (values < 0).mean() > MOSTLY
    return bool(monotone and positive and (steps != 1).any())
