"""The systematic bound holds the twin's truth, and `--until-error` says when more shots can't help."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from qiskit.quantum_info import Pauli

from tests.bench import edited
from tests.commands import tomolab, tomolab_json
from tests.twin_exactly import endless_shots
from tomolab.analysis import FitOptions, InputError, Shots, State, fidelity, fit, simulate
from tomolab.analysis._core import PulseErrors
from tomolab.analysis._report.qubit_tables import qubit_tables
from tomolab.lab._calibration import Versions
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms import load_platform
from tomolab.lab._platforms.transmon.pulse_errors import leakage
from tomolab.lab._service import admit
from tomolab.lab._station import Station
from tomolab.lab._store import Store

SLOW = pytest.mark.slow
LINEAR = {"models": ("linear",)}


def holds(interval, truth):
    return interval.low - interval.systematic <= truth <= interval.high + interval.systematic


def simulated(state, shots, **options):
    return Shots.from_outcomes(simulate(state, shots, "pauli6", **options), "pauli6")


def errors_of(qubits, **given):
    zeros = dict.fromkeys(PulseErrors._fields, np.zeros(qubits)) | {"zz_hz": np.zeros((qubits, qubits))}
    return PulseErrors(**zeros | {name: np.array(value, float) for name, value in given.items()}).table


@pytest.mark.parametrize(
    ("state", "qubits", "widest"),
    [
        ("haar:2@1", ("Q2", "Q1"), 0.03),
        pytest.param("bell", None, 0.014, marks=SLOW),
        pytest.param("w:3", None, 0.018, marks=SLOW),
        pytest.param("haar:3", None, 0.018, marks=SLOW),
        pytest.param("ghz-alt:5", None, 0.025, marks=SLOW),
        pytest.param("ghz:5", None, 0.032, marks=[SLOW, pytest.mark.essential]),
    ],
)
def test_after_endless_shots_the_bound_holds_the_twins_truth(bench, state, qubits, widest):
    record, rho = endless_shots(bench, bench.start(state, qubits))
    paulis = tuple(map("".join, product("IXYZ", repeat=record.qubits)))[1:64]
    result = fit(record, state, paulis=paulis, **LINEAR).typed
    assert result.fidelity.half_width < 1e-4 < result.fidelity.systematic < widest
    assert holds(result.fidelity, fidelity(rho, State.parse(state).array()))
    for pauli, interval in result.expectations.items():
        assert holds(interval, np.trace(rho @ Pauli(pauli).to_matrix()).real), pauli
    if result.ghz:
        bits, interval = next(iter(result.ghz.populations.items()))
        assert holds(interval, rho[int(bits, 2), int(bits, 2)].real)
        assert holds(result.ghz.coherence, 2 * abs(rho[int(bits, 2), -1 - int(bits, 2)]))
    alone = fit(record, qubits=(0,), paulis=("X", "Y", "Z"), **LINEAR).typed
    reduced = rho.reshape(2, len(rho) // 2, 2, -1).trace(axis1=1, axis2=3)
    for pauli, interval in alone.expectations.items():
        assert holds(interval, np.trace(reduced @ Pauli(pauli).to_matrix()).real), pauli


def test_the_bound_has_its_closed_form_and_comes_off_a_claim_of_entanglement():
    shots = simulated("ghz:2", 40_000, noise="depolarizing:0.2", seed=1)
    plain = fit(shots, "ghz:2", **LINEAR).typed
    assert "systematic" not in plain.as_summary()["fidelity"]
    assert plain.ghz.entangled
    result = fit(replace(shots, pulse_errors=errors_of(2, dephasing=[0.4, 0.3])), "ghz:2", **LINEAR).typed
    xx = result.correlations["XX"]["0,1"]
    assert xx.systematic == pytest.approx(0.7 * xx.value)
    assert result.correlations["ZZ"]["0,1"].systematic == 0
    assert result.fidelity.systematic == pytest.approx(0.7 * (1 - 0.8 / 3) ** 2 / 2, abs=0.01)
    assert (result.fidelity.low, result.fidelity.high) == (plain.fidelity.low, plain.fidelity.high)
    assert result.ghz.lower_bound == pytest.approx(
        plain.ghz.lower_bound - result.fidelity.systematic, abs=1e-3
    )
    assert not result.ghz.entangled
    assert f"\u00b1 {result.fidelity.systematic:.3f} syst" in qubit_tables(result)[0].rows[0][1]


def test_what_the_settings_dont_show_counts_at_its_worst():
    shots = Shots.from_strings(["X"] * 2, ["0", "1"], [500, 500])
    result = fit(replace(shots, pulse_errors=errors_of(1, tilt_rad=[0.1])), paulis=("X",), **LINEAR).typed
    assert result.expectations["X"].systematic == pytest.approx(0.1 * np.sqrt(2))  # towards Y, and towards Z


def test_merged_records_give_their_mean_bound_if_all_have_one():
    first, second = (simulated("bell", shots, seed=shots) for shots in (3000, 1000))
    known = [
        replace(each, pulse_errors=errors_of(2, dephasing=[share, 0]))
        for each, share in ((first, 0.1), (second, 0.5))
    ]
    assert fit(known, "bell", **LINEAR).typed.correlations["XX"]["0,1"].systematic == pytest.approx(0.2)
    assert fit([known[0], second], "bell", **LINEAR).typed.fidelity.systematic is None
    with pytest.raises(InputError, match="a row for each of the 2 qubits"):
        replace(first, pulse_errors=errors_of(3))


def test_a_certificate_allows_for_it(bench):
    plan = bench.start("bell", analysis=FitOptions(certify=True))
    records = bench.take(plan, 2)
    result, plain = (
        fit(each, "bell", certify=True, **LINEAR).typed
        for each in (records, [replace(record, pulse_errors=None) for record in records])
    )
    assert 0 < result.fidelity.systematic < 0.06
    assert plain.certificate.lower_bound - result.certificate.lower_bound == pytest.approx(
        result.fidelity.systematic
    )


def test_leakage_is_what_the_data_flag_beyond_the_references():
    references, data = [1] * 98 + [2] * 2, [0] * 50 + [1] * 46 + [2] * 4
    assert leakage(np.array(references + data)[:, None], np.arange(200) < 100) == pytest.approx([0.06])


def test_a_dry_run_gives_the_bound_from_the_calibration(tmp_path):
    station = Station.load("transmon5")
    version = Versions(Store(tmp_path), station).current()

    def dry_run(goal, changes):
        request = RunRequest.of("haar:1", qubits=("Q4",), until_error=goal)
        changed = version.model_copy(update={"values": edited(version.values, changes)})
        return admit(station, load_platform(station), request, changed).dry_run()

    assert "can't lower that bound" in dry_run(0.001, {})["warnings"][0]
    assert not dry_run(0.03, {})["warnings"]
    assert dry_run(0.03, {"qubits.Q4.error_per_pulse": 0.01})["warnings"]
    assert dry_run(0.001, {"qubits.Q4.t1_s": None})["systematic"] is None


def test_a_missed_goal_says_how_many_shots_it_takes():
    def result(shots):
        return fit(
            simulated("w:2", shots, noise="depolarizing:0.1", seed=2),
            "w:2",
            until_error=0.01,
            **LINEAR,
        ).typed

    (warning,) = result(3000).warnings
    needed = int(re.search(r"take about ([\d,]+) shots", warning)[1].replace(",", ""))
    assert result(needed).fidelity.half_width == pytest.approx(0.01, rel=0.1)


@pytest.mark.slow
def test_an_ambitious_goal_keeps_the_interval_and_says_that_it_is_out_of_reach(tmp_path):
    arguments = (
        "run",
        "transmon5",
        "--state",
        "bell",
        "--shots",
        10_000,
        "--until-error",
        0.0001,
        "--model",
        "linear",
    )
    assert "can't lower that bound" in tomolab(*arguments, "--dry-run", cwd=tmp_path).stderr
    done = tomolab(*arguments, cwd=tmp_path)
    assert done.stderr.index("can't lower that bound") < done.stderr.index("acquiring")
    assert " syst" in done.stdout
    result = tomolab_json("fit", "last", cwd=tmp_path)
    interval = result["fidelity"]
    assert interval["kind"] == "anytime"
    assert interval["high"] - interval["low"] < 2 * 0.05
    assert interval["low"] < result["truth"]["fidelity"] < interval["high"]
    assert [warning[:12] for warning in result["warnings"]] == ["The goal of ", "The run ende"]
    assert all(warning in done.stderr for warning in result["warnings"])
