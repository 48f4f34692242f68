"""What users stored with a release opens whole. The files under stored/ are never changed; a new format adds a folder."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.bench import Bench
from tests.stations import acquired
from tomolab.analysis import Analysis, FitOptions, InputError, SavedModel
from tomolab.lab import Client
from tomolab.lab._calibration.versions import Versions
from tomolab.lab._export.formats import export_run
from tomolab.lab._offline import FitRequest, Report, fit_sources
from tomolab.lab._service.service import Service
from tomolab.lab._station.station_file import Station
from tomolab.lab._store import Store
from tomolab.lab._store.result_arrays import weights_in

STORED = Path(__file__).parent / "stored" / "format-1"
EXPECTED = json.loads((STORED / "expected.json").read_text())


@pytest.fixture
def store(tmp_path):
    return Store(shutil.copytree(STORED / "data", tmp_path / "data"))


@pytest.mark.parametrize("name", EXPECTED["runs"])
def test_a_run_lists_reports_exports_and_fits(store, tmp_path, name):
    expected = EXPECTED["runs"][name]
    assert store.describe(expected["run"])["status"] == expected["status"]
    with store.open(expected["run"]) as file:
        records, found = [batch.record() for batch in file], Report.stored(file)
        assert ({record.kind for record in records}, sum(record.size for record in records)) == (
            {expected["kind"]},
            expected["size"],
        )
        assert found.result.summary["fidelity"] == expected["fidelity"]
        assert expected["run"] in found.page()
        if name != "calibration":
            assert export_run(file, "csv", tmp_path / "run.csv")[0].stat().st_size
    if file.info.kind == "tomography":
        model = "maxlik" if name == "quadratures" else "linear"
        again = fit_sources([expected["run"]], FitRequest(store, FitOptions(models=(model,)))).result.summary
        assert again["fidelity"]["value"] == pytest.approx(expected["fidelity"]["value"], abs=0.005)


def test_the_station_file_with_its_calibration(store):
    station = Station.load(STORED / "transmon5.yaml")
    current = Versions(store, station).current()
    assert (current.number, current.values["qubits"]["Q1"]["t1_s"]) == (1, EXPECTED["t1_s"])
    with Service(station, store, workers=0) as service, Client(service.address) as client:
        assert acquired(client, client.submit("bell", 100))["status"] == "complete"


def test_a_calibration_of_the_shipped_station_stays_current_with_its_new_file(store):
    current = Versions(store, Station.load("transmon5")).current()
    assert (current.number, current.values["qubits"]["Q1"]["t1_s"]) == (1, EXPECTED["t1_s"])


@pytest.mark.parametrize("path", [STORED / "transmon5.yaml", STORED.with_name("format-2") / "transmon3.yaml"])
def test_a_transmon_station_file_of_each_format_makes_its_state(path):
    with Bench(station=path) as bench:
        assert bench.analyse(bench.start("bell"), 3).summary["fidelity"]["value"] > 0.9


@pytest.mark.parametrize("name", ["register", "nmr4", "homodyne"])
def test_the_other_station_files(store, name):
    with (
        Service(Station.load(STORED / f"{name}.yaml"), store, workers=0) as service,
        Client(service.address) as client,
    ):
        assert client.check()["simulated"]


@pytest.mark.parametrize(("run", "model"), [("shots", "rnn"), ("shots", "mpo"), ("quadratures", "rbm")])
def test_a_model_goes_on_from_its_checkpoint(store, run, model):
    with store.open(EXPECTED["runs"][run]["run"]) as file:
        stored = Report.stored(file).result
        analysis = Analysis(FitOptions.model_validate(file.get("options") | {"models": (model,)}))
        analysis.restore({model: weights_in(stored.estimates[model].weights)})
        for batch in file:
            analysis.add(batch.record())
    analysis.work(1)
    found = analysis.current()
    assert not found.warnings
    assert (
        found.estimates[model].figures["held_out_nll"] < stored.estimates[model].figures["held_out_nll"] + 0.1
    )


@pytest.mark.parametrize("model", EXPECTED["log_probabilities"])
def test_a_saved_model_scores_as_it_did(model):
    found = SavedModel(STORED / "models" / model).log_probabilities(np.array([[0, 3], [1, 1]]))
    assert found == pytest.approx(EXPECTED["log_probabilities"][model], abs=1e-4)


@pytest.mark.parametrize("model", ["mpo", "lowrank", "rnn", "transformer"])
def test_a_saved_model_of_format_2_scores_as_it_did(model):
    folder = STORED.with_name("format-2")
    expected = json.loads((folder / "expected.json").read_text())["log_probabilities"][model]
    found = SavedModel(folder / "models" / model).log_probabilities(np.array([[0, 3], [1, 1]]))
    assert found == pytest.approx(expected, abs=1e-4)


def test_a_saved_model_is_of_the_kind_that_its_description_names(tmp_path):
    folder = shutil.copytree(STORED / "models" / "mpo", tmp_path / "mpo")
    description = json.loads((folder / "model.json").read_text())
    (folder / "model.json").write_text(json.dumps(description | {"estimator": "rnn"}))
    with pytest.raises(InputError, match="damaged"):
        SavedModel(folder)


def test_an_old_runs_network_opens_from_a_folder_of_the_new_format(store, tmp_path):
    with store.open(EXPECTED["runs"]["shots"]["run"]) as file:
        Report.stored(file).save(tmp_path)
    logs = SavedModel(tmp_path / "rnn").log_probabilities(np.array(list(np.ndindex(4, 4))))
    assert np.exp(logs).sum() == pytest.approx(1, abs=1e-5)
