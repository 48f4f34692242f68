"""With --strict-skips, as in CI, a test can't drop out unseen."""

import subprocess
import sys
from pathlib import Path

TESTS = """
import pytest
from tests.public_data import WHY

def test_passes(): pass

@pytest.mark.slow
def test_long(): pass

def test_without_data(): pytest.skip(WHY)

def test_without_a_browser(): pytest.skip("no browser")
"""


def test_only_an_unexpected_skip_fails_the_run(tmp_path):
    (tmp_path / "test_some.py").write_text(TESTS)
    (tmp_path / "test_others.py").write_text("import pytest; pytest.importorskip('absent_library')")
    command = [sys.executable, "-m", "pytest", "-p", "tests.conftest", "--strict-skips", tmp_path]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    unexpected = [line for line in done.stdout.splitlines() if line.startswith("Unexpected skip")]
    assert done.returncode == 1
    assert "1 passed, 4 skipped" in done.stdout
    assert len(unexpected) == 2
    assert "absent_library" in unexpected[0] and "no browser" in unexpected[1]
