"""Circuits are played as they were written, and mean what Qiskit's own simulation says."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.library import C3XGate, UGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Statevector, random_statevector

from tests.lab.platforms.test_gate_level import NOISELESS, opened
from tomolab.analysis import InputError, State, fidelity, fit
from tomolab.analysis._states import as_written, checked_circuit, encode_circuit, from_circuit
from tomolab.drivers import Register
from tomolab.lab._cli.output import show_dry_runs
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms import Question, load_platform
from tomolab.lab._platforms.circuits import route
from tomolab.lab._platforms.steering import bridged, with_czs
from tomolab.lab._platforms.transmon.answers import _merged
from tomolab.lab._station import Station

VERSION_2 = 'OPENQASM 2.0; include "qelib1.inc"; '
VERSION_3 = 'OPENQASM 3.0; include "stdgates.inc"; '


def written(body, start=VERSION_3 + "qubit[2] q; "):
    return State(name="written", qasm=start + body)


def repeated_cz(count):
    return written("h q[0]; h q[1];" + "cz q[0], q[1];" * count)


def plan_of(station, state, **fields):
    station = Station.load(station)
    return load_platform(station).plan(RunRequest(state=state, **fields), station.file.calibration)


def question(*bodies, shots=1):
    rows = [encode_circuit(from_circuit(written(body).qasm)) for body in bodies]
    return Question([checked_circuit(each, 2) for each in rows], shots)


def test_21_czs_cost_the_transmons_more_than_one(bench):
    def true_fidelity(count, **fields):
        plan = bench.start(repeated_cz(count), ("Q4", "Q5"), **fields)
        return fidelity(bench.true_state(plan), repeated_cz(1).array())

    one = true_fidelity(1)
    assert true_fidelity(21) < one - 0.05
    assert true_fidelity(21, optimize=True) == pytest.approx(one, abs=0.01)


def test_aer_depolarizes_for_each_cz_also_in_an_adaptive_run():
    noise = {"wiring.options": {"two_qubit_error": 0.02}}
    with opened("aer", noise) as (take, _):
        found = fit(take(repeated_cz(21), 2000), repeated_cz(1), models=("linear",)).typed.fidelity
        undoing = question("cz q[0], q[1];" * 20 + "cz q[0], q[1]; h q[0]; h q[1];", shots=2000)
        answer = take(repeated_cz(1), 2000, question=undoing).with_role(0)
    assert found.value == pytest.approx(1 / 4 + 3 / 4 * 0.98**21, abs=3 * found.error)
    assert 1 - answer.outcomes.any(1).mean() == pytest.approx(1 / 4 + 3 / 4 * 0.98**22, abs=0.03)


def test_the_register_is_sent_each_gate(monkeypatch):
    sent, load = [], Register.load

    def counting(self, line, gates, layer_ends):
        sent.append(sum(len(matrix) == 4 for _, matrix in gates))
        load(self, line, gates, layer_ends)

    monkeypatch.setattr(Register, "load", counting)
    with opened("register", NOISELESS) as (take, _):
        undoing = question("cx q[1], q[0];" * 4 + "barrier q; delay[1us] q[0]; cz q[1], q[0]; h q;", shots=50)
        assert not take(repeated_cz(21), 50, question=undoing).with_role(0).outcomes.any()
    assert sent == [21, 26]


@pytest.mark.parametrize("station", ["transmon5", "register", "aer"])
def test_the_stored_circuit_is_the_one_played(station, capsys):
    state = written(
        "h q[0]; h q[1];" + "cz q[0], q[1];" * 21 + "barrier q; delay[200ns] q[1]; x q[0]; x q[0];"
    )
    text = plan_of(station, state).description["circuit"]
    counts = qasm3.loads(text).count_ops()
    assert (counts["cz"], counts["barrier"], counts["delay"]) == (21, 1, 1)
    assert counts.get("x") == 2 or counts["u"] == 4
    assert qasm3.loads(plan_of(station, state, optimize=True).description["circuit"]).count_ops()["cz"] == 1
    show_dry_runs([{"circuit": text, "duration_s": 1, "memory": {}, "violations": []}], False, "store")
    assert capsys.readouterr().out.count("\n  cz ") == 21


@pytest.mark.parametrize(
    ("body", "pulses", "czs", "duration_ns"),
    [
        ("x q[0];" * 10, 20, 0, 480),
        ("sx q[1];" * 8, 8, 0, 192),
        ("cz q[0], q[1];" * 4, 0, 4, 160),
        ("cx q[0], q[1];" * 2, 4, 2, 176),
        ("x q[0]; barrier q; x q[1];", 4, 0, 96),
        ("x q[0]; delay[0.4us] q[0]; x q[0];", 4, 0, 496),
    ],
)
def test_each_repeat_is_played_on_the_transmons(body, pulses, czs, duration_ns):
    """Pulses of Q4 and Q5 take 24 ns for a quarter turn, and their CZ 40 ns."""
    prepared = plan_of("transmon5", written(body), qubits=("Q4", "Q5")).prepared
    (asked,) = plan_of("transmon5", written(""), qubits=("Q4", "Q5")).answering(question(body))._schedules
    for schedule in (prepared, asked):
        assert (len(schedule.pulses), len(schedule.flux), schedule.duration_ns) == (pulses, czs, duration_ns)


def test_a_qiskit_circuit_keeps_its_barriers_and_the_units_of_its_delays():
    circuit = QuantumCircuit(3)
    circuit.barrier(2, 0)
    circuit.barrier(1)
    circuit.delay(2, 1, "us")
    circuit.z(0)
    gates = checked_circuit(encode_circuit(from_circuit(circuit)), 3)
    assert sorted(gate[:3] for gate in gates if gate.name != "u") == [
        ("barrier", (1,), ()),
        ("barrier", (2, 0), ()),
        ("delay", (1,), (2e-6,)),
    ]


@pytest.mark.parametrize("seed", range(8))
def test_random_circuits_prepare_qiskits_state(seed):
    circuit = random_circuit(4, 4, max_operands=4, seed=seed)
    state = State(name="random", qasm=(qasm2 if seed % 2 else qasm3).dumps(circuit))
    assert fidelity(state.array(), Statevector(circuit).reverse_qargs().data) == pytest.approx(1)
    request = RunRequest(state=state, optimize=seed >= 6)
    routed = route(request, tuple("abcd"), [("a", "b"), ("b", "c"), ("c", "d")], pinned=seed % 4 < 2)
    played = Statevector(as_written(routed.circuit, 4))
    assert played.equiv(Statevector(QuantumCircuit(4).compose(circuit, routed.final_places)))


@pytest.mark.parametrize("seed", range(6))
def test_random_circuits_act_on_any_input_as_in_qiskit(seed):
    circuit = QuantumCircuit(5).compose(random_circuit(4, 3, max_operands=4, seed=seed), range(4))
    circuit.append(C3XGate(), [3, 0, 2, 1])  # the last qubit is idle, and not zero
    circuit.cz(4 * (seed % 2), 3)
    given = [circuit, qasm2.dumps(circuit), qasm3.dumps(circuit)][seed % 3]
    gates = checked_circuit(encode_circuit(from_circuit(given)), 5)
    native = with_czs(bridged(gates, [(0, 1), (1, 2), (2, 3), (3, 4)], 5))
    start = random_statevector(32, seed=seed)
    for played in (native, _merged(native)):
        assert start.evolve(as_written(played, 5)).equiv(start.evolve(circuit))


@pytest.mark.parametrize("start", [VERSION_2, VERSION_3, "OPENQASM 2.0; "])
@pytest.mark.parametrize("name", ["sx", "rzz", "p", "u", "h", "ecr", "unitary"])
def test_a_files_own_gate_wins(start, name):
    text = f"{start}gate {name} a {{ U(0.3, 0.5, 0.7) a; }} gate twice a {{ {name} a; {name} a; }} qreg q[1]; twice q[0];"
    state, expected = State(name="own", qasm=text), Operator(UGate(0.3, 0.5, 0.7)).power(2)
    assert fidelity(state.array(), expected.data[:, 0]) == pytest.approx(1)
    for gates in (route(RunRequest(state=state), ("a",), [], True).circuit, from_circuit(text)):
        assert Operator(as_written(gates, 1)).equiv(expected)


def test_an_own_gate_wins_under_a_control_and_only_after_its_definition():
    state = written("x q[0]; gate x a { h a; } /* gate h a { } */ ctrl @ x q[0], q[1];")
    assert fidelity(state.array(), np.array([0, 0, 1, 1]) / np.sqrt(2)) == pytest.approx(1)


def test_physical_qubits_are_numbered_as_written():
    assert abs(written("x $2; cx $2, $0;", VERSION_3).array()[0b101]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VERSION_3 + "h $5000;", r"qubit \$5000"),
        (VERSION_3 + "qubit[600] a; qubit[600] b;", "1200 qubits"),
        (VERSION_2 + "opaque magic a; gate g a { magic a; } qreg q[1]; g q[0];", "opaque gate magic"),
        (VERSION_2 + "gate g(x) a { rx(1/x) a; } qreg q[1]; g(0) q[0];", "not valid OpenQASM"),
        (VERSION_2 + "gate g a { x a; } qreg q[2]; g q[0], q[1];", "'g' takes 1"),
        (VERSION_2 + "qreg q[1]; rx(1e999) q[0];", "finite"),
        (VERSION_2 + "qreg q[1]; reset q[0]; x q[0];", "no qubit can be reset"),
    ],
)
def test_what_cant_follow_a_preparation_is_named(text, message):
    with pytest.raises(InputError, match=message):
        from_circuit(text)


def test_a_preparation_may_begin_with_a_reset_but_not_turn_without_end():
    assert abs(written("reset q; x q[1];").array()[1]) == pytest.approx(1)
    with pytest.raises(InputError, match="whole turns"):
        plan_of("transmon5", written("rx(1e9) q[0];"))
