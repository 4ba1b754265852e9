"""The record of what made a notebook's results, which is stored as data/runs/NAME.json."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from .. import __version__
from .notebook import INJECTED, Notebook
from .project import PROJECT, project_notebooks

CHANGED = "Parameters changed: the text describes the defaults, and their checks are off."
# Before version 0.4, two notebooks wrote out the sizes that None now gives their usual nucleus.
WRITTEN_OUT: dict[str, tuple[dict[str, Any], dict[str, float]]] = {
    "your_ion": ({"element": "U"}, {"rms_fm": 5.8571, "mass_u": 238.0}),
    "scattering": ({"daughter_Z": 82}, {"radius_fm": 7.1}),
}


def _plain(value: Any) -> Any:
    """`value` as JSON holds it."""
    return json.loads(json.dumps(value, default=lambda x: getattr(x, "tolist", x.__repr__)()))


def _as_today(name: str, values: dict[str, Any]) -> dict[str, Any]:
    """The values of this notebook's parameters, with None for those that say the same as None."""
    nucleus, sizes = WRITTEN_OUT.get(name, ({}, {}))
    implied = sizes.items() if nucleus.items() <= values.items() else ()
    return {key: None if (key, value) in implied else value for key, value in values.items()}


def in_words(values: dict[str, Any]) -> str:
    """Parameters and their values, for a message."""
    return ", ".join(f"{key} = {value}" for key, value in values.items())


@dataclass
class Record:
    """What made one run's results.

    Attributes
    ----------
    name
        The name that its files begin with.
    parameters
        The value of every parameter.
    changed
        Those of them that differ from the usual ones.
    edited
        Whether the code is known to differ from the notebook of this name; None if unknown.
    files
        The files that it wrote, from the results folder down. Older records list none.
    """

    name: str
    parameters: dict[str, Any]
    changed: dict[str, Any]
    edited: bool | None = False
    files: list[str] | None = None

    @classmethod
    def of(cls, name: str, defaults: dict[str, Any], values: dict[str, Any]) -> "Record":
        """For a run with these `values`, of a notebook whose parameters cell holds `defaults`.

        The usual parameters of the project's own notebooks are those in the project's records,
        whatever their cells hold at the moment.
        """
        usual = _plain({key: value for key, value in defaults.items() if value is not ...})
        if name in project_notebooks() and (paper := cls.read(PROJECT, name)):
            usual |= paper.parameters
        values = _as_today(name, _plain(values))
        computed = {key for key in defaults if key not in usual}
        changed = {k: v for k, v in values.items() if k not in computed and v != usual.get(k, ...)}
        return cls(name, values, changed, files=[])

    @staticmethod
    def path(root: Path, name: str) -> Path:
        return root / f"data/runs/{name}.json"

    @classmethod
    def read(cls, root: Path, name: str) -> "Record | None":
        path = cls.path(root, name)
        if not path.exists():
            return None
        try:
            stored = json.loads(path.read_bytes())
            parameters, changed = _as_today(name, stored["parameters"]), stored["changed"]
            return cls(name, parameters, changed, stored["edited"], stored.get("files"))
        except (ValueError, KeyError, TypeError, AttributeError):
            raise ValueError(f"{path} is damaged: restore it, or delete it") from None

    @classmethod
    def find(cls, root: Path, name: str) -> "Record | None":
        """What made the results of this name in `root`, if there are any.

        Version 0.1 kept no records, but papermill left any changed parameters in the notebook.
        """
        record = cls.read(root, name)
        ran = (root / f"data/{name}.csv").exists() or (root / f"figures/{name}.png").exists()
        if record or not (ran and name in project_notebooks()):
            return record
        path = root / f"notebooks/{name}.ipynb"
        injected = Notebook(path).defaults(INJECTED) if path.exists() else {}
        defaults = Notebook(PROJECT / f"notebooks/{name}.ipynb").defaults()
        usual = cls.read(PROJECT, name)
        record = cls.of(name, defaults, (usual.parameters if usual else defaults) | injected)
        return replace(record, files=None, edited=name == "table4")  # it had other hp-clouds

    def as_json(self) -> bytes:
        return (json.dumps({"version": __version__} | asdict(self), indent=1) + "\n").encode()

    @property
    def of_project(self) -> bool:
        """Whether it is of one of the project's own notebooks."""
        return self.name in project_notebooks()

    @property
    def is_default(self) -> bool:
        return not (self.changed or self.edited)

    def changes(self) -> str:
        parts = [in_words(self.changed), "other code" if self.edited else ""]
        return ", ".join(filter(None, parts))

    def differences(self, other: "Record") -> dict[str, Any]:
        """Our values of the parameters in which `other` differs; None for one that we lack.

        A parameter that only one of the two has counts if it was changed. So a notebook can gain
        or lose a parameter, and still replace its earlier results.
        """
        keys = [key for key in self.parameters if key in other.parameters]
        keys += [*self.changed, *other.changed]
        ours, theirs = self.parameters, other.parameters
        return {key: ours.get(key) for key in keys if ours.get(key, ...) != theirs.get(key, ...)}
