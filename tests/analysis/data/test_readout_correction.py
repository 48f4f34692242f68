"""Each batch is corrected with the readout of its own time, and correlated errors are found."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.coverage_grid import readout_matrix
from tests.oracles import Experiment, confusion, noisy, random_vector
from tomolab.analysis import Analysis, FitOptions, Readout, Shots, State, fidelity, fit, read, read_readout
from tomolab.analysis._data import readout_correlation

INPUTS = Path(__file__).parents[2] / "inputs"
VECTOR = random_vector(3, 2)
RHO = noisy(VECTOR, 0.08)
TRUTH = 0.93
GOOD = Experiment(RHO, confusion([(0.002, 0.01), (0.01, 0.02), (0.0, 0.03)]))
BAD = Experiment(RHO, confusion([(0.15, 0.02), (0.03, 0.2), (0.1, 0.15)]))


def batch(experiment, shots, references, rng):
    data, own = experiment.each(shots, rng), experiment.references(references, rng)
    arrays = data.to_arrays() | {"role": np.zeros(len(data.counts)), "prepared": 0 * data.outcomes}
    return Shots(**{name: np.concatenate([arrays[name], each]) for name, each in own.to_arrays().items()})


def test_a_sudden_change_keeps_its_place_in_a_long_run_live_and_offline():
    rng = np.random.default_rng(0)
    batches = [batch(GOOD if index < 37 else BAD, 400, 4000, rng) for index in range(90)]
    live = Analysis(FitOptions(models=("mle",), purities=((0, 1, 2),)), State.parse(VECTOR))
    for each in batches:
        live.add(each)
    live.work()
    assert fidelity(live.current().rho, RHO) > 0.98
    result = fit(batches, VECTOR, models=["mle"], purities=[(0, 1, 2)])
    assert result.summary == live.finish().summary
    typed = result.typed
    assert [epoch.first_batch for epoch in typed.readout.epochs] == [0, 37]
    assert typed.fidelity.value == pytest.approx(TRUTH, abs=0.006)
    assert typed.purities["0,1,2"].value == pytest.approx(np.trace(RHO @ RHO).real, abs=0.02)
    assert typed.estimates["mle"].fidelity == pytest.approx(TRUTH, abs=0.01)
    pooled = sum((Readout.from_shots(each) for each in batches[1:]), Readout.from_shots(batches[0]))
    assert abs(fit(batches, VECTOR, pooled, models=["linear"]).typed.fidelity.value - TRUTH) > 0.012


@pytest.mark.parametrize("references_first", [True, False])
def test_records_of_references_go_with_their_own_data(references_first):
    rng, records = np.random.default_rng(1), []
    for experiment in (BAD, GOOD):
        pair = [experiment.references(200_000, rng), experiment.each(20_000, rng)]
        records += pair if references_first else pair[::-1]
    assert fit(records, VECTOR, models=["linear"]).typed.fidelity.value == pytest.approx(TRUTH, abs=0.008)


def test_a_steady_readout_is_one_epoch():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        readout = fit([batch(BAD, 3, 80, rng) for _ in range(40)], models=["linear"]).typed.readout
        assert (readout.epochs, readout.shots, readout.kind) == (None, 3200, "per-qubit")


def test_a_large_calibration_does_not_stand_in_for_another_runs_small_one():
    rng = np.random.default_rng(2)
    slightly_worse = Experiment(RHO, confusion([(0.01, 0.03), (0.02, 0.04), (0.01, 0.05)]))
    records = [batch(GOOD, 5, 10**6, rng), batch(slightly_worse, 100_000, 160, rng)]
    found = fit(records, VECTOR, models=["linear"]).typed.fidelity
    assert found.low < TRUTH < found.high and found.half_width > 0.03


def test_each_record_has_its_own_thermal_population():
    rng, records = np.random.default_rng(3), []
    for thermal in (0.0, 0.06):
        warm = Experiment(RHO, GOOD.readout @ confusion([(thermal, thermal)] * 3))
        records += [
            replace(warm.references(400_000, rng), thermal=np.full(3, thermal)),
            GOOD.each(20_000, rng),
        ]
    assert fit(records, VECTOR, models=["linear"]).typed.fidelity.value == pytest.approx(TRUTH, abs=0.006)


def test_shots_of_a_dead_readout_are_left_out_with_a_warning():
    rng = np.random.default_rng(4)
    dead = Experiment(RHO, confusion([(0.01, 0.02), (0.48, 0.48), (0.01, 0.02)]))
    result = fit(
        [batch(each, 2000, 20_000, rng) for each in (GOOD, dead, GOOD)], VECTOR, models=["linear"]
    ).typed
    assert result.shots == 2 * 27 * 2000
    assert result.fidelity.low < TRUTH < result.fidelity.high
    assert any("54,000 shots from batch 1 on were left out" in warning for warning in result.warnings)


@pytest.mark.parametrize(("name", "truth"), [("corr_werner.csv", 0.5), ("corr_bell.csv", 0.925)])
def test_correlated_flips_are_corrected_jointly(name, truth):
    result = fit(
        read(INPUTS / name), "ghz:2", read_readout(INPUTS / "corr_ro.csv"), models=["mle", "lowrank"]
    ).typed
    assert result.readout.kind == "joint"
    assert result.fidelity.low < truth < result.fidelity.high
    assert result.estimates["mle"].fidelity == pytest.approx(truth, abs=0.006)
    assert result.ghz.entangled == (truth > 0.5)


def test_correlated_flips_that_cannot_be_corrected_warn_and_show_no_entanglement():
    rng = np.random.default_rng(5)
    experiment = Experiment(noisy(State.parse("ghz:2").array(), 2 / 3), readout_matrix(2, 0.01, 0.03))
    references = experiment.references(100_000, rng)
    references = references.rows(references.prepared[:, 0] == references.prepared[:, 1])
    result = fit([references, experiment.each(100_000, rng)], "ghz:2", models=["linear"]).typed
    assert result.fidelity.low > 0.5 and not result.ghz.entangled
    assert any("the qubits 0 and 1 were misread together" in warning for warning in result.warnings)


def test_crosstalk_is_found_among_many_qubits_and_independent_errors_are_not():
    rng = np.random.default_rng(6)
    prepared = rng.integers(2, size=(20_000, 40))

    def found(rates):
        outcomes = prepared ^ (rng.random(prepared.shape) < rates)
        return readout_correlation(
            Readout.from_shots(Shots(0 * outcomes, outcomes, role=np.ones(20_000), prepared=prepared))
        )

    rates = np.where(prepared, 0.06, 0.01)
    assert [found(rates) for _ in range(5)] == [None] * 5
    rates[:, 7] += 0.04 * prepared[:, 31] * (1 - prepared[:, 7])
    assert found(rates).text.startswith("a 0 of qubit 7 is misread in")
    assert "qubit 31 is 1" in found(rates).text
