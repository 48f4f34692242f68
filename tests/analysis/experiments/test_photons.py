"""Projector counts, simulated from Jones vectors and Poisson statistics."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.oracles import noisy, random_vector
from tests.sizes import sized
from tomolab.analysis import InputError, ProjectorCounts, fit, read
from tomolab.analysis._data import ProjectorMeans, ProjectorRates
from tomolab.analysis._model_free import direct_fidelity, direct_purity

JONES = {"H": (1, 0), "V": (0, 1), "D": (1, 1), "A": (1, -1), "R": (1, 1j), "L": (1, -1j)}
JAMES = ["HH", "HV", "VV", "VH", "RH", "RV", "DV", "DH", "DR", "DD", "RD", "HD", "VD", "VL", "HL", "RL"]
"""The settings of James, Kwiat, Munro and White, "Measurement of qubits"."""
ALL_36 = list(map("".join, product(JONES, repeat=2)))
BELL = np.array([1, 0, 0, 1]) / np.sqrt(2)
UNEVEN = random_vector(2, 5)


def probabilities(rho, settings):
    kets = np.array([reduce(np.kron, [JONES[letter] for letter in setting]) for setting in settings])
    kets = kets / np.linalg.norm(kets, axis=1, keepdims=True)
    return np.einsum("ra,ab,rb->r", kets.conj(), rho, kets).real.clip(0)


def counted(rho, settings, rate, rng, times_s=None, accidentals=None):
    means = rate * probabilities(rho, settings) * (1 if times_s is None else times_s)
    counts = rng.poisson(means + (0 if accidentals is None else accidentals))
    return ProjectorCounts.from_strings(settings, counts, times_s, accidentals)


@pytest.mark.parametrize(
    "settings", [JAMES, ALL_36, list("HVDR"), list(map("".join, product("HVDL", repeat=3)))], ids=len
)
def test_uneven_times_and_accidentals_give_the_state(settings):
    rng, vector = np.random.default_rng(0), random_vector(len(settings[0]), 3)
    rho, times_s = noisy(vector, 0.1), rng.uniform(0.5, 5, len(settings))
    result = fit(counted(rho, settings, 3e5, rng, times_s, 2e4 * times_s * rng.random(len(settings))), vector)
    assert result.rho == pytest.approx(rho, abs=0.01)
    assert result.summary["rate_hz"]["value"] == pytest.approx(3e5, rel=0.01)
    assert result.summary["purity"]["value"] == pytest.approx(np.vdot(rho, rho).real, abs=0.02)
    assert result.warnings == []


def test_mle_is_the_maximum_of_the_poisson_likelihood():
    record = counted(noisy(UNEVEN, 0.02), JAMES, 200, np.random.default_rng(1), accidentals=np.full(16, 3.0))

    def negative_log_likelihood(matrix):
        means = probabilities(matrix, JAMES) + 3
        return (means - record.counts * np.log(means)).sum()

    def of_factor(parts):
        factor = parts.view(complex).reshape(4, 4)
        return negative_log_likelihood(factor @ factor.conj().T)

    best = minimize(of_factor, 5 * np.eye(4, dtype=complex).ravel().view(float)).fun
    rho = fit(record).rho
    ours = minimize(lambda rate: negative_log_likelihood(rate[0] * rho), [200.0]).fun
    assert ours == pytest.approx(best, abs=0.02)


def test_a_drifting_source_gets_a_warning_and_no_verdict():
    record = counted(noisy(BELL, 0.05), ALL_36, 5000 * np.linspace(1, 0.5, 36), np.random.default_rng(0))
    for options in ({}, {"qubits": (1, 0)}):
        result = fit(record, "phi+", **options)
        assert "a rate that drifts" in result.warnings[0]
        assert not result.summary["ghz"]["entangled"]


def test_an_incomplete_set_gives_only_what_it_determines():
    settings = list(map("".join, product("HVDA", repeat=2)))
    summary = fit(counted(noisy(BELL, 0.1), settings, 5000, np.random.default_rng(0)), "phi+").summary
    assert summary["correlations"]["XX"]["0,1"]["value"] == pytest.approx(0.9, abs=0.03)
    assert (summary["fidelity"], summary["purity"]) == (None, None)
    assert "YY" in summary["undetermined"]["fidelity"]["settings"]


@pytest.mark.parametrize(
    ("settings", "counts", "cause"),
    [
        (["HH", "DD", "RR"], [5, 5, 5], "rate"),
        (JAMES, [0] * 16, "no counts"),
        (JAMES, [-1] * 16, "from 0 up"),
    ],
)
def test_counts_that_give_no_state_are_refused(settings, counts, cause):
    with pytest.raises(InputError, match=cause):
        fit(ProjectorCounts.from_strings(settings, counts))


def test_rates_give_the_state_without_intervals():
    rho = noisy(UNEVEN, 0.1)
    result = fit(ProjectorCounts.from_strings(JAMES, 0.37 * probabilities(rho, JAMES)), UNEVEN)
    assert result.rho == pytest.approx(rho, abs=1e-3)
    assert (result.summary["fidelity"]["low"], result.summary["purity"]["low"]) == (None, None)


def test_one_photon_of_a_pair_and_a_bootstrap():
    record = counted(noisy(UNEVEN, 0.1), JAMES, 1e5, np.random.default_rng(2))
    second = np.einsum("abac->bc", noisy(UNEVEN, 0.1).reshape(2, 2, 2, 2))
    assert fit(record, qubits=(1,)).rho == pytest.approx(second, abs=0.01)
    interval = fit(record, UNEVEN, bootstrap=20).summary["estimates"]["mle"]["bootstrap"]["fidelity"]
    assert 0.9 < interval["low"] < 0.925 < interval["high"] < 0.95


def test_the_same_counts_twice_are_refused():
    first, again = (counted(noisy(BELL, 0.1), JAMES, 1000, np.random.default_rng(0)) for _ in range(2))
    with pytest.raises(InputError, match="twice"):
        fit([first, again])


def plate(angle_deg, retardance_rad):
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    turn = np.array([[cos, -sin], [sin, cos]])
    return turn @ np.diag([1, np.exp(1j * retardance_rad)]) @ turn.T


@pytest.mark.parametrize(
    "options", [{}, {"plates": "half-quarter"}, {"polariser": "V"}, {"circular_sign": -1}], ids=str
)
def test_any_wave_plate_angles(tmp_path, options):
    rng, rows = np.random.default_rng(0), ["hwp1,qwp1,hwp2,qwp2,counts"]
    for angles in rng.uniform(-90, 90, (24, 2, 2)).round(1):
        bras = []
        for half_deg, quarter_deg in angles:
            half, quarter = (
                plate(half_deg, np.pi),
                plate(quarter_deg, options.get("circular_sign", 1) * np.pi / 2),
            )
            passed = quarter @ half if "plates" in options else half @ quarter
            bras.append(passed[int("polariser" in options)])
        rows.append(
            ",".join(map(str, [*angles.ravel(), rng.poisson(1e6 * abs(np.kron(*bras) @ UNEVEN) ** 2)]))
        )
    (tmp_path / "angles.csv").write_text("\n".join(rows))
    assert (
        fit(read(tmp_path / "angles.csv", **options), UNEVEN).summary["estimates"]["mle"]["fidelity"] > 0.998
    )


def test_the_other_sign_of_circular_light_gets_a_hint(tmp_path):
    counts = np.rint(1e4 * probabilities(noisy(UNEVEN.conj(), 0.02), JAMES)).astype(int)
    (tmp_path / "pair.csv").write_text("\n".join(["setting,counts", *map("{},{}".format, JAMES, counts)]))
    assert "--circular-sign" in fit(read(tmp_path / "pair.csv"), UNEVEN).warnings[0]
    result = fit(read(tmp_path / "pair.csv", circular_sign=-1), UNEVEN)
    assert (result.summary["fidelity"]["value"], result.warnings) == (pytest.approx(0.985, abs=1e-3), [])


@pytest.mark.slow
@pytest.mark.essential
@pytest.mark.parametrize("settings", [JAMES, ALL_36], ids=len)
def test_the_intervals_cover(settings):
    rng, runs, worst = np.random.default_rng(0), 1000, (1, 1)
    vectors = sized((BELL, UNEVEN, np.eye(4)[1]), (BELL,))
    sources = ((40, 0), (400, 0.05), (40_000, 0.01))  # the rate, and each row's accidentals as a share of it
    for vector, mixing, (rate, noise) in product(vectors, (0, 0.02, 0.3), sources):
        rho, times_s = noisy(vector, mixing), rng.uniform(0.5, 2, len(settings))
        truths, covered = (np.vdot(vector, rho @ vector).real, np.vdot(rho, rho).real), np.zeros(2)
        for _ in range(runs):
            record = counted(rho, settings, rate, rng, times_s, noise * rate * times_s)
            means = ProjectorMeans.inverted(ProjectorRates.of([record]))
            intervals = direct_fidelity(means, vector).interval(), direct_purity(means).interval()
            covered += [
                low - 1e-9 <= truth <= high + 1e-9
                for (low, high), truth in zip(intervals, truths, strict=True)
            ]
        worst = np.minimum(worst, covered / runs)
    print(
        f"{len(settings)} projectors: at worst {worst[0]:.1%} for the fidelity, {worst[1]:.1%} for the purity"
    )
    assert min(worst) >= 0.92
