"""From a text file to a tabulated potential, in five steps.

1. `text` decodes the file, and `cells` cuts it into rows, and the titles and comments around them.
2. `header` finds the columns' headings, and what the titles and comments say of units.
3. `rows` picks the columns of r and V, and reads their numbers.
4. `reading` works out from the options and the header what those numbers mean.
5. `element` lets the nuclear charge settle that if the user gave it. If not, `charge` looks for
   ambiguity.
"""

from __future__ import annotations

import os
from collections.abc import Sequence

from .. import checks
from ..checks import argument
from ..potentials.table import TabulatedPotential, constant_end
from .cells import read_cells
from .charge import ambiguity
from .element import objection, settled_by
from .header import read_header
from .reading import Options, interpret
from .rows import read_rows


def read_potential(
    path: str | os.PathLike[str],
    *,
    Z: float | str | None = None,
    r_unit: str | None = None,
    energy_unit: str | None = None,
    times_r: bool | None = None,
    columns: Sequence[int | str] | None = None,
    scale: float | None = None,
    tail_charge: float | None = None,
) -> TabulatedPotential:
    """Read a potential from a text table of r and V.

    An option that is left out follows the file's header. If that is silent too, the table is
    taken to hold r and V in atomic units. docs/formats.md lists the layouts that are accepted.

    Parameters
    ----------
    path
        The file.
    Z
        The nuclear charge, or the element's symbol. It settles whether the column is in hartree,
        rydberg or eV, and whether it holds V, r V or Z_eff. Give it whenever you know it.
    r_unit
        "bohr", "angstrom", "nm" or "fm".
    energy_unit
        "hartree", "Ry", "eV", "keV", "MeV" or "cm-1".
    times_r
        Whether the column holds r V, and not V.
    columns
        The columns of r and V, by name or by position from 0.
    scale
        A factor on the column.
    tail_charge
        Past the last row, V is exactly -tail_charge / r in atomic units; so 0 cuts it off. By
        default the tail is inferred from the last rows.

    Returns
    -------
    TabulatedPotential
        Its repr says how the file was read, and its `notes` say which lines were not used.

    Raises
    ------
    ValueError
        If the file is damaged, its header is not understood, or no reading of it has the charge Z.

    Warns
    -----
    AccuracyWarning
        If Z is not given, and the numbers fit another reading as well. If Z is given, and the
        reading that it picks goes against the file, or has an unlikely tail. If V ends on a
        constant other than 0, and `tail_charge` is not given.
    """
    name = repr(os.fspath(path))
    try:
        options = Options.checked(Z, r_unit, energy_unit, times_r, scale)
        cells = read_cells(path)
        header = read_header(cells)
        rows = read_rows(cells, header, columns)
        if options.Z is None:
            reading = interpret(rows, header, options)
            doubt = ambiguity(rows, reading, options)
        else:
            reading = settled_by(options.Z, rows, header, options)
            doubt = objection(rows, header, options, reading)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    r, rV = reading.apply(rows)
    table = TabulatedPotential(r, rV, cells.notes + rows.notes, reading.describe(rows), tail_charge)
    if not doubt and tail_charge is None:
        may_be_times_r = times_r is None and Z is None and not reading.product_length
        advice = f"give {argument('energy_unit', ...)} and {argument('times_r', True)}"
        doubt = constant_end(table, r, rV / r, advice if may_be_times_r else None)
    if doubt:
        checks.warn(f"{name} may be misread: {doubt}")
    return table
