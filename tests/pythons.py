"""Other versions of Python on this machine."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest


def find_python(version):
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    for path in [shutil.which(f"python{version}"), *pyenv.glob(f"versions/{version}.*/bin/python")]:
        if path and subprocess.run([path, "-V"], capture_output=True).returncode == 0:
            return path
    return pytest.skip(f"python{version} is neither on PATH nor among pyenv's versions")


def bare_python_3_9():
    """mrjob's flag for tasks that run on a Python 3.9 which sees no installed package."""
    return f"--python-bin={find_python('3.9')} -S"
