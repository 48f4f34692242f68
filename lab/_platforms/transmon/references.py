"""Reference shots: known bit patterns among the data shots of a burst."""

import numpy as np

from tomolab.analysis._core import Array
from tomolab.drivers import MissedTrigger

_TAIL_BITS = 64
_LONGEST_SLIP = 4
_AGREEMENT = 0.78


def tail_length(qubits: int) -> int:
    return _LONGEST_SLIP + -(-_TAIL_BITS // qubits)


def reference_mask(data_shots: int, data_per_reference: int, qubits: int) -> Array:
    """Which shots of a burst are references: evenly spaced ones, and a run of them at the end."""
    spaced = (
        np.arange(data_shots + data_shots // data_per_reference) % (data_per_reference + 1)
        == data_per_reference
    )
    return np.concatenate([spaced, np.ones(tail_length(qubits), bool)])


def balanced_shuffle(kinds: int, count: int, rng: np.random.Generator) -> Array:
    """A shuffle in which every kind comes equally often, as far as the count allows."""
    return rng.permutation(np.resize(rng.permutation(kinds), count))


def require_no_slip(prepared: Array, read: Array) -> None:
    if shift := slip(prepared, read):
        raise MissedTrigger(
            f"The reference shots show that the records slipped by {shift} against their settings."
        )


def slip(prepared: Array, read: Array) -> int:
    """By how many shots the records at the end of a burst lag their settings; negative if they lead.

    A trigger missed anywhere shifts all that follows, so the references at the end show it. A readout with
    no contrast matches at no shift, and that is not a slip.
    """
    length = tail_length(prepared.shape[1])
    prepared, read = prepared[-length:], read[-length:]
    agreement = {0: float((prepared == read).mean())}
    for shift in range(1, _LONGEST_SLIP + 1):
        agreement[shift] = float((prepared[:-shift] == read[shift:]).mean())
        agreement[-shift] = float((prepared[shift:] == read[:-shift]).mean())
    best = max(agreement, key=agreement.__getitem__)
    return best if agreement[best] > _AGREEMENT else 0
