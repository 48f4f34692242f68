"""The service, `fit`, Python and every export correct the same shots in the same way."""

import contextlib
import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import xarray
from qcodes.dataset import connect, load_by_id

from tests.commands import eventually
from tests.oracles import Experiment, confusion, noisy, random_vector
from tests.stations import acquired, station
from tomolab.analysis import FitOptions, InputError, State, fit, read, read_readout
from tomolab.lab._export import export_run
from tomolab.lab._offline import FitRequest, fit_sources
from tomolab.lab._store import Store

ASKED = {"models": ("linear",), "paulis": ("YY",), "purities": ((0, 1),)}
MODEL_FREE = (
    "shots",
    "fidelity",
    "raw_fidelity",
    "correlations",
    "expectations",
    "purities",
    "ghz",
    "readout",
)


def leaves(tree, path=""):
    if not isinstance(tree, dict | list):
        return {path: tree}
    branches = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {key: leaf for name, part in branches for key, leaf in leaves(part, f"{path}/{name}").items()}


def model_free(summary):
    return leaves({name: summary[name] for name in MODEL_FREE})


def refit(store, *sources, options=ASKED, **fields):
    return fit_sources(sources, FitRequest(store, FitOptions(**options), **fields)).result.summary


def qcodes_rows(path):
    with contextlib.closing(connect(path)) as database:
        dataset = load_by_id(1, database)
        columns = {name: each[name] for name, each in dataset.get_parameter_data().items()}
        return columns, json.loads(dataset.metadata["thermal_population"])


def netcdf_rows(path):
    def strings(indices, alphabet="01"):
        return np.array(["".join(alphabet[index] for index in row) for row in indices.values])

    with xarray.open_dataset(path, engine="h5netcdf") as data:
        if "count" in data:
            data = data.load().isel(shot=np.repeat(np.arange(data.sizes["shot"]), data["count"].values))
        columns = {name: data[name].values for name in ("readout_epoch", "reference_weight") if name in data}
        columns |= {
            "basis": strings(data.setting, "ZXY"),
            "role": np.array(["data", "reference", "", ""])[data.role],
        }
        columns |= {name: strings(data[name]) for name in ("outcome", "prepared")}
        return columns, json.loads(data.attrs["thermal_population"])


def corrected_by_hand(columns, thermal):
    """The data shots, and <YY> after each epoch's readout matrices are inverted, as a user would compute them."""
    is_data = columns["role"] == "data"
    epochs = columns.get("readout_epoch", np.zeros(len(is_data))).astype(int)
    weights = columns.get("reference_weight", np.ones(len(is_data)))
    parities = []
    for epoch in set(epochs[is_data]):
        references = (columns["role"] == "reference") & (epochs == epoch)
        factors = []  # a corrected sign is the first plus the second times the sign that was read
        for qubit, excited in enumerate(thermal[str(epoch)]):
            matrix = np.zeros((2, 2))
            for row in np.flatnonzero(references):
                matrix[int(columns["outcome"][row][qubit]), int(columns["prepared"][row][qubit])] += weights[
                    row
                ]
            matrix = matrix / matrix.sum(0) @ np.linalg.inv([[1 - excited, excited], [excited, 1 - excited]])
            matrix = matrix.clip(0)
            for_0, for_1 = [1, -1] @ np.linalg.inv(matrix / matrix.sum(0))
            factors.append([(for_0 + for_1) / 2, (for_0 - for_1) / 2])
        bases, outcomes = (columns[name][is_data & (epochs == epoch)] for name in ("basis", "outcome"))
        in_y = np.array([[letter == "Y" for letter in basis] for basis in bases])
        signs = np.array([[1 - 2 * int(bit) for bit in outcome] for outcome in outcomes])
        means = [1, *(signs[in_y[:, which].all(1)][:, which].prod(1).mean() for which in ([1], [0], [0, 1]))]
        parities += [np.kron(*factors) @ means] * in_y.all(1).sum()
    shots = Counter(zip(columns["basis"][is_data], columns["outcome"][is_data], strict=True))
    return shots, np.mean(parities)


def assert_all_agree(client, run, folder):
    """Gives the service's result, and the headers of the two CSV files."""
    final, store, target = client.wait(run, 200).summary, Store(folder), State.parse("bell")
    with store.open(run) as file:
        data, readout = export_run(file, "csv", folder / "shots.csv")
        export_run(file, "qcodes", folder / "shots.db")
        export_run(file, "netcdf", folder / "shots.nc")
    others = (
        refit(store, run),
        refit(store, data, readout=readout, target=target),
        fit(client.records(run), "bell", **ASKED).summary,
        fit(read(data), "bell", read_readout(readout), **ASKED).summary,
    )
    for other in others:
        assert model_free(other) == pytest.approx(model_free(final), abs=1e-9)
    exported = Counter(tuple(line.split(",")[:2]) for line in data.read_text().splitlines()[1:])
    for rows in (qcodes_rows(folder / "shots.db"), netcdf_rows(folder / "shots.nc")):
        shots, parity = corrected_by_hand(*rows)
        assert (shots, shots.total()) == (exported, final["shots"])
        assert parity == pytest.approx(final["expectations"]["YY"]["value"], abs=1e-9)
    return final, [path.read_text().partition("\n")[0] for path in (data, readout)]


@pytest.mark.slow
def test_a_heralded_run(tmp_path):
    with station("transmon5", tmp_path, workers=1) as client:
        run = client.submit("bell", 3000, herald=True, seed=5, **ASKED)
        final, headers = assert_all_agree(client, run, tmp_path)
        with client.adaptive("bell", 100) as feedback:
            unheralded = feedback.measure([np.zeros((0, 5))], 100).thermal
        assert all((record.thermal < unheralded).all() for record in client.records(run))
    assert final["shots"] < 3000
    assert headers == ["basis,outcome", "prepared,outcome,count,thermal_population,pulse_errors"]
    assert final["fidelity"]["systematic"] > 0
    with Store(tmp_path).open(run) as file:
        assert file.options.thermal_population is None


def with_failed_heralds(shots, rng):
    """Each row again, with other outcomes and a herald that failed."""
    both = shots.rows(np.tile(np.arange(len(shots.outcomes)), 2))
    failed = np.arange(len(both.outcomes)) >= len(shots.outcomes)
    outcomes = np.where(failed[:, None], rng.integers(2, size=both.outcomes.shape), both.outcomes)
    counts = np.where(failed, 3, both.counts)
    return replace(both, outcomes=outcomes, counts=counts, herald=np.column_stack([0 * failed, failed]))


def test_heralded_batches_whose_readout_heat_and_sizes_change(tmp_path):
    folder = tmp_path
    rng, rho = np.random.default_rng(1), noisy(State.parse("bell").array(), 0.1)
    stretches = [(0.01, 900, 0.004), (0.01, 100, 0.004), (0.12, 900, 0.004), (0.12, 600, 0.02)]
    with station("external", folder, workers=1) as client:
        with client.push(target="bell", seed=3, **ASKED) as push:
            for error, shots, heat in stretches:
                experiment = Experiment(rho, confusion([(error, 0.05), (0.03, error + 0.02)]))
                references = replace(experiment.references(800, rng), thermal=np.array([heat, 0.001]))
                push.add(with_failed_heralds(references, rng))
                push.add(with_failed_heralds(experiment.drawn(shots, rng), rng))
        final, headers = assert_all_agree(client, push.run, folder)
    assert final["shots"] == 2500
    assert [epoch["first_batch"] for epoch in final["readout"]["epochs"]] == [0, 4, 6]
    assert headers[1] == "prepared,outcome,count,thermal_population,readout_epoch,reference_weight"

    calibration = read_readout(folder / "shots.readout.csv")
    data = read(folder / "shots.csv")
    with pytest.raises(InputError, match="column readout_epoch"):
        fit(replace(data, readout_epoch=None), readout=calibration)
    with pytest.raises(InputError, match="readout_epoch 1,"):
        fit(replace(data, readout_epoch=data.readout_epoch + 1), readout=calibration)
    assert (
        len(fit(data, readout=calibration, qubits=[1], models=["linear"]).summary["readout"]["epochs"]) == 3
    )


@pytest.mark.slow
def test_a_run_that_is_resumed_with_another_readout(tmp_path):
    changes = {"simulation.paced": True}
    with station("transmon5", tmp_path, changes) as client:
        run = client.submit("bell", 20_050, seed=2, keep_iq=True, **ASKED)
        eventually(lambda: client.progress(run)["shots"] >= 4000)
    with station("transmon5", tmp_path, changes, workers=1) as client:
        assert client.progress(run)["status"] == "interrupted"
        client.service.hardware.mocks.control("turn_readout", phase_rad=0.8)
        client.resume(run)
        final, headers = assert_all_agree(client, run, tmp_path)
    assert (len(final["readout"]["epochs"]), headers[0]) == (2, "basis,outcome,readout_epoch")
    for summary in (final, refit(Store(tmp_path), run, reclassify=True)):
        assert abs(summary["fidelity"]["value"] - final["truth"]["fidelity"]) < 0.03


def test_merged_runs_each_use_their_own_thermal_populations(tmp_path):
    """As in older runs, the populations are stored in the options. The readout is the same in both runs."""
    rng, vector, runs = np.random.default_rng(0), random_vector(1, 3), []
    readout = confusion([(0.02, 0.06)])
    with station("external", tmp_path) as client:
        for heat in (0.0, 0.1):
            with client.push(target=vector, thermal_population=[heat]) as push:
                push.add(
                    Experiment(np.eye(2) / 2, readout @ confusion([(heat, heat)])).references(10**7, rng)
                )
                data = Experiment(noisy(vector, 0.4), readout).each(10**6, rng)
                push.add(data)
                push.batches -= 1
                push.add(data)  # as after a lost acknowledgement
            runs.append(push.run)
            assert [record.thermal.tolist() for record in client.records(push.run)] == [[heat]] * 2
    for order in (runs, runs[::-1]):
        merged = refit(Store(tmp_path), *order, options={"models": ("linear",)})
        assert merged["fidelity"]["value"] == pytest.approx(0.8, abs=0.001)


@pytest.mark.parametrize(
    "shots",
    [
        (3000, 1500),
        pytest.param((2050, 20_000), marks=pytest.mark.slow),
        pytest.param((10_000, 10_000), marks=pytest.mark.slow),
    ],
)
def test_certified_runs_with_different_readouts_hold_the_truth_when_merged(tmp_path, shots):
    runs = []
    for error, size in zip((0.005, 0.04), shots, strict=True):
        changes = {"simulation.paced": False, "simulation.register.readout": error}
        with station("register", tmp_path, changes) as client:
            runs.append(acquired(client, client.submit("ghz:12", size, certify=True))["run"])
    # A GHZ state is unharmed by an even number of Z errors, and by X or Y on all qubits, which is negligible.
    p = 0.004
    truth = ((1 - 2 * p / 3) ** 12 + (1 - 4 * p / 3) ** 12) / 2
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tomolab.analysis._experiments.qubits.experiment.default_models", lambda *_: ())
        merged = [refit(Store(tmp_path), *order, options={}) for order in (runs, runs[::-1])]
    for summary in merged:
        assert summary["fidelity"]["low"] < truth < summary["fidelity"]["high"]
        assert summary["fidelity"] == pytest.approx(merged[0]["fidelity"])
        assert summary["certificate"]["entangled"]
        assert sorted(epoch["data_shots"] for epoch in summary["readout"]["epochs"]) == sorted(shots)
        assert [warning[:39] for warning in summary["warnings"]] == [
            "The readout calibration is not the same"
        ]


@pytest.mark.parametrize("mixing", [0.05, 0.3])
def test_a_state_that_changes_with_the_readout_is_still_drift(mixing):
    rng, vector, records = np.random.default_rng(0), random_vector(2, 0), []
    for error, own in ((0.01, 0.05), (0.08, mixing)):
        experiment = Experiment(noisy(vector, own), confusion([(error, error)] * 2))
        for _ in range(7):
            records += [experiment.references(1000, rng), experiment.drawn(3000, rng)]
    warnings = fit(records, vector, models=["linear"]).warnings
    assert any("drift" in warning for warning in warnings) == (mixing != 0.05)
