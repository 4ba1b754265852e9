"""The number of kernels on other machines: many cores, a container, few open files."""

import subprocess
import sys

import pytest

from diracfem.runner import capacity
from habits import ENV, write_notebook

no_file_limit = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")
PRETEND = """
import os, resource, sys
os.sched_getaffinity, os.cpu_count = lambda _: range(64), lambda: 64
resource.setrlimit(resource.RLIMIT_NOFILE, (256, {hard}))
from diracfem.runner import capacity
capacity.CGROUPS = capacity.CGROUPS / "none"
"""
# Each kernel leaves a file while it runs, and fails if there are too many.
COUNTS = """
import os, pathlib, time
mine = pathlib.Path(f"{os.getpid()}.running")
mine.touch()
time.sleep(1)
assert len(list(mine.parent.glob("*.running"))) <= 5
mine.unlink()
"""


@pytest.fixture
def host(tmp_path, monkeypatch):
    """A machine with 64 cores, whose control groups are in the folder that this returns."""
    monkeypatch.setattr(capacity, "_cores", lambda: 64)
    monkeypatch.setattr(capacity, "_allow_open_files", lambda wanted: wanted)
    monkeypatch.setattr(capacity, "CGROUPS", tmp_path)
    monkeypatch.setattr(capacity, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.delenv(capacity.KERNELS_VARIABLE, raising=False)
    return tmp_path


@pytest.mark.parametrize(
    ("files", "kernels"),
    [
        ({}, 24),
        ({"cpu.max": "max 100000"}, 24),
        ({"cpu.max": "200000 100000"}, 3),
        ({"cpu.max": "50000 100000"}, 2),
        ({"own": "0::/a/b", "a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 4),
        ({"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 24),
    ],
)
def test_a_containers_quota_counts(host, files, kernels):
    for name, text in files.items():
        (host / name).parent.mkdir(parents=True, exist_ok=True)
        (host / name).write_text(f"{text}\n")
    assert capacity.kernel_count(24) == kernels


def test_the_variable_only_lowers_the_number(host, monkeypatch):
    for text, kernels in [("1", 1), (" 7", 7), ("", 65), ("1000", 65)]:
        monkeypatch.setenv("DIRACFEM_KERNELS", text)
        assert capacity.kernel_count(100) == kernels
    for text in ("0", "-1", "two", "1.5"):
        monkeypatch.setenv("DIRACFEM_KERNELS", text)
        with pytest.raises(ValueError, match="DIRACFEM_KERNELS must be a whole number"):
            capacity.kernel_count(100)


def pretending(hard, code, folder):
    env = {key: value for key, value in ENV.items() if key != capacity.KERNELS_VARIABLE}
    words = [sys.executable, "-c", PRETEND.format(hard=hard) + code]
    done = subprocess.run(words, cwd=folder, env=env, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


@no_file_limit
def test_the_limit_on_open_files_is_raised_where_it_can_be(tmp_path):
    code = "print(capacity.kernel_count(24), resource.getrlimit(resource.RLIMIT_NOFILE)[0])"
    assert pretending(1024, code, tmp_path).split() == ["24", "1010"]
    assert pretending(256, code, tmp_path).split() == ["5", "256"]


@no_file_limit
def test_64_cores_and_256_files(tmp_path):
    """Twelve bare kernels cap the memory at under 1 GB, should they all start at once."""
    names = [f"mine{number}" for number in range(12)]
    for name in names:
        write_notebook(tmp_path / f"{name}.ipynb", "", COUNTS)
    code = f"from diracfem.cli import main; sys.exit(main(['reproduce', *{names}]))"
    pretending(256, code, tmp_path)
    assert len(list(tmp_path.glob("results/notebooks/*.ipynb"))) == len(names)
