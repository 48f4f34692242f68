"""What the readout pulses and the pseudo-pure reference add to the noise of the values."""

from typing import NamedTuple

import numpy as np

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._data import MeanValues, distinct_rows

_LEAST_SIGNAL_TO_NOISE = 5


class Rows(NamedTuple):
    """What some spectra show, in units of the thermal signal. A Pauli string may have several rows."""

    strings: Array
    values: Array
    noise: Array
    """Each value's standard error."""

    @staticmethod
    def joined(parts: "list[Rows]") -> "Rows":
        return Rows(*map(np.concatenate, zip(*parts, strict=True)))

    def averaged(self, pulse_error: float) -> MeanValues:
        return MeanValues.averaged(self.strings, self.values, np.hypot(self.noise, pulse_error))


class Scale(NamedTuple):
    """The pseudo-pure reference's signal, which stands for a pure state."""

    signal: float
    error: float
    f1: float
    """How like |0..0> the reference is."""


def spread_between_readouts(*states: Rows) -> float:
    """Most strings show in several spectra. What those disagree by beyond their noise is the pulses' error."""
    excess, repeats = 0.0, 0
    for strings, values, noise in states:
        which = distinct_rows(strings, 4)[1]
        counts = np.bincount(which)
        squares = (values - (np.bincount(which, values) / counts)[which]) ** 2
        excess += float((squares - noise**2 * (1 - 1 / counts[which])).sum())
        repeats += len(values) - len(counts)
    return float(np.sqrt(max(excess, 0) / max(repeats, 1)))


def _is_diagonal(strings: Array) -> Array:
    """In |0..0> the strings of I and Z are 1, and the rest are 0."""
    return np.asarray(np.isin(strings, (0, 3)).all(1))


def scale_of(reference: Rows, pulse_error: float) -> Scale:
    """The signal is the mean of all strings of I and Z, which is the reference's overlap with |0..0>.

    A real reference has them a few percent apart. So if its spectra show only some, their mean has a sampling error.
    """
    is_diagonal = _is_diagonal(reference.strings)
    total, count = float(reference.values[is_diagonal].sum()), is_diagonal.sum()
    if total <= _LEAST_SIGNAL_TO_NOISE * np.linalg.norm(reference.noise[is_diagonal]):
        raise InputError(
            "The pseudo-pure reference has no signal. Check its pulses, and that it is read with a turn, as in YIII."
        )
    power_without_noise = max(float((reference.values**2 - reference.noise**2).sum()), total**2 / count)
    f1 = float(total / np.sqrt(count * power_without_noise))
    means = reference.averaged(pulse_error)
    values, sigmas = (column[_is_diagonal(means.paulis)] for column in (means.values, means.sigmas))
    seen_share = len(values) / (2**means.qubits - 1)
    scatter = values.var(ddof=1) if len(values) > 1 else 0.0
    variance = (seen_share * np.mean(sigmas**2) + (1 - seen_share) * scatter) / len(values)
    return Scale(float(values.mean()), float(np.sqrt(variance)), f1)


def scaled_values(state: Rows, scale: Scale, pulse_error: float) -> MeanValues:
    """An error that all readout pulses share can't be seen. It is taken to be as large as that by which they differ.

    Such an error rotates the state, which keeps the length of the vector of values. `sigmas` have it in every
    direction, so its part along that vector is taken off the scale's error, which lies wholly along it.
    """
    means = state.averaged(pulse_error)
    values, shared = means.values / scale.signal, pulse_error / scale.signal
    scale_variance = (scale.error / scale.signal) ** 2 - shared**2 / max(float(values @ values), 1.0)
    sigmas = np.hypot(means.sigmas / scale.signal, shared)
    return MeanValues(
        means.paulis, values, sigmas, deviation=True, scale_error=float(np.sqrt(max(scale_variance, 0)))
    )
