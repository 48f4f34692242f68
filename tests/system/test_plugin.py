"""examples/plugin adds an experiment, an estimator and a platform, from public names alone."""

import ast
import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.commands import serving, tomolab, tomolab_json

PLUGIN = Path(__file__).parents[2] / "examples" / "plugin"
COIN = PLUGIN / "tomolab_example" / "coin.yaml"
PUSHING = """
import json, sys
import numpy as np
from tomolab.analysis import fit
from tomolab.lab import Client
from tomolab_example.experiment import CountingResult, PhotonCounts

batches = [PhotonCounts(photons) for photons in np.random.default_rng(0).binomial(4, 0.5, (3, 2000))]
with Client(data=sys.argv[1]) as client:
    with client.push() as run:
        for batch in batches:
            run.add(batch)
    live = client.wait(run.run)
assert isinstance(live.typed, CountingResult)
print(json.dumps([live.summary, fit(batches).summary]))
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """For the processes that a test starts, with the entry points that pip would write."""
    groups = tomllib.loads((PLUGIN / "pyproject.toml").read_text())["project"]["entry-points"]
    metadata = tmp_path / "site" / "tomolab_example-1.0.dist-info"
    metadata.mkdir(parents=True)
    (metadata / "METADATA").write_text("Name: tomolab-example\nVersion: 1.0\n")
    lines = [
        f"[{group}]\n{name} = {home}\n" for group, points in groups.items() for name, home in points.items()
    ]
    (metadata / "entry_points.txt").write_text("".join(lines))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(PLUGIN), str(metadata.parent)]), prepend=os.pathsep)


def test_it_imports_public_names_alone():
    nodes = [node for path in PLUGIN.rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {name for name in modules if name.startswith("tomolab.")} == {"tomolab.analysis", "tomolab.lab"}


def test_its_experiment_is_analysed_live_stored_and_reported(installed, tmp_path):
    with serving("external", tmp_path, "--no-monitor"):
        live, offline = json.loads(
            subprocess.check_output([sys.executable, "-c", PUSHING, tmp_path], timeout=120)
        )
    assert live["experiment"] == "photon_counts"
    assert (live["mandel_q"], live["estimates"]) == (offline["mandel_q"], offline["estimates"])
    assert live["mandel_q"] == pytest.approx(-0.5, abs=0.04)  # a binomial's is minus its probability
    assert live["estimates"]["poisson"]["mean_photons"] == pytest.approx(2, abs=0.05)
    text = tomolab("fit", "last", "--data", tmp_path, "--out", tmp_path / "out").stdout
    assert "6,000 pulses" in text and "Mandel Q" in text
    assert 'id="plot-counts"' in (tmp_path / "out" / "report.html").read_text()


def test_its_platform_takes_its_own_option(installed, tmp_path):
    arguments = (
        "run",
        COIN,
        "--state",
        "zero:1",
        "--shots",
        6000,
        "--model",
        "linear",
        "--no-monitor",
        "--data",
        tmp_path,
    )
    result = tomolab_json(*arguments, "--option", "flip_probability=0.2")
    assert result["fidelity"]["value"] == pytest.approx(0.8, abs=0.03)
