"""A source that is named twice, and an --out folder that is used twice."""

import shutil
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import typer
from matplotlib.figure import Figure

from tests.stations import acquired, station
from tomolab.analysis import (
    Expectations,
    FitOptions,
    InputError,
    Result,
    disentangle,
    fit,
    save_result,
    simulate_quadratures,
)
from tomolab.analysis._results import Plot
from tomolab.lab._cli import output
from tomolab.lab._export import export_run
from tomolab.lab._offline import FitRequest, Report, find_sources, fit_sources, without_a_run
from tomolab.lab._store import Store
from tomolab.lab._studies import Study


def test_the_same_shots_under_two_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with station("register", tmp_path, {"simulation.paced": False}) as client:
        twin, longer, other_state, other_seed, last = (
            acquired(client, client.submit(state, shots, seed=seed))["run"]
            for state, shots, seed in (
                ("w:2", 1200, 1),
                ("w:2", 2000, 1),
                ("ghz:2", 100, 1),
                ("w:2", 1200, 2),
                ("w:2", 1200, 1),
            )
        )
        record = next(client.records(last))
    request = FitRequest(Store(tmp_path), FitOptions(models=("linear",)))
    with request.store.open(last) as file:
        export_run(file, "csv", Path("folder/shots.csv"))
    shutil.copy("folder/shots.csv", "copy.csv")
    Path("tiny.csv").write_text("basis,outcome\nZZ,00\n")
    shutil.copy("tiny.csv", "also_tiny.csv")

    def merged(*names):
        return fit_sources(find_sources(names, request), request).result.summary

    for names in (
        ("last", "last"),
        (last, "last"),
        (twin, last),
        (last, longer),
        (other_seed, last, "copy.csv"),
        ("copy.csv", "folder/shots.csv"),
        ("folder", "folder/shots.csv"),
        ("tiny.csv", "folder/../tiny.csv"),
    ):
        with pytest.raises(InputError, match="given twice"):
            merged(*names)
    assert (merged(other_seed, last)["shots"], merged(other_seed, last)["warnings"]) == (2400, [])
    assert merged("tiny.csv", "also_tiny.csv")["shots"] == 2
    assert "have the same seed" in merged(other_state, last)["warnings"][-1]
    with station("external", tmp_path) as client, client.push() as push:
        push.add(record)
        push.add(record)
        assert "repeats the one before" in client.progress(push.run)["warnings"][0]


def files(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.fixture(scope="module")
def writers():
    """Each kind of thing that --out writes, as a function of the folder."""
    table = Expectations.from_strings("XYZ", [0.6, 0, 0.7], [0.01] * 3)

    def report(result):
        return Report(without_a_run(result, False), [], {})

    with_best, linear = fit(table), fit(table, models=["linear"])
    light = fit(
        simulate_quadratures("coherent:0.5", 200),
        models=["maxlik"],
        efficiency=0.8,
        cutoff=3,
    )
    search = disentangle("w:1")
    spectrum = Study("", {"simulated": False, "peaks": [], "group_delay": 0}, [], [])
    return {
        "best": lambda folder: save_result(with_best, folder),
        "linear": lambda folder: save_result(linear, folder),
        "light": lambda folder: save_result(light, folder),
        "search": lambda folder: save_result(search, folder),
        "several": lambda folder: output.show_fits(
            [report(with_best) for _ in range(3)], ["x/a.csv", "y/a.csv", "best.csv"], folder, True
        ),
        "spectrum": lambda folder: output.show_study(spectrum, folder, True, {"spectrum.csv": "hz"}),
    }


def test_a_folder_holds_the_last_result_and_the_users_own_files(writers, tmp_path, monkeypatch):
    monkeypatch.setattr(Plot, "figure", lambda _: Figure())  # Only the files' names matter here.
    reused = tmp_path / "reused"
    writers["best"](reused)
    shutil.copytree(reused / "best", reused / "kept")
    for name in ("notes.txt", "mle/notes.npy"):
        (reused / name).write_text("mine")
    own = {name for name in files(reused) if "notes" in name or "kept" in name}
    for number, name in enumerate(
        ("linear", "several", "light", "search", "spectrum", "best", "several", "best")
    ):
        writers[name](reused)
        writers[name](tmp_path / str(number))
        assert set(files(reused)) == own | set(files(tmp_path / str(number)))
    assert {path.name for path in reused.iterdir() if path.is_dir()} == {"best", "figures", "kept", "mle"}


def test_a_users_files_with_our_names_stay(writers, tmp_path):
    writers["best"](tmp_path / "another_fit")
    for name in ("state.npy", "circuit.qasm", "spectrum.csv"):
        (tmp_path / name).write_text("mine")
    before = files(tmp_path)
    for name in ("best", "linear"):
        writers[name](tmp_path)
    assert before.items() <= files(tmp_path).items()


def test_a_failure_loses_nothing(writers, tmp_path, monkeypatch):
    writers["best"](tmp_path)
    (tmp_path / "linear").write_text("mine")
    before = files(tmp_path)
    with pytest.raises(InputError, match="in the way"):
        writers["linear"](tmp_path)
    failed = Report(Result({"experiment": "qubits", "status": "failed", "warnings": []}, {}), [], {})
    with pytest.raises(typer.Exit):
        output.show_run(failed, tmp_path, True)
    monkeypatch.setattr(np, "save", Mock(side_effect=OSError("No space left on device")))
    with pytest.raises(OSError, match="No space"):
        writers["search"](tmp_path)
    assert files(tmp_path) == before
