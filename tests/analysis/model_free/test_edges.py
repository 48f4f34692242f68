"""Intervals and claims where the normal approximation fails, and figures that the settings don't determine."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import beta, chi2

from tests.coverage_grid import Cell, coverage, is_called_entangled
from tests.oracles import Experiment, confusion, noisy, random_vector
from tests.sizes import sized
from tomolab.analysis import Analysis, Evidence, Expectations, FitOptions, Readout, Shots, State, fit, read
from tomolab.analysis._data import ShotCounts
from tomolab.analysis._model_free import direct_purity

INPUTS = Path(__file__).parents[2] / "inputs"


def zeros_and_ones(zeros, ones):
    shots = Shots.from_strings(["Z", "Z"], ["0", "1"], [zeros, ones])
    return fit(shots, "zero:1", models=["linear"]).typed.fidelity


@pytest.mark.parametrize("failures", [0, 1, 2, 5, 30])
def test_rare_failures_get_the_exact_poisson_interval(failures):
    found = zeros_and_ones(10**6 - failures, failures)
    assert (1 - found.low) * 10**6 == pytest.approx(chi2.ppf(0.975, 2 * failures + 2) / 2, rel=1e-3)
    assert (1 - found.high) * 10**6 == pytest.approx(
        chi2.ppf(0.025, 2 * failures) / 2 if failures else 0, abs=1e-3
    )
    assert found.error > 0


@pytest.mark.parametrize("shots", [1, 2, 4, 10, 40])
def test_few_shots_get_at_least_about_clopper_and_pearsons_interval(shots):
    for zeros in range(1, shots + 1):
        assert zeros_and_ones(zeros, shots - zeros).low < beta.ppf(0.025, zeros, shots - zeros + 1) + 0.01


def test_four_lucky_shots_of_a_classical_mixture_show_no_entanglement():
    result = fit(read(INPUTS / "separable.csv"), "ghz:2", models=["mle"]).typed
    assert not result.ghz.entangled
    assert result.fidelity.low < 0.5 < result.fidelity.high


def test_thirty_shots_a_setting_show_that_a_good_bell_state_is_entangled():
    record = Experiment(noisy(State.parse("ghz:2").array(), 0.03)).each(30, np.random.default_rng(0))
    assert fit(record, "ghz:2", models=["linear"]).typed.ghz.entangled


def test_a_string_that_no_shot_measures_is_null_and_a_models_value_is_a_guess():
    string = "X" * 10 + "I" * 10
    result = fit(read(INPUTS / "plus20.txt"), models=["mpo"], paulis=[string]).typed
    assert result.expectations == {string: None}
    assert result.undetermined[string].settings == [string]
    assert result.estimates["mpo"].guesses == [string]
    assert any("not determined" in warning for warning in result.warnings)


def test_fifty_bases_say_nothing_of_eight_qubits():
    result = fit(read(INPUTS / "shadow8.csv"), "ghz:8", models=["linear"]).typed
    assert result.fidelity is None and not result.ghz.entangled
    assert result.estimates["linear"].guesses == ["fidelity"]


@pytest.mark.parametrize("name", ["ghz:3", "haar:2", "w:3"])
def test_the_settings_that_are_named_do_determine_the_fidelity(name):
    vector, rng = State.parse(name).array(), np.random.default_rng(0)
    qubits = State.parse(name).qubits
    bases = ["Z" * qubits, "X" * qubits]
    for _ in range(3):  # at most 12 are named at a time
        result = fit(
            Experiment(noisy(vector, 0.1), bases=bases).each(2000, rng), name, models=["linear"]
        ).typed
        if result.fidelity is None:
            bases += [each.replace("I", "Z") for each in result.undetermined["fidelity"].settings]
    assert len(bases) > 2 and result.undetermined is None
    assert result.fidelity.value == pytest.approx(0.9 + 0.1 / 2**qubits, abs=0.03)


def test_missing_expectation_values_are_named():
    values = Expectations.from_strings(["XX", "ZZ"], [0.9, 0.9], [0.01, 0.01])
    result = fit(values, "ghz:2", models=["linear"], paulis=["XY"], purities=[(0,)]).typed
    named = {name: each.settings for name, each in result.undetermined.items()}
    assert named == {"fidelity": ["YY"], "XY": ["XY"], "purity 0": ["X", "Y", "Z"]}


def test_a_long_string_is_measured_by_the_shots_in_its_own_bases():
    rng, qubits = np.random.default_rng(0), 14
    bits = rng.integers(2, size=(20_000, qubits))
    bits[:, 0] ^= bits.sum(1) % 2 ^ (rng.random(len(bits)) < 0.1)  # even parity, nine times in ten
    bits ^= rng.random(bits.shape) < np.where(bits, 0.02, 0.005)
    readout = Readout.from_errors([0.005] * qubits, [0.02] * qubits)
    analysis = Analysis(FitOptions(paulis=("X" * qubits,)), readout=readout)
    analysis.add(Shots(np.ones_like(bits), bits))
    found = analysis.current().typed.expectations["X" * qubits]
    assert found.low < 0.8 < found.high < 0.85 and found.raw.high < 0.65


def test_a_purity_from_sparse_random_bases_counts_the_longest_strings():
    vector = State.parse("ghz:4").array()
    experiment = Experiment(noisy(vector, 0))
    records = (experiment.drawn(250, np.random.default_rng(seed)) for seed in range(100))
    purities = [direct_purity(Evidence(ShotCounts.of(record))).value for record in records]
    assert np.mean(purities) == pytest.approx(1, abs=0.12)  # without them it would be 7/16


def test_a_bootstrap_knows_of_a_starved_setting_and_of_the_calibration():
    rng, vector = np.random.default_rng(1), random_vector(2, 1)
    experiment = Experiment(noisy(vector, 0.1), confusion([(0.02, 0.08)] * 2))

    def half_width(shots, references):
        records = [experiment.references(references, rng), experiment.each(shots, rng)]
        return (
            fit(records, vector, models=["mle"], bootstrap=10)
            .typed.estimates["mle"]
            .bootstrap.fidelity.half_width
        )

    well_fed = half_width(100_000, 10**6)
    assert half_width(np.array([100_000] * 8 + [5]), 10**6) > 5 * well_fed
    assert half_width(100_000, 400) > 5 * well_fed


@pytest.mark.parametrize(
    "cell",
    [
        Cell("ghz:2", 0.0007, ("each", 1000), "perfect"),
        Cell("ghz:2", 0.15, ("starved", 10), "perfect"),
        *(
            pytest.param(cell, marks=[pytest.mark.slow, pytest.mark.essential])
            for cell in (
                Cell("ghz:2", "dephased", ("each", 100), "5%, few references"),
                Cell("haar:2@3", 0.003, ("each", 1000), "changing"),
                Cell("ghz:2", "dephased", ("bases of 200 shots", 40), "changing"),
                Cell("w:3", 0.02, ("unitaries of 100 shots", 30), "perfect"),
                Cell("ghz:3", 0.003, ("certified", 2000), "changing"),
            )
        ),
    ],
    ids=str,
)
def test_every_interval_covers(cell):
    assert min(coverage(cell, 400, 0).values()) >= 0.92


@pytest.mark.slow
@pytest.mark.essential
def test_separable_states_with_starved_settings_and_correlated_readout_are_not_called_entangled():
    assert np.mean([is_called_entangled((0, run)) for run in range(sized(2000, 500))]) <= 0.002
