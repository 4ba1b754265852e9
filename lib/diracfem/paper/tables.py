"""Tables in the paper's layout: a DataFrame has `row`, `level`, the printed columns, `spurious`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import SUPG, Galerkin, Potential, Spectrum, checks, solve
from .rows import level_numbers, warn_of_mixed

TITLES = {
    2: "The usual and the stabilized method",
    3: "The usual and the stabilized method for a positive kappa",
    4: "hp-clouds and hat functions",
    5: "Cubic Hermite and hat functions",
    6: "The stabilized method on several meshes",
    7: "A uniformly charged nucleus",
}
NUMBERS = {f"table{number}": number for number in TITLES}
HEADINGS = {
    "level": "Level",
    "usual": "Usual FEM",
    "stabilized": "Stabilized FEM",
    "exact": "Exact",
    "cloud": "hp-cloud",
    "linear": "Linear",
    "hermite": "Hermite",
}
HEADINGS |= {
    f"{key}_error": f"Rel. error, {HEADINGS[key]}" for key in ("cloud", "linear", "hermite")
}


def through_level(
    potential: Potential, kappa: int, levels: int, scheme: Galerkin | SUPG, c: float
) -> Spectrum:
    """The spectrum up to its `levels`-th value that is not spurious.

    Notebooks from before version 0.5 rely on that count. `rows.through_level` goes by the labels,
    which differs if a level has mixed with a sawtooth.
    """
    spectrum = solve(potential, kappa, levels, scheme, c=c)
    while (count := levels + int(spectrum.spurious.sum())) > len(spectrum.energies):
        try:
            spectrum = solve(potential, kappa, count, scheme, c=c)
        except ValueError as error:
            raise ValueError(f"with {count - levels} spurious ones added, {error}") from None
    return spectrum


def warn_of_spurious(spectra: Mapping[str, Spectrum]) -> None:
    """Warn of each of these named spectra that is shown as genuine levels, and holds others.

    Notebooks from before version 0.5 call this, as they number their rows by counting.
    """
    for name, spectrum in spectra.items():
        if rows := (1 + np.flatnonzero(spectrum.spurious)).tolist():
            checks.warn(
                f"in '{name}', the values {rows} are spurious, so from there on the rows are not "
                "the levels that they are numbered as; try a smaller eps, or more elements"
            )


def by_level(columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """A table of these columns. All end on its last row, so shorter ones start lower (Table 7)."""
    rows = max(map(len, columns.values()))
    padded = {name: np.append([np.nan] * (rows - len(E)), E) for name, E in columns.items()}
    number = np.arange(1, rows + 1)
    return pd.DataFrame({"row": number, "level": number, **padded, "spurious": False})


def with_spurious(usual: Spectrum, **columns: np.ndarray) -> pd.DataFrame:
    """A row for each level of the columns, and one for each spurious value of the usual method.

    A level that has mixed with a sawtooth has no usual value. Its row follows the spurious pair.
    """
    genuine = by_level(columns).drop(columns=["row", "spurious"]).set_index("level")
    levels = len(genuine)
    warn_of_mixed("usual", usual, levels)

    rows: list[tuple[int | None, float]] = []
    done = 0
    for number, energy in zip(level_numbers(usual), usual.energies.real, strict=True):
        rows += [(mixed, np.nan) for mixed in range(done + 1, min(number, levels + 1))]
        done = max(done, number)
        if done <= levels:
            rows.append((number or None, energy))
        if done >= levels:
            break
    rows += [(mixed, np.nan) for mixed in range(done + 1, levels + 1)]

    table = pd.DataFrame(rows, columns=["level", "usual"]).astype({"level": "Int64"})
    table = table.join(genuine, on="level").assign(spurious=table["level"].isna())
    table.insert(0, "row", table.index + 1)
    return table


def with_errors(exact: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    """A table of these columns, the exact levels, and each column's relative errors."""
    errors = {f"{name}_error": abs(E / exact - 1) for name, E in columns.items()}
    return by_level({**columns, "exact": exact, **errors})


def as_text(table: pd.DataFrame, number: int) -> pd.DataFrame:
    """The table as strings, with the paper's headings and as many digits as it prints."""
    text = {"Level": ["" if pd.isna(level) else f"{level:.0f}" for level in table["level"]]}
    for name in table.columns.drop(["row", "level", "spurious"]):
        form = {6: "#.10g", 7: "#.8g"}.get(number, "#.13g")
        if name.endswith("_error"):
            form = ".13f" if name == "hermite_error" else ".10f"
        blanks = np.where(table["spurious"], "spurious" if name == "exact" else "", "none")
        if number == 7:  # its columns start one below another
            blanks[table[name].notna().cumsum() == 0] = ""
        heading = HEADINGS.get(name, name.replace("kappa", "κ").replace("=", " = "))
        cells = zip(table[name], blanks, strict=True)
        text[heading] = [blank if pd.isna(E) else format(E, form) for E, blank in cells]
    return pd.DataFrame(text)


def as_csv(frame: pd.DataFrame | pd.Series) -> bytes:
    """A frame as CSV, with one row of headings.

    The index is written too, unless it is unnamed row numbers. Text that a spreadsheet would run
    as a formula gets a leading apostrophe.
    """
    frame = pd.DataFrame(frame, copy=True)
    if frame.columns.nlevels > 1:
        frame.columns = [" ".join(map(str, heading)).strip() for heading in frame.columns]
    for level in reversed(range(frame.index.nlevels)):
        labels = frame.index.get_level_values(level)
        numbering = labels.name is None and (labels.empty or labels.dtype.kind in "iu")
        repeated = labels.name in frame.columns and labels.equals(pd.Index(frame[labels.name]))
        if not (numbering or repeated):
            heading = "index" if labels.name is None else labels.name
            frame.insert(0, heading, labels, allow_duplicates=True)

    frame.columns = [_inert(heading) for heading in frame.columns]
    frame = frame.apply(lambda column: column.map(_inert) if column.dtype.kind == "O" else column)
    return frame.to_csv(index=False, float_format="%.15g", lineterminator="\n").encode()


def _inert(value: Any) -> Any:
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value
