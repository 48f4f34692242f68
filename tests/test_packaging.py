"""An editable install hides what a wheel would leave out."""

import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]


def test_every_package_and_data_file_is_listed():
    files = [
        path
        for folder in SETUP["package-dir"].values()
        for path in (ROOT / folder).rglob("*.*")
        if "__pycache__" not in path.parts
    ]
    assert {".".join(("tomolab", *path.parent.relative_to(ROOT).parts)) for path in files} == set(
        SETUP["packages"]
    )
    assert [path for path in files if not any(map(path.match, ["*.py", *SETUP["package-data"]["*"]]))] == []


def test_help_imports_nothing_heavy():
    code = "import sys, tomolab.lab._cli.application; print({'numpy', 'pydantic', 'qcodes', 'torch'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-P", "-c", code], text=True).strip() == "set()"


@pytest.mark.slow
@pytest.mark.parametrize("source", [pytest.param("wheel", marks=pytest.mark.essential), "git"])
def test_an_installed_copy_runs_beside_a_labs_own_modules(tmp_path, source):
    venv.create(tmp_path / "env", with_pip=True)
    programs, lab = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin"), tmp_path / "lab"
    (lab / "drivers").mkdir(parents=True)
    for name in ("analysis.py", "drivers/__init__.py"):
        (lab / name).write_text("raise SystemExit('the wrong module was imported')")

    def run(program, *arguments):
        done = subprocess.run([programs / program, *arguments], cwd=lab, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    wanted = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run("pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, wanted)
        (wanted,) = tmp_path.glob("*.whl")
    run("pip", "install", "--no-compile", "-c", ROOT / "constraints.txt", wanted)
    assert "50,000 shots of 5 qubits" in run("tomolab", "demo", "--out", "out")
    assert "The network alone" in run("tomolab", "run", "nmr4", "--state", "ground:4", "--terms", "local")
