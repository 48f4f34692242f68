"""Stored runs are shown, annotated, compared, removed and backed up: without a service, beside one and through one."""

import contextlib
import json
import shutil
import sqlite3

import pytest

from tests.commands import eventually
from tests.in_process import command, fitted
from tests.stations import NOISELESS, acquired, station
from tomolab.analysis import InputError
from tomolab.lab._store import Store


def asked(*arguments):
    return json.loads(command(*arguments, "--json").out)


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """Between the runs the calibration, an override and a setting of the digitizer change."""
    folder = tmp_path_factory.mktemp("night")
    with station("transmon5", folder, {"name": "transmon5"}, workers=1) as client:
        first = client.wait(client.submit("bell", 600, models=["linear"], note="first", seed=1)).summary[
            "run"
        ]
        command("calibration", "set", "transmon5", "qubits.Q1.pi_amplitude_v=0.02", "--data", folder)
        client.set("pump.phase", 30)
        overrides = {"qubits.Q2.pi_amplitude_v": 0.021}
        second = client.wait(
            client.submit("ghz:2", 600, models=["linear"], overrides=overrides, seed=7)
        ).summary["run"]
    return folder, first, second


@pytest.fixture(params=["alone", "beside a service", "through a service"])
def runs(request, night, tmp_path):
    """The arguments that find a copy of the store, and its two runs."""
    folder, first, second = night
    shutil.copytree(folder, tmp_path / "store")
    with contextlib.ExitStack() as stack:
        place = "--data", tmp_path / "store"
        if request.param != "alone":
            client = stack.enter_context(station("external", tmp_path / "store", {"name": "transmon5"}))
            place = ("--connect", client.address) if request.param == "through a service" else place
        yield place, first, second


def test_diff_names_the_calibration_value_the_override_and_the_setting(runs):
    place, first, second = runs
    found = asked("diff", first, second[-7:], *place)
    assert found["calibration"]["qubits.Q1.pi_amplitude_v"][1] == 0.02
    assert found["overrides"] == {"qubits.Q2.pi_amplitude_v": [None, 0.021]}
    assert found["instruments"]["pump.phase"] == [0, 30]
    assert found["request"]["state.name"] == ["bell", "ghz:2"] and "fidelity.value" in found["result"]
    assert not any(asked("diff", first, first, *place)[name] for name in found if name != "runs")
    text = command("diff", first, "last", *place).out
    assert all(
        word in text for word in ("qubits.Q1.pi_amplitude_v", "qubits.Q2.pi_amplitude_v", "pump.phase")
    )


def test_notes_tags_and_filters(runs):
    place, first, second = runs
    command("note", first, "[bold]warm\x1b[2J", *place)
    command("tag", first, "paper,Fig 2", "draft", *place)
    command("tag", first, "DRAFT", "--remove", *place)
    shown = asked("show", first, *place)
    assert (shown["note"], shown["tags"]) == ("first\n[bold]warm\x1b[2J", ["paper", "Fig 2"])
    text = command("show", first, *place).out
    assert "[bold]warm" in text and "\x1b" not in text
    for filters, expected in (
        (("--tag", "paper", "--tag", "fig 2"), [first]),
        (("--tag", "draft"), []),
        (("--state", "ghz"), [second]),
        (("--since", "yesterday", "--status", "complete"), [second, first]),
        (("--since", "2999-01-01"), []),
        (("--before", "1h"), []),
    ):
        assert [row["run"] for row in asked("runs", *filters, *place)["runs"]] == expected
    result = asked("show", "last", *place)["result"]
    assert (result["calibration_version"], result["seed"]) == (1, 7) and result["calibration_age_s"] >= 0
    assert result["overrides"] == {"qubits.Q2.pi_amplitude_v": 0.021} and "numpy" in result["software"]
    assert "submit" in command("log", *place).out


def test_a_refit_is_listed_and_adopted(runs, tmp_path):
    place, first, _ = runs
    own = asked("show", first, *place)["result"]["fidelity"]
    refit = fitted(first, "--target", "phi+", "--model", "mle", "--data", tmp_path / "store")["fidelity"]
    assert "phi+" in command("show", first, *place).out
    with pytest.raises(InputError, match="has 1 refits"):
        command("adopt", first, 2, *place)
    command("adopt", first, 1, *place)
    command("export", first, "--to", tmp_path / "run.nc", *place)
    report = asked("report", first, "--out", tmp_path / "out", *place)
    assert (tmp_path / "out/mle/rho.npy").exists() and report["refit"] == 1
    listed = asked("runs", *place)["runs"][1]
    for result in (report, listed, fitted(tmp_path / "run.nc"), fitted(first, *place)):
        assert result["fidelity"]["value"] == pytest.approx(refit["value"])
    command("adopt", first, 0, *place)
    assert asked("show", first, *place)["result"]["fidelity"] == own


def test_a_removed_run_comes_back(runs, tmp_path):
    place, first, second = runs
    before = asked("show", first, *place)
    command("remove", first[:-1], *place)
    assert [row["run"] for row in asked("runs", *place)["runs"]] == [second]
    with pytest.raises(InputError, match=f"tomolab import {first}"):
        command("show", first, *place)
    assert asked("import", first, "--data", tmp_path / "store")["imported"]
    assert asked("show", first, *place) == before
    with pytest.raises(InputError, match="part of 2 runs"):
        command("show", first[:4], *place)


def test_a_backup_is_whole_and_brought_up_to_date(runs, tmp_path):
    place, first, _ = runs
    copy = tmp_path / "backup"
    assert asked("backup", copy, *place)["copied"] == 2
    command("tag", first, "later", *place)
    assert asked("backup", copy, *place)["copied"] == 1
    assert asked("show", first, "--data", copy) == asked("show", first, *place)
    assert asked("calibration", "show", "transmon5", "--data", copy)["version"] == 1
    with pytest.raises(InputError, match="neither empty nor an earlier backup"):
        command("backup", tmp_path, *place)


def test_copies_of_a_run_that_is_going(tmp_path):
    store = tmp_path / "store"
    with station("register", store, NOISELESS | {"acquisition.burst_shots": 200}) as client:
        run = client.submit("bell", 10**9, models=["linear"])
        eventually(lambda: client.progress(run)["batches"] > 2)
        with contextlib.closing(sqlite3.connect(Store(store).path(run))) as reader:
            reader.execute("BEGIN").execute(
                "SELECT * FROM meta"
            ).fetchall()  # It keeps new batches out of the main file.
            held_back = client.progress(run)["batches"] + 3
            eventually(lambda: client.progress(run)["batches"] > held_back)
            acknowledged = client.progress(run)["shots"]
            command("backup", tmp_path / "backup", "--data", store)
            command("export", run, "--format", "run", "--to", tmp_path / "sent", "--data", store)
            (tmp_path / "raw/runs").mkdir(parents=True)
            shutil.copy(Store(store).path(run), tmp_path / "raw/runs")
        with pytest.raises(InputError, match="still running"):
            command("remove", run, "--data", store)
        client.abort(run)
        acquired(client, run)
    assert asked("import", tmp_path / "sent", "--data", tmp_path / "colleague")["imported"]
    for folder in ("backup", "colleague"):
        shown = asked("show", run, "--data", tmp_path / folder)
        assert shown["status"] == "interrupted" and shown["shots"] >= acknowledged
        assert "while the run was going" in shown["warnings"][0]
    assert fitted(tmp_path / "sent")["fidelity"] == fitted(run, "--data", tmp_path / "colleague")["fidelity"]
    raw = asked("show", run, "--data", tmp_path / "raw")
    assert raw["shots"] < acknowledged and "may lack the newest batches" in raw["warnings"][0]
    assert [path.name for path in (store / "runs").iterdir()] == [f"{run}.sqlite"]
    assert not asked("import", tmp_path / "sent", "--data", store)["imported"]
    assert asked("import", Store(store).path(run), "--data", tmp_path / "colleague")["imported"]
    assert asked("show", run, "--data", tmp_path / "colleague")["status"] == "aborted"


def test_a_file_that_is_cut_short_or_no_run_is_refused(night, tmp_path):
    folder, first, _ = night
    command("export", first, "--to", tmp_path / "whole.run", "--data", folder)
    content = (tmp_path / "whole.run").read_bytes()
    for damaged, message in (
        (content[: len(content) // 2], "damaged"),
        (b"basis,outcome\n", "not a run file"),
    ):
        (tmp_path / "sent.run").write_bytes(damaged)
        with pytest.raises(InputError, match=message):
            command("import", tmp_path / "sent.run", "--data", tmp_path / "store")
    assert Store(tmp_path / "store").ids() == []
