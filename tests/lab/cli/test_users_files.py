"""`tomolab fit` on the files in tests/inputs. Each stands for a kind that labs have, or for a trap."""

import json
from pathlib import Path

import pytest

from tests.in_process import command, fitted, refusal

GHZ = "--target ghz:2 --model mle"
ZERO_PLUS = "--target zero_plus.qasm --model mle"
REFERENCE_FIDELITY = 0.925
"""Of reference.csv, a Werner state with the weight 0.9: (1 + 3 * 0.9) / 4."""


@pytest.fixture(autouse=True)
def _among_the_files(monkeypatch, tmp_path):
    monkeypatch.chdir(Path(__file__).parents[2] / "inputs")
    monkeypatch.setenv("TOMOLAB_DATA", str(tmp_path))


def fit(arguments):
    return fitted(*arguments.split())


def warnings_of(result):
    return " ".join(result["warnings"])


@pytest.mark.parametrize(
    "arguments",
    [
        "reference.csv",
        "probability_and_shots.csv",
        "wrapped.json",
        "wide.csv",
        "photons36_labels.csv",
        "identity_in_basis.json",
        "per_basis --merge",
        "extra_register.json --register 1",
        "counts.mat --bases all",
        "probabilities.json --shots 1000",
    ],
)
def test_the_same_9000_shots_in_another_layout(arguments):
    result = fit(f"{arguments} {GHZ}")
    assert result["shots"] == 9000
    assert result["fidelity"]["value"] == pytest.approx(REFERENCE_FIDELITY, abs=1e-6)
    assert result["fidelity"]["high"] - result["fidelity"]["low"] == pytest.approx(0.024, abs=0.002)
    assert result["estimates"]["mle"]["fidelity"] == pytest.approx(REFERENCE_FIDELITY, abs=0.001)
    assert "9,000" in result["reading"]
    assert "qubit 0 leftmost" in result["reading"]


@pytest.mark.parametrize(
    ("arguments", "fidelity"),
    [
        (f"pauli_star.csv {GHZ}", REFERENCE_FIDELITY),
        (f"pauli_evs.csv {GHZ}", REFERENCE_FIDELITY),
        ("reference.csv --target target.txt --model mle", REFERENCE_FIDELITY),
        ("reference.csv --target phi+ --model mle", REFERENCE_FIDELITY),
        (f"bits.txt --bases bases.txt {GHZ}", 0.908),
        (f"bits.npy --bases bases.txt {GHZ}", 0.908),
        (f"bits.txt --bases recipes.txt {GHZ}", 0.908),
        (f"pennylane.npy {GHZ}", 0.908),
        (f"pennylane.npz {GHZ}", 0.908),
        (f"qiskit_labels_by_qubit.json {ZERO_PLUS} --bit-order qiskit-outcomes", 1),
        (f"qiskit_result.json {ZERO_PLUS}", 1),
        (f"experiment_data.json {ZERO_PLUS}", 1),
    ],
)
def test_a_fidelity_with_its_interval(arguments, fidelity):
    found = fit(arguments)["fidelity"]
    assert found["value"] == pytest.approx(fidelity, abs=5e-4)
    assert found["low"] < fidelity <= found["high"] + 1e-9


@pytest.mark.parametrize(
    ("arguments", "fidelity"),
    [
        (f"rates.csv {GHZ}", 0.924),
        (f"probabilities.json {GHZ}", REFERENCE_FIDELITY),
        ("mitigated.json --target zero:1 --model mle", 1),
    ],
)
def test_without_the_shots_there_is_no_interval(arguments, fidelity):
    result = fit(arguments)
    assert result["estimates"]["mle"]["fidelity"] == pytest.approx(fidelity, abs=1e-3)
    assert result["fidelity"]["low"] is None
    assert "--shots" in warnings_of(result)
    assert fit(f"{arguments} --shots 1000")["fidelity"]["low"] < fidelity


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ("two_states.csv", "--by state"),
        ("iq_shots.csv", "IQ points of a qubit's readout"),
        ("extra_register.json", "--register 1"),
        ("counts.mat", "--bases all"),
        ("readout_list.json", "--bases"),
        ("reference.csv --numbering pairs", "Pauli-6"),
        ("reference.csv --by state", "no column 'state'"),
        ("three_qubits.json --pauli X3", "0, 1, 2"),
        ("probabilities.json --readout readout_list.json", "--shots"),
        ("photons36_labels.csv --model rnn", "mle, linear"),
    ],
)
def test_a_refusal_names_the_cure(arguments, cure):
    assert cure in refusal(*arguments.split())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("pauli6_pairs.txt --model mle", ["--numbering pairs"]),
        (f"qiskit_labels_by_qubit.json {ZERO_PLUS}", ["--bit-order qiskit-outcomes"]),
        (f"qiskit_labels_by_qubit.json {ZERO_PLUS} --bit-order qiskit", ["--bit-order qiskit-outcomes"]),
        (
            "qiskit_counts.json --bit-order qiskit --target qiskit_statevector.npy --model mle",
            ["reverse order", "fidelity of 1.000"],
        ),
        ("reference.csv --target bell --model mle", ["--target phi+", "0.925"]),
        ("one_photon.csv --model maxlik --target fock:1", ["number:1", "0.98"]),
        (f"wrapped.json {GHZ}", ["not used: backend"]),
    ],
)
def test_a_trap_gets_its_hint(arguments, words):
    warnings = warnings_of(fit(arguments))
    assert [word for word in words if word not in warnings] == []


def test_a_hint_switches_nothing_and_the_target_is_shown():
    assert fit("reference.csv --target bell --model mle")["fidelity"]["value"] == pytest.approx(0.025)
    assert (
        "bell = 0.707|01> + 0.707|10>"
        in command("fit", "reference.csv", "--target", "bell", "--model", "mle").out
    )


def test_sixteen_projectors_of_a_separable_pair():
    result = fit(f"photons16.csv {GHZ} --projectors")
    assert result["estimates"]["mle"]["fidelity"] == pytest.approx(0.5, abs=0.002)
    assert result["estimates"]["mle"]["purity"] == pytest.approx(0.5, abs=0.002)
    assert result["purity"]["low"] < 0.5 < result["purity"]["high"]
    assert (result["ghz"]["entangled"], result["warnings"]) == (False, [])
    misread = fit(f"photons16.csv {GHZ}")
    assert not misread["ghz"]["entangled"]
    assert "--projectors" in warnings_of(misread)


def test_pauli6_in_pairs():
    result = fit("pauli6_pairs.txt --model linear --numbering pairs")
    assert result["correlations"]["ZZ"]["0,1"]["value"] == pytest.approx(1)
    assert "Z+ Z- X+ X- Y+ Y-" in result["reading"]


@pytest.mark.parametrize(
    ("arguments", "photons"),
    [("homodyne_histogram.csv", 0), ("per_phase --merge --kind quadratures", 0), ("one_photon.csv", 1)],
)
def test_states_of_light(arguments, photons):
    assert fit(f"{arguments} --model maxlik --target number:{photons}")["fidelity"]["value"] > 0.97


def test_groups_are_fitted_apart_and_each_has_a_folder(tmp_path):
    results = fit(f"two_states.csv {GHZ} --by state --out {tmp_path / 'out'}")["results"]
    assert {each["group"]: round(each["fidelity"]["value"], 3) for each in results} == {
        "plus": 0.925,
        "minus": 0.025,
    }
    assert json.loads((tmp_path / "out/minus/result.json").read_text())["group"] == "minus"
    assert "state minus" in (tmp_path / "out/minus/report.html").read_text()


def test_a_groups_name_stays_inside_the_folder(tmp_path):
    text = Path("two_states.csv").read_text().replace("plus", "../<b>").replace("minus", "result.json")
    (tmp_path / "odd.csv").write_text(text)
    fit(f"{tmp_path / 'odd.csv'} --model linear --by state --out {tmp_path / 'out'}")
    reports = list(tmp_path.glob("**/report.html"))
    assert [report.parents[1].name for report in reports] == ["out", "out"]
    assert all("../<b>" not in report.read_text() for report in reports)


def test_groups_are_merged_across_files(tmp_path):
    header, *rows = Path("two_states.csv").read_text().splitlines()
    for name, is_wanted in (("first.csv", True), ("second.csv", False)):
        (tmp_path / name).write_text("\n".join([header, *(row for row in rows if ("X" in row) == is_wanted)]))
    results = fit(f"{tmp_path} {GHZ} --by state --merge")["results"]
    assert [(each["shots"], round(each["fidelity"]["value"], 3)) for each in results] == [
        (9000, 0.925),
        (9000, 0.025),
    ]


def test_a_file_for_each_basis_asks_for_merge():
    assert all("--merge" in warnings_of(each) for each in fit("per_basis --model linear")["results"])


def test_numbered_qubits_are_never_reversed():
    assert fit("idx.csv --model linear --bit-order qiskit --pauli ZI")["expectations"]["ZI"]["value"] == 1


def test_a_subset_keeps_its_labels():
    arguments = "three_qubits.json --qubits 1,2 --model linear --pauli Z1*Z2"
    result = fit(arguments)
    assert result["qubit_names"] == ["1", "2"]
    assert result["expectations"]["ZZ"]["value"] == result["correlations"]["ZZ"]["0,1"]["value"] == -1
    assert "\n1 2 " in command("fit", *arguments.split()).out


@pytest.mark.parametrize(("short", "whole"), [("X1", "IXI"), ("z2 y0", "YIZ")])
def test_a_pauli_string_by_numbers(short, whole):
    first, second = (
        fitted("three_qubits.json", "--model", "linear", "--pauli", each) for each in (short, whole)
    )
    assert first["expectations"] == second["expectations"]


@pytest.mark.parametrize("calibration", ["readout_list.json", "readout_matrix.csv"])
def test_other_forms_of_a_readout_calibration(calibration):
    result = fit(f"reference.csv --readout {calibration} {GHZ}")
    assert result["readout"]["fidelity_0"] == pytest.approx([0.98, 0.98], abs=1e-3)
    assert result["readout"]["fidelity_1"] == pytest.approx([0.96, 0.96], abs=1e-3)
    # Each measured correlation is 0.94^2 times the true one, plus 0.02^2 from the uneven errors.
    assert result["fidelity"]["value"] == pytest.approx((1 + (2.7 + 0.02**2) / 0.94**2) / 4, abs=1e-3)
    assert calibration in result["reading"]


def test_a_dry_run_says_only_how_the_files_are_read(tmp_path):
    printed = command(
        "fit", "wrapped.json", "--readout", "readout_list.json", "--dry-run", "--out", tmp_path / "out"
    )
    assert [line.split(":")[0] for line in printed.out.splitlines()] == [
        "Read wrapped.json, counts",
        "Read readout_list.json",
    ]
    assert "backend" in printed.err
    assert not (tmp_path / "out").exists()
    assert fit("wrapped.json --dry-run")["reading"] == fit("wrapped.json --model linear")["reading"]


def test_a_receivers_offset_is_no_peak():
    (peak,) = json.loads(command("spectrum", "bruker_offset", "--json").out)["peaks"]
    assert peak["hz"] == pytest.approx(200, abs=0.5)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Alice;Bob;N_gg;N_ge;N_eg;N_ee\nZ;Z;0;90;0;10\nX;Z;0;50;0;50\n", "basis=Alice+Bob"),
        ("basis,outcome,count\nZZ,ge,90\nZZ,ee,10\nXZ,ge,50\nXZ,ee,50\n", "count=count"),
        (
            "a,b,ra,rb,count\nZ,Z,+1,-1,90\nZ,Z,-1,-1,10\nX,Z,1,-1,50\nX,Z,-1,-1,50\n",
            "basis=a+b,outcome=ra+rb",
        ),
        (
            'basis,outcome,count\nZZ,"(1, -1)",90\nZZ,"(-1, -1)",10\nXZ,"(1.0, -1.0)",50\nXZ,-1 -1,50\n',
            "count=count",
        ),
    ],
)
def test_outcomes_may_be_levels_or_eigenvalues(tmp_path, text, columns):
    (path := tmp_path / "day7.csv").write_text(text)
    result = fitted(
        path, "--columns", columns, "--model", "linear", "--observable", "ZI", "--observable", "IZ"
    )
    assert [result["observables"][pauli]["value"] for pauli in ("ZI", "IZ")] == pytest.approx([0.8, -1])
    assert "as bit 0" in result["reading"]
