"""What the results folders and the notebooks of earlier releases need."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .notebook import INJECTED, Notebook
from .project import project_notebooks

# Until version 0.3, two notebooks spelt out the size of their default nucleus, where they now have
# None. These are the parameters that name the nucleus, and those sizes.
DEFAULT_SIZES: dict[str, tuple[dict[str, Any], dict[str, float]]] = {
    "your_ion": ({"element": "U"}, {"rms_fm": 5.8571, "mass_u": 238.0}),
    "scattering": ({"daughter_Z": 82}, {"radius_fm": 7.1}),
}
OTHER_CLOUDS = "table4"  # version 0.1 computed it with other hp-clouds than the paper's


def without_default_sizes(name: str, values: dict[str, Any]) -> dict[str, Any]:
    """Replace the default nucleus's sizes by None, so that old and new records compare equal."""
    nucleus, sizes = DEFAULT_SIZES.get(name, ({}, {}))
    implied = sizes.items() if nucleus.items() <= values.items() else ()
    return {key: None if (key, value) in implied else value for key, value in values.items()}


def has_other_clouds(name: str, variables: Mapping[str, Any]) -> bool:
    """Whether these are the globals of version 0.1's Table 4."""
    return name == OTHER_CLOUDS and "Cloud" in variables and "clouds" not in variables


def unrecorded_changes(root: Path, name: str) -> dict[str, Any] | None:
    """The parameters that version 0.1 changed in a project notebook; None if it has no results.

    That version kept no records, but papermill left the values in the executed notebook.
    """
    ran = (root / f"data/{name}.csv").exists() or (root / f"figures/{name}.png").exists()
    if not (ran and name in project_notebooks()):
        return None
    path = root / f"notebooks/{name}.ipynb"
    return Notebook(path).defaults(INJECTED) if path.exists() else {}


def files_named(root: Path, name: str) -> list[str]:
    """The tables and figures that begin with `name`. Until version 0.2, no record listed them."""
    paths = [*root.glob("data/*.csv"), *root.glob("figures/*.png"), *root.glob("figures/*.pdf")]
    return [path.relative_to(root).as_posix() for path in paths if path.name.startswith(name)]
