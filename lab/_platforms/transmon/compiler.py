"""Times a routed circuit.

Each CZ has the device to itself, since a moving qubit would pass through the tones on its XY line. Between
two CZs or barriers lies a layer of one-qubit gates. These go as early as they can, except that a qubit stays
in its ground state, and a delay waits, until it is next needed.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from tomolab.analysis import InputError
from tomolab.analysis._states import MAX_GATES, Circuit, Gate
from tomolab.lab._platforms.transmon.gates import Timeline, on_grid, pulse_count
from tomolab.lab._platforms.transmon.schedule import Schedule
from tomolab.lab._platforms.transmon.setup import Setup

_MAX_PULSES = 4 * MAX_GATES


@dataclass
class _Layer:
    """For each qubit, the gates that are played as the layer begins and those that end with it."""

    early: defaultdict[int, Circuit] = field(default_factory=lambda: defaultdict(list))
    late: dict[int, Circuit] = field(default_factory=dict)
    closed_by: Gate | None = None


def _layers(circuit: Circuit) -> list[_Layer]:
    layers = [_Layer()]
    layer_of: dict[int, _Layer] = {}
    waiting: defaultdict[int, Circuit] = defaultdict(list)
    for gate in circuit:
        qubit = gate.qubits[0]
        if gate.name in ("cz", "barrier"):
            layers[-1].late = {each: waiting.pop(each, []) for each in gate.qubits}
            layers[-1].closed_by = gate
            layers.append(_Layer())
            layer_of |= dict.fromkeys(gate.qubits, layers[-1])
        elif qubit in layer_of and gate.name != "delay" and qubit not in waiting:
            layer_of[qubit].early[qubit].append(gate)
        else:
            waiting[qubit].append(gate)
    layers[-1].late = waiting
    return layers


def compile_circuit(
    circuit: Circuit, names: Sequence[str], setup: Setup, timeline: Timeline | None = None
) -> Schedule:
    """Time a circuit of u, cz, barriers and delays. Its qubit q is the station's qubit `names[q]`."""
    if sum(pulse_count(gate.parameters[0]) for gate in circuit if gate.name == "u") > _MAX_PULSES:
        raise InputError(
            f"The circuit takes over {_MAX_PULSES:,} pulses, one for each quarter turn. Take whole turns off its angles."
        )
    timeline = timeline or setup.timeline()

    def length_ns(gate: Gate) -> int:
        if gate.name == "delay":
            return on_grid(gate.parameters[0])
        return pulse_count(gate.parameters[0]) * timeline.pulse_ns(names[gate.qubits[0]])

    def play(gates: Circuit, time_ns: int) -> None:
        for gate in gates:
            if gate.name == "u":
                timeline.u(names[gate.qubits[0]], time_ns, *gate.parameters)
            time_ns += length_ns(gate)

    now_ns = 0
    for layer in _layers(circuit):
        by_qubit = [layer.early[qubit] + layer.late.get(qubit, []) for qubit in {*layer.early, *layer.late}]
        end_ns = now_ns + max((sum(map(length_ns, gates)) for gates in by_qubit), default=0)
        for gates in layer.early.values():
            play(gates, now_ns)
        for gates in layer.late.values():
            play(gates, end_ns - sum(map(length_ns, gates)))
        now_ns = end_ns
        if layer.closed_by is not None and layer.closed_by.name == "cz":
            joined = {names[qubit] for qubit in layer.closed_by.qubits}
            now_ns = timeline.cz(next(pair for pair in setup.wiring.pairs if set(pair) == joined), now_ns)
    return timeline.schedule(now_ns)
