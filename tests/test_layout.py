"""The library's imports run one way, and every imported package is declared."""

import ast
import importlib.util
import sys
import tomllib
from pathlib import Path

import pytest

import diracfem
from diracfem.store.notebook import Notebook
from diracfem.store.project import project_notebooks

ROOT = Path(__file__).parents[1]
LIB = ROOT / "lib"
# A module may import from its own line, and from those above it.
LAYERS = [
    "checks constants labels quadrature",
    "potentials elements",
    "reader",
    "equation integrals spectrum",
    "pencil bases",
    "sampling",
    "minmax",
    "waves",
    "solver",
    "store",
    "recipes",
    "paper",
    "runner",
    "book",
    "cli __main__",
]
RANK = {name: rank for rank, line in enumerate(LAYERS) for name in line.split()}
PACKAGES = {"IPython": "ipython", "yaml": "pyyaml"}  # where the module has another name
MODULES = sorted(set(LIB.glob("diracfem/**/*.py")) - {LIB / "diracfem/__init__.py"})


def imports(source, package=""):
    """The dotted name of everything that `source` imports, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def imports_of(path):
    return imports(path.read_text(encoding="utf-8"), ".".join(path.relative_to(LIB).parts[:-1]))


def rank(path):
    return RANK[path.relative_to(LIB).parts[1].removesuffix(".py")]


def layer(name):
    """Of a name under diracfem. What the package exports counts where it is defined."""
    part = name.split(".")[1]
    if part == "__version__":
        return 0
    return RANK[part] if part in RANK else layer(getattr(diracfem, part).__module__)


@pytest.mark.parametrize("path", MODULES, ids=lambda path: str(path.relative_to(LIB)))
def test_a_module_imports_only_from_above(path):
    ours = [name for name in imports_of(path) if name.startswith("diracfem.")]
    assert [name for name in ours if layer(name) > rank(path)] == []


def test_the_accurate_solvers_do_not_import_each_other():
    names = {name for path in LIB.glob("diracfem/waves/*.py") for name in imports_of(path)}
    assert {layer(name) for name in names if name.startswith("diracfem.")} & {
        RANK["minmax"]
    } == set()


def test_whatever_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]

    def names(*lists):
        return {line.split(">=")[0].replace("-", "_") for lines in lists for line in lines}

    def undeclared(sources, declared):
        known = {*sys.stdlib_module_names, "diracfem", *declared}
        modules = {
            name.split(".")[0] for source in sources for name in imports(source, "diracfem.x.y")
        }
        return {name for name in modules if PACKAGES.get(name, name) not in known}

    def texts(paths):
        return [path.read_text(encoding="utf-8") for path in paths]

    core = [path for path in MODULES if rank(path) < RANK["store"]]
    cells = [
        cell for n in project_notebooks() for cell in Notebook(ROOT / f"notebooks/{n}.ipynb").code()
    ]
    tests = list(ROOT.glob("tests/**/*.py"))
    everything = names(project["dependencies"], *extras.values(), [path.stem for path in tests])
    assert undeclared(texts(core), names(project["dependencies"])) == set()
    assert (
        undeclared(texts(MODULES) + cells, names(project["dependencies"], extras["paper"])) == set()
    )
    assert undeclared(texts(tests), everything) == set()


def test_the_papers_method_imports_only_what_it_needs():
    needed = "checks constants equation labels pencil potentials quadrature spectrum"
    names = {name for path in LIB.glob("diracfem/pencil/*.py") for name in imports_of(path)}
    ours = {name.split(".")[1] for name in names if name.startswith("diracfem.")}
    assert ours == set(needed.split())
