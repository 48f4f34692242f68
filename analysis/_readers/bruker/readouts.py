"""Which Pauli strings an NMR spectrum shows after a readout pulse, and small sets of pulses that show all wanted ones.

A readout has for each spin 0 for no pulse, or 1 or 2 for a pi/2 pulse about x or y.
"""

from functools import cache
from itertools import product

import numpy as np

from tomolab.analysis._core import Array

_SEEN = np.array([[0, 1, 2, 3], [0, 1, 3, 2], [0, 3, 2, 1]])
_SIGNS = np.array([[1, 1, 1, 1], [1, 1, -1, 1], [1, 1, 1, -1]])
"""(pulse, letter after it): R+ P R is this sign times the letter in _SEEN, for R = exp(-i pi/4 sigma)."""
_TRIES = 300


def neighbour_bits(spins: int) -> Array:
    """(spins, lines, spins): for each line of each multiplet the bits of the other spins. A spin's own is 0."""
    bits = np.array(list(product((0, 1), repeat=spins - 1)), int).reshape(2 ** (spins - 1), -1)
    return np.array([np.insert(bits, spin, 0, axis=1) for spin in range(spins)])


def visible_strings(readout: Array) -> tuple[Array, Array]:
    """The strings, (2, spins, lines, spins), and their signs, in the real and the imaginary part of each multiplet.

    A multiplet's Walsh transform is X + iY of its spin, times Z of each subset of the others.
    """
    spins = len(readout)
    own_spin = np.eye(spins, dtype=int)[:, None]
    after = np.array([3 * neighbour_bits(spins) + letter * own_spin for letter in (1, 2)])
    return _SEEN[readout, after], _SIGNS[readout, after].prod(-1)


@cache
def readout_set(spins: int, most_bodies: int) -> tuple[str, ...]:
    """Labels such as XYII that together show every string on up to so many spins.

    Each part of each multiplet measures one string, so the set's rank is the number of strings that it shows.
    """
    readouts = np.array(list(product(range(3), repeat=spins)))
    wanted = np.count_nonzero(list(product(range(4), repeat=spins)), axis=1) <= most_bodies
    wanted[0] = False  # the identity
    covers = np.zeros((len(readouts), 4**spins), np.float32)
    for row, readout in zip(covers, readouts, strict=True):
        row[visible_strings(readout)[0] @ 4 ** np.arange(spins)[::-1]] = 1
    rng = np.random.default_rng(0)
    best = list(range(len(readouts)))
    for _ in range(_TRIES):  # a greedy set cover that favours rare strings, with random weights
        chosen = [0, len(readouts) - 1]  # no pulse at all, and the references' pulse, cost no search
        rarity = (1 + rng.random(4**spins)) / np.maximum(covers.sum(0), 1)
        while (missing := wanted & ~covers[chosen].any(0)).any():
            chosen.append(int(np.argmax(covers @ (missing * rarity))))
        best = min(best, chosen, key=len)
    return tuple("".join("IXY"[pulse] for pulse in readouts[index]) for index in best)
