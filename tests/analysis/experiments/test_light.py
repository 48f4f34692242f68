"""Optical states from quadratures, against QuTiP and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
import qutip

from tomolab.analysis import (
    Analysis,
    FitOptions,
    InputError,
    Quadratures,
    Samples,
    State,
    fidelity,
    fit,
    read,
    save_result,
    simulate_quadratures,
    wigner,
)
from tomolab.analysis._estimators.maxlik import fit_maxlik
from tomolab.analysis._estimators.rbm.machines import Machines
from tomolab.analysis._experiments.light.profile import Profile
from tomolab.analysis._states.fock import after_loss, origin_operator, with_levels


def coherent(alpha, count, efficiency=1.0, span=np.pi):
    rng = np.random.default_rng(0)
    phases = span * rng.random(count)
    return Quadratures(
        phases, rng.normal(np.sqrt(2 * efficiency) * (alpha * np.exp(-1j * phases)).real, 0.5**0.5)
    )


def cat(alpha, sign=-1):
    return (qutip.coherent(80, alpha) + sign * qutip.coherent(80, -alpha)).unit()


@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("cat:1.85", cat(1.85)),
        ("cat:1.85,3", qutip.squeeze(80, 0.15 * np.log(10)) * cat(1.85)),
        ("even-cat:1+1j", cat(1 + 1j, 1)),
        ("coherent:0.5-1.2i", qutip.coherent(80, 0.5 - 1.2j)),
        ("squeezed:6", qutip.squeeze(80, 0.3 * np.log(10)) * qutip.basis(80, 0)),
        ("thermal:0.7", qutip.thermal_dm(80, 0.7)),
        ("fock:1,2j", (qutip.basis(80, 0) + 2j * qutip.basis(80, 1)).unit()),
    ],
)
def test_named_states_and_their_wigner_functions_are_qutips(name, theirs):
    x, p = np.linspace(-4, 4, 21), np.linspace(-3, 3, 17)
    assert wigner(State.parse(name).array(), x, p) == pytest.approx(qutip.wigner(theirs, x, p), abs=1e-6)


def test_loss_is_a_beam_splitter():
    theirs = qutip.mesolve(
        qutip.qzero(80), cat(1 + 0.5j), [0, -np.log(0.6)], c_ops=[qutip.destroy(80)]
    ).states[-1]
    assert after_loss(cat(1 + 0.5j).proj().full(), 0.6) == pytest.approx(theirs.full(), abs=1e-5)


def test_a_complex_amplitude_comes_back_unconjugated_and_corrected(tmp_path):
    result = fit(coherent(1 + 0.8j, 4000, 0.7), "coherent:1+0.8j", efficiency=0.7)
    save_result(result, tmp_path)
    for name in ("maxlik", "rbm", "best"):
        for file, alpha in (("rho.npy", 1 + 0.8j), ("uncorrected.npy", 0.7**0.5 * (1 + 0.8j))):
            rho = np.load(tmp_path / name / file)
            assert np.trace(qutip.destroy(len(rho)).full() @ rho) == pytest.approx(alpha, abs=0.05)
    assert result.summary["fidelity"]["low"] < 0.999 < result.summary["fidelity"]["high"]
    assert not result.warnings


def test_the_machines_gradient_is_right():
    rng, samples = np.random.default_rng(0), Samples(*coherent(1j, 300).to_arrays().values(), 6, 0.7)
    machines = Machines(6, 3, 4)
    start = machines.random(rng)
    parameters, value, _ = machines.train(start, samples.negative_log_likelihood, 3000, 1e-13)
    nudged = [parameters + 1e-3 * rng.standard_normal(start.shape) for _ in range(20)]
    assert min(samples.negative_log_likelihood(machines.rho(each))[0] for each in nudged) > value - 1e-7
    assert value < fit_maxlik(samples, 3).value + 1 / 300


@pytest.mark.parametrize("sets", [2, pytest.param(10, marks=pytest.mark.slow)])
def test_800_quadratures_of_a_large_cat(sets):
    found = []
    for seed in range(sets):
        summary = fit(simulate_quadratures("cat:4", 800, seed=seed), "cat:4", cutoff=31).summary
        found.append([summary["estimates"][name]["fidelity"] for name in ("rbm", summary["best"], "maxlik")])
    machine, default, full_rank = np.mean(found, 0)
    print(machine, default, full_rank)
    assert min(machine, default) > max(0.96, full_rank)


def test_the_default_finds_the_purity_after_a_loss_that_it_is_not_told():
    result = fit(simulate_quadratures("cat:1.85", 20_000, 0.7), cutoff=12)
    truth = after_loss(cat(1.85).proj().full(), 0.7)
    assert np.vdot(result.rho, result.rho).real == pytest.approx(np.vdot(truth, truth).real, abs=0.05)
    assert not result.warnings


@pytest.mark.parametrize(
    ("state", "cutoff", "hidden", "efficiency"),
    [("cat:1.85,3", 7, 7, 0.62), ("fock:-0.76,0.49,0.42", 3, 4, 0.55)],
)
def test_the_papers_machines_agree_with_maxlik_and_the_chosen_size_is_nearer_the_truth(
    state, cutoff, hidden, efficiency
):
    record, options = (
        simulate_quadratures(state, 50_000, efficiency),
        {"cutoff": cutoff, "efficiency": efficiency},
    )
    papers = fit(record, state, hidden=hidden, **options)
    assert fidelity(papers.estimates["rbm"].rho, papers.estimates["maxlik"].rho) > 0.99
    chosen = fit(record, state, models=("rbm",), **options).summary["estimates"]["rbm"]
    assert chosen["fidelity"] > max(0.99, papers.summary["estimates"]["maxlik"]["fidelity"] - 1e-3)


def test_a_live_machine_goes_on_from_its_checkpoint():
    def after_a_turn(checkpoints):
        analysis = Analysis(FitOptions(models=("rbm",), cutoff=7))
        analysis.restore(checkpoints)
        analysis.add(coherent(1j, 2000))
        analysis.work(1)
        return analysis.current().estimates["rbm"]

    weights = {"size": np.array([8, 2, 5]), "parameters": Machines(8, 2, 5).random(np.random.default_rng(0))}
    assert after_a_turn({"rbm": weights}).figures["hidden_units"] == 5
    assert fidelity(after_a_turn({}).rho, with_levels(State.parse("coherent:1j").array(), 8)) > 0.99


@pytest.mark.slow
@pytest.mark.essential
@pytest.mark.parametrize(
    ("name", "kept", "efficiency", "count"),
    [
        ("cat:1.85", 1, 0.62, 10_000),
        ("cat:1.85", 0.85, 0.8, 10_000),
        ("cat:1.85", 1, 1, 2000),
        ("fock:-0.76,0.49,0.42", 1, 0.55, 5000),
    ],
)
def test_the_intervals_cover(name, kept, efficiency, count):
    vector = with_levels(State.parse(name).array(), 14 if "cat" in name else 6)
    vector /= np.linalg.norm(vector)
    rho, covered = after_loss(np.outer(vector, vector.conj()), kept), []
    for seed in range(60):
        record = simulate_quadratures(rho, count, efficiency, seed)
        samples = Samples(record.phases_rad, record.values, len(rho), efficiency)
        profile = Profile(samples, fit_maxlik(samples).rho)
        for operator in (origin_operator(len(rho)), np.outer(vector, vector.conj())):
            interval = profile.interval(operator)
            covered.append(interval.low - 1e-4 <= np.vdot(operator, rho).real <= interval.high + 1e-4)
    print(coverage := np.reshape(covered, (-1, 2)).mean(0))
    assert coverage.min() >= 0.9


@pytest.mark.parametrize(
    ("record", "options", "message"),
    [
        (coherent(2, 2000), {"cutoff": 5}, "Raise --cutoff"),
        (coherent(1, 2000, span=1.5), {}, "don't cover half a turn"),
        (replace(coherent(1, 2000), values=coherent(1, 2000).values * 0.5**0.5), {}, "less than any state's"),
        (replace(coherent(1, 9000), values=coherent(1, 9000).values * 2**0.5), {}, "--vacuum-variance"),
        (
            replace(one := simulate_quadratures("fock:0,1", 9000), values=one.values * 2**0.5),
            {},
            "vacuum variance is 1",
        ),
    ],
)
def test_warnings(record, options, message):
    assert any(message in text for text in fit(record, models=("maxlik",), **options).warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": ("mle",)}, "doesn't take quadratures"),
        ({"target": "ghz:2"}, "state of qubits"),
        ({"target": "cat:x"}, "not a state"),
    ],
)
def test_what_is_for_qubits_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit(coherent(1, 100), **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("phase,quadrature\n0.5,-1.25\n2,0.75\n", {}),
        ("Run 7\nX;Theta (rad)\n-1,25;0,5\n0,75;2\nTotal;\n", {}),
        ("0.5\t-1.25\r\n100000000\t3\r\n2\t0.75\r\n", {"kind": "quadratures"}),
        (" -0.5  -2.5\n -2 1.5\n", {"kind": "quadratures", "phase_sign": -1, "vacuum_variance": 2}),
        ("phase [deg],quadrature\n28.64789,-1.25\n114.59156,0.75\n", {}),
        ("28.64789,-1.25\n114.59156,0.75\n", {"kind": "quadratures", "degrees": True}),
    ],
)
def test_files_as_people_save_them(tmp_path, text, options):
    (tmp_path / "q.txt").write_bytes(text.encode())
    record = read(tmp_path / "q.txt", **options)
    assert [*record.phases_rad, *record.values] == pytest.approx([0.5, 2, -1.25, 0.75])
    assert record.left_out[0] == ("100000000" in text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("phase,quadrature\n30,1\n170,2\n", "--degrees or --radians"),
        ("0.5,1.5\n1.5,2.5\n", "--kind quadratures"),
        ("phase,quadrature\n1,1\n2,x\n3,1\n", "line 3"),
        ("phase,quadrature\nca. 1.2,1\n2,1\n", "line 2"),
        ("phase,quadrature\n1,5,2,5\n", "4 cells"),
    ],
)
def test_what_is_in_doubt_is_asked_for(tmp_path, text, message):
    (tmp_path / "q.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "q.txt")
