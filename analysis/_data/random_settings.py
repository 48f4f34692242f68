"""Tests whether measurement settings were drawn uniformly at random, or chosen.

Classical shadows and generative models are unbiased only for random settings, and a file doesn't say which it has.
"""

import numpy as np

from tomolab.analysis._core import Array

_MOST_FIXED_CHOICES = 6  # a qubit with more settings has random unitaries, which can't be counted off
_FEWEST_DRAWS = 30  # the rule of thumb for a mean over draws to be about normal
_MOST_CHANCE_REPEATS = 5  # with more shots for each setting, they were repeated on purpose
_DRAWS_TO_SEE_ALL = 15  # with so many for each possible setting, one is missed with the probability e^-15
_TOLERATED_SIGMAS = 5  # a normal deviate exceeds this once in 1.7 million
_MOST_COUNTED_QUBITS = 100  # keeps the number of possible settings finite


def look_random(settings: Array, shots: Array, choices: int) -> bool:
    """From the distinct settings, (settings, qubits), the shots of each, and how many settings a qubit has."""
    are_few = len(settings) < _FEWEST_DRAWS
    if choices == 1 or choices > _MOST_FIXED_CHOICES:
        return not are_few
    possible = float(choices) ** min(settings.shape[1], _MOST_COUNTED_QUBITS)
    shots_per_draw = np.gcd.reduce(shots.astype(np.int64))
    draws = shots.sum() / shots_per_draw
    are_repeated = shots.sum() > _MOST_CHANCE_REPEATS * len(settings)
    may_repeat_by_chance = shots_per_draw == 1 and draws < _DRAWS_TO_SEE_ALL * possible
    if are_few and are_repeated and not may_repeat_by_chance:
        return False
    # A given setting is missed with the probability exp(-draws / possible), so the number seen is about binomial.
    seen = -np.expm1(-draws / possible)
    spread = np.sqrt(possible * np.exp(-draws / possible) * seen)
    fewest_seen = possible * seen - _TOLERATED_SIGMAS * spread - 1
    return _are_balanced(settings, choices) and bool(len(settings) >= fewest_seen)


def _are_balanced(settings: Array, choices: int) -> bool:
    """Whether each qubit has each choice, and agrees with its neighbour, in about 1 / choices of the settings."""
    shares = [(settings == choice).mean(0) for choice in range(choices)]
    shares.append((settings[:, 1:] == settings[:, :-1]).mean(0))
    binomial_error = np.sqrt((choices - 1) / len(settings)) / choices
    return bool(np.abs(np.concatenate(shares) - 1 / choices).max() < _TOLERATED_SIGMAS * binomial_error)
