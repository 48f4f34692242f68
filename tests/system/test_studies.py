"""The studies of `tomolab reproduce` at their smallest, through to the report. The transmon's are tested with its station."""

import numpy as np
import pytest

from tests.commands import tomolab_json

pytestmark = pytest.mark.slow


@pytest.fixture
def study(tmp_path):
    def run(name, *arguments):
        summary = tomolab_json("reproduce", name, *arguments, "--out", tmp_path)
        assert "published" in (tmp_path / "report.html").read_text().lower()
        return summary

    return run


def test_lm_scaling(study):
    results = study("lm-scaling", "--max-qubits", 3)["results"]
    assert len(results) == 6
    assert all(row["shots_needed"] <= 4000 for row in results)


def test_lm_family(study):
    for family in study("lm-family", "--max-qubits", 4, "--shots", 10_000)["results"].values():
        assert family["mean"] > family["published_mean"]
        # At these sizes independent qubits reach the published figure too.
        assert family["mean"] > 0.98 > np.mean(family["baseline_classical_fidelity"])


def test_lm_noise(study):
    for row in study("lm-noise", "--max-qubits", 2, "--shots", 5000)["results"]:
        assert row["classical_fidelity"][-1] > max(0.99, row["baseline_classical_fidelity"][-1] - 0.002)


def test_nmr_local(study):
    summary = study("nmr-local", "--max-qubits", 4, "--repeats", 50)
    assert all(row["baseline"] < row["network"] < row["refined"] for row in summary["table_i"])
    assert summary["table_ii"][0]["f1"] < summary["table_ii"][-1]["f1"]


def test_nmr_experiment(study):
    summary = study("nmr-experiment", "--repeats", 2)
    assert summary["means"]["preparation"] > 0.982
    assert summary["scans"]["local"] < summary["scans"]["full"]


def test_homodyne(study):
    assert all(row["agreement"] > 0.99 for row in study("homodyne", "--repeats", 1)["figure_2"])


def test_disentangle(study):
    summary = study("disentangle", "--max-qubits", 3, "--repeats", 1)
    assert all(scheme["fidelity"] > 0.999 for scheme in summary["table_i"].values())
    assert not summary["figure_6"]["random_found"]
