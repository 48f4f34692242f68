"""Process tomography against channels that are known as Kraus operators."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import qutip
from qiskit import QuantumCircuit
from qiskit.circuit.library import ECRGate
from qiskit.quantum_info import Kraus, Operator, process_fidelity

from tests.channels import (
    CX,
    CZ,
    Tomograph,
    choi_of,
    damping,
    fidelity_of,
    ket,
    on_each,
    pauli_errors,
    random_channel,
    rotation,
    then,
)
from tests.in_process import command, fitted, refusal
from tests.oracles import pauli
from tomolab.analysis import (
    Analysis,
    FitOptions,
    InputError,
    ProcessShots,
    Readout,
    SavedModel,
    Shots,
    fit,
    read,
)
from tomolab.analysis._states import parse_gate, unitary_of

NOISY_CX = then([CX], rotation(ZI=5, XY=-3), on_each(damping(0.04), damping(0.01)))
SPAM = {
    "before": then(rotation(ZZ=3), pauli_errors(XI=0.01, IZ=0.005)),
    "after": then(rotation(ZZ=1), pauli_errors(ZI=0.01)),
    "misread": (0.02, 0.07),
    "thermal": 0.02,
}


def holds(interval, truth):
    return interval.low - 1e-9 <= truth <= interval.high + 1e-9


def model_free(records, gate):
    """Without the estimators, for speed."""
    analysis = Analysis(FitOptions(), parse_gate(gate) if isinstance(gate, str) else gate, live=False)
    for record in records:
        analysis.add(record)
    return analysis._analyser.measured(analysis._analyser.evidence(True)[0], True)


@pytest.mark.parametrize(
    ("qubits", "rank", "inputs"), [(1, 2, "01+r"), (2, 3, "01+r"), (2, 16, "01+-rl"), (3, 2, "1-lr0")]
)
def test_a_random_channel_comes_back_physical(qubits, rank, inputs):
    channel, size = random_channel(qubits, rank, seed=rank), 2**qubits
    result = fit(Tomograph(channel, inputs).shots(100_000, np.random.default_rng(0)))
    for estimate in result.estimates.values():
        choi = estimate.others["choi"]
        assert np.abs(choi - choi_of(channel)).max() < 0.01
        assert np.linalg.eigvalsh(choi)[0] > -1e-12
        assert np.einsum("iojo->ij", choi.reshape((size,) * 4)) == pytest.approx(np.eye(size), abs=1e-10)
    strings = [pauli("".join(each)) for each in product("IXYZ", repeat=qubits)]
    images = [sum(k @ string @ k.conj().T for k in channel) for string in strings]
    assert np.abs(result.ptm - np.einsum("qij,pji->qp", strings, images).real / size).max() < 0.01
    assert result.warnings == [] and result.summary["process_fidelity"] is None


def test_mle_is_the_maximum_that_a_convex_solver_finds():
    import cvxpy

    tomograph = Tomograph(then(rotation(X=40), damping(0.1)), "01+r")
    counts = tomograph.shots(30, np.random.default_rng(1))
    reads = {"Z": "01", "X": "+-", "Y": "rl"}
    vectors = [np.kron(ket(p).conj(), ket(reads[b][o])) for p, b, _ in tomograph.rows for o in (0, 1)]
    choi = cvxpy.Variable((4, 4), hermitian=True)
    likelihood = sum(
        n * cvxpy.log(cvxpy.real(v.conj() @ choi @ v))
        for n, v in zip(counts.counts, vectors, strict=True)
        if n
    )
    best = cvxpy.Problem(
        cvxpy.Maximize(likelihood), [choi >> 0, cvxpy.partial_trace(choi, [2, 2], 1) == np.eye(2)]
    ).solve()
    found = fit(counts, models=["mle"]).summary["estimates"]["mle"]
    assert best - found["likelihood_gap"] - 1e-3 <= found["log_likelihood"] <= best + 1e-3
    assert found["likelihood_gap"] <= 1


def test_each_library_gets_the_channel_in_its_own_order():
    result = fit(Tomograph(NOISY_CX).shots(10**6, np.random.default_rng(0)), "cx")
    theirs = Kraus([Operator(each).reverse_qargs().data for each in NOISY_CX])
    assert np.abs(result.to_qiskit().data - type(result.to_qiskit())(theirs).data).max() < 0.005
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    assert process_fidelity(result.to_qiskit(), Operator(circuit)) == pytest.approx(
        fidelity_of(NOISY_CX, CX), abs=2e-3
    )
    state = np.outer(ket("r1"), ket("r1").conj())
    image = result.to_qutip()(qutip.Qobj(state, dims=[[2, 2], [2, 2]])).full()
    assert np.abs(image - sum(k @ state @ k.conj().T for k in NOISY_CX)).max() < 0.005


def test_preparation_and_readout_are_kept_apart_from_the_gate():
    channel, rng = then([CZ], rotation(ZI=5, ZZ=-2), pauli_errors(IX=0.02, ZZ=0.01)), np.random.default_rng(0)
    tomograph = Tomograph(channel, **SPAM)
    result = fit([tomograph.references(10**7, rng), tomograph.shots(10**6, rng)], "cz")
    found, truth = result.typed, fidelity_of(channel, CZ)
    assert found.raw_fidelity.value < truth - 0.15 < found.fidelity_with_spam.value < truth - 0.02
    assert abs(found.process_fidelity.value - truth) < found.process_fidelity.systematic < 0.008
    assert found.average_gate_fidelity.value == pytest.approx((4 * found.process_fidelity.value + 1) / 5)
    assert found.estimates["mle"].fidelity == pytest.approx(truth, abs=0.002)
    budget = found.budget
    angles = [(term.pauli, term.angle_deg.value) for term in budget.hamiltonian[:3]]
    assert (
        angles[:2] == [("ZI", pytest.approx(5, abs=0.05)), ("ZZ", pytest.approx(-2, abs=0.05))]
        and abs(angles[2][1]) < 0.05
    )
    assert budget.fidelity_without_coherent.value == pytest.approx(0.97, abs=0.001)
    assert budget.coherent.value == pytest.approx(1 - fidelity_of(rotation(ZI=5, ZZ=-2), np.eye(4)), abs=1e-4)
    assert budget.pauli_errors[0].pauli == "IX" and budget.pauli_errors[0].probability.value == pytest.approx(
        0.02, abs=0.001
    )
    assert sum(each.probability.value for each in budget.pauli_errors) == pytest.approx(
        budget.stochastic.value
    )


def test_readout_and_thermal_population_are_in_the_likelihood_also_when_the_readout_changes():
    rng, records = np.random.default_rng(0), []
    for misread in ((0.01, 0.03), (0.1, 0.2)):
        tomograph = Tomograph(NOISY_CX, misread=misread, thermal=0.05)
        records += [tomograph.references(10**7, rng), tomograph.shots(10**5, rng)]
    result = fit(records, "cx")
    assert len(result.typed.readout.epochs) == 2 and np.abs(result.choi - choi_of(NOISY_CX)).max() < 0.005
    assert result.typed.fidelity.value == pytest.approx(fidelity_of(NOISY_CX, CX), abs=0.002)


@pytest.mark.parametrize("repeats", [8, 9])
def test_repeats_amplify_what_commutes_with_the_gate(repeats):
    channel, rng = then([CZ], rotation(ZZ=0.5, XI=2)), np.random.default_rng(0)
    once, often = (model_free([Tomograph(channel, repeats=k).shots(3000, rng)], "cz") for k in (1, repeats))
    angles, alone = (
        {term.pauli: term.angle_deg for term in each.budget.hamiltonian} for each in (often, once)
    )
    assert (
        angles["ZZ"].value == pytest.approx(0.5, abs=0.06)
        and angles["ZZ"].half_width < alone["ZZ"].half_width / 7
    )
    assert angles["XI"] is None if repeats == 8 else angles["XI"].value == pytest.approx(2, abs=0.3)


COVERAGE_CASES = {
    "perfect": ("cz", [CZ], {}, 5),
    "near the identity": ("id", pauli_errors(Z=0.0005), {}, 200),
    "two qubits near the identity": ("cp(0)", pauli_errors(ZI=0.001, XX=0.0005), {}, 10),
    "four inputs": ("cx", NOISY_CX, {"inputs": "01+r"}, 20),
    "one shot a setting": ("cx", NOISY_CX, {"inputs": "01+r"}, 1),
    "uneven": ("cx", NOISY_CX, {}, None),
    "far from its target": ("cz", random_channel(2, 3, 1), {}, 10),
    "with a reference": (
        "cx",
        NOISY_CX,
        SPAM | {"before": pauli_errors(XI=0.01), "after": pauli_errors(IY=0.01)},
        30,
    ),
    "perfect with a reference": ("cz", [CZ], {"before": [np.eye(4)], "misread": (0.01, 0.03)}, 10),
}


@pytest.mark.parametrize(
    ("case", "runs"),
    [
        ("near the identity", 200),
        *(
            pytest.param(case, 150, marks=[pytest.mark.slow, pytest.mark.essential])
            for case in ("with a reference", "uneven")
        ),
        *(pytest.param(case, 1000, marks=pytest.mark.slow) for case in COVERAGE_CASES),
    ],
)
def test_the_fidelitys_interval_covers(case, runs):
    name, channel, setup, each = COVERAGE_CASES[case]
    gate, tomograph, rng = parse_gate(name), Tomograph(channel, **setup), np.random.default_rng(0)
    truth, covered = fidelity_of(channel, unitary_of(gate)), 0
    for _ in range(runs):
        references = [tomograph.references(500, rng)] if "misread" in setup else []
        shots = tomograph.shots(each or rng.choice([1, 3, 300], len(tomograph.rows)), rng)
        covered += holds(model_free([*references, shots], gate).process_fidelity, truth)
    print(f"{case}: {covered / runs:.1%}")
    assert covered / runs >= 0.92


@pytest.mark.slow
@pytest.mark.parametrize("each", [20, 1000])
def test_the_budgets_intervals_cover(each):
    channel, rng = then([CZ], pauli_errors(IX=0.02, ZZ=0.01), rotation(ZI=5, XY=-2)), np.random.default_rng(0)
    tomograph = Tomograph(channel, **SPAM | {"after": rotation(ZZ=3)})
    gate, covered = parse_gate("cz"), []
    for _ in range(500):
        budget = model_free([tomograph.references(5000, rng), tomograph.shots(each, rng)], gate).budget
        angles = {term.pauli: term.angle_deg for term in budget.hamiltonian}
        pairs = [
            (angles["ZI"], 5),
            (angles["XY"], -2),
            (angles["ZZ"], 0),
            (budget.fidelity_without_coherent, 0.97),
        ]
        pairs.append((budget.coherent, 1 - fidelity_of(rotation(ZI=5, XY=-2), np.eye(4))))
        covered.append([holds(*pair) for pair in pairs])
    print(each, np.mean(covered, 0))
    assert np.mean(covered, 0).min() >= 0.92


def test_too_few_settings_give_no_number():
    result = fit(Tomograph(NOISY_CX, "01").shots(100, np.random.default_rng(0)), "cx")
    assert (result.typed.process_fidelity, result.typed.budget) == (None, None)
    assert "don't determine the whole process" in result.warnings[0]


def test_the_usual_traps_get_a_warning():
    rng = np.random.default_rng(0)
    shots = Tomograph(NOISY_CX).shots(200, rng)
    assert "qubits in the order 1, 0" in fit(shots, CX[[0, 2, 1, 3]][:, [0, 2, 1, 3]]).warnings[0]
    swapped = replace(shots, prepared=np.array([0, 1, 2, 3, 5, 4])[shots.prepared])
    assert "No physical channel" in fit(swapped, "cx").warnings[0]
    assert "complex conjugate" in fit(Tomograph(rotation(X=90)).shots(200, rng), "rx(-pi/2)").warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"target": "bell"}, "'bell' is no gate"),
        ({"target": "rx"}, r"as rx\(ANGLE\)"),
        ({"target": "sx"}, "has 1 qubits and the data 2"),
        ({"target": np.ones((4, 4))}, "not unitary"),
        ({"target": np.eye(16)}, "up to 3"),
        ({"target": "OPENQASM 2.0; qreg q[2]; reset q[0];"}, "has a reset"),
        ({"models": ["rnn"]}, "doesn't take a process"),
        ({"qubits": [0]}, "--qubits is for the tomography of a state"),
        ({"readout": Readout.from_errors([0.1], [0.1])}, "has 1 qubits and the data 2"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        fit(Tomograph([CZ], "01+r").shots(5, np.random.default_rng(0)), **arguments)


def test_states_and_other_repeats_dont_mix_with_a_process():
    state, once = Shots.from_strings(["Z"], ["0"]), ProcessShots.from_letters(["+"], ["Z"], ["1"])
    for records in ([state, once], [once, state], [once, replace(once, repeats=np.array([2]))]):
        with pytest.raises(InputError, match=r"one kind of record|Fit them apart"):
            fit(records)


def test_a_gate_in_each_form(tmp_path):
    unitary = random_channel(3, 1, 0)[0]
    np.save(tmp_path / "gate.npy", unitary.round(4))
    ecr = (np.kron(pauli("X"), np.eye(2)) - pauli("YX")) / 2**0.5
    for source, expected in (
        (tmp_path / "gate.npy", unitary),
        ("CNOT", CX),
        (ECRGate(), ecr),
        ("ecr", ecr),
        ("rzx(-pi / 6)", rotation(ZX=-30)[0]),
        ("rx(0.5)", rotation(X=np.degrees(0.5))[0]),
        ("ccx", np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]]),
    ):
        assert fidelity_of([unitary_of(parse_gate(source))], expected) == pytest.approx(1)


def written(path, rows, header="prepared,basis,outcome,count"):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


def test_a_file_of_counts_and_its_folder(tmp_path):
    rows = Tomograph(NOISY_CX, "01+r").table(2000, np.random.default_rng(0))
    path, out = written(tmp_path / "cx.csv", rows), tmp_path / "out"
    result = fitted(path, "--target", "cx", "--out", out)
    assert result["process_fidelity"]["value"] == pytest.approx(fidelity_of(NOISY_CX, CX), abs=0.01)
    assert np.abs(np.load(out / "mle/choi.npy") - choi_of(NOISY_CX)).max() < 0.03
    assert (
        np.load(out / "mle/ptm.npy").shape == (16, 16)
        and "Pauli transfer matrix" in (out / "report.html").read_text()
    )
    assert "ZI" in command("fit", path, "--target", "cx").out
    with pytest.raises(InputError, match="holds a process"):
        SavedModel(out / "mle")
    mirrored = written(
        tmp_path / "qiskit.csv", [(p[::-1].upper(), b[::-1], o[::-1], n / 2000) for p, b, o, n in rows]
    )
    again = fitted(
        mirrored,
        "--target",
        "cx",
        "--bit-order",
        "qiskit",
        "--shots",
        2000,
        "--model",
        "linear",
        "--out",
        out,
    )
    assert (
        again["process_fidelity"] == pytest.approx(result["process_fidelity"]) and not (out / "mle").exists()
    )
    assert "--shots N" in refusal(mirrored)
    assert "A spreadsheet takes +0" in refusal(
        written(path, [("0" if p == "+0" else p, *rest) for p, *rest in rows])
    )


@pytest.mark.parametrize("is_mitigated", [False, True])
def test_the_data_of_qiskit_experiments_give_its_own_channel(tmp_path, is_mitigated):
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel, ReadoutError, amplitude_damping_error
    from qiskit_experiments.library import MitigatedProcessTomography, ProcessTomography

    circuit, noise = QuantumCircuit(2), NoiseModel(["cx", "u"])
    circuit.cx(0, 1)
    circuit.rx(0.7, 0)
    circuit.s(1)
    noise.add_all_qubit_quantum_error(
        amplitude_damping_error(0.2).tensor(amplitude_damping_error(0.05)), "cx"
    )
    if is_mitigated:
        noise.add_readout_error(ReadoutError([[0.95, 0.05], [0.1, 0.9]]), [0])
    experiment = (MitigatedProcessTomography if is_mitigated else ProcessTomography)(circuit)
    data = experiment.run(AerSimulator(noise_model=noise, seed_simulator=1), shots=4000).block_for_results()
    (tmp_path / "data.json").write_text(json.dumps(data.data()))
    result = fit(read(tmp_path / "data.json"), circuit)
    theirs = data.analysis_results("state", dataframe=True).iloc[0].value
    assert np.abs(result.to_qiskit().data - theirs.data).max() < 0.06
    assert result.typed.process_fidelity.value == pytest.approx(
        (1 + 0.8**0.5) ** 2 * (1 + 0.95**0.5) ** 2 / 16, abs=0.015
    )


def test_the_plots_show_the_matrix():
    result = fit(Tomograph(NOISY_CX).shots(100, np.random.default_rng(0)), "cx")
    assert result.plot_kinds == ["ptm", "ptm-difference", "budget"]
    assert np.array_equal(result.plot().axes[0].images[0].get_array(), result.ptm)
    assert result.plot("budget").axes[0].get_xticklabels()[0].get_text() == "ZI"
