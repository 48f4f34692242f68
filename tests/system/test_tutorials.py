"""Each tutorial is followed as it is written: its files are saved, and its commands and its Python are run in order."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

TUTORIALS = Path(__file__).parents[2] / "docs" / "tutorials"
BLOCK = re.compile(
    r"(?:Save this as `(?P<name>[^`]+)`:\s+)?^```(?P<language>\w+)\n(?P<text>.*?)^```", re.M | re.S
)
MODULES = {"tomolab": "tomolab.lab", "pytest": "pytest"}
LEAVES = {
    "lab-ci": [],
    "own-data": ["result/report.html", "result/figures/city.pdf", "rho.pdf"],
    "sweep": ["concurrence.pdf", "rho.pdf", "scan/report.html", "correlation.pdf"],
    "wide-circuit": ["wide/report.html", "errors.pdf", "pair.pdf"],
}


def commands_of(language, text):
    if language == "python":
        return [["-c", text]]
    assert language == "sh"
    return [["-m", MODULES[program], *words] for program, *words in map(shlex.split, text.splitlines())]


@pytest.mark.slow
@pytest.mark.essential
@pytest.mark.parametrize("tutorial", sorted(path.stem for path in TUTORIALS.glob("*.md")))
def test_a_tutorial_works(tutorial, tmp_path):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}
    blocks = BLOCK.findall((TUTORIALS / f"{tutorial}.md").read_text())
    assert blocks
    for name, language, text in blocks:
        if name:
            (tmp_path / name).write_text(text)
            continue
        for arguments in commands_of(language, text):
            done = subprocess.run(
                [sys.executable, *arguments],
                cwd=tmp_path,
                env=environment,
                capture_output=True,
                text=True,
                timeout=300,
            )
            assert done.returncode == 0, done.stdout + done.stderr
    assert [path for path in LEAVES[tutorial] if not (tmp_path / path).exists()] == []
