"""A run that a lab's script pushes is as whole as one of the station's own."""

import gc

import numpy as np
import pytest

from tests.commands import eventually
from tests.in_process import command, fitted
from tests.stations import station
from tomolab.analysis import InputError, Readout, Shots, simulate
from tomolab.lab._offline import FitRequest, fit_sources
from tomolab.lab._service import scripts
from tomolab.lab._store import Store, snapshot_of

ONE_FOR_ZERO, ZERO_FOR_ONE, DEPOLARIZING = 0.02, 0.08, 0.03
TRUTH = (1 + 3 * (1 - 4 * DEPOLARIZING / 3) ** 2) / 4


def misread(bits, rng):
    return bits ^ (rng.random(bits.shape) < np.where(bits, ZERO_FOR_ONE, ONE_FOR_ZERO))


def data(seed, shots=5000, state="bell"):
    ideal = Shots.from_outcomes(
        simulate(state, shots, "pauli6", f"depolarizing:{DEPOLARIZING}", seed=seed), "pauli6"
    )
    return Shots(ideal.settings, misread(ideal.outcomes, np.random.default_rng([seed, 1])))


def references(seed=0):
    prepared = np.repeat([[0, 0], [1, 1]], 2000, 0)
    texts = (
        ["".join(map(str, row)) for row in bits]
        for bits in (prepared, misread(prepared, np.random.default_rng([seed, 2])))
    )
    return Shots.from_references(*texts)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with station("external", folder := tmp_path_factory.mktemp("pushed"), workers=1) as opened:
        opened.folder = folder
        yield opened


MATRIX = [[1 - ONE_FOR_ZERO, ONE_FOR_ZERO], [ZERO_FOR_ONE, 1 - ZERO_FOR_ONE]]
FORMS = {
    "rates": lambda: Readout.from_errors([ONE_FOR_ZERO] * 2, [ZERO_FOR_ONE] * 2),
    "shots": references,
    "counts of each qubit": lambda: np.rint(5000 * np.array([MATRIX] * 2)),
    "joint probabilities": lambda: np.kron(MATRIX, MATRIX),
    "a batch": lambda: None,
}


@pytest.mark.parametrize("form", FORMS)
def test_the_calibration_corrects_the_run_and_every_export(client, form, tmp_path):
    with client.push("bell", readout=FORMS[form](), qubit_names=["A", "B"], models=["linear"]) as run:
        if form == "a batch":
            run.add(references())
        for seed in range(4):
            run.add(data(seed))
    result = client.wait(run.run).summary
    assert abs(result["fidelity"]["value"] - TRUTH) < 4 * result["fidelity"]["error"] < 0.06
    assert result["raw_fidelity"]["high"] < 0.85 and result["qubit_names"] == ["A", "B"]
    for name in ("run.csv", "run.nc", "run.db", "run.run"):
        command("export", run.run, "--to", tmp_path / name, "--data", client.folder)
        beside = ["--readout", tmp_path / "run.readout.csv", "--target", "bell"] if name == "run.csv" else []
        again = fitted(tmp_path / name, *beside, "--model", "linear")
        assert again["fidelity"] == pytest.approx(result["fidelity"], abs=1e-5)


def test_the_interval_of_pushed_runs_holds_the_truth_as_often_as_it_says(tmp_path):
    with station("external", tmp_path) as client:
        for seed in range(100):
            with client.push("bell", readout=references(seed), models=["linear"]) as run:
                run.add(data(seed, 2000))
    request = FitRequest(store := Store(tmp_path))
    intervals = [fit_sources([run], request).result.typed.fidelity for run in store.ids()]
    assert np.mean([each.low < TRUTH < each.high for each in intervals]) >= 0.9


def test_metadata_and_a_snapshot_are_kept(client):
    from qcodes.instrument_drivers.mock_instruments import DummyInstrument

    dac = DummyInstrument("pushed_dac", gates=["ch1"])
    dac.ch1(0.25)
    with client.push(
        metadata={"sample": "W7", "field_t": np.float32(0.5), "gates": np.arange(2)}, snapshot=dac
    ) as run:
        dac.close()
    assert client.wait(run.run).summary["metadata"] == {"sample": "W7", "field_t": 0.5, "gates": [0, 1]}
    with Store(client.folder).open(run.run) as file:
        assert snapshot_of(file)["instruments"]["pushed_dac"]["parameters"]["ch1"]["value"] == 0.25


def test_the_script_learns_that_it_may_stop(client):
    with client.push("bell", until_error=0.03, models=["linear"]) as run:
        run.add(data(0, 600))
        eventually(lambda: client.progress(run.run)["estimates"])
        assert not run.until_error_reached
        run.add(data(1, 20_000))
        eventually(lambda: run.until_error_reached)
    fidelity = client.wait(run.run).summary["fidelity"]
    assert fidelity["high"] - fidelity["low"] < 0.06


def test_a_run_whose_script_is_gone_is_interrupted_and_a_late_batch_is_still_taken(client, monkeypatch):
    monkeypatch.setattr(scripts, "LONGEST_SILENCE_S", 2.5)
    alive, stalled, dead = (client.push("bell", models=["linear"]) for _ in range(3))
    for run in (alive, stalled, dead):
        run.add(data(0, 100))
    lost = dead.run
    del run, dead
    gc.collect()
    stalled._fall_silent()
    result = client.wait(lost, 60).summary
    assert (result["status"], result["shots"]) == ("interrupted", 100) and "script ended" in result["error"]
    assert client.wait(stalled.run, 60).summary["status"] == "interrupted"
    assert client.progress(alive.run)["status"] == "running"
    for run in (alive, stalled, client.resume_push(lost)):
        with run:
            run.add(data(1, 100))
        result = client.wait(run.run).summary
        assert (result["status"], result["shots"], result["error"]) == ("complete", 200, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"redout": 1}, "no redout. Did you mean readout"),
        ({"until_error": "small"}, "until_error: .* number"),
        ({"readout": 0.02}, "not a readout calibration"),
        ({"readout": "absent.csv"}, "Can't read absent.csv"),
        ({"readout": Readout.from_errors([0.5], [0.5])}, "contrast"),
        (
            {"target": "ghz:3", "readout": Readout.from_errors([0, 0], [0, 0])},
            "3 in the target, 2 in the readout",
        ),
        ({"qubit_names": "Q1,Q2"}, "must be a list"),
        ({"qubit_names": ["Q1", "Q1"]}, "must all differ"),
        ({"metadata": ["a"]}, "must be a dict"),
        ({"metadata": {"a": object()}}, "metadata"),
        ({"note": {"a": 1}}, "must be text"),
    ],
)
def test_a_wrong_argument_gets_a_plain_message_and_opens_no_run(client, arguments, message):
    before = Store(client.folder).ids()
    with pytest.raises(InputError, match=message):
        client.push(**arguments)
    assert Store(client.folder).ids() == before


def test_a_wrong_batch_gets_a_plain_message(client):
    with client.push(qubit_names=["A", "B"]) as run:
        with pytest.raises(InputError, match="takes a record, not a dict"):
            run.add({"XX": {"00": 1}})
        with pytest.raises(InputError, match="qubits = 3"):
            run.add(data(0, 10, "ghz:3"))
        with pytest.raises(InputError, match="list of strings"):
            Shots.from_strings([[0, 1]], [[1, 1]])
