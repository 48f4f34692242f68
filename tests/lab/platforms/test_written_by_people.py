"""OpenQASM with parameters, constants, loops, physical qubits and some of its qubits measured."""

import json

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from tests.in_process import command
from tests.stations import NOISELESS, acquired, records_of, station
from tomolab.analysis import InputError, State, fit
from tomolab.lab._cli.series import parse_setting
from tomolab.lab._store import Store

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
TILTED = "input float[64] theta;\nqubit[2] q;\nry(2 * arcsin(sin(theta / 2))) q[0];\ncx q[0], q[1];\n"


@pytest.fixture
def written(tmp_path):
    def write(code):
        (tmp_path / "circuit.qasm").write_text(HEAD + code)
        return tmp_path / "circuit.qasm"

    return write


def test_constants_and_loops_give_the_circuit_written_out(written):
    code = """
    const int n = 4;  const float t = pi / 3;  float s = 0.2;
    gate twist(t) a, b { for int k in {1, 2} { rx(k * t) a; } cx a, b; }
    qubit[n] q;
    h q[0];  t q[0];
    for int i in [0:n - 2] {
        twist(t / (i + 1)) q[i], q[i + 1];
        for uint j in [n - 1:-2:i] { if (j != 3) { ry(s * 2 ** j) q[j]; } }
        delay[i * 10ns] q[i];
    }
    """
    expected = QuantumCircuit(4)
    expected.h(0)
    expected.t(0)
    for i in range(3):
        expected.rx(np.pi / (i + 1), i)
        expected.cx(i, i + 1)
        if i <= 1:
            expected.ry(0.4, 1)
    vector = Statevector(expected).reverse_qargs().data
    assert abs(np.vdot(vector, State.parse(written(code)).array())) == pytest.approx(1)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("qubit q; bit c; c = measure q;\nif (c) x q;", "unsupported here: .* measurement, in line 4"),
        ("qubit q; while (true) { x q; }", "unsupported here: it has a while loop"),
        ("qubit q; def f(qubit a) { x a; }", "unsupported here: it has a def"),
        ("qubit q; int k = 1; k += 1;", "unsupported here: it has an assignment"),
        ("qubit q; stretch g; delay[g] q;", "unsupported"),
        ("qubit q; for int i in [0:10 ** 12] { }", "more than"),
        ("const int n = 10 ** 6; qubit[n] q;", "register of more than"),
        ("qubit q; rx(10 ** 10 ** 10) q;", "not valid OpenQASM: line 3"),
        ("qubit q; rx(1 / 0) q;", "not valid OpenQASM: line 3"),
        ("qubit q; rx(0.1 q;", "not valid OpenQASM"),
        (TILTED, "--set theta=VALUE"),
    ],
)
def test_what_cannot_be_run_is_called_by_its_name(written, code, message):
    with pytest.raises(InputError, match=message):
        State.parse(written(code)).array()


@pytest.mark.parametrize(("text", "value"), [("pi", np.pi), ("-3pi/4", -0.75 * np.pi), ("90deg", np.pi / 2)])
def test_an_angle(text, value):
    assert parse_setting(f"theta={text}") == ("theta", pytest.approx(value))


def test_parameters_are_bound_in_the_pulses_and_in_the_target(written, tmp_path):
    with station("register", tmp_path, NOISELESS) as client:
        records = records_of(client, written(TILTED), shots=3000, overrides={"theta": 0.8})
        with pytest.raises(InputError, match="Did you mean theta"):
            client.submit(written(TILTED), parameters={"teta": 1})
    vector = [np.cos(0.4), 0, 0, np.sin(0.4)]
    assert fit(records, np.array(vector), models=["mle"]).summary["estimates"]["mle"]["fidelity"] > 0.99
    with Store(tmp_path).open("last") as file:
        assert file.info.labels == {"theta": 0.8}
        assert file.target.array() == pytest.approx(vector)
    arguments = (
        "--state",
        written(TILTED),
        "--sweep",
        "theta=0:pi:3",
        "--dry-run",
        "--json",
        "--data",
        tmp_path,
    )
    assert json.loads(command("run", "transmon5", *arguments).out)["runs"] == 3


def test_physical_qubits_are_the_stations(written, tmp_path):
    circuit = written("x $4; // not $7\nh $3;")
    with station("register", tmp_path, NOISELESS) as client:
        run = acquired(client, client.submit(circuit, 1000))["run"]
    result = json.loads(
        command("fit", run, "--target", circuit, "--model", "linear", "--json", "--data", tmp_path).out
    )
    assert result["qubit_names"] == ["3", "4"] and result["target_ket"].count("1>") == 2
    assert result["fidelity"]["high"] > 0.99

    def dry_run(*arguments):
        return json.loads(
            command("run", "transmon5", "--dry-run", "--json", "--data", tmp_path, "--state", *arguments).out
        )

    planned = dry_run(circuit)
    assert planned["qubit_names"] == ["Q4", "Q5"] and "$3 is Q4" in planned["warnings"][0]
    assert dry_run(circuit, "--qubits", "Q2,Q1")["qubit_names"] == ["Q2", "Q1"]
    assert len(dry_run(circuit, "--qubits", "Q1,Q2,Q3,Q4,Q5")["qubit_names"]) == 5
    with pytest.raises(InputError, match=r"\$0 \(Q1\) to \$4 \(Q5\)"):
        dry_run(written("x $5;"))
    (notice,) = dry_run(written("qubit[3] q; bit c; h q; c = measure q[2];"))["warnings"]
    assert "measures only 1 of its 3" in notice and "--qubits 2" in notice
