"""Brings strings into our order, in which qubit 0 is leftmost."""

import numpy as np
from scipy.special import chdtrc, xlogy

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._readers.source import Notes, Source

_ORDERS = {
    "tomolab": "qubit 0 leftmost",
    "qiskit": "qubit 0 rightmost",
    "qiskit-outcomes": "qubit 0 leftmost in bases and rightmost in outcomes",
}
_CLEAR_P_VALUE = 1e-6
_CLEAR_RATIO = 10
_ROWS_EXAMINED = 100_000


def in_our_order(settings: Array, outcomes: Array, source: Source, notes: Notes) -> tuple[Array, Array]:
    """Both are (rows, qubits). A layout whose format fixes the order has set `notes.order`, and is left alone."""
    if notes.order:
        return settings, outcomes
    order = source.options.bit_order
    notes.order = _ORDERS[order]
    return settings[:, ::-1] if order == "qiskit" else settings, outcomes if order == "tomolab" else outcomes[
        :, ::-1
    ]


def whole_in_our_order(strings: Array, source: Source, notes: Notes) -> Array:
    """For a layout that has no outcomes apart from its bases."""
    if source.options.bit_order == "qiskit-outcomes":
        raise InputError(
            f"{source.name} has no outcomes apart from its bases, so --bit-order qiskit-outcomes doesn't apply. "
            "Give --bit-order qiskit if qubit 0 is rightmost."
        )
    return in_our_order(strings, strings, source, notes)[0]


def check_pairing(settings: Array, outcomes: Array, counts: Array | None, notes: Notes) -> None:
    """Warn if each bit belongs to the basis of its mirror image.

    In every state, a qubit's outcomes are independent of the basis in which another qubit is read.
    """
    rows = slice(None, None, 1 + len(settings) // _ROWS_EXAMINED)
    weights = None if counts is None else counts[rows]
    own, mirrored = (
        _signalling(settings[rows], each[rows], weights) for each in (outcomes, outcomes[:, ::-1])
    )
    degrees_of_freedom = 6 * settings.shape[1]
    if chdtrc(degrees_of_freedom, own) < _CLEAR_P_VALUE and own > _CLEAR_RATIO * mirrored:
        notes.warnings.append(
            "each qubit's outcomes follow the basis of the qubit at the other end, so outcomes and bases seem to run in "
            "opposite orders. If qubit 0 is leftmost in the bases and rightmost in the outcomes, give --bit-order "
            "qiskit-outcomes. Otherwise check the order of each."
        )


def _signalling(settings: Array, outcomes: Array, counts: Array | None) -> float:
    """The G statistic of each bit's dependence on its mirror image's basis, given its own."""
    total = 0.0
    for own, other, bits in zip(settings.T, settings.T[::-1], outcomes.T, strict=True):
        table = np.bincount(6 * own + 2 * other + bits, counts, 18).reshape(3, 3, 2)
        expected = (
            table.sum(2, keepdims=True)
            * table.sum(1, keepdims=True)
            / table.sum((1, 2), keepdims=True).clip(1e-9)
        )
        total += 2 * float(xlogy(table, table / expected.clip(1e-9)).sum())
    return total
