"""Reads noise such as depolarizing:0.02+readout:0.01 as the factors by which it shrinks each qubit's I, X, Y and Z."""

import re
from typing import NamedTuple

import numpy as np

from tomolab.analysis._core import Array, InputError

DEPOLARIZING_LOSS = 4 / 3
"""Depolarizing with the probability p takes so many times p of a qubit's X, Y and Z."""
# How much of I, X, Y and Z a qubit loses for each unit of probability. A misread bit acts on every basis.
# `layer` is depolarizing after every layer of a brickwork circuit.
_LOSSES = {
    "depolarizing": np.array([0, 1, 1, 1]) * DEPOLARIZING_LOSS,
    "bitflip": np.array([0, 0, 2, 2]),
    "phaseflip": np.array([0, 2, 2, 0]),
    "layer": np.array([0, 1, 1, 1]) * DEPOLARIZING_LOSS,
    "readout": np.array([0, 2, 2, 2]),
}
_NUMBER = r"\d*\.?\d+(?:e-?\d+)?"
_TERM = re.compile(
    rf"(?P<kind>[a-z]+):(?:(?P<range>{_NUMBER}\.\.{_NUMBER})|(?P<list>{_NUMBER}(?:,{_NUMBER})*))"
)


class Survival(NamedTuple):
    """What is left of each qubit's Pauli coefficients, (qubits, 4)."""

    at_the_end: Array
    after_each_layer: Array


def parse_noise(noise: str | None, qubits: int, seed: int = 0) -> Survival:
    """Kinds are joined by +. Each has one probability, one for each qubit, or a range from which `seed` draws them."""
    left = Survival(np.ones((qubits, 4)), np.ones((qubits, 4)))
    if not noise:
        return left
    rng = np.random.default_rng([seed, qubits])
    for part in re.sub(r"\s|(?<=[a-z])-(?=flip)", "", noise.lower()).split("+"):  # bit-flip is bitflip
        match = _TERM.fullmatch(part)
        values = [float(text) for text in re.split(r",|\.\.", part.partition(":")[2])] if match else []
        if match is None or match["kind"] not in _LOSSES or max(values) > 1:
            raise InputError(
                f"Unknown noise {part!r}. Give {', '.join(f'{kind}:P' for kind in _LOSSES)}, with P from 0 to 1. "
                "P may also be a list A,B,C or a range A..B."
            )
        kind = match["kind"]
        if match["list"] and len(values) not in (1, qubits):
            raise InputError(f"The noise {kind} has {len(values)} values, and there are {qubits} qubits.")
        probabilities = rng.uniform(min(values), max(values), qubits) if match["range"] else np.array(values)
        shares = left.after_each_layer if kind == "layer" else left.at_the_end
        shares *= 1 - probabilities[:, None] * _LOSSES[kind]
    return left
