"""A clone's source folder hides the installed package from `python -m hovm`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from hovm import _core

INSTALLED = Path(_core.__file__).parent


def test_a_clone_borrows_the_installed_core_only_if_it_matches(tmp_path):
    def info():
        environment = os.environ | {"PYTHONPATH": str(INSTALLED.parent)}
        command = [sys.executable, "-m", "hovm", "info"]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)

    shutil.copytree(INSTALLED, tmp_path / "hovm", ignore=shutil.ignore_patterns("*.so"))
    assert b"OpenMP" in info().stdout
    (tmp_path / "hovm/_native/kernels.h").write_text("changed")
    assert b"run `pip install .`" in info().stderr
