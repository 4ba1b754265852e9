"""Comparing two tables, with an allowance for round-off such as another BLAS brings."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

# (relative, absolute) tolerance by "file:column"; the first match counts. Energies get 1e-10.
# Differences of energies get that same accuracy as an absolute one.
TOLERANCES = {
    r"atom_potential:V": (1e-9, 1e-7),  # where there is no density, the loop does not fix the field
    r"atom_relativity:without": (0, 1e-5),  # this loop stops at 1e-7, as a mean over the electrons
    r"atom\w*:": (0, 5e-8),
    r"your_ion_vacuum:": (1e-7, 0),
    r"remedies\w*:relative_error": (1e-4, 1e-10),  # some of its meshes span 35 decades
    r"pollution_eps_limit:": (3e-3, 0),  # the search for it stops at 1e-3
    # Galerkin's false term is divided by a difference of energies, as small as 1e-10.
    r"sums:polarizability|sums_rules:alpha": (1e-3, 0),
    r"sums\w*:(relative|usual\w*)_error": (0.01, 1e-9),
    r"sums_\w+:": (1e-6, 1e-9),
    r"proof:": (1e-10, 5e-9),  # the radii are themselves bounds on round-off
    r"bounds_widths:width": (1e-3, 1e-12),
    r"scattering\w*:|light\w*:imaginary": (1e-7, 1e-9),  # sums of phases, which are good to 1e-11
    r"light\w*:": (1e-6, 0),  # a magnetic rate is a small difference of two integrals
    r"settings:fitted": (1e-5, 0),  # a fit stops within its standard error
    r"settings:standard_error": (0.3, 0),
    r"settings_valley:misfit": (0.01, 0.2),
    r"settings_(readings|clouds):misfit": (1e-4, 0.1),
    r"settings_readings:share": (1e-4, 1e-5),
    r":distance|:size_effect|:discretisation|:difference|:shift_eV": (1e-8, 2e-8),
    r"claims_wall:gain": (0, 1e-6),
    r"error|estimate|claims_wall:|scorecard:computed|method:": (1e-10, 1e-10),
    r":order|:mean_radius|_shapes:|_dispersion:": (1e-5, 1e-5),
    r"": (1e-10, 0),
}
# Nothing is known of the numbers in a user's own table, so they get no absolute allowance.
OWN_TOLERANCE = (1e-10, 0)


def file_difference(content: bytes, path: Path, of_project: bool) -> str:
    """How `content` differs by more than round-off from the file at `path`, or nothing.

    A figure's bytes differ between machines. The project's figures draw its tables, so only the
    tables are compared. A user's figure may be a result in itself, and any change to it counts.
    """
    if path.read_bytes() == content:
        return ""
    if path.suffix != ".csv":
        return "" if of_project and path.suffix in (".png", ".pdf") else "its content differs"
    try:
        new, stored = pd.read_csv(io.BytesIO(content)), pd.read_csv(path)
    except ValueError:
        return "its whole layout differs"
    return difference(path.stem if of_project else None, new, stored)


def difference(stem: str | None, new: pd.DataFrame, stored: pd.DataFrame) -> str:
    """What differs by more than round-off between two versions of a table, or nothing.

    `stem` names the project's file data/STEM.csv, and is None for a user's own.
    """
    if list(new) != list(stored):
        return "the headings differ"
    if len(new) != len(stored):
        return f"there are {len(new)} rows, and not {len(stored)}"
    lines = []
    for column in stored:
        ours, theirs = new[column], stored[column]
        gaps = allowed = np.full(len(stored), np.nan)
        if {ours.dtype.kind, theirs.dtype.kind} in ({"f"}, {"f", "i"}):
            rtol, atol = OWN_TOLERANCE if stem is None else _tolerance(f"{stem}:{column}")
            same = np.isclose(ours, theirs, rtol, atol, equal_nan=True)
            gaps, allowed = (ours - theirs).to_numpy(), (atol + rtol * theirs.abs()).to_numpy()
        else:
            same = (ours.astype(str) == theirs.astype(str)) | (ours.isna() & theirs.isna())
        if not same.all():
            lines.append(describe(column, len(stored), gaps[~same], allowed[~same]))
    return "; ".join(lines)


def _tolerance(file_and_column: str) -> tuple[float, float]:
    return next(both for key, both in TOLERANCES.items() if re.search(key, file_and_column))


def describe(column: str, total: int, gaps: np.ndarray, allowed: np.ndarray) -> str:
    """Say how many of a column's `total` values differ, and by how much at most.

    `gaps` and `allowed` hold the difference and the tolerance of each value that differs. A gap
    is NaN where a value is missing, or is no number.
    """
    words = f"{len(gaps)} of {total} values differ in {column!r}"
    if np.isnan(gaps).all():
        return words
    worst = np.nanargmax(abs(gaps))
    return f"{words}, by up to {abs(gaps[worst]):.2e} (tolerance {allowed[worst]:.2e})"
