"""ddlang runs outside the checkout, from a wheel and from a git address."""

import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest

from support import EXAMPLES, ROOT

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]
ELSEWHERE = """
import sys
sys.path[:0] = sys.argv.pop(1).split(",")
import ddlang.backends.qiskit, ddlang.backends.simulator.runner, ddlang.cli
assert "installed" in ddlang.__file__ and "installed" in ddlang.backends.__file__
ddlang.cli.main()
"""


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed(source, tmp_path):
    for name in ("ddlang", "backends", "grammar", "stdlib"):
        shutil.copytree(ROOT / name, f"copy/{name}", symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, "copy")
    if source == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "./copy"], check=True)
        [package] = Path().glob("*.whl")
    else:
        for step in ("init -q", "add .", "-c user.name=test -c user.email=test@example.org commit -qm test"):
            subprocess.run(["git", "-C", "copy", *step.split()], check=True)
        package = f"git+{(tmp_path / 'copy').as_uri()}"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", "installed", package], check=True)

    def ddlang(*arguments):
        # Without the site module, the editable install of this checkout is out of sight.
        paths = ",".join([str(tmp_path / "installed"), *site.getsitepackages()])
        return subprocess.run(
            [sys.executable, "-S", "-c", ELSEWHERE, paths, *arguments], capture_output=True, text=True
        )

    assert "rx(pi)" in ddlang("compile", EXAMPLES / "spin_array.dd", "--to", "qasm3").stdout
    assert ddlang("new", "starter").returncode == 0
