"""Where the project's files are, and which notebooks are its own."""

import tomllib
from pathlib import Path

CONTENTS = "notebooks/contents.toml"
LIBRARY = Path(__file__).parents[1]

# The notebooks, data and manual that came with the package. A wheel holds a copy of them.
_COPY = Path(__file__).parent / "files"
PACKAGED = _COPY if _COPY.is_dir() else LIBRARY.parents[1]


def _is_checkout(folder: Path) -> bool:
    return (folder / "lib/diracfem").is_dir() and (folder / CONTENTS).is_file()


# The checkout that is the current folder or its parent, or else the package's own files.
PROJECT = next(filter(_is_checkout, (Path.cwd(), Path.cwd().parent)), PACKAGED)


def contents() -> dict[str, list[str]]:
    """The project's own notebooks, by part of the book."""
    return tomllib.loads((PROJECT / CONTENTS).read_text(encoding="utf-8"))


def project_notebooks() -> list[str]:
    """The names of the project's own notebooks, in the book's order."""
    return ["index", *(name for names in contents().values() for name in names)]


def imported_another_library() -> bool:
    """Whether we are in a checkout, but run an installed copy of diracfem whose code differs."""

    def sources(folder: Path) -> dict[Path, bytes]:
        return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("[!.]*.py")}

    own = PROJECT / "lib/diracfem"
    if not own.is_dir() or own.samefile(LIBRARY):
        return False
    theirs = sources(LIBRARY)
    return any(theirs[file] != code for file, code in sources(own).items() if file in theirs)
