"""A pytest plugin: notebooks under test write to a temporary folder, not to data/ and figures/."""

import os
import tempfile
from pathlib import Path

import pytest

VARIABLE = "DIRACFEM_OUT"


def pytest_configure(config):
    folder = tempfile.TemporaryDirectory()
    config.add_cleanup(folder.cleanup)
    os.environ[VARIABLE] = folder.name


@pytest.fixture(scope="session")
def scratch():
    return Path(os.environ[VARIABLE])
