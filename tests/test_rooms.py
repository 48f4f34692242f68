"""The rooms' faces: what they offer exists, loads late, and is the only way in."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FACES = sorted([*ROOT.glob("analysis/_*/__init__.py"), *ROOT.glob("lab/_*/__init__.py")])
WITHOUT_TORCH = """
import sys
from importlib.metadata import entry_points

import tomolab.drivers
from tomolab.lab import Client
from tomolab.lab._service import Service

for platform in entry_points(group="tomolab.platforms"):
    platform.load()
print(*sys.modules)
"""


def modules_after(code):
    return subprocess.run(
        [sys.executable, "-P", "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()


@pytest.mark.parametrize("path", FACES, ids=lambda path: str(path.parent.relative_to(ROOT)))
def test_a_face_gives_each_name_from_its_home(path):
    face = import_module(".".join(("tomolab", *path.parent.relative_to(ROOT).parts)))
    assert face.__doc__
    for node in ast.walk(ast.parse(path.read_text())):
        for alias in node.names if isinstance(node, ast.ImportFrom) else ():
            # A module of the same name would hide the offer, once somebody had imported that module.
            assert not list(path.parent.glob(f"{alias.name}.py")) and not (path.parent / alias.name).is_dir()
            assert getattr(import_module(node.module), alias.name) is getattr(face, alias.name)
    with pytest.raises(AttributeError, match="no attribute 'absent'"):
        face.absent  # noqa: B018


def test_acquisition_and_the_client_do_not_import_torch():
    assert "torch" not in modules_after(WITHOUT_TORCH)


def test_the_command_line_starts_without_numpy():
    assert "numpy" not in modules_after("import sys, tomolab.lab._cli.application; print(*sys.modules)")
