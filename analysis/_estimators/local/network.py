"""A trained network from expectation values to Hamiltonian coefficients. Using one needs no torch."""

import os
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load, save_file

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._states import Graph


def user_network_folder() -> Path:
    """Networks here take the place of the shipped ones."""
    return Path(os.environ.get("TOMOLAB_NETWORKS") or Path.home() / ".tomolab" / "networks")


def inputs_of(graph: Graph, values: Array) -> Array:
    """A ring's network is also told the size, and whether it is odd and so can be frustrated."""
    if not graph.uniform:
        return np.ascontiguousarray(values)
    size = [4 / graph.qubits, graph.qubits % 2, graph.qubits % 2 * 4 / graph.qubits]
    return np.concatenate([values, np.broadcast_to(size, (*values.shape[:-1], len(size)))], axis=-1)


@dataclass(frozen=True, eq=False)
class HamiltonianNetwork:
    weights: dict[str, Array]
    """`N.weight` and `N.bias` of each layer, with ReLU between; and `test_f1`, its mean on fresh states."""

    @classmethod
    def find(cls, graph: Graph) -> "HamiltonianNetwork | None":
        for folder in (user_network_folder(), resources.files(__package__)):
            if (file := folder / graph.file_name).is_file():
                try:
                    network = cls(load(file.read_bytes()))
                    # Use it once, so that wrong shapes and missing weights show now.
                    (_,) = network.coefficients(graph, np.zeros((1, graph.terms))) @ np.ones(graph.terms)
                    float(network.weights["test_f1"][0])
                except (SafetensorError, LookupError, ValueError) as error:
                    raise InputError(f"The network {file} is damaged ({error}). Remove it.") from None
                return network
        return None

    def coefficients(self, graph: Graph, values: Array) -> Array:
        signal = inputs_of(graph, values)
        for layer in range(len(self.weights) // 2):
            signal = np.maximum(signal, 0) if layer else signal
            signal = signal @ self.weights[f"{layer}.weight"].T + self.weights[f"{layer}.bias"]
        return signal

    def save(self, graph: Graph, folder: Path) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        save_file(self.weights, folder / graph.file_name)
        return folder / graph.file_name
