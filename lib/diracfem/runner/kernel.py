"""Kernels that run this interpreter, whatever Jupyter has installed, and can be stopped at once.

Each kernel runs this file as its script.
"""

import gc
import logging
import os
import secrets
import sys
import tempfile
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from jupyter_core.utils import run_sync

# One thread gives the same digits on every run, and is the fastest at these sizes.
THREADS = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]
MAX_SOCKET_PATH = 100  # bytes: macOS allows 103, and Jupyter adds a suffix


def environment(folder: str) -> dict[str, str]:
    """The variables that make a kernel's outputs independent of a person's own settings.

    IPython gets a new profile under `folder`, and matplotlib an empty matplotlibrc.
    """
    settings = Path(tempfile.mkdtemp(dir=folder))
    (settings / "matplotlibrc").touch()
    return dict.fromkeys([*THREADS, "PYDEVD_DISABLE_FILE_VALIDATION"], "1") | {
        "IPYTHONDIR": str(settings),
        "MATPLOTLIBRC": str(settings),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "PYTHONSTARTUP": "",
        "PYTHONWARNINGS": "",
    }


def address(folder: str) -> dict[str, str]:
    """The options of a kernel manager that give its kernel socket files in this folder.

    Jupyter's default is TCP ports, which it picks before the kernel binds them. Another process
    may take one in between, and the kernel then fails. So ports are used only where socket files
    cannot be.
    """
    path = os.path.join(folder, secrets.token_hex(4))
    if sys.platform == "win32" or len(os.fsencode(path)) > MAX_SOCKET_PATH:
        return {}
    return {"transport": "ipc", "ip": path}


def options(folder: str, env: dict[str, str], started: list[AsyncKernelManager]) -> dict[str, Any]:
    """The arguments that make papermill start a kernel with `env` set, and add it to `started`."""
    env = environment(folder) | env
    env = {key: text.replace("$", "$$") for key, text in env.items()}  # Jupyter expands $NAME

    class Manager(AsyncKernelManager):
        # Neither the kernel nor its debugger logs, because the runner reports a failure, once.
        kernel_spec = KernelSpec(
            argv=[
                *(sys.executable, __file__, "-f", "{connection_file}", "--log-level=CRITICAL"),
                *("--InteractiveShell.xmode=Plain", "--InteractiveShell.colors=nocolor"),
            ],
            env=env,
        )

        def __init__(self, **given: Any) -> None:
            super().__init__(**address(folder), **given)
            started.append(self)

    return {"kernel_manager_class": Manager, "shutdown_kernel": "immediate"}


def kill(started: list[AsyncKernelManager]) -> None:
    """End these kernels, with the processes that they started."""
    for manager in started:
        if provisioner := manager.provisioner:
            run_sync(provisioner.kill)()


def import_without(module: str, optional: str) -> None:
    """Import a module without the package `optional`, which it would load if it could.

    That saves time where the package is not needed. Other code can still import it afterwards.
    """
    if optional not in sys.modules:
        sys.modules[optional] = None  # type: ignore[assignment]  # this makes its import fail
        try:
            import_module(module)
        finally:
            del sys.modules[optional]


def _without_path(message: Any, category: type, *_: Any, **__: Any) -> str:
    """A warning as one line. Python's own form names a file of this machine."""
    return f"{category.__name__}: {' '.join(str(message).split())}\n"


if __name__ == "__main__":
    # Python puts this script's folder on the path, where its modules would hide a notebook's own.
    # The option -P would prevent that, but it also hides the notebook's folder.
    sys.path[:] = [path for path in sys.path if path != os.path.dirname(os.path.realpath(__file__))]
    gc.set_threshold(50_000)  # by default, the collector takes a quarter of the imports' time
    warnings.formatwarning = _without_path
    logging.getLogger("matplotlib").setLevel("ERROR")  # it logs about this machine's folders
    import_without("ipykernel.debugger", "debugpy")
    from ipykernel.kernelapp import launch_new_instance

    launch_new_instance()
