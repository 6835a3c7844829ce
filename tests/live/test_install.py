"""Cellpact as it is installed, away from the checkout."""

import json
import site
import subprocess
import sys
import venv

import pytest

from tests.needs import ROOT, program

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs(tmp_path, source):
    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    python, pip = home / "bin" / "python", [sys.executable, "-m", "pip", "--quiet"]
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", ROOT)
        (package,) = tmp_path.glob("*.whl")
    else:
        program("git")
        package = f"git+{ROOT.resolve().as_uri()}"
    run(*pip, "--python", python, "install", "--no-deps", package)
    # It borrows this environment's libraries. Their .pth files, which lead to the checkout, are
    # not read that way.
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text("\n".join(site.getsitepackages()))
    assert run(python, "-c", "import shared; print(shared.__file__)").startswith(str(home))
    assert list(packages.glob("cellpact/dashboard/**/index.html"))

    lines = run(home / "bin" / "cellpact", "run", "paper-3", "--hours", "0:2", "--json")
    assert [json.loads(line)["stable"] for line in lines.splitlines()] == [True, True]
