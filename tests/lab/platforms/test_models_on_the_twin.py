"""The five-qubit GHZ state of the transmon twin, whose errors no model was designed for."""

import numpy as np
import pytest

from tests.oracles import coherence, dephased
from tomolab.analysis import classical_fidelity, fidelity, fit
from tomolab.analysis._core.paulis import tensor_product
from tomolab.analysis._estimators.autoregressive.rnn import Recurrent


@pytest.fixture(scope="module")
def twin(bench):
    """Batches of 1000 shots, their exact Pauli-4 distribution, the true state, and the options of the analysis."""
    plan = bench.start("ghz:5")
    records, distribution = bench.exact_pauli4(plan, batches=50)
    return records, distribution, bench.true_state(plan), plan.analysis_options


@pytest.mark.slow
def test_from_5000_shots_the_default_has_a_fraction_of_mles_infidelity(twin):
    records, _, truth, options = twin
    result = fit(records[:5], **options)
    most = 0.7 * (1 - fidelity(result.estimates["mle"].rho, truth))
    assert 1 - fidelity(result.rho, truth) < most < 1 - fidelity(dephased(truth), truth)


@pytest.mark.parametrize(
    ("model", "tolerance"), [("rnn", 0.12), pytest.param("transformer", 0.2, marks=pytest.mark.slow)]
)
def test_from_50000_shots_a_network_has_the_coherence(twin, model, tolerance):
    records, _, truth, options = twin
    rho = fit(records, models=(model,), **options).rho
    print(
        f"\n{model}: fidelity {fidelity(rho, truth):.3f}, coherence {coherence(rho):.2f} for {coherence(truth):.2f}"
    )
    assert fidelity(rho, truth) > 0.88 > fidelity(dephased(truth), truth)
    assert coherence(rho) == pytest.approx(coherence(truth), abs=tolerance)


@pytest.mark.parametrize(
    "batches",
    [
        slice(0, 1),
        *(pytest.param(each, marks=pytest.mark.slow) for each in (slice(1, 2), slice(2, 3), slice(50))),
    ],
)
def test_the_papers_rnn_reaches_the_papers_classical_fidelity(twin, batches):
    """That says nothing of the coherence, but independent qubits do fail it."""
    records, distribution, _, _ = twin
    estimate = fit(records[batches], models=("rnn-paper",)).estimates["rnn-paper"]
    found = classical_fidelity(Recurrent.from_weights(estimate.weights).distribution(5).numpy(), distribution)
    print(f"\nF_C against the truth from {estimate.shots} shots: {found:.4f}")
    table = distribution.reshape((4,) * 5)
    marginals = [np.moveaxis(table, qubit, 0).reshape(4, -1).sum(1) for qubit in range(5)]
    assert found >= 0.99 > classical_fidelity(tensor_product(marginals), distribution)
