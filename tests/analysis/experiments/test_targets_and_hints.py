"""Targets in the forms that people have, and hints when a state that is often mistaken for the target fits."""

import json

import numpy as np
import pytest
from scipy.io import savemat

from tests.oracles import Experiment, noisy, random_vector
from tomolab.analysis import InputError, Shots, State, fit, simulate_quadratures

VECTOR = random_vector(2, 4)
RHO = noisy(VECTOR, 0.2)
HALF = np.sqrt(0.5)


def pairs(array):
    return np.stack([array.real, array.imag], -1)


WRITERS = {
    "columns.txt": lambda path, state: np.savetxt(path, pairs(state).reshape(len(state), -1)),
    "complex.txt": np.savetxt,
    "complex.csv": lambda path, state: np.savetxt(path, state, delimiter=","),
    "printed.txt": lambda path, state: path.write_text(np.array2string(state, max_line_width=200)),
    "repr.txt": lambda path, state: path.write_text(repr(state)),
    "pairs.json": lambda path, state: path.write_text(json.dumps(pairs(state).tolist())),
    "parts.json": lambda path, state: path.write_text(
        json.dumps({"real": state.real.tolist(), "imag": state.imag.tolist()})
    ),
    "state.mat": lambda path, state: savemat(path, {"psi": state, "qubits": 2}),
    "state.npz": np.savez,
    "state.npy": np.save,
}


@pytest.mark.parametrize("state", [VECTOR, RHO], ids=["vector", "matrix"])
@pytest.mark.parametrize("name", WRITERS)
def test_a_file_of_amplitudes(tmp_path, name, state):
    WRITERS[name](tmp_path / name, state)
    assert State.parse(tmp_path / name).array() == pytest.approx(state, abs=1e-6)


def test_a_file_of_several_arrays_lists_them(tmp_path):
    np.savez(tmp_path / "both.npz", ideal=VECTOR, noisy=RHO)
    with pytest.raises(InputError, match="'ideal', 'noisy'"):
        State.parse(tmp_path / "both.npz")


@pytest.mark.parametrize(
    ("name", "vector"),
    [
        ("phi+", [HALF, 0, 0, HALF]),
        ("Phi-", [HALF, 0, 0, -HALF]),
        ("psi+", [0, HALF, HALF, 0]),
        ("psi-", [0, HALF, -HALF, 0]),
        ("|HV> - i|VH>", [0, HALF, -1j * HALF, 0]),
        ("0.6|00> + (0.48+0.64i)|10>", [0.6, 0, 0.48 + 0.64j, 0]),
        ("number:2", [0, 0, 1, 0]),
    ],
)
def test_names_and_kets(name, vector):
    assert State.parse(name).array() == pytest.approx(vector)


@pytest.mark.parametrize(
    "text", ["|0>|1>", "|0> + |11>", "(|00>+|11>)/sqrt(2)", "|0> - |0>", "number:1.5", "phi+:2"]
)
def test_what_is_no_state_is_refused(text):
    with pytest.raises(InputError):
        State.parse(text)


def shots_of(vector):
    return Experiment(noisy(vector, 0.1)).each(500, np.random.default_rng(0))


def test_the_ket_that_is_shown_is_the_target():
    ket = fit(shots_of(VECTOR), VECTOR, models=["linear"]).summary["target_ket"]
    assert State.parse(ket).array() == pytest.approx(VECTOR, abs=1e-3)


UNEVEN = random_vector(3, 1)
MIRRORED = UNEVEN.reshape(2, 2, 2).T.ravel()


@pytest.mark.parametrize(
    ("truth", "target", "hint"),
    [
        (MIRRORED, UNEVEN, "The target with its qubits in the reverse order"),
        (UNEVEN.conj(), UNEVEN, "the other sign of Y"),
        (MIRRORED.conj(), UNEVEN, "conjugate with its qubits in the reverse order"),
        (np.array([0, HALF, -HALF, 0]), "bell", "--target psi-"),
    ],
)
def test_a_hint(truth, target, hint):
    result = fit(shots_of(truth), target, models=["mle"])
    (warning,) = result.warnings
    assert hint in warning
    assert result.summary["fidelity"]["value"] < 0.6


@pytest.mark.parametrize(
    ("truth", "target"), [(UNEVEN, UNEVEN), (np.eye(4)[0], "psi+"), (np.eye(8)[2], "w:3")]
)
def test_no_hint_where_nothing_fits_far_better(truth, target):
    assert fit(shots_of(truth), target, models=["mle"]).warnings == []


def test_a_wide_state_gets_its_hint_too():
    settings = np.random.default_rng(0).integers(3, size=(1000, 12))
    bits = np.where(
        settings == 0, np.arange(12) < 5, np.random.default_rng(1).integers(2, size=settings.shape)
    )
    assert (
        "reverse order"
        in fit(Shots(settings, bits), "|" + "0" * 7 + "1" * 5 + ">", models=["mpo"]).warnings[-1]
    )


def test_light_with_the_other_sign_of_the_phase():
    samples = simulate_quadratures("coherent:0.5+1j", 1000)
    assert "--phase-sign" in fit(samples, "coherent:0.5-1j", models=["maxlik"]).warnings[-1]
