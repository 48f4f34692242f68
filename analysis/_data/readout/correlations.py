"""Tests a readout calibration for errors that tie qubits together, which a correction qubit by qubit gets wrong."""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, gammainc

from tomolab.analysis._core import FALSE_ALARM, Array
from tomolab.analysis._data.readout.matrix import Readout


class Correlation(NamedTuple):
    p_value: float
    text: str


def readout_correlation(readout: Readout) -> Correlation | None:
    """The clearest one, if chance gives such a one less than once in a thousand calibrations."""
    if readout.pair_counts is None or readout.qubits < 2:
        return None
    qubits = readout.qubits
    # The axes are the two qubits, then for each of them the bit that was prepared, then whether each was misread.
    by_reading = readout.pair_counts.reshape(qubits, 2, 2, qubits, 2, 2).transpose(0, 3, 2, 5, 1, 4)
    counts = by_reading.copy()
    counts[:, :, 1] = counts[:, :, 1, :, ::-1]
    counts[:, :, :, 1] = counts[:, :, :, 1, :, ::-1]
    counts[np.diag_indices(qubits)] = 0
    found = min(_joint_flips(counts), _crosstalk(counts))
    p_value = 2 * found.p_value  # Bonferroni's correction for the two tests
    return Correlation(p_value, found.text) if p_value < FALSE_ALARM else None


def _joint_flips(counts: Array) -> Correlation:
    """Two qubits are misread together more often than their own rates explain. A Poisson tail is on the safe side."""
    shots = counts.sum((4, 5))
    expected = (counts[..., 1, :].sum(-1) * counts[..., 1].sum(-1) / np.maximum(shots, 1)).sum((2, 3))
    together = counts[..., 1, 1].sum((2, 3))
    p_values = np.where(together > 0, gammainc(np.maximum(together, 1), expected), 1)
    first, second = np.unravel_index(p_values.argmin(), p_values.shape)
    text = (
        f"the qubits {first} and {second} were misread together in {together[first, second]:,.0f} reference shots, "
        f"where independent errors give {expected[first, second]:,.1f}"
    )
    return Correlation(float(p_values.min()) * len(counts) * (len(counts) - 1) / 2, text)


def _crosstalk(counts: Array) -> Correlation:
    """A qubit's errors fall more often on one bit of another qubit than that bit's share of the shots explains."""
    shots, errors = counts.sum((4, 5)), counts[..., 1, :].sum(-1)
    all_errors = np.broadcast_to(errors.sum(-1, keepdims=True), errors.shape)
    shares = shots / np.maximum(shots.sum(-1, keepdims=True), 1)
    p_values = np.where(
        errors > 0, betainc(np.maximum(errors, 1), all_errors - errors + 1, shares), 1
    )  # the binomial tail
    first, second, bit, other = np.unravel_index(p_values.argmin(), p_values.shape)
    rates = errors[first, second, bit] / np.maximum(shots[first, second, bit], 1)
    text = (
        f"a {bit} of qubit {first} is misread in {rates[other]:.1%} of the shots in which qubit {second} is {other}, "
        f"and in {rates[1 - other]:.1%} of the others"
    )
    return Correlation(float(p_values.min()) * 4 * len(counts) * (len(counts) - 1), text)
