"""A pytest plugin: only the listed notebooks are tests, and they write to a temporary folder."""

import importlib
import os
import shutil
import tempfile
from pathlib import Path

import nbval.kernel
import pytest
from jupyter_client import KernelManager

VARIABLE = "DIRACFEM_OUT"
THREADS = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]
os.environ.update(dict.fromkeys(THREADS, "1"))  # the tests themselves run side by side
SANITIZER = Path(__file__).with_name("nbval.cfg")
NOT_TESTS = ["lib/diracfem/__main__.py", "tests/scripts"]


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    # Paths in addopts would count from the current folder, and pytest may be started in any.
    root, options = config.rootpath, config.option
    options.nbval_sanitize_with = options.nbval_sanitize_with or str(SANITIZER)
    options.ignore = [*(options.ignore or []), *(root / name for name in NOT_TESTS)]

    config.addinivalue_line("markers", "study: of a notebook that make test-paper leaves out")
    # On Windows, pyzmq says that it starts a helper thread. Our RuntimeWarnings are errors.
    config.addinivalue_line("filterwarnings", "ignore:Proactor event loop:RuntimeWarning")

    folder = tempfile.TemporaryDirectory()
    config.add_cleanup(folder.cleanup)
    os.environ[VARIABLE] = folder.name
    give_nbval_the_runners_kernels(config)
    # matplotlib finds its folders and its fonts here, and not in a cell, where it would say so.
    importlib.import_module("matplotlib.font_manager")


def pytest_ignore_collect(collection_path, config):
    """A user's notebooks and scripts are tested only when the command line names them."""
    from diracfem.store.project import project_notebooks

    own = collection_path.suffix == ".ipynb" and collection_path.stem in project_notebooks()
    return (collection_path.parent == config.rootpath / "notebooks" and not own) or None


def give_nbval_the_runners_kernels(config):
    """They ignore personal settings, and avoid TCP ports, over which they could clash."""
    from diracfem.runner.kernel import address, environment  # NumPy must load after THREADS

    sockets = tempfile.TemporaryDirectory()
    config.add_cleanup(sockets.cleanup)

    class Manager(KernelManager):
        def __init__(self, **given):
            super().__init__(**address(sockets.name), **given)

        def start_kernel(self, **given):
            super().start_kernel(**given, env=os.environ | environment(sockets.name))

    nbval.kernel.KernelManager = Manager


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Show what a failing cell printed. Of an unexpected output, nbval gives only the type."""
    report = yield
    printed = [output.get("text", "") for output in getattr(item, "test_outputs", None) or []]
    if report.failed and any(printed):
        report.sections.append(("The cell printed", "".join(printed)))
    return report


def group(name):
    """Keeps a notebook's cells, and the tests that read its results, in one process."""
    return pytest.mark.xdist_group("table" if name.startswith("table") else name)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.suffix == ".ipynb":
            item.add_marker(group(item.path.stem))


@pytest.fixture(scope="session")
def scratch():
    return Path(os.environ[VARIABLE])


@pytest.fixture
def checkout(request, tmp_path):
    """A copy of the project that a test may change, without a user's notebooks and results."""
    from habits import own_files

    root = request.config.rootpath
    shutil.copytree(root / "lib", tmp_path / "lib", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(root / "data/published", tmp_path / "data/published")
    shutil.copytree(root / "docs", tmp_path / "docs")
    shared = ["Makefile", "notebooks/contents.toml", "data/README.md", "data/scorecard.csv"]
    for file in [*shared, *own_files()]:
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(root / file, tmp_path / file)
    return tmp_path
