"""One seeded case of each kind of experiment, through the public interface alone.

Each takes an empty folder, leaves the files of `--out` in its `out`, and gives what the terminal showed.
"""

import json

from qiskit import QuantumCircuit

from tests.commands import serving, tomolab
from tests.stations import NOISELESS, text_of
from tomolab.analysis import Shots, State, fit, save_result, simulate
from tomolab.lab import Client

NOISE = "depolarizing:0.03+readout:0.02"


def command(folder, *arguments):
    return tomolab(*arguments, "--seed", 1, "--out", "out", cwd=folder).stdout


def simulated(folder, state, shots, *arguments):
    path = folder / f"{state.replace(':', '-')}.txt"
    path.write_text(tomolab("simulate", "--state", state, "--shots", shots, "--seed", 1, *arguments).stdout)
    return path.name


def run(folder, station, state, *arguments):
    return command(folder, "run", station, "--state", state, "--no-monitor", *arguments)


def shots_from_a_file(folder):
    name = simulated(folder, "ghz:3", 5000, "--povm", "pauli6", "--noise", NOISE)
    asked = "--pauli", "XXX", "--purity", "0,1", "--model", "linear,mle"
    return command(folder, "fit", name, "--povm", "pauli6", "--target", "ghz:3", *asked)


def expectation_values(folder):
    (folder / "values.csv").write_text("pauli,value,sigma\nXX,0.93,0.02\nYY,0.9,0.02\nZZ,-0.95,0.02\n")
    return command(folder, "fit", "values.csv", "--target", "bell", "--model", "linear")


def bootstrap_in_python(folder):
    shots = Shots.from_outcomes(simulate("w:2", 2000, "pauli6", NOISE, seed=1), "pauli6")
    save_result(fit(shots, "w:2", models=["linear"], bootstrap=20), folder / "out")
    return ""


def transmons(folder):
    return run(folder, "transmon5", "ghz:4", "--shots", 4000, "--herald", "--note", "golden")


def stored_run_fitted_again(folder):
    run(folder, "register", "w:3", "--shots", 2000, "--model", "linear")
    return command(folder, "fit", "last", "--qubits", "2,0", "--model", "mle")


def wide_state(folder):
    return run(folder, "register", "brickwork:14,1", "--shots", 3000)


def certificate(folder):
    return run(folder, "register", "ghz:5", "--shots", 2000, "--certify")


def family(folder):
    names = [simulated(folder, f"ghz:{qubits}", 300) for qubits in (2, 3)]
    return command(folder, "fit", *names, "--povm", "pauli4", "--family", "--layers", 1, "--width", 8)


def nmr(folder):
    return run(folder, "nmr4", "ground:4")


def light(folder):
    return run(folder, "homodyne", "cat:1.2", "--shots", 3000, "--cutoff", 8)


def disentangled_exactly(folder):
    return command(folder, "disentangle", "--state", "haar:3")


def disentangled_from_shots(folder):
    (folder / "unpaced.yaml").write_text(text_of("register", NOISELESS))
    return command(folder, "disentangle", "--state", "haar:2", "--station", "unpaced.yaml", "--no-monitor")


def adaptive(folder):
    turn = QuantumCircuit(1)
    turn.h(0)
    with serving("register", folder, "--no-monitor"), Client(data=folder) as client:
        with client.adaptive(State.parse("w:1"), shots=1000, seed=1) as feedback:
            feedback.report(mean=feedback.measure([turn], 400).with_role(0).outcomes.mean())
        client.wait(feedback.run)
    return tomolab("report", "last", "--data", ".", "--out", "out", cwd=folder).stdout


def calibration(folder):
    return command(folder, "calibrate", "transmon5", "rabi", "--qubits", "Q4", "--no-monitor")


IN_CLOSED_FORM = (shots_from_a_file, expectation_values, bootstrap_in_python)
"""These give the same numbers on any processor. A search or a training amplifies the processor's rounding."""
CASES = (
    *IN_CLOSED_FORM,
    transmons,
    stored_run_fitted_again,
    wide_state,
    certificate,
    family,
    nmr,
    light,
    disentangled_exactly,
    disentangled_from_shots,
    adaptive,
    calibration,
)


def outcome(case, folder):
    """The case's result.json and terminal text, without what differs from run to run."""
    text = case(folder)
    result = json.loads((folder / "out" / "result.json").read_text())
    if result.get("run"):
        text = text.replace(result["run"], "RUN")
        result["run"] = "RUN"
    result.pop("software", None)
    for step in result.get("steps", ()):
        step["time_s"] = 0.0
    return {"result": result, "terminal": text.splitlines()}
