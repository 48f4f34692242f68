"""Reference shots: known bit patterns among the data shots of a burst."""

import math

import numpy as np

from tomolab.analysis._core import Array
from tomolab.drivers import MissedTrigger

_TAIL_BITS = 64
_MAX_SLIP = 4
_MIN_AGREEMENT = 0.78
"""Unrelated bits agree half of the time. For 64 of them, this is 4.5 standard deviations more."""


def _tail_length(qubits: int) -> int:
    return _MAX_SLIP + math.ceil(_TAIL_BITS / qubits)


def reference_mask(data_shots: int, data_per_reference: int, qubits: int) -> Array:
    """Which shots of a burst are references: evenly spaced ones, and a run of them at the end."""
    places = np.arange(data_shots + data_shots // data_per_reference)
    spaced = places % (data_per_reference + 1) == data_per_reference
    return np.concatenate([spaced, np.ones(_tail_length(qubits), bool)])


def balanced_shuffle(kinds: int, count: int, rng: np.random.Generator) -> Array:
    """A shuffle in which every kind comes equally often, as far as the count allows."""
    return rng.permutation(np.resize(rng.permutation(kinds), count))


def require_no_slip(prepared: Array, read: Array) -> None:
    """Raise MissedTrigger if the records at the end of a burst lag or lead their settings.

    A trigger missed anywhere shifts all that follows, so the references at the end show it. A readout with
    no contrast matches at no shift, and that is not a slip.
    """
    length = _tail_length(prepared.shape[1])
    prepared, read = prepared[-length:], read[-length:]
    agreement = {0: float((prepared == read).mean())}
    for shift in range(1, _MAX_SLIP + 1):
        agreement[shift] = float((prepared[:-shift] == read[shift:]).mean())
        agreement[-shift] = float((prepared[shift:] == read[:-shift]).mean())
    best = max(agreement, key=agreement.__getitem__)
    if best != 0 and agreement[best] > _MIN_AGREEMENT:
        raise MissedTrigger(
            f"The reference shots show that the records slipped by {best} against their settings."
        )
