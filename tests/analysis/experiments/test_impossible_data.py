"""Data that no state gives are named, and never support a claim of entanglement. Sound data pass in silence."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.oracles import Experiment, confusion, noisy, pauli, random_vector
from tomolab.analysis import Analysis, Expectations, InputError, Quadratures, Readout, Shots, State, fit, read

BELL = {"XX": 0.8, "YY": -0.8, "ZZ": 0.8}


def strings(qubits):
    return ["".join(letters) for letters in product("IXYZ", repeat=qubits)][1:]


def fitted(tmp_path, values, sigma="", more=(), **options):
    """A table of two qubits, with XX in line 6 and any further rows from line 17 on."""
    rows = [f"{string},{values.get(string, 0)},{sigma}" for string in strings(2)]
    (tmp_path / "table.csv").write_text("\n".join(["pauli,value,sigma", *rows, *more]))
    return fit(read(tmp_path / "table.csv"), "ghz:2", paulis=["XX"], **options).summary


@pytest.mark.parametrize(
    ("values", "sigma", "more", "told"),
    [
        ({"XX": 1.45, "YY": -1.45, "ZZ": 1.45}, "", [], "beyond ±1: line 6 gives <XX> = 1.45"),
        ({"XX": 1, "YY": -1.05, "ZZ": 1}, 0.01, [], "beyond ±1: line 11 gives <YY> = -1.05"),
        (BELL, 0.006, ["II,0.9,0.006"], "line 17 gives <II> = 0.9"),
        (
            BELL,
            0.006,
            ["", "# a remark", "XX,0.9,0.006"],
            "line 6 gives <XX> = 0.8 ± 0.006, and line 19 gives",
        ),
        (BELL, "", ["ZZ,-0.8,"], "contradict each other: line 16 gives <ZZ> = 0.8, and line 17"),
        (BELL, 0.006, ["XX,1.0,0"], "sigma of 0, but line 17 gives <XX> = 1"),
        (BELL, 0, [], "sigma of 0"),
        ({"XX": 0.9, "YY": -0.9, "ZZ": 0.5}, 0.01, [], "No state has these values together"),
        ({"XX": 0.9, "YY": -0.9, "ZZ": 0.5}, "", [], "No state has these values together"),
    ],
)
@pytest.mark.parametrize("model", ["mle", "linear"])
def test_an_impossible_table(tmp_path, values, sigma, more, told, model):
    summary = fitted(tmp_path, values, sigma, more, models=[model])
    assert any(told in warning for warning in summary["warnings"]), summary["warnings"]
    assert not summary["ghz"]["entangled"]


@pytest.mark.parametrize(
    ("values", "more"), [(BELL, ["II,1,0", "XX,0.81,0.02"]), ({"XX": 1.03, "YY": -0.98, "ZZ": 1.01}, [])]
)
def test_a_table_that_its_errors_explain(tmp_path, values, more):
    summary = fitted(tmp_path, values, 0.02, more)
    assert (summary["warnings"], summary["ghz"]["entangled"]) == ([], True)


def test_no_row_claims_more_than_the_others_allow(tmp_path):
    found = fitted(tmp_path, BELL, 0.006, ["XX,1.0,0"])["expectations"]["XX"]
    assert (found["value"], found["error"]) == pytest.approx((0.8, 0.006))
    found = fitted(tmp_path, BELL, 0.006, ["XX,1.0,1e-9"])["expectations"]["XX"]
    assert found["low"] < 0.8 < 1 < found["high"]
    assert fitted(tmp_path, BELL, 0)["fidelity"]["kind"] == "none"


def test_percent(tmp_path):
    with pytest.raises(InputError, match=r"line 6.*percent"):
        fitted(tmp_path, {"XX": 80}, 0.6)
    assert (
        "row 2 gives <Y> = 80. If they are in percent"
        in fit(Expectations.from_strings("XYZ", [0, 80, 0])).warnings[0]
    )


@pytest.mark.parametrize("qubits", [3, 6, 9])
def test_a_pair_that_no_state_has_among_more_qubits(qubits):
    rest = "I" * (qubits - 2)
    record = Expectations.from_strings([rest + letters for letters in BELL], [0.6] * 3, [0.01] * 3)
    assert "No state has these values together" in " ".join(fit(record, models=["linear"]).warnings)


def test_sound_tables_seldom_warn():
    vector, alarms = random_vector(2, 0), 0
    truth = np.tile([(vector.conj() @ pauli(string) @ vector).real for string in strings(2)], 3)
    for seed in range(60):
        rng = np.random.default_rng(seed)
        sigmas = rng.uniform(0.01, 0.3, len(truth))
        alarms += bool(
            fit(Expectations.from_strings(strings(2) * 3, rng.normal(truth, sigmas), sigmas), vector).warnings
        )
    assert alarms <= 1


def test_a_readout_calibration_that_corrects_too_much():
    shots = Experiment(noisy(State.parse("ghz:3").array(), 0.02)).each(500, np.random.default_rng(0))
    summary = fit(shots, "ghz:3", Readout.from_errors([0.04] * 3, [0.06] * 3), models=["linear"]).summary
    assert summary["fidelity"]["low"] > 1.1
    assert summary["warnings"][0].startswith("An impossible figure")
    assert not summary["ghz"]["entangled"]


def test_a_wide_live_state_that_is_corrected_too_much():
    bits = np.random.default_rng(0).integers(2, size=(2000, 1)) * np.ones(14, int)
    live = Analysis(readout=Readout.from_errors([0.02] * 14, [0.02] * 14))
    live.add(Shots(0 * bits, bits))
    assert f"is measured as {0.96**-2:.3f}" in live.current().warnings[0]


def test_a_rank_that_the_data_reject():
    shots = Experiment(noisy(State.parse("ghz:2").array(), 0.1)).each(1000, np.random.default_rng(0))
    summary = fit(shots, "ghz:2", models=["mle"], rank=1).summary
    assert ["of rank 1, doesn't explain the data" in warning for warning in summary["warnings"]] == [True]
    assert (summary["estimates"]["mle"]["explains_data"], summary["ghz"]["entangled"]) == (False, True)
    assert not fit(shots, models=["mle"], rank=4).warnings


@pytest.mark.parametrize("qubits", [3, 6, pytest.param(7, marks=pytest.mark.slow)])
def test_mislabelled_bases_with_linear_alone(qubits):
    """Where qubit 0 is read in X, the last qubit's bit is flipped. No state lets one qubit's basis change another's bits."""
    vector = np.kron(State.parse(f"ghz:{qubits - 1}").array(), [0.9, 0.19**0.5])
    shots = Experiment(noisy(vector, 0.05)).each(200, np.random.default_rng(0))
    assert not fit(shots, models=["linear"]).warnings
    outcomes = shots.outcomes.copy()
    outcomes[shots.settings[:, 0] == 1, -1] ^= 1
    assert "No state explains" in fit(replace(shots, outcomes=outcomes), models=["linear"]).warnings[0]


def single_shots(rows, qubits, seed):
    rng = np.random.default_rng(seed)
    return Shots(rng.integers(3, size=(rows, qubits)), rng.integers(2, size=(rows, qubits)))


def test_the_same_data_twice():
    rng = np.random.default_rng(0)
    counts = Experiment(noisy(random_vector(2, 0), 0.1)).each(100, rng)
    tiny = [single_shots(2, 2, seed) for seed in range(40)]
    whole = Shots(
        *(np.vstack([getattr(each, name) for each in tiny])[::-1] for name in ("settings", "outcomes"))
    )
    table = Expectations.from_strings(strings(2), np.zeros(15), np.full(15, 0.01))
    light = Quadratures(rng.uniform(0, 3, 50), rng.normal(size=50))
    wide = single_shots(100, 30, 0)
    for records in (
        [tiny[0], tiny[0]],
        [counts, tiny[0], replace(counts)],
        [*tiny, *map(replace, tiny)],
        [*tiny, whole],
        [whole, *tiny],
        [table, replace(table)],
        [light, replace(light)],
        [wide, replace(wide)],
    ):
        with pytest.raises(InputError, match="given twice"):
            fit(records)


def test_data_that_are_equal_by_chance():
    certain = [Shots.from_strings(["ZZ"], ["00"], [1000]) for _ in range(3)]
    assert fit(certain, models=["linear"]).summary["shots"] == 3000
    rng = np.random.default_rng(0)
    for shots, batches in ((1, 300), (3, 300), (30, 300), (1000, 100)):
        experiment = Experiment(noisy(np.array([1.0, 0]), 0.01))
        records = [experiment.each(shots, rng) for _ in range(batches)]
        assert fit(records, models=["linear"]).summary["shots"] == 3 * shots * batches
    references = Experiment(np.eye(2) / 2, confusion([(0.1, 0.1)])).references(1000, rng)
    assert fit([references, records[0], references, records[1]], models=["linear"]).summary["shots"] == 6000
