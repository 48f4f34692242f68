"""Trains the feed-forward networks of "Local-measurement-based quantum state tomography via neural networks"."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from scipy.spatial.transform import Rotation

from tomolab.analysis._core import Array, Mapper
from tomolab.analysis._estimators.local.network import HamiltonianNetwork, inputs_of
from tomolab.analysis._states import Graph, ground_state_examples, hamiltonians

_CHUNK = 2000
_ROTATIONS = 8  # of each ring's example
_PEAK_RATE = 4e-3
_RING_SHARES = {3: 0.1, 4: 0.15, 5: 0.2, 6: 0.2, 7: 0.2, 8: 0.05, 9: 0.06, 10: 0.02, 11: 0.02}
"""Larger rings cost too much to train on. Their local values differ little from these."""
_TEST_STATES = 500


def paper_settings(graph: Graph) -> tuple[tuple[int, ...], int]:
    """The hidden layers and the number of examples."""
    if graph.qubits <= 4 and not graph.uniform:
        return (300, 300), 120_000
    return (150, 300, 300, 150), 250_000


def _chunk(task: tuple[Graph, int, tuple[int, ...]]) -> tuple[Array, Array]:
    graph, count, seed = task
    if not graph.uniform:
        return ground_state_examples(graph, count, seed)
    # Rotating all spins alike rotates coefficients and values alike, which gives more examples for nothing.
    examples = ground_state_examples(graph, math.ceil(count / _ROTATIONS), seed)
    rotations = Rotation.from_quat(np.random.default_rng([*seed, 1]).standard_normal((count, 4))).as_matrix()
    coefficients, values = (_rotated(np.repeat(part, _ROTATIONS, 0)[:count], rotations) for part in examples)
    return coefficients, inputs_of(graph, values)


def _rotated(terms: Array, rotations: Array) -> Array:
    """A ring's terms, (examples, 12), are a vector of three fields and a 3x3 matrix of couplings."""
    fields = (rotations @ terms[:, :3, None])[..., 0]
    couplings = rotations @ terms[:, 3:].reshape(-1, 3, 3) @ rotations.mT
    return np.hstack([fields, couplings.reshape(-1, 9)])


def training_set(graph: Graph, count: int, seed: int, mapper: Mapper = map) -> tuple[Array, Array]:
    """The coefficients, and the network's inputs."""
    rings = {Graph.parse("ring", size): round(share * count) for size, share in _RING_SHARES.items()}
    tasks = [
        (own, min(_CHUNK, total - first), (seed, own.qubits, first))
        for own, total in (rings if graph.uniform else {graph: count}).items()
        for first in range(0, total, _CHUNK)
    ]
    coefficients, inputs = map(np.vstack, zip(*mapper(_chunk, tasks), strict=True))
    return coefficients, inputs


def train_layers(
    data: tuple[Array, Array], hidden: Sequence[int], epochs: int, seed: int, batch: int = 512
) -> dict[str, Array]:
    """Maximises the cosine similarity by Adam. A one-cycle rate needs a fifth of the epochs of the paper's constant one."""
    wanted, given = (torch.tensor(part, dtype=torch.float32) for part in data)
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        layers = [torch.nn.Linear(a, b) for a, b in pairwise([given.shape[1], *hidden, wanted.shape[1]])]
        model = torch.nn.Sequential(*(part for layer in layers for part in (layer, torch.nn.ReLU())))[:-1]
        optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.02, fused=True)
        steps = epochs * math.ceil(len(given) / batch)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _PEAK_RATE, steps, pct_start=0.1)
        # The weights of dead units decay into denormal numbers, which are slow to multiply.
        torch.set_flush_denormal(True)
        try:
            for _ in range(epochs):
                for rows in torch.split(torch.randperm(len(given)), batch):
                    optimiser.zero_grad()
                    torch.autograd.backward(-torch.cosine_similarity(model(given[rows]), wanted[rows]).mean())
                    optimiser.step()
                    schedule.step()
        finally:
            torch.set_flush_denormal(False)
    return {
        f"{index}.{name}": value.detach().numpy().astype(np.float16)
        for index, layer in enumerate(layers)
        for name, value in layer.named_parameters()
    }


def fresh_f1(graph: Graph, network: HamiltonianNetwork, count: int, seed: int) -> Array:
    """The network's f1 on each of some states that no training has seen."""
    family = hamiltonians(graph)
    scores = []
    for coefficients in np.random.default_rng([seed, 2**31]).standard_normal((count, graph.terms)):
        truth = family.lowest(coefficients)[:, 0]
        found = family.lowest(network.coefficients(graph, family.values(truth)))[:, 0]
        scores.append(abs(np.vdot(found, truth)) ** 2)
    return np.array(scores)


def train_network(
    graph: Graph, count: int | None, epochs: int, seed: int, mapper: Mapper = map
) -> HamiltonianNetwork:
    hidden, usual = paper_settings(graph)
    weights = train_layers(training_set(graph, count or usual, seed, mapper), hidden, epochs, seed)
    score = fresh_f1(graph, HamiltonianNetwork(weights), _TEST_STATES, seed).mean()
    return HamiltonianNetwork(weights | {"test_f1": np.array([score])})
