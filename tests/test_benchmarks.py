"""Each benchmark still runs. Its figures are not looked at here."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from tests.public_data import public

FOLDER = Path(__file__).parents[1] / "benchmarks"


@pytest.mark.slow
@pytest.mark.essential
@pytest.mark.parametrize(
    "name", sorted({path.stem for path in FOLDER.glob("*.py")} - {"common", "refresh", "tables"})
)
def test_a_benchmark_runs_at_its_smallest_size(name, tmp_path):
    arguments = [public("ions-10q-brydges")] if name == "ions" else []
    done = subprocess.run(
        [sys.executable, FOLDER / f"{name}.py", *arguments],
        cwd=tmp_path,
        env=os.environ | {"TOMOLAB_SMALLEST_BENCHMARK": "1"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    assert any(character.isdigit() for character in done.stdout)


def test_the_manuals_tables_are_those_of_the_latest_output():
    tables = runpy.run_path(FOLDER / "tables.py")
    page = tables["PAGE"].read_text("utf-8")
    assert tables["PLACE"].search(page) and tables["filled"](page) == page
