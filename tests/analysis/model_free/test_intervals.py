"""Coverage and width over seeded runs, with readout error and a calibration that is itself measured."""

import numpy as np
import pytest
from scipy.stats import unitary_group

from tests.oracles import Experiment, confusion, noisy, pauli, random_vector
from tests.sizes import sized
from tomolab.analysis import Evidence, Readout, Shots, State, fit
from tomolab.analysis._core.metrics import reduced_state
from tomolab.analysis._data.shot_counts import ShotCounts
from tomolab.analysis._model_free.ghz import diagnose_ghz
from tomolab.analysis._model_free.linear_functionals import direct_expectation, direct_fidelity
from tomolab.analysis._model_free.purity import direct_purity

ERRORS = [(0.01, 0.09), (0.015, 0.06), (0.02, 0.08), (0.01, 0.08), (0.01, 0.07)]
RUNS = 400
Z95 = 1.96


def evidence_of(experiment, shots, references, rng, joint=False):
    readout = Readout.from_shots(experiment.references(references, rng), joint=joint)
    return Evidence(ShotCounts.of(experiment.drawn(shots, rng)), readout)


def check(name, measured, truth, widest, tuned_for=None):
    values = np.array([each.value for each in measured])
    below, above = np.array([each.margins(tuned_for) for each in measured]).T
    coverage = np.mean((values - below <= truth) & (truth <= values + above))
    width = np.mean(below + above) / 2 / (Z95 * values.std())
    print(f"\n{name}: coverage {coverage:.3f}, width {width:.2f}")
    assert coverage >= 0.93
    assert width <= widest


CASES = {
    "ghz:5": (State.parse("ghz:5").array(), 0.15, 20_000, 5000, False),
    "random 3": (random_vector(3, 0), 0.1, 5000, 1250, False),
    "bell, few references": (State.parse("bell").array(), 0.02, 9000, 400, False),
    "w:3, joint readout": (State.parse("w:3").array(), 0.1, 5000, 4000, True),
}


@pytest.mark.parametrize("case", CASES)
def test_fixed_size_fidelity(case):
    vector, mixing, shots, references, joint = CASES[case]
    experiment = Experiment(noisy(vector, mixing), confusion(ERRORS[: int(np.log2(len(vector)))]))
    runs = RUNS if joint else 1000
    measured = [
        direct_fidelity(
            evidence_of(experiment, shots, references, np.random.default_rng(seed), joint), vector
        )
        for seed in range(runs)
    ]
    check(case, measured, 1 - mixing + mixing / len(vector), 1.3)


@pytest.mark.slow
@pytest.mark.essential
@pytest.mark.parametrize(("name", "goal"), [("ghz:3", 0.04), ("haar:2", 0.02)])
def test_until_error(name, goal):
    vector = State.parse(name).array()
    experiment = Experiment(noisy(vector, 0.1), confusion(ERRORS[: int(np.log2(len(vector)))]))
    truth, last, ever_missed = 0.9 + 0.1 / len(vector), [], 0
    for seed in range(RUNS):
        rng, tallies, readout, missed = np.random.default_rng(seed), [], None, False
        while not tallies or measured.half_width(goal) > goal:  # noqa: F821
            tallies = [ShotCounts.merge([*tallies, ShotCounts.of(experiment.drawn(1000, rng))])]
            more = Readout.from_shots(experiment.references(250, rng))
            readout = more if readout is None else readout + more
            measured = direct_fidelity(Evidence(tallies[0], readout), vector)
            missed |= abs(measured.value - truth) > measured.half_width(goal)
        last.append(measured)
        ever_missed += missed
    check(f"{name} until {goal}, {ever_missed} missed at some look", last, truth, 1.8, goal)
    assert ever_missed <= 0.07 * RUNS


def test_expectation_values_and_purities():
    rho = noisy(random_vector(3, 0), 0.1)
    experiment = Experiment(rho, confusion(ERRORS[:3]))
    runs = [evidence_of(experiment, 5000, 1250, np.random.default_rng(seed)) for seed in range(1000)]
    check("<YIX>", [direct_expectation(run, "YIX") for run in runs], np.trace(pauli("YIX") @ rho).real, 1.3)
    part = reduced_state(rho, [2, 0])
    check("purity", [direct_purity(run.subset([2, 0])) for run in runs], np.trace(part @ part).real, 1.3)


@pytest.mark.parametrize(
    ("settings", "shots"), [(100, 50), pytest.param(1500, 1, marks=[pytest.mark.slow, pytest.mark.essential])]
)
def test_shots_that_share_a_random_unitary(settings, shots):
    vector = random_vector(2, 4)
    rho, errors = noisy(vector, 0.2), confusion(ERRORS[:2])
    experiment, fidelities, purities = Experiment(rho, errors), [], []
    for seed in range(1000):
        rng = np.random.default_rng(seed)
        turns = unitary_group.rvs(2, 2 * settings, rng).reshape(settings, 2, 2, 2)
        whole = np.einsum("sab,scd->sacbd", turns[:, 0], turns[:, 1]).reshape(settings, 4, 4)
        odds = np.einsum("sab,bc,sac->sa", whole, rho, whole.conj()).real @ errors.T
        drawn = (rng.random((settings, shots, 1)) > np.cumsum(odds, 1)[:, None, :3]).sum(2)
        record = Shots.from_unitaries(turns, np.stack([drawn // 2, drawn % 2], 2))
        evidence = Evidence(ShotCounts.of(record), Readout.from_shots(experiment.references(4000, rng)))
        fidelities.append(direct_fidelity(evidence, vector))
        purities.append(direct_purity(evidence))
    check(f"fidelity, {settings} unitaries", fidelities, 0.85, 1.3)
    check(f"purity, {settings} unitaries", purities, np.trace(rho @ rho).real, 1.3)


@pytest.mark.slow
@pytest.mark.essential
@pytest.mark.parametrize("shots", [1000, 20_000])
def test_a_classical_mixture_is_not_called_entangled(shots):
    experiment = Experiment(np.diag([0.5, *[0] * 14, 0.5]), confusion(ERRORS[:4]))
    target = State.parse("ghz:4").array()
    runs = (evidence_of(experiment, shots, shots // 4, np.random.default_rng(seed)) for seed in range(RUNS))
    claims = sum(diagnose_ghz(run, target, None).entangled for run in runs)
    print(f"\nmixture called entangled in {claims} of {RUNS} runs of {shots} shots")
    assert claims <= 3


def test_a_ghz_state_with_the_wrong_phase_is_diagnosed():
    vector = np.zeros(8, complex)
    vector[[2, 5]] = np.sqrt(0.6), np.sqrt(0.4) * np.exp(2j)
    record = Experiment(noisy(vector, 0.1)).each(20_000, np.random.default_rng(0))
    summary = fit(record, "ghz-alt:3", models=("linear",)).summary
    ghz, coherence = summary["ghz"], 0.9 * 2 * np.sqrt(0.24)
    assert summary["fidelity"]["high"] < 0.5
    assert ghz["populations"]["010"]["value"] == pytest.approx(0.5525, abs=0.005)
    assert (ghz["coherence"]["value"], ghz["phase_rad"]["value"]) == pytest.approx((coherence, 2), abs=0.015)
    assert ghz["fidelity_after_z"]["value"] == pytest.approx((0.925 + coherence) / 2, abs=0.01)
    assert ghz["entangled"]


@pytest.mark.slow
@pytest.mark.essential
def test_the_bootstrap_covers():
    vector = random_vector(2, 0)
    rho = noisy(vector, 0.15)
    experiment, covered = Experiment(rho, confusion(ERRORS[:2])), []
    for seed in range(sized(RUNS, 120)):
        rng = np.random.default_rng(seed)
        result = fit(
            [experiment.each(1000, rng), experiment.references(2000, rng)],
            vector,
            models=("mle",),
            bootstrap=60,
        )
        intervals = result.summary["estimates"]["mle"]["bootstrap"]
        truths = {"fidelity": 0.8875, "purity": np.trace(rho @ rho).real}
        covered.append(
            [intervals[key]["low"] <= truth <= intervals[key]["high"] for key, truth in truths.items()]
        )
    print(f"\nbootstrap coverage of fidelity and purity: {np.mean(covered, 0)}")
    assert np.mean(covered, 0).min() >= 0.93


def test_too_few_random_bases_to_cover_every_string():
    vector = random_vector(4, 0)
    experiment = Experiment(noisy(vector, 0.1), confusion(ERRORS[:4]))
    runs = [evidence_of(experiment, 150, 2000, np.random.default_rng(seed)) for seed in range(1000)]
    assert not any(run.averages.shots.all() for run in runs)
    check("150 random bases", [direct_fidelity(run, vector) for run in runs], 0.9 + 0.1 / 16, 1.3)
