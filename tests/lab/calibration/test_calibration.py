"""The routines on a two-qubit chip that the calibration has never seen, against the twin's truth."""

import shutil

import numpy as np
import pytest

from tests.bench import Bench, only_q4_and_q5
from tomolab.analysis import State, fidelity
from tomolab.lab._calibration.routine import Refused
from tomolab.lab._calibration.versions import Versions
from tomolab.lab._platforms.transmon.routines import ROUTINES
from tomolab.lab._platforms.transmon.routines.fits import fit_peak
from tomolab.lab._store import Store
from tomolab.mock_instruments._transmon.parameters import Device
from tomolab.mock_instruments._transmon.variation import drawn

BELL = State.parse("bell").array()
WITHOUT_MIXERS = [routine for routine in ROUTINES if "mixer" not in routine.name]
UNSEEN = only_q4_and_q5({"simulation.device_seed": 1, "simulation.last_user": 1})


@pytest.fixture(scope="module")
def cold(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cold")
    with Bench() as shipped:
        found = {"shipped": fidelity(shipped.true_state(shipped.start("bell", ("Q4", "Q5"))), BELL)}
    with Bench(UNSEEN) as bench:
        found["before"] = fidelity(bench.true_state(bench.start("bell")), BELL)
        found["steps"] = bench.calibrate(folder)
        found["after"] = fidelity(bench.true_state(bench.start("bell")), BELL)
        found["truth"] = bench.mocks.control("qubits")
        found["device"] = drawn(Device.model_validate(bench.station.file.simulation["transmon"]), 1)
        return found | {"folder": folder, "values": bench.calibration}


@pytest.mark.slow
def test_a_cold_chip_ends_up_as_good_as_the_shipped_one(cold):
    assert {step.status for step in cold["steps"].values()} == {"measured"}
    assert {name.split()[0] for name in cold["steps"]} == {routine.name for routine in WITHOUT_MIXERS}
    assert cold["before"] < 0.7
    assert cold["after"] > max(0.94, cold["shipped"] - 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("qubit", ["Q4", "Q5"])
def test_fits_agree_with_the_twin_within_their_errors(cold, qubit):
    truth = cold["truth"][qubit]
    for step, name, largest_error in (
        ("ramsey", "frequency_hz", 50e3),
        ("ramsey", "t2_star_s", 0.1 * truth["t2_star_s"]),
        ("t1", "t1_s", 0.1 * truth["t1_s"]),
    ):
        value, error = cold["steps"][f"{step} {qubit}"].values[name]
        assert abs(value - truth[name]) < 3 * error < 3 * largest_error, name
    value, error = cold["steps"]["thermal"].values[qubit]
    assert abs(value - truth["thermal_population"]) < 3 * error
    assert cold["values"]["qubits"][qubit]["anharmonicity_hz"] == pytest.approx(
        truth["anharmonicity_hz"], abs=0.5e6
    )


@pytest.mark.slow
@pytest.mark.parametrize(("qubit", "other"), [("Q4", "Q5"), ("Q5", "Q4")])
def test_the_lines_faults_are_found(cold, qubit, other):
    found, truth = cold["values"]["qubits"][qubit], cold["device"].qubits[qubit]
    assert found["flux"]["period_v"] == pytest.approx(1 / truth.flux_per_v, rel=0.01)
    assert found["pi_amplitude_v"] == pytest.approx(1 / (truth.rabi_hz_per_v * found["pulse_s"]), rel=0.01)
    assert found["line"]["delay_s"] == pytest.approx(truth.flux_delay_s, abs=0.7e-9)
    assert found["line"]["crosstalk"][other] == pytest.approx(truth.flux_crosstalk[other], abs=0.002)
    assert found["line"]["ripple"] == [pytest.approx(truth.flux_ripple[0].model_dump(), rel=0.4)]


@pytest.mark.slow
def test_the_benchmarks_meet_table_i(cold):
    steps = cold["steps"]
    assert min(steps[f"rb {qubit}"].values["fidelity_per_pulse"][0] for qubit in ("Q4", "Q5")) > 0.997
    assert steps["rb-cz Q4-Q5"].values["cz_fidelity"][0] == pytest.approx(0.99, abs=0.015)
    together = steps["rb-simultaneous"].values["Q4_fidelity_per_pulse"][0]
    assert 0.98 < together < steps["rb Q4"].values["fidelity_per_pulse"][0], "ZZ costs something"


@pytest.mark.slow
def test_only_what_fails_its_check_or_is_old_is_taken_again(cold, tmp_path):
    shutil.copytree(cold["folder"], tmp_path, dirs_exist_ok=True)
    with Bench(UNSEEN) as bench:
        assert {step.status for step in bench.calibrate(tmp_path).values()} == {"fresh"}
        versions = Versions(Store(tmp_path), bench.station)
        assert versions.numbers() == [1, 0]
        current = versions.current()
        current.values["qubits"]["Q5"]["frequency_hz"] += 150e3
        current.measured["t1 Q5"] = current.measured["t1 Q5"].model_copy(update={"time_s": 0.0})
        versions.add(current.values, current.measured, "a test", 1)
        taken = {
            name for name, step in bench.calibrate(tmp_path, qubits=["Q5"]).items() if step.status != "fresh"
        }
    assert taken == {"ramsey Q5", "t1 Q5", "rb Q5", "rb-simultaneous"}


@pytest.mark.slow
def test_every_routine_refuses_noise_and_changes_nothing(tmp_path):
    with Bench(only_q4_and_q5({"simulation.transmon.amplifier.signal_v_per_root_mw": 1e-12})) as bench:
        for routine in WITHOUT_MIXERS:
            needs_q4 = routine.name in ("zz", "cz", "cz-phases", "rb-cz", "drive-delay")
            qubits = ["Q4", "Q5"] if needs_q4 else ["Q5"]
            assert [
                step.status for step in bench.calibrate(tmp_path, routine.name, qubits=qubits).values()
            ] == ["refused"], routine.name
        assert Versions(Store(tmp_path), bench.station).numbers() == [0]


@pytest.mark.slow
def test_a_dead_qubit_holds_up_only_what_needs_it(tmp_path):
    with Bench(only_q4_and_q5({"simulation.transmon.qubits.Q4.rabi_hz_per_v": 0.0})) as bench:
        before = bench.calibration["qubits"]
        steps = bench.calibrate(tmp_path, "spectroscopy", "ramsey", "rabi", "zz")
    assert [step.status for step in steps.values()] == [
        "refused",
        "measured",
        *["skipped", "measured"] * 2,
        "skipped",
    ]
    assert bench.calibration["qubits"]["Q4"] == before["Q4"]
    assert bench.calibration["qubits"]["Q5"] != before["Q5"]


def test_a_sweep_never_passes_the_stations_limits(tmp_path):
    with Bench(only_q4_and_q5({"limits": {"control_awg.ch4.offset": [-0.1, 0.2]}})) as bench:
        (step,) = bench.calibrate(tmp_path, "flux", qubits=["Q5"]).values()
    assert step.status == "refused"
    assert "outside the station's limits" in step.reason


def test_no_peak_is_found_in_noise():
    rng, x = np.random.default_rng(0), np.linspace(0, 1, 41)
    for _ in range(60):
        with pytest.raises(Refused):
            fit_peak("line", x, rng.standard_normal(41))
