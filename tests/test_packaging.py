"""An editable install hides what a wheel would leave out."""

import json
import os
import shutil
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


def test_the_pytest_plugin_imports_nothing_until_it_is_used():
    code = "import sys, tomolab.mock_instruments._pytest_plugin; print({'numpy', 'pydantic', 'qcodes'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-P", "-c", code], text=True).strip() == "set()"


def new_environment(folder):
    """Gives a lab's folder, and a function that runs one of the environment's programs in it."""
    venv.create(folder / "env", with_pip=True)
    programs, lab = folder / "env" / ("Scripts" if os.name == "nt" else "bin"), folder / "lab"
    (lab / "drivers").mkdir(parents=True)
    for name in ("analysis.py", "drivers/__init__.py"):
        (lab / name).write_text("raise SystemExit('the wrong module was imported')")
    outside_pytest = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}

    def run(program, *arguments):
        done = subprocess.run(
            [programs / program, *arguments], cwd=lab, env=outside_pytest, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return lab, run


@pytest.mark.slow
@pytest.mark.essential
def test_a_wheel_works_with_the_light_install_and_then_with_the_full_one(tmp_path):
    lab, run = new_environment(tmp_path)
    install = ("pip", "install", "--no-compile", "-c", ROOT / "constraints.txt")
    run("pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, f"git+{ROOT.as_uri()}")
    (wheel,) = tmp_path.glob("*.whl")

    run(*install, "-r", ROOT / "requirements-mocks.txt")
    run(*install, "--no-deps", wheel)
    assert not {"torch", "qiskit"} & set(run("pip", "list").split())
    shutil.copy(ROOT / "examples" / "test_my_measurement.py", lab)
    assert " passed" in run("pytest", "test_my_measurement.py")

    run(*install, wheel, "nbclient", "ipykernel")
    notebook = shutil.copy(ROOT / "examples" / "sweep.ipynb", lab)
    run("jupyter-execute", "--inplace", notebook)
    cells = json.loads(Path(notebook).read_text())["cells"]
    assert sum(len(cell["source"]) for cell in cells) < 15
    shown = {kind for cell in cells for output in cell["outputs"] for kind in output.get("data", {})}
    assert {"text/html", "image/png"} <= shown
    assert (lab / "rho.pdf").read_bytes().startswith(b"%PDF")
    assert "The network alone" in run("tomolab", "run", "nmr4", "--state", "ground:4", "--terms", "local")


@pytest.mark.slow
def test_a_copy_installed_from_git_runs_the_demo(tmp_path):
    _, run = new_environment(tmp_path)
    run("pip", "install", "--no-compile", "-c", ROOT / "constraints.txt", f"git+{ROOT.as_uri()}")
    assert "50,000 shots of 5 qubits" in run("tomolab", "demo", "--out", "out")
