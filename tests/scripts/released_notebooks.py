"""Run every notebook of every release, from git history, on today's library.

Run by `make released`. Each runs under its own name with plain papermill, as a user's copy would,
so its asserts are on and its tables are compared with the paper.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from diracfem.runner.capacity import kernel_count

ROOT = Path(__file__).parents[2]
RELEASES = sorted(path.name for path in (ROOT / "tests/released").iterdir() if path.is_dir())
SKIPPED_CHECKS = ("Parameters changed", "No comparison", "differ from the paper")


def git(*words):
    done = subprocess.run(["git", *words], cwd=ROOT, capture_output=True)
    if done.returncode:
        sys.exit(f"This needs a clone with the whole history: {done.stderr.decode().strip()}")
    return done.stdout


def unpack(release, folder):
    (folder / "notebooks").mkdir(parents=True)
    names = git("ls-tree", "--name-only", release, "notebooks/").decode().split()
    for name in names:
        (folder / name).write_bytes(git("show", f"{release}:{name}"))
    return [folder / name for name in names if name.endswith(".ipynb")]


def fault(path):
    """Why the notebook did not pass, or nothing."""
    executed = path.parents[1] / path.name
    command = [sys.executable, "-m", "papermill", "--no-progress-bar", path.name, executed]
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=path.parent, env=one_thread, capture_output=True, text=True)
    if done.returncode:
        return done.stderr.strip().splitlines()[-1]
    before, after = (file.read_text(encoding="utf-8") for file in (path, executed))
    return ", ".join(text for text in SKIPPED_CHECKS if after.count(text) > before.count(text))


def main():
    with tempfile.TemporaryDirectory() as folder:
        paths = [path for release in RELEASES for path in unpack(release, Path(folder, release))]
        failures = 0
        with ThreadPoolExecutor(kernel_count(len(paths))) as pool:
            for path, reason in zip(paths, pool.map(fault, paths), strict=True):
                print(f"{path.parents[1].name} {path.stem:<10} {reason or 'passed'}", flush=True)
                failures += bool(reason)
    print(f"{len(paths) - failures} of {len(paths)} released notebooks pass.")
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
