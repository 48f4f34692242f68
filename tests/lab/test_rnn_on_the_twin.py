import pytest

from tomolab.analysis import classical_fidelity, fit
from tomolab.analysis._models.rnn import Recurrent


@pytest.fixture(scope="module")
def twin_data(bench):
    return bench.exact_pauli4(bench.start("ghz:5"), batches=50)


def against_truth(records, truth):
    estimate = fit(records, models=("rnn",)).estimates["rnn"]
    model = Recurrent.from_weights(estimate.weights)
    found = classical_fidelity(model.distribution(5).numpy(), truth)
    print(f"\nF_C against the truth from {estimate.shots} shots: {found:.4f}")
    return found


@pytest.mark.slow
def test_from_the_demos_shots(twin_data):
    assert against_truth(*twin_data) >= 0.99


@pytest.mark.parametrize("batch", range(3))
def test_from_a_thousand_shots(twin_data, batch):
    records, truth = twin_data
    assert against_truth([records[batch]], truth) >= 0.99
