"""Noise on each qubit, as users name it."""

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


class Survival(NamedTuple):
    """What is left of each qubit's Pauli coefficients, (qubits, 4)."""

    at_the_end: Array
    after_each_layer: Array


def parse_noise(noise: str | None, qubits: int, seed: int = 0) -> Survival:
    """Kinds are joined by +. Each has one probability, one for each qubit, or a range from which `seed` draws them."""
    left, rng = Survival(np.ones((qubits, 4)), np.ones((qubits, 4))), np.random.default_rng([seed, qubits])
    for part in re.sub(r"\s|(?<=[a-z])-(?=flip)", "", noise.lower()).split("+") if noise else ():
        match = re.fullmatch(rf"([a-z]+):(?:({_NUMBER})\.\.({_NUMBER})|({_NUMBER}(?:,{_NUMBER})*))", part)
        values = (
            [float(text) for text in (match[4].split(",") if match[4] else match.group(2, 3))]
            if match
            else []
        )
        if match is None or match[1] not in _LOSSES or max(values) > 1:
            raise InputError(
                f"Unknown noise {part!r}. Give {', '.join(f'{kind}:P' for kind in _LOSSES)}, with P from 0 to 1. "
                "P may also be a list A,B,C or a range A..B."
            )
        if match[4] and len(values) not in (1, qubits):
            raise InputError(f"The noise {match[1]} has {len(values)} values, and there are {qubits} qubits.")
        odds = np.array(values) if match[4] else rng.uniform(min(values), max(values), qubits)
        shares = left.after_each_layer if match[1] == "layer" else left.at_the_end
        shares *= 1 - odds[:, None] * _LOSSES[match[1]]
    return left
