"""Clifford randomized benchmarking: of each qubit, of all at once, and interleaved for each CZ."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tomolab.analysis._core import Array, Sweep
from tomolab.analysis._data import digits_of
from tomolab.analysis._states import Circuit, Gate
from tomolab.lab._calibration import Data, Finding, Refused, Target, ValueWithError
from tomolab.lab._platforms.transmon.compiler import compile_circuit
from tomolab.lab._platforms.transmon.gates import pulse_count
from tomolab.lab._platforms.transmon.routines.cliffords import sequences
from tomolab.lab._platforms.transmon.routines.fits import FittedCurve, least_squares, plot, sweep
from tomolab.lab._platforms.transmon.schedule import Schedule
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_LENGTHS_ALONE = (2, 30, 70, 130, 220)
_LENGTHS_SIMULTANEOUS = (1, 4, 9, 16, 28)
_LENGTHS_INTERLEAVED = (1, 3, 5, 8)
_MIN_SIGNAL = 0.25


def _schedule(setup: Setup, tracks: Sequence[list[Circuit]], qubits: tuple[int, ...]) -> Schedule:
    """Each track is one group's Cliffords. Barriers keep several tracks in step."""
    barrier = [Gate("barrier", qubits)] if len(tracks) > 1 else []
    circuit = [gate for layer in zip(*tracks, strict=True) for part in (*layer, barrier) for gate in part]
    return compile_circuit(circuit, list(setup.wiring.qubits), setup)


def _pulses_in(track: list[Circuit]) -> int:
    """Without those of the last Clifford, which undoes the others."""
    return sum(pulse_count(gate.parameters[0]) for each in track[:-1] for gate in each if gate.name == "u")


def _survival(
    sweeper: Sweeper,
    groups: list[Target],
    lengths: tuple[int, ...],
    seeds: Array,
    shots: int,
    with_cz: bool = False,
) -> list[Sweep]:
    """For each group of qubits, the survival against the sequence's number, its length and its pulses.

    Sequences end in every bit pattern in turn, so that survival falls to exactly one over their number.
    Each has its own burst, so that what drifts between bursts counts in the error.
    """
    width = len(groups[0])
    columns = [tuple(map(sweeper.setup.wiring.column, group)) for group in groups]
    axes: list[list[tuple[int, int, int]]] = [[] for _ in groups]
    survivals: list[list[float]] = [[] for _ in groups]
    for number, row in enumerate(seeds.tolist()):
        patterns = digits_of((number + np.arange(len(groups))) % 2**width, 2, width).tolist()
        drawn = [
            sequences(qubits, lengths, bits, seed, with_cz)
            for qubits, bits, seed in zip(columns, patterns, row, strict=True)
        ]
        schedules = [
            _schedule(sweeper.setup, tracks, sum(columns, ())) for tracks in zip(*drawn, strict=True)
        ]
        read = np.minimum(sweeper.read(schedules, shots).levels, 1)
        for index, tracks in enumerate(drawn):
            axes[index] += [(number, n, _pulses_in(track)) for n, track in zip(lengths, tracks, strict=True)]
            survivals[index] += list((read[:, :, columns[index]] == patterns[index]).all(2).mean(1))
    return list(map(sweep, axes, survivals))


def _seeds(sweeper: Sweeper, count: int, groups: int = 1) -> Array:
    return sweeper.rng.integers(2**31, size=(count, groups))


def _decay(data: Sweep, states: int) -> tuple[FittedCurve, Array]:
    """The fit, and the jackknife's decays, each without one round of patterns. A sequence's lengths are not independent."""
    sequence_numbers, lengths, _ = data.axes.T
    rounds = sequence_numbers // states
    signal = data.readings - 1 / states
    if signal[lengths == lengths.min()].mean() < _MIN_SIGNAL:
        raise Refused("even the shortest sequences end at random")

    def fitted(rows: Array) -> Any:
        return least_squares(
            lambda each: each["height"].value * each["decay"].value ** lengths[rows] - signal[rows],
            height=0.5,
            decay=0.5 ** (1 / lengths.max()),
        ).params.valuesdict()

    whole = fitted(rounds >= 0)
    shown = np.unique(lengths)
    curve = FittedCurve(
        shown,
        np.array([data.readings[lengths == length].mean() for length in shown]),
        {"decay": ValueWithError(whole["decay"])},
        lambda at: 1 / states + whole["height"] * whole["decay"] ** at,
    )
    return curve, np.array([fitted(rounds != each)["decay"] for each in np.unique(rounds)])


def _fidelity(decay: float, jackknife: Array, states: int, gates_per_clifford: float = 1.0) -> ValueWithError:
    """A Clifford's average fidelity is 1 - (1 - 1/d)(1 - decay), and its gates share the error equally."""
    factor = (1 - 1 / states) / gates_per_clifford
    error = float(jackknife.std() * np.sqrt(len(jackknife) - 1))
    return ValueWithError(1 - factor * (1 - decay), factor * error)


def acquire(sweeper: Sweeper, target: Target) -> Data:
    return {target[0]: _survival(sweeper, [target], _LENGTHS_ALONE, _seeds(sweeper, 10), shots=150)[0]}


def acquire_simultaneous(sweeper: Sweeper, target: Target) -> Data:
    groups: list[Target] = [(name,) for name in target]
    found = _survival(sweeper, groups, _LENGTHS_SIMULTANEOUS, _seeds(sweeper, 16, len(target)), shots=100)
    return dict(zip(target, found, strict=True))


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    """A physical gate is a pulse. Z rotations take none, and a pi rotation takes two."""
    values = {}
    curves = {}
    for name, survival in data.items():
        curves[name], jackknife = _decay(survival, 2)
        _, cliffords, pulses = survival.axes.sum(0)
        label = f"{name}_fidelity_per_pulse" if len(data) > 1 else "fidelity_per_pulse"
        values[label] = _fidelity(curves[name]["decay"], jackknife, 2, pulses / cliffords)
    changes = {}
    if alone := values.get("fidelity_per_pulse"):
        changes[f"qubits.{target[0]}.error_per_pulse"] = max(1 - alone.value, 0.0)
    return Finding(values, [plot(curves, "Cliffords", "mean survival")], changes)


def acquire_interleaved(sweeper: Sweeper, target: Target) -> Data:
    seeds = _seeds(sweeper, 48)
    return {
        name: _survival(sweeper, [target], _LENGTHS_INTERLEAVED, seeds, shots=80, with_cz=with_cz)[0]
        for name, with_cz in (("reference", False), ("interleaved", True))
    }


def fit_interleaved(data: Data, setup: Setup, target: Target) -> Finding:
    reference, reference_jackknife = _decay(data["reference"], 4)
    interleaved, jackknife = _decay(data["interleaved"], 4)
    values = {
        "cz_fidelity": _fidelity(
            interleaved["decay"] / reference["decay"], jackknife / reference_jackknife, 4
        ),
        "clifford_fidelity": _fidelity(reference["decay"], reference_jackknife, 4),
    }
    curves = {"reference": reference, "interleaved": interleaved}
    return Finding(values, [plot(curves, "Cliffords", "mean survival")])
