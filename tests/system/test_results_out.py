import contextlib
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray
from qcodes.dataset import connect, load_by_id

from tests.commands import eventually, tomolab, tomolab_json

NOTE = "=1+1 <img src=x onerror=alert(1)> [bold]"
EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    arguments = (
        "--state",
        "w:3",
        "--until-error",
        0.06,
        "--model",
        "mle",
        "--keep-iq",
        "--note",
        NOTE,
        "--pauli",
        "ZZZ",
    )
    return folder, tomolab_json("run", "transmon5", *arguments, cwd=folder)


def test_until_error_ends_the_run_with_the_anytime_interval(run):
    result = run[1]
    interval = result["fidelity"]
    assert (result["status"], interval["kind"], result["warnings"]) == ("complete", "anytime", [])
    assert interval["high"] - interval["value"] <= 0.06
    assert interval["low"] < result["truth"]["fidelity"] < interval["high"]
    assert result["shots"] < 200_000
    assert result["expectations"]["ZZZ"]["value"] < result["expectations"]["ZZZ"]["raw"]["value"] < -0.5


def test_the_csv_and_its_calibration_give_the_runs_numbers(run):
    folder, result = run
    tomolab("export", "last", "--format", "csv", "--to", "shots.csv", cwd=folder)
    assert len((folder / "shots.csv").read_text().splitlines()) == result["shots"] + 1
    again = tomolab_json(
        "fit", "shots.csv", "--readout", "shots.readout.csv", "--target", "w:3", "--model", "mle", cwd=folder
    )
    assert again["fidelity"]["value"] == pytest.approx(result["fidelity"]["value"])
    assert again["estimates"]["mle"]["fidelity"] == pytest.approx(result["estimates"]["mle"]["fidelity"])


def test_netcdf_and_qcodes_hold_the_same_shots(run):
    folder, result = run
    tomolab("export", "last", "--format", "netcdf", "--to", "shots.nc", cwd=folder)
    tomolab("export", "last", "--format", "qcodes", "--to", "shots.db", cwd=folder)
    with xarray.open_dataset(folder / "shots.nc", engine="h5netcdf") as data:
        assert (int((data.role == 0).sum()), data.attrs["note"], data.i.shape) == (
            result["shots"],
            NOTE,
            data.outcome.shape,
        )
        outcomes = ["".join(map(str, row)) for row in data.outcome.values]
    with contextlib.closing(connect(folder / "shots.db")) as database:
        assert (
            load_by_id(1, database).get_parameter_data("outcome")["outcome"]["outcome"].tolist() == outcomes
        )


def test_the_report_stands_alone_and_a_note_stays_text(run):
    folder, result = run
    assert NOTE in tomolab("report", "last", cwd=folder).stdout
    page = (folder / f"{result['run']}.html").read_text("utf-8")
    assert "<img src=x" not in page
    assert "&lt;img src=x" in page
    assert not re.search(r"<(script|link)[^>]*(src|href)=\"(?!data:)", page)
    assert all(title in page for title in ("Density matrix", "Correlations", "Provenance", "simulated"))


def test_a_subset_by_name_with_a_bootstrap_on_dask(run):
    result = tomolab_json("fit", "last", "--qubits", "Q5,Q3", "--bootstrap", 20, cwd=run[0])
    interval = result["estimates"]["mle"]["bootstrap"]["purity"]
    assert (result["qubit_names"], result["fidelity"]) == (["Q5", "Q3"], None)
    assert 0.4 < interval["low"] < interval["high"] < 0.6


@pytest.mark.slow
def test_simulate_fit_score_and_sample(tmp_path):
    for name, seed in (("a.txt", 1), ("b.txt", 2)):
        done = tomolab("simulate", "--state", "haar:2", "--shots", 3000, "--povm", "pauli6", "--seed", seed)
        (tmp_path / name).write_text(done.stdout)
    arguments = "--povm", "pauli6", "--model", "linear", "--target", "haar:2"
    apart = tomolab_json("fit", ".", *arguments, cwd=tmp_path)["results"]
    merged = tomolab_json("fit", "a.txt", "b.txt", "--merge", "--out", "out", *arguments, cwd=tmp_path)
    assert ([each["shots"] for each in apart], merged["shots"], merged["simulated"]) == (
        [3000, 3000],
        6000,
        False,
    )
    (tmp_path / "drawn.txt").write_text(tomolab("sample", "out/linear", "--shots", 3000, cwd=tmp_path).stdout)
    scores = [
        np.array(tomolab("score", "out/linear", name, cwd=tmp_path).stdout.split(), float)
        for name in ("a.txt", "drawn.txt")
    ]
    assert len(scores[0]) == 3000
    assert scores[0].mean() == pytest.approx(scores[1].mean(), abs=0.06)
    assert "missing.csv" in tomolab("fit", "missing.csv", cwd=tmp_path, status=2).stderr


@pytest.mark.parametrize(
    ("name", "expected"),
    [("own_counts", "entangled: True"), ("random_unitaries", "purity of qubits 0: 0.50")],
)
def test_examples(name, expected):
    assert expected in subprocess.check_output([sys.executable, EXAMPLES / f"{name}.py"], text=True)


@pytest.mark.slow
def test_scaling_gives_the_same_locally_and_on_a_cluster(tmp_path):
    arguments = "reproduce", "transmon-scaling", "--max-qubits", 2, "--repeats", 2, "--shots", 8000
    local = tomolab_json(*arguments)
    with cluster(tmp_path) as address:
        assert tomolab_json(*arguments, "--scheduler", address) == local
    assert len(local["results"]) == 6
    assert all(row["shots_needed"] < 2000 for row in local["results"])


def test_a_bootstrap_on_a_cluster(run, tmp_path):
    with cluster(tmp_path) as address:
        result = tomolab_json("fit", "last", "--bootstrap", 10, "--scheduler", address, cwd=run[0])
    assert result["estimates"]["mle"]["bootstrap"]["resamples"] == 10


@contextlib.contextmanager
def cluster(folder):
    card = folder / "scheduler.json"
    common = (
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        card,
    )
    with contextlib.ExitStack() as stack:
        for role, *more in (("scheduler", "--port", "0"), ("worker", "--nthreads", "1", "--no-nanny")):
            command = [sys.executable, "-m", "dask", role, *common, *more]
            stack.callback(
                stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)).kill
            )
        yield json.loads(eventually(lambda: card.exists() and card.read_text()))["address"]
