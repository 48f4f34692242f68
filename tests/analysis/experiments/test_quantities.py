"""Observables, measures of entanglement and functions of the state, with their intervals."""

import numpy as np
import pytest
import qutip

from tests.in_process import fitted, refusal
from tests.oracles import Experiment, confusion, noisy, pauli, random_vector
from tests.sizes import sized
from tomolab.analysis import Shots, fit
from tomolab.analysis._core import Measure

BELL = np.array([1, 0, 0, 1]) / np.sqrt(2)


def by_qutip(text, rho):
    name, _, listed = text.partition(":")
    qubits = [int(each) for each in listed.split(",")]
    width = int(np.log2(len(rho)))
    state = qutip.Qobj(rho, dims=[[2] * width] * 2)
    if name == "negativity":
        transposed = qutip.partial_transpose(state, [qubit in qubits for qubit in range(width)])
        return (transposed.norm("tr") - 1) / 2
    part = state.ptrace(qubits)
    return qutip.concurrence(part) if name == "concurrence" else qutip.entropy_vn(part, base=2)


def uneven():
    """Qubits 0 and 2 are entangled, and qubit 1 stands apart."""
    vector = np.einsum("ac,b->abc", np.array([[0.9, 0], [0, 0.436j]]), random_vector(1, 3)).ravel()
    return noisy(vector / np.linalg.norm(vector), 0.08)


MEASURES = ["concurrence:0,2", "concurrence:0,1", "negativity:0", "negativity:1", "entropy:1", "entropy:0,1"]


@pytest.mark.parametrize("text", [*MEASURES, "negativity:2,0", "entropy:0,1,2"])
def test_a_measure_agrees_with_qutip_on_the_same_matrix(text):
    for rho in (uneven(), noisy(random_vector(3, 1), 0), noisy(random_vector(3, 2), 0.3), np.eye(8) / 8):
        assert measure_of(text, rho) == pytest.approx(by_qutip(text, rho), abs=1e-6)


def measure_of(text, rho):
    measure = Measure.parse(text, 3)
    part = qutip.Qobj(rho, dims=[[2] * 3] * 2).ptrace(list(measure.support)).full()
    return measure.of(part)


def test_the_quantities_of_an_uneven_state_read_with_errors():
    rho, rng = uneven(), np.random.default_rng(4)
    experiment = Experiment(rho, confusion([(0.02, 0.08), (0.01, 0.03), (0.05, 0.1)]))
    records = [experiment.each(1500, rng), experiment.references(20_000, rng)]
    observable = "0.5*ZIZ - XIY + 2"
    result = fit(records, models=["mle"], measures=MEASURES[:3], observables=[observable])
    for text in MEASURES[:3]:
        found = result.summary["measures"][text]
        assert found["low"] <= by_qutip(text, rho) <= found["high"] and found["high"] - found["low"] < 0.12
    found = result.summary["observables"][observable]
    assert found["low"] < np.trace(rho @ (0.5 * pauli("ZIZ") - pauli("XIY"))).real + 2 < found["high"]
    coherence = result.interval(lambda pair: pair[3, 0].imag, qubits=[0, 2])
    assert coherence.low < 0.92 * 0.9 * 0.436 < coherence.high


def test_an_observable_works_on_forty_qubits():
    rng = np.random.default_rng(5)
    bases = rng.integers(3, size=(6000, 40))
    outcomes = np.where(bases == 0, np.arange(40) % 2, rng.integers(2, size=bases.shape))
    text = "Z0 Z39 + 0.5*Z38 + X7"
    found = fit(Shots(bases, outcomes), models=[], observables=[text]).summary["observables"][text]
    assert found["low"] < -0.5 < found["high"] and found["high"] - found["low"] < 0.2


def test_what_the_data_dont_determine_is_null_with_a_warning():
    record = Experiment(noisy(BELL, 0.1), bases=["ZZ", "XX"]).each(500, np.random.default_rng(6))
    result = fit(record, models=["mle"], observables=["XX + YY", "XX + ZZ"], measures=["concurrence"])
    assert result.summary["observables"]["XX + YY"] is None
    assert result.summary["observables"]["XX + ZZ"]["value"] == pytest.approx(1.8, abs=0.1)
    assert result.summary["measures"]["concurrence"] is None
    assert any("YY" in text for text in result.warnings)
    assert any("concurrence" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"observables": ["XXX"]}, "XXX"),
        ({"observables": ["Z5"]}, "5"),
        ({"observables": ["XQ + 1"]}, "XQ"),
        ({"observables": ["1j*XX"]}, "1j"),
        ({"measures": ["concurence"]}, "concurrence"),
        ({"measures": ["concurrence:0"]}, "two"),
        ({"measures": ["entropy:2"]}, "2"),
        ({"measures": ["negativity:0,1"]}, "negativity"),
    ],
)
def test_a_wrong_quantity_is_refused_with_its_cause(options, cause):
    record = Experiment(noisy(BELL, 0.1)).each(10, np.random.default_rng(7))
    with pytest.raises(ValueError, match=cause):
        fit(record, models=["linear"], **options)


def test_an_observable_may_be_a_file(tmp_path):
    counts, terms = tmp_path / "counts.csv", tmp_path / "terms.csv"
    counts.write_text("basis,outcome,count\nZZ,01,100\nXX,00,50\nXX,11,50\n")
    terms.write_text("Weight;Pauli\n0,5;ZI\n-2;IZ\n1;XX\n", encoding="utf-8-sig")
    assert (
        fitted(counts, "--observable", terms, "--model", "linear")["observables"][str(terms)]["value"] == 3.5
    )
    terms.write_text("pauli,weight\nZI,much\n")
    assert "much" in refusal(counts, "--observable", terms)


@pytest.mark.slow
def test_the_modulus_of_a_coherence_that_is_zero_is_covered():
    experiment, rng = Experiment(np.diag([0.5, 0.05, 0.05, 0.4])), np.random.default_rng(11)
    results = (fit(experiment.drawn(3000, rng), models=["linear"], seed=trial) for trial in range(200))
    assert np.mean([each.interval(lambda rho: abs(rho[0, -1])).low <= 0 for each in results]) >= 0.92


@pytest.mark.slow
def test_a_dephased_ghz_state_is_not_given_a_negativity():
    experiment, rng = Experiment(np.diag([0.5, 0, 0, 0, 0, 0, 0, 0.5])), np.random.default_rng(12)
    results = (fit(experiment.drawn(5000, rng), models=["linear"], seed=trial) for trial in range(100))
    print(covered := np.mean([each.quantity("negativity:0").low == 0 for each in results]))
    assert covered >= 0.92


STATES = {
    "a product": noisy(np.kron(random_vector(1, 1), random_vector(1, 2)), 0),
    "a separable mixture": np.diag([0.7, 0, 0, 0.3]),
    "barely separable": noisy(BELL, 2 / 3),
    "nearly pure": noisy(BELL, 0.005),
    "nearly pure and uneven": noisy(random_vector(2, 8), 0.01),
    "mixed": noisy(random_vector(2, 9), 0.2),
}


@pytest.mark.slow
@pytest.mark.essential
def test_the_intervals_of_the_measures_cover():
    """Each state alone has too few trials in CI for a bound of 92%, so there the bound is on all together."""
    trials, texts = sized(200, 15), ["concurrence:0,1", "negativity:0", "entropy:0", "entropy:0,1"]
    covered = {}
    for name, rho in STATES.items():
        experiment, rng = Experiment(rho), np.random.default_rng(10)
        truth = np.array([by_qutip(text, rho) for text in texts])
        results = [
            fit(experiment.drawn(2000, rng), models=["linear"], measures=texts, seed=trial).summary[
                "measures"
            ]
            for trial in range(trials)
        ]
        low, high = (
            np.array([[each[text][end] for text in texts] for each in results]) for end in ("low", "high")
        )
        covered[name] = ((low - 1e-6 <= truth) & (truth <= high + 1e-6)).mean(0)
    print(covered)
    shares = np.array(list(covered.values()))
    assert sized(shares, shares.mean(0)).min() >= 0.92, covered
