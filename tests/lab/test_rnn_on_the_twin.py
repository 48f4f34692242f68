import pytest
import torch

from tomolab.analysis import Analysis, FitOptions, classical_fidelity
from tomolab.analysis._models.rnn import Recurrent


@pytest.fixture(scope="module")
def twin_data(bench):
    return bench.exact_pauli4(bench.start("ghz:5"), batches=50)


def against_truth(records, truth):
    analysis = Analysis(FitOptions(models=("rnn",)))
    for record in records:
        analysis.add(record)
    estimate = analysis.finish().estimates["rnn"]
    model = Recurrent(4, estimate.figures["hidden_units"])
    model.load_state_dict({name: torch.tensor(array) for name, array in estimate.weights.items()})
    return classical_fidelity(model.distribution(5).numpy(), truth)


def test_from_the_demos_shots(twin_data):
    assert against_truth(*twin_data) >= 0.99


@pytest.mark.parametrize("batch", range(3))
def test_from_a_thousand_shots(twin_data, batch):
    records, truth = twin_data
    assert against_truth([records[batch]], truth) >= 0.99
