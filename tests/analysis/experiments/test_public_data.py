"""Other people's measurements, read in place, against values from an independent calculation."""

import numpy as np
import pytest
from scipy.io import loadmat

from tests.oracles import independent
from tests.public_data import DATA, WHY
from tomolab.analysis import Discriminator, Evidence, Shots, fit, read
from tomolab.analysis._data.born_rule import log_likelihood
from tomolab.analysis._data.shot_counts import ShotCounts

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason=WHY)


def ions(time_ms):
    content = loadmat(DATA / f"ions-10q-brydges/unitaries_10_T_{time_ms}_flr_1.mat")
    bits = content[f"qstates{time_ms}"][:, :, None] >> np.arange(10)[::-1] & 1
    return Shots.from_unitaries(np.array(content["unitaries"].tolist()), bits)


def unseen_nll(rho, record):
    return -log_likelihood(rho, Evidence(ShotCounts.of(record))) / record.size


def test_ibm_ghz():
    summary = fit(read(DATA / "ibm-ghz-povm/ghz_3_ibmq/3_2700.npy", "pauli6"), "ghz:3").summary
    mle = summary["estimates"]["mle"]
    assert (mle["fidelity"], mle["purity"]) == pytest.approx((0.9053, 0.8401), abs=5e-4)
    assert summary["fidelity"]["value"] == pytest.approx(0.9117, abs=1e-4)
    assert summary["ghz"]["entangled"]


def test_synthetic_w():
    summary = fit(read(DATA / "ibm-ghz-povm/dicke_3_1/3_2700.npy", "pauli6"), "w:3", models=("mle",)).summary
    assert summary["estimates"]["mle"]["fidelity"] == pytest.approx(0.9972, abs=5e-4)


def test_qucumber_mixed_state():
    stem = f"{DATA}/qucumber/N2_W_state"
    record = read(f"{stem}_1000_samples_data.txt", bases=f"{stem}_1000_samples_bases.txt")
    result = fit(record, np.loadtxt(f"{stem}_target_real.txt"), models=("mle",))
    assert result.summary["estimates"]["mle"]["fidelity"] == pytest.approx(0.9977, abs=5e-4)
    assert result.warnings == []


def test_qucumber_incomplete_bases():
    stem = f"{DATA}/qucumber/qubits"
    record = read(f"{stem}_train.txt", bases=f"{stem}_train_bases.txt")
    result = fit(record, np.loadtxt(f"{stem}_psi.txt") @ [1, 1j], rank=1)
    assert "not informationally complete" in " ".join(result.warnings)
    assert result.summary["fidelity"] is None
    assert result.summary["estimates"]["mle"]["fidelity"] > 0.98


def test_rigetti_bell():
    result = fit(read(DATA / "rigetti-bell/bell-state-tomography.csv"), "ghz:2", models=("linear", "mle"))
    assert result.summary["fidelity"]["value"] == pytest.approx(0.9935, abs=1e-4)
    assert result.summary["raw_fidelity"]["value"] == pytest.approx(0.856, abs=1e-3)
    assert result.summary["estimates"]["linear"]["lowest_unprojected_eigenvalue"] < 0
    assert np.linalg.eigvalsh(result.estimates["mle"].rho)[0] > -1e-12


@pytest.mark.parametrize(
    ("time_ms", "values", "errors"),
    [
        (0, [0.985, 0.968, 0.941, 0.864, 0.74], [0.019, 0.028, 0.037, 0.050, 0.13]),
        (1, [0.755, 0.681, 0.648, 0.607, 0.75], [0.011, 0.014, 0.017, 0.022, 0.08]),
        (5, [0.521, 0.312, 0.206, 0.148, 0.71], [0.002, 0.004, 0.004, 0.006, 0.05]),
    ],
)
def test_ion_purities(time_ms, values, errors):
    result = fit(ions(time_ms), purities=[range(size) for size in (1, 2, 3, 5, 10)], rank=1)
    found = list(result.summary["purities"].values())
    for fields, value, error, rounding in zip(found, values, errors, [6e-4] * 4 + [6e-3], strict=True):
        assert (fields["value"], fields["error"]) == pytest.approx((value, error), abs=rounding)


def test_three_state_readout():
    clouds = np.load(DATA / "iq-three-state/data_three_state_calibration.npy")
    for levels, expected in ((3, [0.9926, 0.9673, 0.9251]), (2, [0.9944, 0.9732])):
        assignment = Discriminator.fit(clouds[:levels]).assignment(clouds[:levels])
        assert np.diag(assignment) == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow
def test_ten_ions_predict_settings_that_they_never_saw():
    record = ions(5)
    result = fit(record.rows(record.group < 400))
    assert unseen_nll(result.rho, record.rows(record.group >= 400)) < 6.54
    assert unseen_nll(independent(result.rho), record.rows(record.group >= 400)) > 6.8


@pytest.mark.parametrize("time_ms", [1, pytest.param(5, marks=pytest.mark.slow)])
def test_on_few_shots_of_five_ions_the_default_beats_mle(time_ms):
    record = ions(time_ms).subset(range(2, 7))
    seen = np.random.default_rng(0).permutation(record.size) < 1000
    result = fit(record.rows(seen))
    best, mle = (unseen_nll(rho, record.rows(~seen)) for rho in (result.rho, result.estimates["mle"].rho))
    assert best < mle
