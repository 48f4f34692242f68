"""`check_platform` passes platforms that work, and names what is wrong with others."""

import json
import re
from pathlib import Path

import pytest

from tomolab.lab import check_platform

ROOT = Path(__file__).parents[3]
MANUAL = (ROOT / "docs/platform.md").read_text("utf-8")


def of_the_manual(folder, old="", new=""):
    """Each variant is a module of its own."""
    module = f"platform_{re.sub(r'[^a-z0-9]', '_', folder.name.lower())}"
    code, station = (re.search(rf"```{kind}\n(.*?)```", MANUAL, re.DOTALL)[1] for kind in ("python", "yaml"))
    assert old in code
    (folder / f"{module}.py").write_text(code.replace(old, new))
    (folder / "lab.yaml").write_text(station.replace("my_platform", module))
    return folder / "lab.yaml"


def test_the_platform_of_the_manual(tmp_path):
    assert check_platform(of_the_manual(tmp_path), models=["linear"]) is None


@pytest.mark.parametrize(
    ("station", "state"), [("register", None), ("transmon3", None), ("homodyne", "coherent:1")]
)
def test_ours(station, state):
    assert check_platform(station, state, shots=1501, models=["maxlik" if state else "linear"]) is None


def test_the_example(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples/plugin")
    station = {"name": "coin", "platform": "tomolab_example.platform.CoinPlatform"}
    (tmp_path / "coin.yaml").write_text(
        json.dumps(station | {"acquisition": {"batch_shots": 1000, "shot_period_s": 1}})
    )
    assert check_platform(tmp_path / "coin.yaml", models=["linear"]) is None


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("program, upcoming=None", "program", r"calls execute\(program, upcoming\)"),
        ("def close", "def shut", "lacks the method close"),
        ("analysis_options", "options", "plan lacks analysis_options"),
        ("[self.request.seed or 0, batch]", "None", "a resumed run would differ"),
        ("min(shots_left, 1000)", "1000", "from 1 to 1 shots"),
        ("return Shots(program.bases, bits)", "return bits", "must return a record"),
        (
            "Shots(program.bases, bits)",
            "Shots(program.bases[:, ::-1], bits[:, ::-1])",
            "fidelity .* should reach",
        ),
        ('rack.set("source.status", False)', "pass", r"left source\.status on"),
        ('rack.set("source.status", False)', 'self.rack.set("source.status", False)', "without open"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    with pytest.raises(AssertionError, match=message):
        check_platform(of_the_manual(tmp_path, old, new), models=["linear"])
