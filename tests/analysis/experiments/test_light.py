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
from tomolab.analysis._experiments.light.grid import Grid
from tomolab.analysis._states.fock import after_loss, with_levels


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
def test_the_intervals_cover():
    """A pure state and a mixed one, whose figures have closed forms."""
    covered = []
    for photon, efficiency, count in ((1, 0.8, 500), (0.7, 0.55, 5000)):
        detected = photon * efficiency
        truths = {"fidelity": photon, "wigner_origin": (1 - 2 * photon) / np.pi}
        truths |= {"raw_fidelity": detected, "raw_wigner_origin": (1 - 2 * detected) / np.pi}
        for seed in range(25):
            record = simulate_quadratures(np.diag([1 - photon, photon]), count, efficiency, seed)
            summary = fit(record, "fock:0,1", efficiency=efficiency, cutoff=4, models=("maxlik",)).summary
            covered.append(
                [
                    summary[key]["low"] - 1e-9 <= true <= summary[key]["high"] + 1e-9
                    for key, true in truths.items()
                ]
            )
    assert np.mean(covered, 0).min() >= 0.9


def test_a_mixed_states_interval_is_as_narrow_as_its_fisher_information_allows():
    x = np.linspace(-7, 7, 2001)
    vacuum = np.exp(-(x**2)) / np.sqrt(np.pi)
    photon = 2 * x**2 * vacuum
    # Beside the share of one photon, the fit has those of two and three to find.
    others = [(2 * x**2 - 1) ** 2 / 2 * vacuum, (2 * x**3 - 3 * x) ** 2 / 3 * vacuum]
    slopes = np.array([photon, *others]) - vacuum
    information = 20_000 * (slopes / (0.3 * vacuum + 0.7 * photon)) @ slopes.T * (x[1] - x[0])
    least, unconstrained = 1.96 * information[0, 0] ** -0.5, 1.96 * np.linalg.inv(information)[0, 0] ** 0.5
    summary = fit(simulate_quadratures(np.diag([0.3, 0.7]), 20_000), "fock:0,1", models=("maxlik",)).summary
    found = summary["fidelity"]
    assert least < (found["high"] - found["low"]) / 2 < 1.3 * unconstrained
    assert found["value"] == pytest.approx(summary["estimates"]["maxlik"]["fidelity"], abs=1e-9)
    assert summary["wigner_origin"]["value"] == pytest.approx(
        summary["estimates"]["maxlik"]["wigner_origin"], abs=1e-9
    )


def test_the_error_of_the_vacuums_scale_is_in_the_intervals():
    """A thermal state has W(0,0) = 1 / (2 pi variance), so a relative error of the scale counts twice."""
    record = simulate_quadratures("thermal:0.3", 40_000)
    exact, scaled = (
        fit(each, cutoff=8, models=("maxlik",)).summary["wigner_origin"]
        for each in (record, replace(record, vacuum_samples=np.array([2000])))
    )
    added = np.sqrt((scaled["high"] - scaled["low"]) ** 2 - (exact["high"] - exact["low"]) ** 2) / 2
    assert added == pytest.approx(1.96 * 2 * np.sqrt(1.5 / 4000) / (1.6 * np.pi), rel=0.25)


def test_the_grid_gives_a_coherent_states_gaussians():
    samples = Samples(np.array([0.0, np.pi / 4, np.pi / 4 + np.pi]), np.zeros(3), 14, 0.7)
    grid = Grid(samples)
    probabilities = grid.probabilities(qutip.coherent_dm(14, 0.6 + 0.9j, method="analytic").full())
    means = np.sqrt(1.4) * np.array([[0.6], [1.5 / np.sqrt(2)]])
    x = np.linspace(-1, 1, probabilities.shape[1]) * (np.sqrt(28) + 3)
    assert probabilities / (x[1] - x[0]) == pytest.approx(
        np.exp(-((x - means) ** 2)) / np.sqrt(np.pi), abs=1e-4
    )
    assert grid.shots_by_phase.tolist() == [1, 2]


def test_a_file_may_say_how_many_vacuum_samples_gave_its_scale(tmp_path):
    (tmp_path / "q.csv").write_text("phase,quadrature,vacuum_samples\n0.5,-1.25,6000\n2,0.75,\n")
    assert read(tmp_path / "q.csv").vacuum_samples.tolist() == [6000]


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
        ("phase,quadrature,vacuum_samples\n1,1,many\n", "vacuum_samples needs a number"),
        ("phase,quadrature,vacuum_samples\n1,1,-3\n", "at least 100"),
    ],
)
def test_what_is_in_doubt_is_asked_for(tmp_path, text, message):
    (tmp_path / "q.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "q.txt")
