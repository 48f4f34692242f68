"""Times a routed circuit.

Each CZ has the chain to itself, since a moving qubit would pass through the tones on its XY line. Between
two CZs or barriers lies a layer of one-qubit gates. These go as early as they can, except that a qubit stays
in its ground state, and a delay waits, until it is next needed.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from tomolab.lab._platforms.circuits import Operation
from tomolab.lab._platforms.transmon.gates import Timeline, on_grid, pulse_count
from tomolab.lab._platforms.transmon.schedule import Schedule


@dataclass
class _Layer:
    early: defaultdict[str, list[Operation]] = field(default_factory=lambda: defaultdict(list))
    late: dict[str, list[Operation]] = field(default_factory=dict)
    closed_by: Operation | None = None


def _layers(operations: list[Operation]) -> list[_Layer]:
    layers = [_Layer()]
    layer_of: dict[str, _Layer] = {}
    waiting: defaultdict[str, list[Operation]] = defaultdict(list)
    for operation in operations:
        qubit = operation.qubits[0]
        if operation.name in ("cz", "barrier"):
            layers[-1].late = {name: waiting.pop(name, []) for name in operation.qubits}
            layers[-1].closed_by = operation
            layers.append(_Layer())
            layer_of |= dict.fromkeys(operation.qubits, layers[-1])
        elif qubit in layer_of and operation.name != "delay" and qubit not in waiting:
            layer_of[qubit].early[qubit].append(operation)
        else:
            waiting[qubit].append(operation)
    layers[-1].late = waiting
    return layers


def compile_circuit(
    operations: list[Operation], timeline: Timeline, pairs: list[tuple[str, str]]
) -> Schedule:
    def length_ns(run: list[Operation]) -> int:
        return sum(
            on_grid(step.values[0])
            if step.name == "delay"
            else pulse_count(step.values[0]) * timeline.pulse_ns(step.qubits[0])
            for step in run
        )

    def play(run: list[Operation], time_ns: int) -> None:
        for step in run:
            if step.name == "u":
                timeline.u(step.qubits[0], time_ns, *step.values)
            time_ns += length_ns([step])

    now_ns = 0
    for layer in _layers(operations):
        qubits = {*layer.early, *layer.late}
        end_ns = now_ns + max((length_ns(layer.early[q] + layer.late.get(q, [])) for q in qubits), default=0)
        for run in layer.early.values():
            play(run, now_ns)
        for run in layer.late.values():
            play(run, end_ns - length_ns(run))
        now_ns, last = end_ns, layer.closed_by
        if last is not None and last.name == "cz":
            now_ns = timeline.cz(next(pair for pair in pairs if set(pair) == set(last.qubits)), now_ns)
    return timeline.schedule(now_ns)
