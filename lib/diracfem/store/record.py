"""The record of what made a notebook's results, which is stored as data/runs/NAME.json."""

import json
import re
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from .. import __version__
from . import legacy
from .project import PROJECT, project_notebooks

CHANGED = "Parameters changed: the text describes the defaults, and their checks are off."


def as_json_value(value: Any) -> Any:
    """`value` as JSON holds it: an array becomes a list, and any other object becomes text."""

    def convert(item: Any) -> Any:
        if hasattr(item, "tolist"):
            return item.tolist()
        return re.sub(r" at 0x\w+", "", repr(item))  # an address differs from run to run

    return json.loads(json.dumps(value, default=convert))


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
        Those of them that differ from the defaults.
    edited
        Whether the code is known to differ from that of the stored results; None if unknown.
    files
        The files that it wrote, relative to the results folder. Older records have None.
    """

    name: str
    parameters: dict[str, Any]
    changed: dict[str, Any]
    edited: bool | None = False
    files: list[str] | None = None

    @classmethod
    def of(cls, name: str, defaults: dict[str, Any], values: dict[str, Any]) -> "Record":
        """The record of a run with these `values`, whose parameters cell holds `defaults`.

        A project notebook's defaults are taken from the project's record, so that editing its
        cell cannot pass other values off as the paper's.
        """
        known = as_json_value({key: value for key, value in defaults.items() if value is not ...})
        if name in project_notebooks() and (paper := cls.read(PROJECT, name)):
            known |= paper.parameters
        values = legacy.without_default_sizes(name, as_json_value(values))
        computed = {key for key in defaults if key not in known}
        changed = {k: v for k, v in values.items() if k not in computed and v != known.get(k, ...)}
        return cls(name, values, changed, files=[])

    @staticmethod
    def path(root: Path, name: str) -> Path:
        return root / f"data/runs/{name}.json"

    @classmethod
    def read(cls, root: Path, name: str) -> "Record | None":
        """The record of this name in the results folder `root`, if it has one."""
        path = cls.path(root, name)
        if not path.exists():
            return None
        try:
            stored = json.loads(path.read_bytes())
            parameters = legacy.without_default_sizes(name, stored["parameters"])
            return cls(name, parameters, stored["changed"], stored["edited"], stored.get("files"))
        except (ValueError, KeyError, TypeError, AttributeError):
            raise ValueError(f"{path} is damaged: restore it, or delete it") from None

    @classmethod
    def find(cls, root: Path, name: str) -> "Record | None":
        """As `read`, but results of version 0.1, which have no record, are given one."""
        record = cls.read(root, name)
        if record or (changes := legacy.unrecorded_changes(root, name)) is None:
            return record
        paper = cls.read(PROJECT, name)
        defaults = paper.parameters if paper else {}
        record = cls.of(name, defaults, defaults | changes)
        return replace(record, files=None, edited=name == legacy.OTHER_CLOUDS)

    def as_json(self) -> bytes:
        return (json.dumps({"version": __version__} | asdict(self), indent=1) + "\n").encode()

    def files_in(self, root: Path) -> list[str]:
        """Those of its files that are in `root`."""
        if self.files is None:
            named = legacy.files_named(root, self.name)
            return sorted(file for file in named if owner(root, file) == self.name)
        inside = [
            file for file in self.files if not (Path(file).anchor or ".." in Path(file).parts)
        ]
        return [file for file in inside if (root / file).is_file()]

    @property
    def of_project(self) -> bool:
        """Whether it is the record of one of the project's own notebooks."""
        return self.name in project_notebooks()

    @property
    def is_default(self) -> bool:
        """Whether the run had the default parameters, and no known change to its code."""
        return not (self.changed or self.edited)

    def changes(self) -> str:
        """What sets it apart from the default run, for a message."""
        parts = [in_words(self.changed), "other code" if self.edited else ""]
        return ", ".join(filter(None, parts))

    def differences(self, other: "Record") -> dict[str, Any]:
        """Our values of the parameters in which `other` differs; None for one that we lack.

        A parameter that only one of the two has counts if it was changed from its default. So a
        notebook can gain or lose a parameter, and still replace its earlier results.
        """
        ours, theirs = self.parameters, other.parameters
        keys = [*(key for key in ours if key in theirs), *self.changed, *other.changed]
        # They are compared in lists, because there JSON's NaN equals itself.
        return {
            key: ours.get(key) for key in keys if [ours.get(key, ...)] != [theirs.get(key, ...)]
        }


def owner(root: Path, file: str) -> str | None:
    """The name of the run that wrote `file`: data/claims_clouds.csv is a part of `claims`.

    Where the records list no files, it is the longest name that fits.
    """
    words = Path(file).stem.split("_")
    for length in range(len(words), 0, -1):
        record = Record.find(root, "_".join(words[:length]))
        if record and (record.files is None or file in record.files):
            return record.name
    return None
