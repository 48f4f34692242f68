"""Exports keep what was measured, and `fit` reads them back."""

import contextlib
import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray
from qcodes.dataset import connect, load_by_id

from tests.commands import tomolab
from tests.in_process import command, fitted
from tests.stations import NOISELESS, acquired, station
from tomolab.analysis import Expectations, InputError, Shots
from tomolab.lab._export import dataset, export_run, restore, runs_in
from tomolab.lab._store import Store


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    with station("transmon5", folder, {"acquisition.burst_shots": 400}) as client:
        acquired(client, client.submit("bell", 1200, herald=True, keep_iq=True, models=["linear"]))
    return Store(folder)


def exported(store, path, run="last"):
    with store.open(run) as file:
        export_run(file, None, path)
    return path


def data_sets(path):
    with contextlib.closing(sqlite3.connect(path)) as db:
        tables = db.execute("SELECT result_table_name FROM runs").fetchall()
        return [db.execute(f'SELECT COUNT(*) FROM "{table}"').fetchone()[0] for (table,) in tables]


@pytest.mark.parametrize("name", ["run.nc", "run.db"])
def test_every_array_of_every_batch_comes_back(store, tmp_path, name):
    (source,) = runs_in(exported(store, tmp_path / name))
    with store.open("last") as file, restore(source, tmp_path / "again") as again:
        assert {"iq", "herald"} <= file.read(0)[0].arrays.keys()
        for ours, theirs in zip(file, again, strict=True):
            assert (ours.header, ours.arrays.keys()) == (theirs.header, theirs.arrays.keys())
            for key, array in ours.arrays.items():
                rows = ours.arrays["role"] == 1 if key == "prepared" else slice(None)
                np.testing.assert_array_equal(theirs.arrays[key][rows], array[rows], key, strict=True)
        assert again.calibration == file.calibration
    assert fitted(tmp_path / name, "--reclassify")["qubit_names"] == ["Q3", "Q4"]


def test_xarray_and_qcodes_find_all_of_it(store, tmp_path):
    with xarray.open_dataset(exported(store, tmp_path / "run.nc")) as data:
        assert {"i", "q", "herald", "batch_time_s"} <= set(data) and list(data.qubit_name) == [
            "Q3",
            "Q4",
        ]
        documents = [dict(data.attrs)]
        data.isel(shot=(data.batch > 0).values).to_netcdf(tmp_path / "edited.nc", engine="h5netcdf")
    assert 0 < fitted(tmp_path / "edited.nc")["shots"] < fitted(tmp_path / "run.nc")["shots"]
    with contextlib.closing(connect(exported(store, tmp_path / "run.db"))) as database:
        found = load_by_id(1, database)
        assert {"i0", "q1", "herald", "batch_time_s"} <= set(found.get_parameter_data())
        assert found.completed and found.number_of_results == data.sizes["shot"]
        documents.append(found.metadata | {"snapshot": found.snapshot_raw})
    for texts in documents:
        assert json.loads(texts["snapshot"])["station"]["instruments"]["pump"]["parameters"]["power"]["value"]
        assert "Q3" in json.loads(texts["calibration_values"])["qubits"] and "fidelity" in json.loads(
            texts["result"]
        )


@pytest.mark.parametrize("kind", ["quadratures", "certified", "expectations", "unitaries"])
def test_other_records_give_the_same_fidelity_in_each_format(tmp_path, kind):
    names, extra = ["run.nc", "run.db", "run.run", "run.csv"], ["--target", "bell", "--model", "linear"]
    name = {"quadratures": "homodyne", "certified": "register"}.get(kind, "external")
    with station(name, tmp_path, NOISELESS if name == "register" else {}) as client:
        if kind == "quadratures":
            acquired(client, client.submit("coherent:0.7", 600, models=["maxlik"], cutoff=5))
            extra = ["--target", "coherent:0.7", "--model", "maxlik", "--cutoff", 5, "--efficiency", 0.62]
        elif kind == "certified":
            acquired(client, client.submit("w:3", 1500, certify=True, models=["linear"]))
            names.pop()
        else:
            rng = np.random.default_rng(0)
            unitaries = np.linalg.qr(rng.normal(size=(30, 2, 2, 2)) + 1j * rng.normal(size=(30, 2, 2, 2)))[0]
            records = {
                "expectations": Expectations.from_strings(["XX", "YY", "ZZ"], [0.9, 0.8, -0.7], [0.02] * 3),
                "unitaries": Shots.from_unitaries(unitaries, rng.integers(2, size=(30, 20, 2))),
            }
            with client.push("bell", models=["linear"]) as run:
                run.add(records[kind])
            names = ["run.nc", "run.run"] if kind == "unitaries" else names
    expected = fitted("last", "--data", tmp_path)["fidelity"]
    for name in names:
        found = fitted(exported(Store(tmp_path), tmp_path / name), *(extra if name == "run.csv" else ()))
        assert found["fidelity"] == pytest.approx(expected, abs=1e-3 if name == "run.csv" else 1e-6)


def test_exporting_again_brings_the_data_set_up_to_date_and_a_failure_leaves_it(tmp_path, monkeypatch):
    path, batch = tmp_path / "lab.db", Shots.from_strings(["X", "Z"], ["0", "1"], [3, 4])
    with station("external", tmp_path) as client, client.push() as run:
        run.add(batch)
        for _ in range(2):
            assert data_sets(exported(Store(tmp_path), path)) == [7]
        run.add(Shots(batch.settings, batch.outcomes, leaked=np.ones((2, 1), bool)))
        with monkeypatch.context() as patch:
            patch.setattr(dataset, "provenance", lambda file: 1 / 0)
            for target in (path, tmp_path / "new.db"):
                with pytest.raises((RuntimeError, ZeroDivisionError)):
                    exported(Store(tmp_path), target)
        assert data_sets(path) == [7] and not list(tmp_path.glob("*new.db*"))
    assert data_sets(exported(Store(tmp_path), path)) == [9]
    for export in (path, exported(Store(tmp_path), tmp_path / "run.nc")):
        with restore(runs_in(export)[0], tmp_path / f"{export.name}.again") as again:
            assert [each.arrays.get("leaked", np.zeros(0)).sum() for each in again] == [0, 2]
    with contextlib.closing(connect(path)) as database:
        assert (
            list(load_by_id(1, database).get_parameter_data("leaked")["leaked"]["leaked"])
            == ["0"] * 7 + ["1"] * 2
        )


def test_two_exports_at_once_make_one_data_set(store, tmp_path):
    with ThreadPoolExecutor() as pool:
        list(
            pool.map(
                lambda _: tomolab("export", "last", "--to", tmp_path / "lab.db", "--data", store.folder), "ab"
            )
        )
    assert len(data_sets(tmp_path / "lab.db")) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["lab.db"]


def test_csv_says_what_it_leaves_out_and_spares_a_file_that_was_not_named(store, tmp_path):
    arguments = "export", "last", "--to", tmp_path / "shots.csv", "--data", store.folder
    assert "leaves out the IQ points, the shots whose herald failed" in command(*arguments).err
    command(*arguments)
    assert (
        "shots.readout.csv was not used"
        in fitted(tmp_path / "shots.csv", "--model", "linear")["warnings"][-1]
    )
    (tmp_path / "shots.readout.csv").write_text("mine")
    (tmp_path / "shots.csv").write_text("old")
    with pytest.raises(InputError, match="Nothing was written"):
        command(*arguments)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "shots.csv": "old",
        "shots.readout.csv": "mine",
    }
