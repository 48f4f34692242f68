"""Clifford randomized benchmarking: of each qubit, of all at once, and interleaved for each CZ."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tomolab.analysis._core import Array, Sweep
from tomolab.analysis._data import digits_of
from tomolab.analysis._report import Figure
from tomolab.analysis._states import Circuit, Gate
from tomolab.lab._calibration import DAY_S, Data, Finding, Refused, Routine, Target, ValueWithError
from tomolab.lab._platforms.transmon.compiler import compile_circuit
from tomolab.lab._platforms.transmon.gates import pulse_count
from tomolab.lab._platforms.transmon.routines import targets
from tomolab.lab._platforms.transmon.routines.cliffords import sequences
from tomolab.lab._platforms.transmon.routines.fits import FittedCurve, least_squares, plot, sweep
from tomolab.lab._platforms.transmon.schedule import Schedule
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_ALONE, _TOGETHER, _PAIR = (2, 30, 70, 130, 220), (1, 4, 9, 16, 28), (1, 3, 5, 8)
_LEAST_SIGNAL = 0.25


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
    """The fit, and the decay found without each round of patterns. Lengths share their sequence, so errors come from those."""
    rounds, lengths, above = data.axes[:, 0] // states, data.axes[:, 1], data.readings - 1 / states
    if above[lengths == lengths.min()].mean() < _LEAST_SIGNAL:
        raise Refused("even the shortest sequences end at random")

    def fitted(rows: Array) -> Any:
        return least_squares(
            lambda each: each["height"].value * each["decay"].value ** lengths[rows] - above[rows],
            height=0.5,
            decay=0.5 ** (1 / lengths.max()),
        ).params.valuesdict()

    whole = fitted(rounds >= 0)
    curve = FittedCurve(
        lengths,
        data.readings,
        {"decay": (whole["decay"], None)},
        lambda at: 1 / states + whole["height"] * whole["decay"] ** at,
    )
    return curve, np.array([fitted(rounds != each)["decay"] for each in np.unique(rounds)])


def _fidelity(decay: float, others: Array, states: int, gates: float = 1.0) -> ValueWithError:
    """With the jackknife's error."""
    share = (1 - 1 / states) / gates
    return 1 - share * (1 - decay), share * float(others.std() * np.sqrt(len(others) - 1))


def acquire_alone(sweeper: Sweeper, target: Target) -> Data:
    return {target[0]: _survival(sweeper, [target], _ALONE, _seeds(sweeper, 10), 150)[0]}


def acquire_together(sweeper: Sweeper, target: Target) -> Data:
    found = _survival(sweeper, [(name,) for name in target], _TOGETHER, _seeds(sweeper, 16, len(target)), 100)
    return dict(zip(target, found, strict=True))


def fit_pulses(data: Data, setup: Setup, target: Target) -> Finding:
    """A physical gate is a pulse. Z rotations take none, and a half turn takes two."""
    values, curves = {}, {}
    for name, each in data.items():
        curves[name], others = _decay(each, 2)
        label = f"{name}_" * (len(data) > 1) + "fidelity_per_pulse"
        values[label] = _fidelity(
            curves[name]["decay"], others, 2, each.axes[:, 2].sum() / each.axes[:, 1].sum()
        )
    return Finding(values, curves)


def acquire_cz(sweeper: Sweeper, target: Target) -> Data:
    seeds = _seeds(sweeper, 48)
    return {
        name: _survival(sweeper, [target], _PAIR, seeds, 80, with_cz)[0]
        for name, with_cz in (("reference", False), ("interleaved", True))
    }


def fit_cz(data: Data, setup: Setup, target: Target) -> Finding:
    (reference, references), (interleaved, others) = (
        _decay(data[name], 4) for name in ("reference", "interleaved")
    )
    values = {
        "cz_fidelity": _fidelity(interleaved["decay"] / reference["decay"], others / references, 4),
        "clifford_fidelity": _fidelity(reference["decay"], references, 4),
    }
    return Finding(values, {"reference": reference, "interleaved": interleaved})


def report(finding: Finding) -> list[Figure]:
    def averaged(fit: FittedCurve) -> FittedCurve:
        lengths = np.unique(fit.x)
        return FittedCurve(
            lengths, np.array([fit.y[fit.x == length].mean() for length in lengths]), fit.values, fit.curve
        )

    return [
        plot({name: averaged(fit) for name, fit in finding.details.items()}, "Cliffords", "mean survival")
    ]


_PULSES = ("ramsey", "rabi", "drag", "readout")
ROUTINES = (
    Routine("rb", "Benchmarking", targets.each_qubit, _PULSES, DAY_S, acquire_alone, fit_pulses, report),
    Routine(
        "rb-simultaneous",
        "Simultaneous benchmarking",
        targets.all_qubits,
        (*_PULSES, "stark"),
        DAY_S,
        acquire_together,
        fit_pulses,
        report,
        station_wide=True,
    ),
    Routine(
        "rb-cz",
        "Interleaved benchmarking",
        targets.each_gate,
        (*_PULSES, "cz", "cz-phases"),
        DAY_S,
        acquire_cz,
        fit_cz,
        report,
    ),
)
